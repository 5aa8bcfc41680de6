"""The options of solvers that speak AMPL's protocol, with a time limit for every solve."""

import math
import re
from collections.abc import Mapping
from pathlib import PureWindowsPath

from pension_alm.base.errors import InputError

Options = Mapping[str, str | float]

TIME_LIMIT = 300.0
"""Seconds for a solve, unless an option gives others."""

GRACE_SECONDS = 30.0
"""How long after its time limit a solver, or AMPL around it, is stopped from outside."""

# The drivers built on AMPL's MP library share the names of their options.
_MP_SOLVERS = ("scip", "highs", "cbc", "gurobi", "cplex", "xpress", "copt", "mosek")
_TIME_OPTION = dict.fromkeys(_MP_SOLVERS, "lim:time") | {"ipopt": "max_cpu_time"}
_ANY_TIME_OPTION = re.compile(r"lim:time|(\w+\.)?time_?lim(it)?|max_?(cpu_|wall_)?time\w*", re.I)

# docs/ampl.md gives the reason for each, and the measurement.
_DEFAULTS: dict[str, Options] = {
    "ipopt": {"mu_strategy": "adaptive", "bound_relax_factor": 0, "compl_inf_tol": 1e-8},
    **{name: {"mip:gap": 1e-6} for name in ("scip", "highs", "gurobi", "cplex", "xpress", "copt")},
}


def short_name(solver: str) -> str:
    """The name of a solver that may be given as a path, such as `gurobi` for `bin/gurobi.exe`."""
    return PureWindowsPath(solver).stem


def time_limit(options: Options | None) -> float:
    """The seconds that the user allows, by `time_limit` or by the solver's own option."""
    limits = [
        _seconds(name, value)
        for name, value in (options or {}).items()
        if _ANY_TIME_OPTION.fullmatch(name)
    ]
    return min(limits, default=TIME_LIMIT)


def solver_options(solver: str, options: Options | None, earlier: str = "") -> str:
    """The text of `<solver>_options`: our defaults, its earlier text, and the user's options.

    Of two values for one option, a solver takes the later.
    """
    name, given = short_name(solver), dict(options or {})
    seconds = time_limit(given)
    given.pop("time_limit", None)
    ours = dict(_DEFAULTS.get(name, {}))
    if name in _TIME_OPTION and not any(map(_ANY_TIME_OPTION.fullmatch, given)):
        ours[_TIME_OPTION[name]] = f"{seconds:g}"
    first = format_options({key: value for key, value in ours.items() if key not in given})
    last = format_options(given)
    # `earlier` may be what an earlier call of this function returned.
    earlier = earlier.removeprefix(first).removesuffix(last).strip()
    return " ".join(filter(None, (first, earlier, last)))


def asks_for_optimal_gap(options: str) -> bool:
    """Whether the only gap among these options is our default, which counts as optimal."""
    return [option for option in options.split() if "gap" in option] == ["mip:gap=1e-06"]


def format_options(options: Options | None) -> str:
    """Options as solvers read them, such as `timelim=60 outlev=1`."""
    return " ".join(_format_option(name, value) for name, value in (options or {}).items())


def _seconds(name: str, value: str | float) -> float:
    try:
        seconds = float(value)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < math.inf:
        raise InputError(
            f"The solver option '{name}' must be a number of seconds above 0, not '{value}'."
        )
    return seconds


def _format_option(name: str, value: str | float) -> str:
    text = str(int(value) if isinstance(value, bool) else value)
    if not re.fullmatch(r"[^\s='\"]+", name) or re.search(r'["\r\n]', text):
        raise InputError(
            f"The solver option {name!r} = {text!r} cannot be passed on. Use a name without "
            "spaces, quotes or '=', and a value on one line without double quotes."
        )
    if not text:
        return name
    return f'{name}="{text}"' if re.search(r"[\s']", text) else f"{name}={text}"

"""The user's choice of solver and options, checked."""

import time

import numpy as np

from pension_alm.base.errors import EngineUnavailableError, InputError, did_you_mean
from pension_alm.conic.program import Cones
from pension_alm.conic.solvers import (
    SOLVERS,
    TIME_LIMIT,
    Call,
    Setting,
    Settings,
    Solver,
    load_error,
)


def choose(name: str | None, cones: Cones, options: Settings) -> list[Call]:
    """The solvers to try, each with those of the options that are its own."""
    able = _able(name, cones)
    defaults = {solver.name: solver.defaults() if options else {} for solver in able}
    known = {option: value for own in defaults.values() for option, value in own.items()}
    known["time_limit"] = TIME_LIMIT
    for option in options:
        if option not in known:
            raise InputError(
                f"'{option}' is not an option of {' or '.join(defaults)}."
                f"{did_you_mean(option, known)} The options are: {', '.join(sorted(known))}."
            )
    typed = {option: _typed(option, value, known[option]) for option, value in options.items()}
    deadline = time.monotonic() + float(typed.pop("time_limit", TIME_LIMIT))
    return [
        Call(solver, {key: typed[key] for key in typed if key in defaults[solver.name]}, deadline)
        for solver in able
        if name is not None or solver.suits(cones)
    ]


def _able(name: str | None, cones: Cones) -> list[Solver]:
    """The named solver, or else all that load on this machine and take the cones."""
    if name is not None and name.lower() not in SOLVERS:
        raise InputError(
            f"The built-in engine has no solver '{name}'.{did_you_mean(name, SOLVERS)} "
            f"It has {' and '.join(SOLVERS)}; other solvers need --engine ampl."
        )
    named = list(SOLVERS.values()) if name is None else [SOLVERS[name.lower()]]
    errors = {solver: load_error(solver) for solver in named if solver.takes(cones)}
    if not errors:
        raise InputError(
            f"The solver {name} takes no exponential or power cones, which logarithms, "
            "exponentials and powers need. Use --solver clarabel, or name no solver."
        )
    # The last is the one that the others fall back on, so it cannot be done without.
    if error := errors[named[-1]]:
        remedy = f"Try pip install --force-reinstall {named[-1].name}"
        other = ", or name no solver" if name else ""
        raise EngineUnavailableError(f"The solver {error}. {remedy}{other}.")
    return [solver for solver, error in errors.items() if not error]


def _typed(option: str, value: Setting, default: Setting) -> Setting:
    """The value in the type of the default. A command line gives every value as text."""
    if isinstance(default, str):
        return str(value)
    try:
        number = float({"true": 1, "false": 0}.get(str(value).lower(), value))
    except ValueError:
        number = np.nan
    if isinstance(default, bool):
        valid, wanted = number in (0, 1), "true or false"
    elif isinstance(default, int):
        least = 1 if option == "max_iters" else 0
        valid = least <= number < 2**31 and number % 1 == 0
        wanted = f"a whole number, {least} or more"
    else:
        valid, wanted = number > 0, "a number above 0"
    if not valid:
        raise InputError(f"The solver option '{option}' must be {wanted}, not '{value}'.")
    return type(default)(number)

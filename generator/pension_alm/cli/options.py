"""The arguments that several commands share."""

import math
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pension_alm.base.errors import InputError

CaseFile = Annotated[
    Path | None,
    Argument(metavar="[CASE]", help="A case.toml. Without one, the paper's case."),
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key of the case, as in tree.seed=2."),
]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write.")]
Force = Annotated[bool, Option("--force", help="Replace earlier results in that place.")]
Model = Annotated[Path | None, Option(metavar="MOD", help="Your own model, in place of alm.mod.")]
EngineName = Annotated[
    str,
    Option(metavar="auto|ampl|builtin", help="auto is AMPL if it can run, else builtin."),
]
Solver = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="qoco or clarabel; highs or scip for integers; a program such as ipopt; or AMPL's.",
    ),
]
SolverOptions = Annotated[
    list[str] | None,
    Option("--solver-option", metavar="KEY=VALUE", help="An option for the solver."),
]
WorkerCount = Annotated[
    int | None, Option("--workers", metavar="N", help="Processes to use. Default: all cores.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]


def keywords(arguments: dict[str, Any]) -> dict[str, Any]:
    """A command's arguments, as keywords for the public function of the same name.

    Pass `locals()` as the command's first step. The two sides use the same names, and only the
    lists of KEY=VALUE need reading.
    """
    given = dict(arguments)
    if "overrides" in given:
        from pension_alm.case.layers import parse_settings

        given["overrides"] = parse_settings(given["overrides"] or [])
    if "solver_options" in given:
        given["solver_options"] = dict(map(_solver_option, given["solver_options"] or []))
    return given


def _solver_option(option: str) -> tuple[str, str | float | bool]:
    key, _, text = option.partition("=")
    if not key.strip():
        raise InputError(f"--solver-option {option!r} is not KEY=VALUE.")
    return key.strip(), _typed_value(text.strip())


def _typed_value(text: str) -> str | float | bool:
    for read in (int, float):
        try:
            return value if math.isfinite(value := read(text)) else text
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)

"""The commands study and reproduce."""

from typing import Annotated, Any

import typer
from typer import Argument, Option

import pension_alm
from pension_alm.cli import options
from pension_alm.cli.backtest import interruptible, print_strategies
from pension_alm.cli.terminal import print_ending, print_table
from pension_alm.text.formatting import number, percent


def study(
    name: Annotated[str, Argument(metavar="penalties|wealth|convergence")],
    out: options.Out,
    case: options.CaseFile = None,
    overrides: options.Settings = None,
    model: options.Model = None,
    engine: options.EngineName = "builtin",
    solver: options.Solver = None,
    solver_options: options.SolverOptions = None,
    seeds: Annotated[int, Option(metavar="N", help="convergence: trees of each size.")] = 20,
    max_branching: Annotated[int, Option(metavar="K", help="convergence: the largest k.")] = 25,
    workers: options.WorkerCount = None,
    scheduler: options.Scheduler = None,
    force: options.Force = False,
) -> None:
    """Vary the penalties, the wealth or the size of the tree."""
    result = pension_alm.study(**options.keywords(locals()), progress=True)
    if name == "convergence":
        _print_bands(result.tables["bands"])
    else:
        _print_portfolios(result.rows)
    statuses = [row["status"] for row in result.rows if row["status"]]
    if failed := len(statuses) - statuses.count("optimal"):
        print(f"{failed} of {len(statuses)} programs have no optimal solution: see {name}.csv.")
    print_ending(result.warnings, result.folder)
    raise typer.Exit(0 if "optimal" in statuses else 1)


def reproduce(
    out: options.Out,
    quick: Annotated[bool, Option("--quick", help="Few paths and seeds: minutes at most.")] = False,
    workers: options.WorkerCount = None,
    scheduler: options.Scheduler = None,
    force: options.Force = False,
) -> None:
    """Redo all of the paper's section 5, in one report."""
    with interruptible():
        result = pension_alm.reproduce(**options.keywords(locals()), progress=True)
    print_strategies(result.rows)
    print_ending(result.warnings, result.folder)


def _print_portfolios(rows: list[dict[str, Any]]) -> None:
    from pension_alm.aims import known_aims

    aim = next(aim for aim in known_aims().values() if aim.in_sweeps.keys() <= rows[0].keys())

    def outcome(row: dict[str, Any]) -> list[str]:
        cells = [one.format(row[one.key]) for one in aim.measures_named(aim.in_sweeps)]
        return cells if row["status"] in (None, "optimal") else [*cells[:-1], f"({row['status']})"]

    weights = [key for key in rows[0] if key.startswith("weight_")]
    wealth = ["w/L"] if "wealth_ratio" in rows[0] else []
    measures = aim.in_sweeps.values()
    print_table(
        ["Strategy", *wealth, *(key.removeprefix("weight_") for key in weights), *measures],
        (
            [
                row["strategy"],
                *(number(row["wealth_ratio"]) for _ in wealth),
                *(percent(row[key]) for key in weights),
                *outcome(row),
            ]
            for row in rows
        ),
        left=1 + len(wealth),
    )


def _print_bands(bands: list[dict[str, Any]]) -> None:
    cells: dict[int, list[str]] = {}
    for row in bands:
        text = f"{number(row['mean'], 4)} ({number(row['standard_deviation'], 4)})"
        cells.setdefault(row["branching"], []).append(text)
    print("The optimal value: its mean over seeds, and its standard deviation\n")
    samplers = dict.fromkeys(row["sampler"] for row in bands)
    print_table(["k", *samplers], ([str(k), *texts] for k, texts in cells.items()), left=0)

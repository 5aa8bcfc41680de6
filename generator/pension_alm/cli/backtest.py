"""The commands backtest and export."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import pension_alm
from pension_alm.cli import options
from pension_alm.cli.calibrate import Columns, headings
from pension_alm.cli.solve import print_run
from pension_alm.cli.terminal import note, print_ending, print_table
from pension_alm.text.formatting import percent


def backtest(
    out: options.Out,
    case: options.CaseFile = None,
    overrides: options.Settings = None,
    model: options.Model = None,
    engine: options.EngineName = "builtin",
    solver: options.Solver = None,
    solver_options: options.SolverOptions = None,
    paths: Annotated[
        int | None, Option(metavar="N", help="Simulated paths; 325 by default.")
    ] = None,
    years: Annotated[
        int | None, Option(metavar="N", help="Years on each path; 20, or the rest of the history.")
    ] = None,
    history: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Walk through this market history. Repeat it to join files."),
    ] = None,
    from_year: Annotated[
        int | None, Option("--from", metavar="YEAR", help="The walk begins at this year's start.")
    ] = None,
    column: Columns = None,
    dividend_yield: Annotated[
        float | None, Option(metavar="PCT", help="The dividend yield when the walk begins.")
    ] = None,
    rental_yield: Annotated[
        float | None, Option(metavar="PCT", help="The rental yield then, before upkeep.")
    ] = None,
    view: Annotated[
        str | None, Option(metavar="average|case", help="A view on yields. The walk has none.")
    ] = None,
    bonuses: Annotated[bool, Option("--bonuses", help="All strategies pay bonuses.")] = False,
    rule_costs: Annotated[
        bool, Option("--rule-costs", help="The rules pay trading costs.")
    ] = False,
    rule_limits: Annotated[
        bool, Option("--rule-limits", help="The rules obey trade limits.")
    ] = False,
    workers: options.WorkerCount = None,
    scheduler: options.Scheduler = None,
    force: options.Force = False,
) -> None:
    """Test the program against simple rules, simulated or in history."""
    given = options.keywords(locals())
    given["history"], given["columns"] = history or None, headings(given.pop("column"))
    with nullcontext() if history else interruptible():
        result = pension_alm.backtest(**given, progress=True)
    if history:
        from pension_alm.report.history.summary import summary_table

        print("Of each kind of rule, the worst, the median and the best in hindsight are shown.\n")
        print_table(*summary_table(result.rows))
    else:
        print_strategies(result.rows)
    print_ending(result.warnings, result.folder)


def export(
    folder: Annotated[Path, Argument(metavar="BACKTEST", help="A backtest folder.")],
    out: options.Out,
    path: Annotated[int, Option(metavar="N", help="The path, from 0.")],
    year: Annotated[int, Option(metavar="N", help="The year, from 0.")],
    strategy: Annotated[str, Option(metavar="NAME", help="As in strategies.csv.")] = "SP1",
    force: options.Force = False,
) -> None:
    """Write one year of a backtest as a run folder."""
    run = pension_alm.export(folder, out, path=path, year=year, strategy=strategy, force=force)
    print_run(run._solved, report=True)


@contextmanager
def interruptible() -> Iterator[None]:
    """Say, on Ctrl-C, that nothing is lost."""
    try:
        yield
    except KeyboardInterrupt:
        note("Stopped. The finished paths are saved: the same command, without --force, resumes.")
        raise


def print_strategies(rows: list[dict[str, Any]]) -> None:
    """Print each program, and of each kind of rule the richest among the safest."""
    from pension_alm.studies.backtest.tables import aim_of, is_rule

    aim, shown = aim_of(rows[0]), [row for row in rows if not is_rule(row)]
    risk, mean = aim.risk, aim.ratio.mean_column
    for kind in dict.fromkeys(row["kind"] for row in rows if is_rule(row)):
        rules = (row for row in rows if row["kind"] == kind)
        shown.append(min(rules, key=lambda row: (row[risk.rank_column], -row[mean])))
    print(f"Paths: {rows[0]['paths']}. Of each kind of rule, the best among the safest is shown.\n")
    ends = f"{risk.rate_column}_low", f"{risk.rate_column}_high"
    columns = {
        "Strategy": [row["strategy"] for row in shown],
        risk.count_heading: [str(row[risk.count_column]) for row in shown],
        "95% interval": [" to ".join(percent(row[end]) for end in ends) for row in shown],
        **aim.final_columns(shown),
        "Fallbacks": [str(row["fallbacks"]) for row in shown],
    }
    print_table(list(columns), zip(*columns.values(), strict=True))

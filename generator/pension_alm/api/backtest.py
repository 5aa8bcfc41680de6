"""The command backtest: run or resume the paths, then write the tables and the report."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from operator import index
from pathlib import Path

from pension_alm.advice.cautions import case_cautions
from pension_alm.api.arguments import names_wrong_types
from pension_alm.api.results import Study
from pension_alm.base.cautions import INFO, Caution, summary_entries, texts
from pension_alm.base.errors import InputError
from pension_alm.base.progress import Progress, display
from pension_alm.case import CaseSource
from pension_alm.engines.choice import Engine, SolverOptions
from pension_alm.pipeline.memory import enough_memory
from pension_alm.report.backtest import backtest_section
from pension_alm.report.page import sections_page
from pension_alm.scenarios.paths import available_paths
from pension_alm.store.folder import AnyPath, output_folder, write_summary, writing
from pension_alm.store.inputs import Overrides, resolve_case, write_case
from pension_alm.store.tables import write_columns, write_rows
from pension_alm.studies.backtest import earlier
from pension_alm.studies.backtest.cautions import backtest_cautions
from pension_alm.studies.backtest.plan import BacktestPlan
from pension_alm.studies.backtest.policy import Policy
from pension_alm.studies.backtest.rules import BacktestTerms
from pension_alm.studies.backtest.store import (
    RESULTS,
    PathRecord,
    check_inputs,
    load_path,
    resumable,
    save_path,
)
from pension_alm.studies.backtest.tables import tabulate
from pension_alm.studies.workers import Workers
from pension_alm.text.files import write_text

PATHS, YEARS = 325, 20  # as in the paper


@names_wrong_types
def backtest(
    case: CaseSource = None,
    out: AnyPath | None = None,
    *,
    overrides: Overrides | None = None,
    model: AnyPath | None = None,
    engine: str = "builtin",
    solver: str | None = None,
    solver_options: SolverOptions | None = None,
    paths: int | None = None,
    years: int | None = None,
    history: AnyPath | Sequence[AnyPath] | None = None,
    from_year: int | None = None,
    columns: Mapping[str, str] | None = None,
    dividend_yield: float | None = None,
    rental_yield: float | None = None,
    view: str | None = None,
    bonuses: bool = False,
    rule_costs: bool = False,
    rule_limits: bool = False,
    policies: Sequence[Policy] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress | bool = False,
) -> Study:
    """Test the program, the benchmark rules and your own `policies`, simulated or in history.

    On simulated paths, the same call resumes an unfinished folder, and with more paths extends a
    finished one.

    Args:
        paths, years: The number of paths, by default 325 or all of a vendor's if those are
            fewer, and the years on each, by default 20 or all that the history has left.
        history, from_year: A file of market history, or several, to walk through instead of
            simulated paths; and the year at whose start the walk begins.
        columns, dividend_yield, rental_yield: As for `calibrate`. The yields are those of the
            last quarter before the walk.
        view: A view on yields for the walk, which has none by default: "average" for rates that
            revert to their average so far, or "case" for the case's own views and term premium.
        bonuses: Whether all strategies pay new bonuses.
        rule_costs, rule_limits: Whether the rules pay trading costs, and obey trade limits.
        policies: Strategies of your own. See `Policy`.
        The other arguments are those of `solve` and `assess`.

    Returns:
        A Study, whose `rows` hold one strategy each.
    """
    if (overrides or {}).get("objective.bonuses", bonuses) != bonuses:
        raise InputError("In a backtest, --bonuses decides on bonuses, not objective.bonuses.")
    pool, chosen = Workers(workers, scheduler), Engine(engine, solver, solver_options)
    terms = BacktestTerms(bool(bonuses), bool(rule_costs), bool(rule_limits))
    case, folder = resolve_case(case, overrides, model), output_folder(out, "backtest")
    if history is not None:
        from pension_alm.api.history import WalkOptions, write_history

        if paths is not None:
            raise InputError("A history is one path. Leave out --paths, or --history.")
        options = WalkOptions(
            history, from_year, years, columns, dividend_yield, rental_yield, view
        )
        with enough_memory(case), display(progress) as shown:
            return write_history(
                case, options, folder, terms, chosen, policies, force=force, progress=shown
            )
    if columns or any(x is not None for x in (from_year, dividend_yield, rental_yield, view)):
        raise InputError(
            "--from, --column, --view and the yields are for a walk. Add --history FILE."
        )
    years = YEARS if years is None else index(years)
    case = case if force else earlier.with_stored_model(case, folder)
    paths = min(PATHS, available_paths(case) or PATHS) if paths is None else index(paths)
    with enough_memory(case), display(progress) as shown:
        plan = BacktestPlan.checked(case, paths, years, terms, chosen, policies)
        return write_backtest(plan, paths, folder, pool, force=force, progress=shown)[0]


def write_backtest(
    plan: BacktestPlan, paths: int, out: Path, workers: Workers, *, force: bool, progress: Progress
) -> tuple[Study, str]:
    """Run a backtest into its folder. Returns it, and its section of a report."""
    formulation = plan.program.solver.formulation
    facts: dict[str, object] = {
        "paths": paths,
        "followed": plan.followed_names,
        "setup": plan.setup()
        if force
        else earlier.with_stored_digests(plan.setup(), formulation, out),
    }

    def start(folder: Path) -> None:
        write_case(folder, plan.case, formulation, prefix="vendor-")  # paths.csv is a result.

    workers.check()
    with resumable(out, "backtest", facts, start, force=force) as summary:
        if summary.get("status") == "complete" and summary.get("paths", 0) > paths:
            raise InputError(
                f"{out} holds {summary['paths']} paths, more than {paths}. Choose another --out."
            )
        check_inputs(out, summary)
        our_files = [*summary["sha256"], *RESULTS]
        write_summary(out, "backtest", {"status": "running", **facts}, our_files)
        records = _run_paths(plan, paths, out, workers, progress)
        tables = tabulate(plan, records, workers, progress)
        progress("Drawing the report")
        section = backtest_section(plan, tables)
        cautions, figures = backtest_cautions(plan, records, tables)
        cautions += case_cautions(plan.case, formulation)
        if available_paths(plan.case):
            cautions.append(
                Caution(
                    "vendor-paths",
                    INFO,
                    "The paths are the vendor's own. Each tree is drawn from the fit to them.",
                )
            )
        with writing(out):
            write_rows(out / "strategies.csv", tables.strategies)
            write_rows(out / "comparisons.csv", tables.comparisons)
            write_columns(out / "paths.csv", tables.path_columns(plan.case.asset_names))
            write_text(
                out / "report.html",
                sections_page("Backtest", plan.case, texts(cautions), [section]),
            )
        figures |= summary_entries(cautions)
        write_summary(out, "backtest", {"status": "complete", **figures, **facts}, our_files)
    summaries = {"strategies": tables.strategies, "comparisons": tables.comparisons}
    return Study(out, tables.strategies, texts(cautions), summaries), section


def _run_paths(
    plan: BacktestPlan, paths: int, folder: Path, workers: Workers, progress: Progress
) -> list[PathRecord]:
    done = {path: record for path in range(paths) if (record := load_path(folder, path))}
    waiting = [path for path in range(paths) if path not in done]
    progress("Paths", len(done), paths)
    with closing(workers.as_finished(plan.run, waiting)) as finished:
        for position, record in finished:
            save_path(folder, waiting[position], record)
            done[waiting[position]] = record
            progress("Paths", len(done), paths)
    return [done[path] for path in range(paths)]

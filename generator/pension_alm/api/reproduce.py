"""The command reproduce: all of the paper's section 5, in one report."""

from dataclasses import dataclass

from pension_alm.api.arguments import names_wrong_types
from pension_alm.api.backtest import write_backtest
from pension_alm.api.results import Study
from pension_alm.api.study import STUDIES, write_study
from pension_alm.base.errors import SolveError
from pension_alm.base.progress import Progress, display
from pension_alm.case import paper_case
from pension_alm.engines.choice import Engine
from pension_alm.pipeline.solve import solve_case
from pension_alm.report.example import ratios_section, tree_section
from pension_alm.report.page import sections_page
from pension_alm.report.run import run_page
from pension_alm.store.folder import (
    AnyPath,
    check_free,
    holds_summary,
    output_folder,
    read_summary,
    write_summary,
)
from pension_alm.studies.backtest.plan import BacktestPlan
from pension_alm.studies.backtest.rules import BacktestTerms
from pension_alm.studies.backtest.store import resumable
from pension_alm.studies.sweeps import Sweep
from pension_alm.studies.workers import Workers
from pension_alm.text.files import write_text


@dataclass(frozen=True)
class _Size:
    """How much work the studies and the backtest do, and what the report says of that."""

    seeds: int
    max_branching: int
    paths: int
    years: int
    remark: str


_FULL = _Size(seeds=20, max_branching=25, paths=325, years=20, remark="")
_QUICK = _Size(
    seeds=5,
    max_branching=12,
    paths=24,
    years=8,
    remark="A quick run, with too few paths and seeds to judge the paper by.",
)


@names_wrong_types
def reproduce(
    out: AnyPath | None = None,
    *,
    quick: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress | bool = False,
) -> Study:
    """Draw the paper's Figures 2 to 10. An unfinished run resumes.

    `quick` takes few paths and seeds, and the other arguments are those of `assess`. Returns a
    Study, whose tables are the backtest's.
    """
    folder = output_folder(out, "reproduce")
    size, facts = _QUICK if quick else _FULL, {"setup": {"quick": quick}}
    case, engine, pool = paper_case(), Engine("builtin"), Workers(workers, scheduler)
    if holds_summary(folder) and read_summary(folder).get("status") != "running":
        check_free(folder, "reproduction", force=force)
    pool.check()
    with (
        resumable(folder, "reproduction", facts, lambda _: None, force=force),
        display(progress) as shown,
    ):
        solved = solve_case(case, folder / "run", engine, page=run_page, force=True)
        if solved.advice is None:
            raise SolveError(f"The paper's case has no optimum. {solved.outcome.message}")
        sweep = Sweep(case, engine, pool, shown)
        penalties, wealth, convergence = (
            write_study(name, sweep, folder / name, size.seeds, size.max_branching, force=True)[1]
            for name in STUDIES
        )
        plan = BacktestPlan.checked(case, size.paths, size.years, BacktestTerms(), engine, ())
        tested, backtest = write_backtest(
            plan, size.paths, folder / "backtest", pool, force=False, progress=shown
        )
        tree, ratios = tree_section(solved.advice), ratios_section(solved.advice)
        sections = [tree, penalties, ratios, wealth, convergence, backtest]
        page = sections_page("Section 5 reproduced", case, tested.warnings, sections, size.remark)
        write_text(folder / "report.html", page)
        write_summary(folder, "reproduction", {"status": "complete", **facts}, ["report.html"])
    return Study(folder, tested.rows, tested.warnings, tested.tables)

"""The command export: one year of one strategy on one path, as a run folder."""

from pathlib import Path
from typing import Any

from pension_alm.advice.cautions import case_cautions
from pension_alm.api.arguments import names_wrong_types
from pension_alm.api.results import Run
from pension_alm.base.cautions import INFO, Caution
from pension_alm.base.errors import InputError, did_you_mean
from pension_alm.case import Case, load_case
from pension_alm.engines.choice import Engine
from pension_alm.modeling.formulation import Formulation
from pension_alm.pipeline.solve import solve_case
from pension_alm.report.run import run_page
from pension_alm.store.folder import AnyPath, output_folder, read_summary
from pension_alm.studies.backtest.course import Simulated
from pension_alm.studies.backtest.policy import Policy
from pension_alm.studies.backtest.program import problem
from pension_alm.studies.backtest.rules import BacktestTerms, alone, benchmark_rules
from pension_alm.studies.backtest.simulator import Replay, simulate
from pension_alm.studies.backtest.store import PathRecord, check_inputs, load_path
from pension_alm.studies.setting import edited


@names_wrong_types
def export(
    backtest: AnyPath,
    out: AnyPath | None = None,
    *,
    path: int,
    year: int,
    strategy: str = "SP1",
    force: bool = False,
) -> Run:
    """Solve the program from where a strategy stood in a backtest, and write a run folder.

    Args:
        backtest: The folder of a backtest on simulated paths.
        path, year: Where to take the fund from. Both count from 0.
        strategy: A name from strategies.csv. After a simple rule, the program is solved with the
            case's own penalties.
        The other arguments are those of `solve`.

    Returns:
        A Run, as from `solve`.
    """
    backtest, out = Path(backtest), output_folder(out, "run")
    summary = read_summary(backtest)
    if summary.get("kind") == "history":
        raise InputError(
            f"{backtest} is a walk through history, and export works on simulated paths only. "
            "Its case.toml is the walk's first year, which `pension-alm solve` takes."
        )
    if summary.get("kind") != "backtest":
        raise InputError(f"{backtest} is not a backtest folder.")
    check_inputs(backtest, summary)
    case, record = load_case(backtest / "case.toml"), load_path(backtest, path)
    if strategy == "SP1" and strategy not in summary["followed"]:  # Not every aim has that default.
        strategy = summary["followed"][0]
    if record is None:
        raise InputError(f"{backtest} has no finished path {path}. Paths count from 0.")
    if not 0 <= year < len(record.holdings):
        raise InputError(f"--year must be from 0 to {len(record.holdings) - 1}, not {year}.")

    formulation, programs = Formulation.of(case), case.aim.backtest_programs()
    policy, row = _policy_of(strategy, case, summary, record)
    # Where the fund stands after so many years is the start of the year that is asked for.
    state = simulate(Simulated(case), formulation, [policy], path, year).final[0]
    if state.holdings[row].min() < -1e-6 * state.reserves:
        raise InputError(
            f"The assets of {strategy} had run out before year {year} of path {path}, so there is "
            "no program to solve. Export an earlier year."
        )
    penalties = programs.get(strategy, case.objective.penalties)
    dated, tree = problem(state, row, penalties, formulation)

    cautions = [
        Caution(
            "exported-year",
            INFO,
            f"This is year {year} of the simulated path {path}, as {strategy} reached it.",
        )
    ]
    if strategy not in programs:
        cautions.append(
            Caution(
                "exported-from-rule",
                INFO,
                f"The recommendation is the program's, not what {strategy} went on to do.",
            )
        )
    setup = summary["setup"]
    solved = solve_case(
        edited(dated, "tree", file=Path("tree.csv")),
        out,
        Engine(setup["engine"], setup["solver"], setup["solver_options"]),
        tree=tree,
        cautions=cautions + case_cautions(case, formulation),
        page=run_page,
        force=force,
    )
    return Run(solved)


def _policy_of(
    strategy: str, case: Case, summary: dict[str, Any], record: PathRecord
) -> tuple[Policy, int]:
    """A policy that decides as the strategy did, and the strategy's row in it."""
    followed = summary["followed"]
    if strategy in followed:
        stored = Replay(followed, record.holdings, record.bonus, record.fallback)
        return stored, followed.index(strategy)
    rules = benchmark_rules(case, BacktestTerms(**summary["setup"]["terms"]), Formulation.of(case))
    for rule in rules:
        if strategy in rule.names:
            return alone(rule, strategy), 0
    hint = did_you_mean(strategy, [*followed, *(name for rule in rules for name in rule.names)])
    raise InputError(f"'{strategy}' is not among the names in strategies.csv.{hint}")

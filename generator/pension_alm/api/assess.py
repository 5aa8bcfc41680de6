"""How far a case's recommendation can be trusted: the whole of `pension-alm assess`."""

from collections.abc import Mapping
from dataclasses import replace

from pension_alm.advice.cautions import case_cautions
from pension_alm.api.arguments import names_wrong_types
from pension_alm.api.results import Assessed
from pension_alm.base.cautions import INFO, Caution, summary_entries, texts
from pension_alm.base.errors import InputError
from pension_alm.base.progress import Progress, display
from pension_alm.case import CaseSource
from pension_alm.engines.choice import Engine, SolverOptions
from pension_alm.modeling.formulation import Formulation
from pension_alm.pipeline.memory import enough_memory
from pension_alm.scenarios.health import tree_health
from pension_alm.scenarios.stress import shocked
from pension_alm.store.folder import AnyPath, new_folder, output_folder, write_summary
from pension_alm.store.inputs import resolve_case, tree_of, write_case, write_tree
from pension_alm.studies.assessment.approximation import stage_gaps
from pension_alm.studies.assessment.effort import effort_for
from pension_alm.studies.assessment.information import foresight, mean_planning
from pension_alm.studies.assessment.portfolios import check_proposal, portfolios
from pension_alm.studies.assessment.prices import own_prices, rule_prices, worth_of_money
from pension_alm.studies.assessment.problem import Problem
from pension_alm.studies.assessment.replication import finer_tree, regrets, replicate
from pension_alm.studies.assessment.result import Assessment, write_tables
from pension_alm.studies.assessment.stress import stress_tests
from pension_alm.studies.workers import Workers
from pension_alm.text.files import write_text

MOST_TREES = 10_000

_QUICK_SCENARIOS = 5_000
"""Up to this size, a dozen solves take less time than starting the workers."""

_REVERSED = Caution(
    "objective-reversed",
    INFO,
    "The model minimises. The report and its tables show the objective with its sign reversed, so "
    "that more is better.",
)


@names_wrong_types
def assess(
    case: CaseSource = None,
    out: AnyPath | None = None,
    *,
    overrides: Mapping[str, object] | None = None,
    model: AnyPath | None = None,
    engine: str = "builtin",
    solver: str | None = None,
    solver_options: SolverOptions | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    proposal: Mapping[str, float] | None = None,
    trees: int | None = None,
    force: bool = False,
    progress: Progress | bool = False,
) -> Assessed:
    """Tell how far a case's recommendation can be trusted, in CSV tables and report.html.

    Args:
        proposal: A portfolio to compare, as shares of wealth by asset class, such as
            {"stocks": 0.3}. The model chooses the classes that are left out.
        trees: The number of fresh trees of each kind. By default 30, or fewer of a large tree.
        workers: The number of processes. By default, one for each core.
        scheduler: The address of a Dask cluster, to use in place of local processes.
        The other arguments are those of `solve`.

    Returns:
        An Assessed, with `conclusions` by topic, `warnings`, `tables`, `frames` and `folder`.

    Raises:
        InputError: A file, key or argument cannot be used.
        SolveError: The case itself has no optimum. In both cases nothing has been written.
    """
    from pension_alm.report.assessment.conclusions import conclusions
    from pension_alm.report.assessment.page import assessment_page

    case = resolve_case(case, overrides, model)
    if trees is not None and (not isinstance(trees, int) or not 2 <= trees <= MOST_TREES):
        raise InputError(f"--trees must be a whole number from 2 to {MOST_TREES:,}, not {trees!r}.")
    if proposal:
        check_proposal(case, proposal)
    for stress in case.stresses:
        shocked(case, stress)  # An impossible shock is refused before the long work.
    problem = Problem(case, Formulation.of(case), Engine(engine, solver, solver_options))
    pool = Workers(workers, scheduler)
    pool.check()
    target = output_folder(out, "assess")

    with (
        enough_memory(case),
        new_folder(target, "assessment", force=force) as folder,
        display(progress) as shown,
    ):
        found = _assess(problem, proposal, trees, pool, shown)
        shown("Writing the report")
        write_case(folder, case, problem.formulation)
        write_tree(folder, found.base.tree)
        tables, paragraphs = write_tables(folder, found), conclusions(found)
        write_text(folder / "report.html", assessment_page(found, paragraphs))
        facts = {
            "objective": found.base.outcome.objective,
            "engine": found.base.outcome.engine,
            "solver": found.base.outcome.solver,
            "money_unit": case.fund.money_unit,
            "trees": len(found.replications[0].objectives) if found.replications else 0,
            "proposal": {name: float(share) for name, share in (proposal or {}).items()},
            "conclusions": paragraphs,
            **summary_entries(found.cautions),
        }
        write_summary(folder, "assessment", facts)
    return Assessed(target, texts(found.cautions), paragraphs, tables)


def _assess(
    local: Problem,
    proposal: Mapping[str, float] | None,
    trees: int | None,
    workers: Workers,
    progress: Progress,
) -> Assessment:
    progress("Solving the case")
    case, tree = local.case, tree_of(local.case)
    local = local.with_direction(tree)
    base = local.solve(tree)
    # `local` names the user's files in its errors. `problem` can travel to a worker.
    problem = replace(local, formulation=local.formulation.portable())
    advice = local.advice(base, case_cautions(case, problem.formulation, tree))
    compared = portfolios(problem, base, proposal)
    generated = case.tree.file is None
    effort, samples = effort_for(tree, trees), []
    if generated:
        samples = replicate(problem, compared, effort.trees, workers, progress, effort.plain_trees)
    few_solves = Workers(1) if tree.scenarios <= _QUICK_SCENARIOS else workers
    progress("A finer tree, and planning on means")
    return Assessment(
        case=case,
        cautions=[*([_REVERSED] if local.minimises else []), *effort.cautions, *advice.cautions()],
        base=base,
        advice=advice,
        worth_of_money=worth_of_money(problem, base),
        portfolios=compared,
        replications=samples,
        finer_tree=finer_tree(problem) if generated else None,
        regrets=regrets(compared, samples),
        mean_planning=mean_planning(problem, tree),
        foresight=foresight(problem, tree, workers, progress),
        rule_prices=rule_prices(problem, advice, base, few_solves, progress, effort.rules),
        own_prices=own_prices(problem, base),
        stresses=stress_tests(problem, tree, few_solves, progress),
        health=tree_health(case, tree),
        gaps=stage_gaps(case, tree, advice.planned),
    )

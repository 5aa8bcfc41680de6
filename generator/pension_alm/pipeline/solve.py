"""The main job, as in the paper's Figure 1: case, tree, data file, solver, run folder."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path

from pension_alm import limits
from pension_alm.advice.advice import Advice, advise
from pension_alm.advice.cautions import case_cautions
from pension_alm.base.cautions import Caution, summary_entries
from pension_alm.base.progress import Progress, silent
from pension_alm.base.records import record
from pension_alm.case import Case, inherited_assumptions
from pension_alm.engines.choice import Engine, Outcome
from pension_alm.engines.watchdog import alongside
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.premiums import premium_facts
from pension_alm.scenarios.tree import Tree
from pension_alm.store.folder import new_folder, write_summary
from pension_alm.store.inputs import dimensions, tree_of, write_inputs
from pension_alm.store.tables import write_columns
from pension_alm.store.values import write_values
from pension_alm.text.files import write_text

_LARGE_TREE = 2_000  # nodes, from which the inputs are written on another core


@record
class Solved:
    """A finished run. There is advice only if the outcome has a plan."""

    folder: Path
    case: Case
    formulation: Formulation
    tree: Tree
    outcome: Outcome
    advice: Advice | None


def solve_case(
    case: Case,
    out: Path,
    engine: Engine,
    *,
    tree: Tree | None = None,
    cautions: Sequence[Caution] | None = None,
    page: Callable[[Solved], str] | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Solved:
    """Solve a case and write its run folder. `page` is the report.

    `cautions` replace those about the case.
    """
    steps = _Steps(progress)
    formulation = Formulation.of(case)
    with new_folder(out, "run", force=force) as folder:
        with steps("tree", "Building the scenario tree"):
            tree = tree or tree_of(case)
        formulation = limits.prepared(case, tree, formulation)
        inputs = partial(write_inputs, folder, case, tree, formulation, engine)
        with (
            alongside(inputs, brief=tree.size < _LARGE_TREE),
            steps("engine", f"Solving over {tree.scenarios:,} scenarios"),
        ):
            outcome, _ = limits.solve(case, tree, formulation, engine, details=True)
        advice = None
        if outcome.has_plan:
            with steps("accounts", "Working out the positions"):
                said = cautions or case_cautions(case, formulation, tree)
                advice = advise(case, formulation, tree, outcome.variables, said, outcome.flows)
        solved = Solved(out, case, formulation, tree, outcome, advice)
        with steps("write_results", "Writing the results"):
            _write_results(folder, solved)
        if page is not None:
            with steps("report", "Drawing the report"):
                write_text(folder / "report.html", page(solved))
        write_summary(
            folder, "run", _facts(solved) | {"timings": steps.seconds | {**outcome.timings}}
        )
    return solved


def generate_case(case: Case, out: Path, *, force: bool = False) -> Tree:
    """Write the inputs of a run, and solve nothing."""
    formulation = Formulation.of(case)
    with new_folder(out, "run", force=force) as folder:
        tree = tree_of(case)
        write_inputs(folder, case, tree, limits.prepared(case, tree, formulation), Engine())
        write_summary(folder, "run", {"status": "unsolved"} | dimensions(case, tree))
    return tree


def _write_results(folder: Path, solved: Solved) -> None:
    outcome = solved.outcome
    lines = [
        f"Engine: {outcome.engine} ({outcome.engine_reason})",
        *outcome.notes,
        outcome.log,
        f"Status: {outcome.status}",
        outcome.message,
        outcome.duals_note,
        *(f"  {name}" for name in outcome.culprits),
    ]
    write_text(folder / "solve.log", "".join(f"{line}\n" for line in lines if line))
    if solved.advice is not None:
        write_columns(folder / "solution.csv", solved.advice.columns())
        write_values(folder / "variables.csv", outcome.variables, ("variable", "value"))
        write_values(folder / "duals.csv", outcome.duals, ("constraint", "dual"))


def _facts(solved: Solved) -> dict[str, object]:
    outcome, advice = solved.outcome, solved.advice
    return {
        "status": outcome.status.value,
        "objective": outcome.objective,
        **({} if outcome.bound is None else {"bound": outcome.bound}),
        **({"duals_note": outcome.duals_note} if outcome.duals_note else {}),
        **({} if advice is None else advice.facts() | summary_entries(advice.cautions())),
        **premium_facts(solved.case),
        "inherited": [asdict(one) for one in inherited_assumptions(solved.case)],
        "message": outcome.message,
        "engine": outcome.engine,
        "engine_reason": outcome.engine_reason,
        "solver": outcome.solver,
        **dimensions(solved.case, solved.tree),
    }


@dataclass
class _Steps:
    """Announces and times each step."""

    progress: Progress
    seconds: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def __call__(self, key: str, description: str) -> Iterator[None]:
        self.progress(description)
        started = time.perf_counter()
        yield
        self.seconds[key] = time.perf_counter() - started

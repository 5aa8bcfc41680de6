"""The AMPL engine: a pension model goes to it well scaled, and any other as it is written."""

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from pension_alm.ampl.options import Options
from pension_alm.ampl.problem import CONVEX_SOLVER, GLOBAL_SOLVER, AmplProblem, prepare
from pension_alm.ampl.session import load_amplpy
from pension_alm.case import Case
from pension_alm.conic import Status
from pension_alm.engines.outcome import FIXED_INTEGERS, Outcome, missing_duals
from pension_alm.engines.watchdog import supervised
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.reshape import single_path
from pension_alm.scenarios.tree import Tree
from pension_alm.text.files import write_text
from pension_alm.translator import Instance, Source

AUDIT_TOLERANCE = 1e-5
"""For a constraint, relative to its terms. AMPL's solvers stop at 1e-6, in their own measure."""

_LARGE_TREE = 10_000  # nodes


def script_problem(case: Case, tree: Tree, formulation: Formulation, data: str) -> AmplProblem:
    """The model as alm.run gives it to AMPL.

    Finding good units takes a translation. To save time on a large tree, one of its paths is
    translated instead, unless the model needs the whole tree.
    """
    if tree.size > _LARGE_TREE:
        path = single_path(tree, tree.size - 1)
        problem = _problem(case, path, formulation, data, copies=tree.scenarios)
        if problem.instance is not None:
            return problem
    return _problem(case, tree, formulation, data)


def _problem(
    case: Case, tree: Tree, formulation: Formulation, data: str, copies: int = 1
) -> AmplProblem:
    """A pension model made ready for AMPL. `data` is the text of alm.dat."""

    def translate(model: Source) -> Instance:
        edited = replace(formulation, model=model, origin=None)
        return (formulation if model is formulation.model else edited).translate(case, tree)

    return prepare(formulation.model, data, translate, copies)


def solve_tree(
    case: Case, tree: Tree, formulation: Formulation, solver: str | None, options: Options | None
) -> Outcome:
    """Solve a pension model. The answer must pass the same audit that `verify` applies."""
    load_amplpy()  # Where AMPL is absent, do no work for it.
    from pension_alm.ampl import driver

    text = formulation.data_text(case, tree)
    problem = _problem(case, tree, formulation, text)
    if solver is None:
        present = driver.installed_solvers()
        lone_scip = CONVEX_SOLVER not in present and GLOBAL_SOLVER in present
        solver = GLOBAL_SOLVER if lone_scip else problem.solver
    with TemporaryDirectory() as folder:
        model, data = Path(folder, "alm.mod"), Path(folder, "alm.dat")
        write_text(model, formulation.model.text)
        write_text(data, text)
        outcome = solve_files(model, [data], solver, options, problem)
    if not outcome.has_plan or problem.instance is None:
        return outcome
    if broken := problem.instance.audit(outcome.variables, AUDIT_TOLERANCE).violations:
        verdict = f"But {broken[0].label} is violated by {broken[0].relative:.1e} of its size."
        message = f"{outcome.message}\n{verdict}"
        return Outcome(Status.INACCURATE, "ampl", solver, message, log=outcome.log)
    return outcome


def solve_files(
    model: Path,
    data: Sequence[Path],
    solver: str | None,
    options: Options | None,
    problem: AmplProblem | None = None,
) -> Outcome:
    """Solve any model. If a rescaled `problem` is given, AMPL reads that in place of `model`."""
    from pension_alm.ampl import driver

    started = time.perf_counter()
    result = driver.solve(
        model,
        data,
        solver=solver or GLOBAL_SOLVER,
        options=options,
        rescaled=problem.model if problem else None,
        supervise=supervised,
    )
    message, duals_note = result.message, ""
    if result.objective is not None:
        fixed = FIXED_INTEGERS if result.integers else ""
        duals_note = fixed if result.duals else missing_duals(result.solver)
    if result.objective is not None and result.status is not Status.OPTIMAL:
        message += (
            f"\nThe search stopped early. Its best plan has the objective {result.objective:.8g}; "
            "how much better a plan could be is not known."
        )
    return Outcome(
        result.status,
        "ampl",
        result.solver,
        message,
        result.objective,
        result.variables,
        result.duals,
        notes=(problem.note,) if problem and problem.note else (),
        log=f"{result.version}\n{result.log}",
        timings={"solve": time.perf_counter() - started},
        duals_note=duals_note,
    )

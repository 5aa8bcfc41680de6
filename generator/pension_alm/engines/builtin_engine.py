"""The built-in engine: our translator, then a conic solver, a search or a solver program."""

import math
import shutil
import time
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

import numpy as np

from pension_alm import conic
from pension_alm.base.errors import EngineUnavailableError, InputError
from pension_alm.conic import Status, integer
from pension_alm.conic.solvers import Settings
from pension_alm.engines.outcome import FIXED_INTEGERS, Outcome, missing_duals
from pension_alm.engines.watchdog import supervised
from pension_alm.text.formatting import first_of
from pension_alm.translator import Instance

INTEGER_SOLVERS = ("highs", "scip")

_RUNAWAY = 1e6  # A value this many times the program's largest constant is heading for infinity.
_MOST_NAMED = 12  # constraints or variables in a message


def solve(
    translate: Callable[[], Instance],
    solver: str | None,
    options: Settings,
    *,
    details: bool,
    memory: conic.Memory | None,
    likely_zero: Collection[str],
) -> Outcome:
    """Translate, solve and check.

    `details` adds the duals to an optimum, and to a failure the constraints or variables that cause
    it. `memory` carries the presolve over from an earlier program of the same shape.
    `likely_zero` names variables without which the program is tried first.
    """
    started = time.perf_counter()
    instance = translate()
    translated = time.perf_counter()
    if len(instance.program.integers):
        outcome = _with_integers(instance, solver, options, details)
    elif solver in (None, *conic.SOLVERS):
        spans = [span for name, span in instance.columns().items() if name in likely_zero]
        hint = np.r_[0:0, *spans]
        solution = conic.solve(instance.program, solver, options, memory, supervised, hint)
        outcome = _outcome(instance, solution, details)
    elif solver in INTEGER_SOLVERS and not shutil.which(solver):
        raise EngineUnavailableError(
            f"The built-in engine uses {solver} only for integers, and this model has none. Name "
            f"{' or '.join(conic.SOLVERS)}, put a program {solver} on the PATH, or use AMPL: "
            f"python -m amplpy.modules install {solver}"
        )
    else:
        from pension_alm.ampl.nl.outside import SolverProgram

        solution = SolverProgram(str(solver), options, supervised).solve(instance.program)
        outcome = _outcome(instance, solution, details)
        if outcome.status in (Status.FAILURE, Status.LIMIT, Status.INACCURATE):
            said = solution.log.splitlines()[-1]
            answered = np.isfinite(solution.x).all()
            outcome = replace(outcome, message=f"{said}\n{outcome.message}" if answered else said)
    return replace(
        outcome,
        notes=(*instance.notices, *instance.warnings),
        timings={"translate": translated - started, "solve": time.perf_counter() - translated},
    )


def _outcome(instance: Instance, solution: conic.Solution, details: bool) -> Outcome:
    """A solution of the conic program, in the model's own names."""
    message = f"Residuals: {solution.residuals}."
    outcome = Outcome(solution.status, "builtin", solution.solver, message, log=solution.log)
    if not outcome.optimal:
        return _explained(outcome, instance, solution) if details else outcome
    x = solution.x
    outcome = replace(outcome, objective=instance.objective(x), variables=instance.variables(x))
    if np.isnan(solution.y).any():
        message = (
            f"Residuals: primal {solution.residuals.primal:.1e}. Without duals, that the point is "
            "optimal rests on the solver's word."
        )
        return replace(outcome, message=message, duals_note=missing_duals(solution.solver))
    return replace(outcome, duals=instance.duals(x, solution.y)) if details else outcome


def _with_integers(
    instance: Instance, solver: str | None, options: Settings, details: bool
) -> Outcome:
    solver, search, limits = _integer_solver(instance.program, solver, options)
    result = integer.solve(instance.program, search, limits, supervised)
    # The program minimises. Adding 0 takes the sign off -0.0.
    bound = result.bound * (-1 if instance.maximize else 1) + 0.0
    known_bound = bound if math.isfinite(bound) else None
    if result.plan is None:
        outcome = Outcome(result.status, "builtin", solver, result.message, bound=known_bound)
        if result.status is result.relaxation.status and not result.message:
            outcome = _outcome(instance, result.relaxation, details)
        elif result.status is Status.LIMIT:
            outcome = replace(outcome, message=f"{result.message} It had found no plan.")
        return replace(outcome, log=result.log)
    outcome = _outcome(instance, result.plan, details)
    if result.status is not Status.OPTIMAL:
        best = outcome.require_optimal("The plan")
        reach = "how much better a plan could be is not known"
        if known_bound is not None:
            gap = f" (a gap of {100 * abs(known_bound / best - 1):.2g}%)" if best else ""
            reach = f"no plan is better than {known_bound:.8g}{gap}"
        message = f"{result.message} Its best plan has the objective {best:.8g}; {reach}."
        outcome = replace(outcome, status=result.status, message=message)
    return replace(
        outcome, solver=solver, log=result.log, bound=known_bound, duals_note=FIXED_INTEGERS
    )


def _integer_solver(
    program: conic.ConicProgram, solver: str | None, options: Settings
) -> tuple[str, integer.Search, integer.SearchLimits]:
    """The solver for a program with integers: its name, its search and the limits on that."""
    linear = program.cones.rows == program.cones.zero + program.cones.nonnegative
    solver = solver or ("highs" if linear else "scip")
    if solver in conic.SOLVERS or (solver == "highs" and not linear):
        kind = "integer variables" if solver in conic.SOLVERS else "nonlinear terms"
        raise InputError(f"The solver {solver} takes no {kind}. Name no solver, or scip.")
    if solver == "highs":
        return (
            solver,
            partial(integer.highs, supervise=supervised),
            integer.SearchLimits.of(options),
        )
    if solver == "scip":
        from pension_alm.ampl.nl.scip import load_scip, scip

        load_scip()
        return solver, partial(scip, supervise=supervised), integer.SearchLimits.of(options)
    from pension_alm.ampl.nl.outside import SolverProgram
    from pension_alm.ampl.options import short_name, time_limit

    limits = integer.SearchLimits(time_limit(options))
    return short_name(solver), SolverProgram(solver, options, supervised).search, limits


def _explained(outcome: Outcome, instance: Instance, solution: conic.Solution) -> Outcome:
    """An outcome without an optimum, with a message on the cause and the names involved."""
    program = instance.program
    if outcome.status is Status.INFEASIBLE:
        names = instance.describe_rows(conic.conflict(program, solution, supervised))
        lead = "These constraints cannot all hold"
    elif outcome.status is Status.UNBOUNDED:
        names = instance.describe_columns(conic.ray(program, solution, supervised))
        lead = "The objective improves without limit along these variables"
    elif outcome.status is Status.LIMIT and "stopped at the time limit" in solution.log:
        advice = "For more seconds, use --solver-option time_limit=SECONDS."
        return replace(outcome, message=f"The solve reached its time limit. {advice}")
    else:
        lead = f"No solver reached a point that passes the residual check. {outcome.message}"
        sizes = np.nan_to_num(np.abs(solution.x))
        constants = np.abs(program.b[np.isfinite(program.b)]).max(initial=1)
        runaway = np.argsort(-sizes)[: np.count_nonzero(sizes > _RUNAWAY * constants)]
        if not len(runaway):
            advice = "Look for coefficients of very different sizes, or a limit among the options."
            return replace(outcome, message=f"{lead} {advice}")
        names = instance.describe_columns(runaway)
        lead += " The optimum may be unbounded or never attained, as these variables ran far off"
    names = list(dict.fromkeys(names))
    message = f"{lead}: {first_of(names, _MOST_NAMED)}."
    return replace(outcome, message=message, culprits=tuple(names))

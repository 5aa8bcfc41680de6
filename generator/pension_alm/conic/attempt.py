"""One try at a program: call a solver, and judge its answer on the program as given."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pension_alm.base.records import record
from pension_alm.conic import check
from pension_alm.conic.check import Residuals
from pension_alm.conic.cones import into_dual_cones
from pension_alm.conic.memory import Memory
from pension_alm.conic.preparation import Preparation
from pension_alm.conic.presolve import Reduced
from pension_alm.conic.program import ConicProgram, Point, Status
from pension_alm.conic.refinement import corrected, dual_constraints
from pension_alm.conic.screening import run_screened
from pension_alm.conic.solvers import Answer, Call
from pension_alm.conic.tolerances import (
    DUAL_TOLERANCE,
    GAP_TOLERANCE,
    INACCURATE_FACTOR,
    POWER_ZERO_THRESHOLDS,
    PRIMAL_TOLERANCE,
    ZERO_THRESHOLDS,
)

_MAX_REFINEMENTS = 4  # Each reaches rows about 1e8 times smaller than the last.


@record
class Verdict:
    """A solver's answer, in terms of the given program, and what the checks make of it."""

    status: Status
    point: Point
    residuals: Residuals
    solver: str
    answer: Answer
    method: str
    """How the program was prepared, in words for the log."""

    @property
    def settled(self) -> bool:
        """Whether the checks have borne out its status, so that no more attempts are needed."""
        return self.status in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)

    def __str__(self) -> str:
        found = f"Residuals {self.residuals}" if self.point.weight else "Certificate"
        return (
            f"{self.answer.output}{self.solver}, {self.method}: {self.answer.message} after "
            f"{self.answer.iterations} iterations. {found}: "
            f"{'accepted' if self.settled else 'rejected'}.\n"
        )


def attempt(
    prepared: Preparation, call: Call, tolerance: float, method: str, memory: Memory | None = None
) -> Verdict:
    """Call the solver, and judge its answer. With a `memory`, `screening` may leave rows out."""
    if memory is None:
        answer = call.run(prepared.program, tolerance)
    else:
        answer = run_screened(prepared.program, call, tolerance, memory)
    return judge(prepared, answer, call.solver.name, method)


def judge(prepared: Preparation, answer: Answer, solver: str, method: str) -> Verdict:
    """The solver's claim counts only if its point, or a cleaned copy, bears it out."""
    program, scaled = prepared.given, prepared.scaled
    points = map(scaled.invert, _cleaned(scaled.program, prepared.presolved.invert(answer.point)))
    if not answer.point.weight:
        for point in reversed(list(points)):  # the sparsest first
            if _certifies(program, point, answer.claim):
                return Verdict(answer.claim, point, Residuals(), solver, answer, method)
        return Verdict(Status.FAILURE, point, Residuals(), solver, answer, method)

    tried = []
    for point in points:
        found = check.residuals(program, point)
        if found.excess <= 1:
            return Verdict(Status.OPTIMAL, point, found, solver, answer, method)
        tried.append((point, found))
        if answer.claim not in (Status.OPTIMAL, Status.INACCURATE):
            break
    point, found = tried[0]
    status = Status.INACCURATE if found.excess <= INACCURATE_FACTOR else Status.FAILURE
    status = Status.LIMIT if answer.claim is Status.LIMIT else status
    return Verdict(status, point, found, solver, answer, method)


def refinements(prepared: Preparation, verdict: Verdict, call: Call) -> Iterator[Verdict]:
    """Successive corrections of a point that fails the check, though its gap passes."""
    program, answer = prepared.scaled.program, verdict.answer
    whole = replace(prepared, presolved=Reduced(program))
    point = prepared.presolved.invert(answer.point)
    for _ in range(_MAX_REFINEMENTS):
        if verdict.residuals.gap > GAP_TOLERANCE or verdict.status is Status.LIMIT:
            return
        x, y = point.x, point.y
        if verdict.residuals.primal > PRIMAL_TOLERANCE:
            x = corrected(program, x, PRIMAL_TOLERANCE, call)
        if verdict.residuals.dual > DUAL_TOLERANCE:
            y = corrected(dual_constraints(program), y, DUAL_TOLERANCE, call)
        if np.array_equal(x, point.x) and np.array_equal(y, point.y):
            return
        point = Point(x, y)
        answer = replace(answer, point=point, output="")
        yield (verdict := judge(whole, answer, verdict.solver, "refined"))


def _certifies(program: ConicProgram, point: Point, claim: Status) -> bool:
    if claim is Status.INFEASIBLE:
        return check.proves_infeasible(program, point.y)
    return check.proves_unbounded(program, point.x)


def _cleaned(program: ConicProgram, point: Point) -> Iterator[Point]:
    """The point, and then with ever larger values taken for zero.

    An interior-point method never reaches zero. Where all of a sum's terms should be zero, only
    that exact value has a small relative error.
    """
    if point.weight and not program.c.any():
        point = replace(point, y=np.zeros_like(point.y))
    zeros = -1
    for noise in (0.0, *ZERO_THRESHOLDS):
        x, y = (
            np.where(abs(part) <= noise * (point.weight or abs(part).max(initial=0)), 0, part)
            for part in (point.x, point.y)
        )
        before, zeros = zeros, int((x == 0).sum() + (y == 0).sum())
        if zeros > before:
            yield Point(x, into_dual_cones(program.cones, y), point.weight)
    if point.weight and not program.cones.symmetric:
        # At the tip of a power cone, x is as rough as a root of the tolerance, and y is not zero.
        for rough in POWER_ZERO_THRESHOLDS:
            yield Point(np.where(abs(point.x) <= rough, 0, point.x), point.y)

"""Solve a conic program with a solver program on the PATH, and check what it returns."""

import math
import os
import time
from dataclasses import dataclass, replace

import numpy as np

from pension_alm import conic
from pension_alm.ampl.nl.form import Form, restate
from pension_alm.ampl.nl.protocol import Reply, call, status_of
from pension_alm.ampl.options import GRACE_SECONDS, Options, short_name, solver_options, time_limit
from pension_alm.base.arrays import Floats
from pension_alm.conic import ConicProgram, Residuals, Solution, Status, Supervisor, unsupervised
from pension_alm.conic.attempt import judge
from pension_alm.conic.check import primal_residual
from pension_alm.conic.cones import blocks, linear_rows, select_rows
from pension_alm.conic.driver import tidy
from pension_alm.conic.integer import SearchLimits, SearchResult
from pension_alm.conic.integer.bounds import with_bound_duals
from pension_alm.conic.matrices import scattered
from pension_alm.conic.preparation import Preparation, scaled
from pension_alm.conic.program import Point
from pension_alm.conic.solvers import Answer
from pension_alm.conic.tolerances import PRIMAL_TOLERANCE

# The solver's tolerance must be well below that of our check, which tests the duals too.
_STRICT: dict[str, Options] = {"ipopt": {"tol": 1e-11}}


@dataclass(frozen=True)
class SolverProgram:
    """A solver program, with the user's options for it."""

    solver: str
    options: Options
    supervise: Supervisor = unsupervised

    def solve(self, program: ConicProgram) -> Solution:
        """A continuous program. If the solver sends no duals, `y` is NaN."""
        kept = program.b != np.inf
        finite = tidy(select_rows(program, kept))
        if not (finite.A.nnz and np.isfinite(finite.b).all()):
            # The program is trivial, and `conic` settles it without a solver program.
            return conic.solve(program, supervise=self.supervise)
        deadline = time.monotonic() + time_limit(self.options)
        solution = self._attempt(scaled(finite), deadline)
        if solution.status is Status.INACCURATE and np.isfinite(solution.x).all():
            again = self._attempt(scaled(finite, solution.x), deadline)
            solution = replace(again, log=solution.log + again.log)
        if solution.status is not Status.OPTIMAL and time.monotonic() < deadline:
            # The protocol carries no proof that there is no optimum, so look for one ourselves.
            own = conic.solve(program, supervise=self.supervise)
            if own.status in (Status.INFEASIBLE, Status.UNBOUNDED):
                return replace(own, log=solution.log + own.log)
        return replace(solution, y=scattered(solution.y, kept))

    def search(self, program: ConicProgram, limits: SearchLimits) -> SearchResult:
        """A program with integers. A .sol file gives no bound, so only an optimum has one."""
        reply, claim = self._call(restate(program), program.offset, limits.time_limit, {})
        x = None if reply.x is None or claim is Status.INFEASIBLE else reply.x[: len(program.c)]
        sets_a_gap = any("gap" in name for name in self.options)
        proved = x is not None and claim is Status.OPTIMAL and not sets_a_gap
        bound = float(program.c @ x + program.offset) if proved and x is not None else -math.inf
        stopped = claim is Status.OPTIMAL and not proved
        return SearchResult(Status.LIMIT if stopped else claim, x, bound, reply.message)

    def _call(
        self, form: Form, offset: float, seconds: float, ours: Options
    ) -> tuple[Reply, Status]:
        seconds = max(seconds, 0.01)
        earlier = os.environ.get(f"{short_name(self.solver)}_options", "")
        text = solver_options(self.solver, {**ours, **self.options, "time_limit": seconds}, earlier)
        seconds += min(seconds, GRACE_SECONDS)
        reply = call(self.solver, form, offset, text, seconds, self.supervise)
        return reply, status_of(reply.code, text)

    def _attempt(self, prepared: Preparation, deadline: float) -> Solution:
        """One call of the solver, with its answer checked on the program as it was given."""
        program, given, name = prepared.program, prepared.given, short_name(self.solver)
        form = restate(program, tie_all=True)
        seconds = deadline - time.monotonic()
        reply, claim = self._call(form, program.offset, seconds, _STRICT.get(name, {}))
        # Such a claim comes without proof, so it does not count.
        claim = Status.FAILURE if claim in (Status.INFEASIBLE, Status.UNBOUNDED) else claim
        x = np.full(len(program.c), np.nan) if reply.x is None else reply.x[: len(program.c)]
        unknown = np.full(len(program.b), np.nan)
        if reply.x is not None and reply.duals is not None:
            answer = Answer(claim, Point(x, program_duals(program, form, x, reply.duals)), 0, "")
            with np.errstate(all="ignore"):
                verdict = judge(prepared, answer, name, "")
            status, point, residuals = verdict.status, verdict.point, verdict.residuals
        else:
            point = prepared.scaled.invert(Point(x, unknown))
            residuals = Residuals(primal_residual(given, point.x))
            doubtful = claim is Status.OPTIMAL and residuals.primal > PRIMAL_TOLERANCE
            status = Status.INACCURATE if doubtful else claim
        objective = float(given.c @ point.x + given.offset)
        log = f"{reply.output}\n{name}: {reply.message}\n"
        return Solution(status, point.x, point.y, objective, name, 0, residuals, log)


def program_duals(program: ConicProgram, form: Form, x: Floats, duals: Floats) -> Floats:
    """The dual of every row of the program, from those of the rows that the file holds."""
    y, linear = np.zeros(len(program.b)), linear_rows(program.cones)
    y[form.row_origin] = -duals
    slack = program.b - program.A @ x

    # A cone's member that is a number has no row. Its dual follows from slack'y = 0 in the cone.
    block, rowless = blocks(program.cones), ~np.isin(np.arange(len(y)), form.row_origin)
    lost = linear + np.flatnonzero((rowless & (slack != 0))[linear:])
    shares = np.bincount(block, slack * y)[block[lost]] / np.bincount(block[lost])[block[lost]]
    y[lost] = -shares / slack[lost]
    return with_bound_duals(program, x, y)  # Rows of one entry became bounds, which have none.

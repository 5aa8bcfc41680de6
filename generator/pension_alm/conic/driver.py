"""Try solvers and scalings until an answer holds on the program as it was given."""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from pension_alm.base.arrays import Floats, Ints
from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.conic.attempt import Verdict, attempt, refinements
from pension_alm.conic.certificates import seek_conflict, seek_ray
from pension_alm.conic.check import Residuals, is_accurate, residuals
from pension_alm.conic.cones import linear_rows, select_rows
from pension_alm.conic.matrices import scattered
from pension_alm.conic.memory import Memory
from pension_alm.conic.options import choose
from pension_alm.conic.preparation import (
    Preparation,
    as_given,
    centred,
    presolved,
    presolved_without,
    scaled,
)
from pension_alm.conic.program import ConicProgram, Point, Status
from pension_alm.conic.resting import find_resting
from pension_alm.conic.solvers import Call, Clarabel, Settings
from pension_alm.conic.supervision import Supervisor, unsupervised
from pension_alm.conic.tolerances import GAP_TOLERANCE, TIGHT_TOLERANCE

_MAX_POLISHES = 3
_SMALL_ENTRIES = 20_000  # A matrix with fewer entries is solved in a few hundredths of a second.


@record
class Solution:
    """The outcome of a solve. Only an OPTIMAL one has values to rely on."""

    status: Status
    x: Floats
    y: Floats
    objective: float
    solver: str
    iterations: int
    residuals: Residuals
    log: str
    """A line for each attempt, after any output that the options asked of the solver."""
    certificate: Floats | None = None
    """If INFEASIBLE, weights of the rows that prove it; if UNBOUNDED, a direction for x."""


def solve(
    program: ConicProgram,
    solver: str | None = None,
    options: Settings | None = None,
    memory: Memory | None = None,
    supervise: Supervisor = unsupervised,
    likely_zero: Ints | None = None,
) -> Solution:
    """Solve with the named solver alone, or else with each in turn until an answer holds.

    `likely_zero` are columns to try at a lower bound of 0 first, to save time.
    """
    calls = choose(solver, program.cones, options or {})
    calls = [replace(call, supervise=supervise) for call in calls]
    _refuse_non_numbers(program)
    # Solvers take no infinite constant. Such a row either always holds, or never does.
    finite = np.isfinite(program.b)
    if finite.all():
        return _solve(tidy(program), calls, memory, likely_zero)
    impossible = ~finite & ((program.b < 0) | (np.arange(len(finite)) < program.cones.zero))
    if impossible.any():
        row, proof = impossible.argmax(), np.zeros(len(finite))
        proof[row] = -np.sign(program.b[row])
        x, y = np.full(len(program.c), np.nan), np.full(len(finite), np.nan)
        log, name = "A constraint asks for an infinite value.\n", calls[0].solver.name
        return Solution(Status.INFEASIBLE, x, y, np.inf, name, 0, Residuals(), log, proof)
    solution = _solve(tidy(select_rows(program, finite)), calls, memory, likely_zero)
    if solution.status is Status.INFEASIBLE and solution.certificate is not None:
        solution = replace(solution, certificate=scattered(solution.certificate, finite))
    return replace(solution, y=scattered(solution.y, finite))


def tidy(program: ConicProgram) -> ConicProgram:
    """The program with a matrix of its own, which stores no zero and no entry twice."""
    given = sparse.csr_array(program.A)
    index = np.int32 if max(given.nnz, *given.shape) < 2**31 else np.int64
    parts = given.data.astype(float), given.indices.astype(index), given.indptr.astype(index)
    matrix = sparse.csr_array(parts, shape=given.shape)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return replace(program, A=matrix)


def _refuse_non_numbers(program: ConicProgram) -> None:
    curved = program.b[linear_rows(program.cones) :]
    faults = {
        "The objective has a term": not np.isfinite(np.append(program.c, program.offset)).all(),
        "A constraint has a coefficient": not np.isfinite(program.A.data).all(),
        "A constraint has a constant": np.isnan(program.b).any() or np.isinf(curved).any(),
    }
    for place, faulty in faults.items():
        if faulty:
            raise InputError(
                f"{place} that is infinite or not a number. Look in the data for Infinity, "
                "a division by zero or an overflow."
            )


def _search(
    program: ConicProgram, calls: list[Call], attempts: Iterator[Verdict]
) -> tuple[Verdict, str]:
    """The first verdict that holds, or else the nearest miss; and the log of all."""
    verdicts: list[Verdict] = []
    for verdict in attempts:
        verdicts.append(verdict)
        if verdict.status is Status.OPTIMAL:
            verdict = _polished(program, verdicts, calls[-1])
        if verdict.settled:
            break
        if calls[0].out_of_time:
            verdict = replace(verdict, status=Status.LIMIT)
            break
    else:
        verdict = min(verdicts, key=lambda tried: tried.residuals.excess)
    return verdict, "".join(map(str, verdicts))


def _polished(program: ConicProgram, verdicts: list[Verdict], call: Call) -> Verdict:
    """Improve the last verdict's point, if its objective is a small difference of large numbers.

    Such a point passes the check with few right digits, so solve again for a correction to it.
    Each try is appended to `verdicts`, and those that stay too rough are marked inaccurate there.
    """
    best = verdicts[-1]
    for done in range(_MAX_POLISHES + 1):
        x, found = best.point.x, best.residuals
        accurate = is_accurate(program, best.point, found)
        if not accurate:
            best = verdicts[-1] = replace(best, status=Status.INACCURATE)
        good_enough = accurate and found.error <= GAP_TOLERANCE * (abs(program.c) @ abs(x))
        if good_enough or done == _MAX_POLISHES:
            break
        better = attempt(centred(program, x), call, TIGHT_TOLERANCE, "polishing")
        if better.status is Status.OPTIMAL:
            better = _measured_from(x, program, better)
        if better.status is not Status.OPTIMAL or better.residuals.error >= found.error:
            verdicts.append(replace(better, status=Status.INACCURATE))
            break
        verdicts.append(best := better)
    return best


def _measured_from(centre: Floats, program: ConicProgram, verdict: Verdict) -> Verdict:
    """The verdict with its error measured from `centre`, as a large x inflates the usual one."""
    shifted = replace(program, b=program.b - program.A @ centre)
    step = Point(verdict.point.x - centre, verdict.point.y)
    error = min(verdict.residuals.error, residuals(shifted, step).error)
    return replace(verdict, residuals=replace(verdict.residuals, error=error))


def _solve(
    program: ConicProgram,
    calls: list[Call],
    memory: Memory | None = None,
    likely_zero: Ints | None = None,
) -> Solution:
    # A diverging solver returns infinities, which the checks then reject.
    with np.errstate(all="ignore"):
        attempts = _attempts(program, calls, memory or Memory(), likely_zero)
        verdict, log = _search(program, calls, attempts)
        x, y = verdict.point.x, verdict.point.y
        objective = float(program.c @ x + program.offset)
    solution = Solution(
        verdict.status,
        x if verdict.point.weight else np.full(len(x), np.nan),
        y if verdict.point.weight else np.full(len(y), np.nan),
        objective if verdict.point.weight else np.nan,
        verdict.solver,
        verdict.answer.iterations,
        verdict.residuals,
        log,
    )
    if verdict.status is Status.INFEASIBLE:
        return replace(solution, objective=np.inf, certificate=y)
    if verdict.status is not Status.UNBOUNDED:
        return solution
    # A ray makes a program unbounded only if there is a point to start from.
    start = _solve(replace(program, c=np.zeros(len(x))), calls)
    log = f"{solution.log}Without the objective:\n{start.log}"
    if start.status is Status.OPTIMAL:
        return replace(solution, objective=-np.inf, log=log, certificate=x)
    return replace(start, log=log)


def _lineup(program: ConicProgram, calls: list[Call]) -> list[tuple[Call, float]]:
    """The solvers to try first, each with its tolerance, from the fastest on such a program."""
    if program.A.nnz < _SMALL_ENTRIES:
        # More digits take a few more iterations, which in a small program cost nothing. At a
        # curved optimum, the values have only half as many right digits as the objective.
        return [(call, TIGHT_TOLERANCE) for call in calls]
    if program.cones.linear and isinstance(calls[-1].solver, Clarabel):
        # Here Clarabel needs about two thirds of QOCO's iterations.
        calls = [replace(calls[-1], solver=Clarabel(refines_steps=False)), *calls]
    return [(call, call.solver.tolerance) for call in calls]


def _size(prepared: Preparation) -> str:
    return "{:,} rows and {:,} columns after presolve".format(*prepared.program.A.shape)


def _attempts(
    program: ConicProgram, calls: list[Call], memory: Memory, likely_zero: Ints | None
) -> Iterator[Verdict]:
    """Attempts at the program, from the fastest to the most robust. Each is made when asked for."""
    lineup = _lineup(program, calls)

    def tries(
        prepared: Preparation, call: Call, tolerance: float, method: str, *, screen: bool = False
    ) -> Generator[Verdict, None, Verdict]:
        """Yields an attempt and then its refinements. Returns the attempt."""
        yield (verdict := attempt(prepared, call, tolerance, method, memory if screen else None))
        yield from refinements(prepared, verdict, calls[-1])
        return verdict

    if repeated := memory.prepare(program):
        yield from tries(repeated, *lineup[0], "presolved like the last program", screen=True)
    elif likely_zero is not None and (resting := find_resting(program, likely_zero)):
        memory.preparation = guess = presolved_without(resting)
        method = f"{_size(guess)}, with {len(resting.columns):,} columns held at 0"
        yield from tries(guess, *lineup[0], method, screen=True)
    memory.preparation = reduced = presolved(program)
    for call, tolerance in lineup:
        first = yield from tries(reduced, call, tolerance, _size(reduced), screen=True)
    if first.status is Status.LIMIT and call.sets_a_limit:
        return

    # The searches look for a proof that there is no optimum. They come last if the solver thought
    # it was near one, since another scaling is then the likelier cure.
    searches = [seek_conflict, seek_ray] if program.c.any() else [seek_conflict]
    near_optimum = first.answer.claim in (Status.OPTIMAL, Status.INACCURATE)
    if not near_optimum:
        yield from (seek(reduced, call) for seek in searches)
    last = first
    for _ in range(2):
        if last.point.weight and np.isfinite(last.point.x).all():
            again = presolved(program, last.point.x)
            last = yield from tries(again, call, TIGHT_TOLERANCE, "scaled by the last point")
    if first.status in (Status.OPTIMAL, Status.INACCURATE):
        again = presolved(program, first.point.x, fit_cones=True)
        yield from tries(again, call, TIGHT_TOLERANCE, "with cones scaled by the first point")
    yield from tries(scaled(program), call, TIGHT_TOLERANCE, "not presolved")
    yield from tries(as_given(program), call, TIGHT_TOLERANCE, "not scaled")
    if program.cones.exponential or len(program.cones.power):
        # Clarabel can stall at the edge of these cones. By default it steps 0.99 of the way there.
        careful = replace(call, settings={"max_step_fraction": 0.8, **call.settings})
        yield from tries(reduced, careful, tolerance, "with shorter steps")
    if near_optimum:
        yield from (seek(reduced, call) for seek in searches)

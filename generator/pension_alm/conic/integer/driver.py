"""Solve a program with integers: first without integrality, then by a branch-and-bound search,
and last with the integers fixed at the values that the search found.

The search supplies whole values and a bound. Everything else, the duals too, comes from a
continuous solve with those values fixed, which passes the usual check. So a point that leans on
the search's tolerances, as a large coefficient on a nearly zero binary does, is never reported.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.base.records import record
from pension_alm.conic import driver
from pension_alm.conic.cones import linear_rows, select_rows
from pension_alm.conic.driver import Solution, tidy
from pension_alm.conic.integer.bounds import with_bound_duals
from pension_alm.conic.integer.search import OPTIMAL_GAP, Search, SearchLimits, SearchResult
from pension_alm.conic.matrices import magnitudes, scattered
from pension_alm.conic.program import ConicProgram, Status
from pension_alm.conic.scaling import Scaling, find_scaling
from pension_alm.conic.supervision import Supervisor, unsupervised
from pension_alm.conic.units import find_units

_STRICT = 1e-9  # the tolerance of a second search, and that of a row of integers alone
_FRACTIONAL = 1e-4  # Solvers allow 1e-5 at most, so one that misses by more ignores integrality.
_SIZE_FLOOR = 1e-2  # An objective near 0 is measured against this share of its terms.


@record
class IntegerSolution:
    """How a search ended."""

    status: Status
    message: str
    """Why it is not optimal, as a sentence."""
    log: str
    relaxation: Solution
    """The solve without integrality, which holds the proof if it is infeasible or unbounded."""
    plan: Solution | None = None
    """The best point that passed the check, with the duals of the integers fixed."""
    bound: float = -math.inf
    """No point has a lower objective."""


def solve(
    program: ConicProgram,
    search: Search,
    limits: SearchLimits,
    supervise: Supervisor = unsupervised,
) -> IntegerSolution:
    """The best plan that the search finds within the limits.

    `supervise` runs the continuous solves. The search sees to its own.
    """
    relaxation = driver.solve(replace(program, integers=program.integers[:0]), supervise=supervise)
    log = f"Without integrality:\n{relaxation.log}"
    result = IntegerSolution(relaxation.status, "", log, relaxation)
    if relaxation.status is Status.INFEASIBLE:
        return result
    if relaxation.status is Status.UNBOUNDED:
        start = solve(replace(program, c=np.zeros_like(program.c)), search, limits, supervise)
        return start if start.plan is None else result
    if relaxation.status is Status.OPTIMAL:
        result = replace(result, bound=relaxation.objective)
    return _searched(program, search, limits, result, supervise)


def _searched(
    program: ConicProgram,
    search: Search,
    limits: SearchLimits,
    result: IntegerSolution,
    supervise: Supervisor,
) -> IntegerSolution:
    """`result`, which has only the relaxation so far, with the search's plan, bound and status."""
    finite = tidy(select_rows(program, program.b < np.inf))
    finite = replace(finite, integers=program.integers)
    deadline, relaxed = time.monotonic() + limits.time_limit, result.bound
    for scaling, tolerance in _attempts(finite, result.relaxation, limits):
        # Half the gap is left for the difference between the search's point and the checked one.
        asked = SearchLimits(
            deadline - time.monotonic(), limits.gap / 2, limits.node_limit, tolerance
        )
        found = _search(search, replace(scaling.apply(finite), integers=finite.integers), asked)
        result = replace(result, log=f"{result.log}Search at {tolerance:g}: {found.message}\n")
        if found.x is not None:
            result = _with_plan(program, found.x * scaling.columns, result, supervise)
        elif found.claim is Status.LIMIT and result.relaxation.status is Status.OPTIMAL:
            # Rounding the relaxation may give a plan.
            result = _with_plan(program, result.relaxation.x, result, supervise)
        bound = max(relaxed, found.bound * scaling.cost)
        gap = _gap(program, result.plan, bound, scaling.cost)
        if gap < -OPTIMAL_GAP or found.claim in (Status.INFEASIBLE, Status.FAILURE):
            # A bound that a checked plan beats is wrong.
            bound, gap = relaxed, _gap(program, result.plan, relaxed, scaling.cost)
        result = replace(result, bound=min(bound, result.plan.objective) if result.plan else bound)
        if gap <= OPTIMAL_GAP:
            return replace(result, status=Status.OPTIMAL)
        if gap <= limits.gap:
            return replace(result, status=Status.LIMIT, message="The search stopped at its gap.")
        if found.claim is Status.LIMIT:
            message = f"The search stopped early ({found.message})."
            return replace(result, status=Status.LIMIT, message=message)
    if result.plan is not None:
        message = "The search ended, but its bound is too rough to prove its plan optimal."
        return replace(result, status=Status.INACCURATE, message=message)
    if found.claim is Status.INFEASIBLE:
        message = "No whole values of the integer variables meet the constraints."
        return replace(result, status=Status.INFEASIBLE, message=message, bound=-math.inf)
    message = f"The search found no plan that passes the check ({found.message})."
    return replace(result, status=Status.FAILURE, message=message)


def _attempts(
    program: ConicProgram, relaxation: Solution, limits: SearchLimits
) -> Iterator[tuple[Scaling, float]]:
    """Each search's scaling and tolerance: well scaled, then stricter, and last unscaled."""
    point = relaxation.x if relaxation.status is Status.OPTIMAL else None
    scaling = _scaling(program, point)
    yield scaling, limits.tolerance
    yield scaling, _STRICT
    yield Scaling(np.ones(len(program.b)), np.ones(len(program.c)), 1.0), _STRICT


def _scaling(program: ConicProgram, x: Floats | None) -> Scaling:
    """Powers of two, which round nothing. Integer columns, and rows of them alone, stay whole."""
    columns = _power_of_two(np.exp(find_units(program, x).columns))
    columns[program.integers] = 1
    natural = find_scaling(program, columns)
    rows = _power_of_two(natural.rows)
    rows = np.where(_integer_rows(program), np.minimum(rows, 1), rows)
    return Scaling(rows, columns, float(_power_of_two(np.array(natural.cost))))


def _power_of_two(sizes: Floats) -> Floats:
    return np.exp2(np.rint(np.log2(sizes)))


def _integer_rows(program: ConicProgram) -> Bools:
    """The linear rows that hold no continuous column."""
    continuous = ~np.isin(np.arange(len(program.c)), program.integers)
    linear = np.arange(len(program.b)) < linear_rows(program.cones)
    return linear & (magnitudes(program.A) @ continuous == 0)


def _search(search: Search, program: ConicProgram, limits: SearchLimits) -> SearchResult:
    try:
        if limits.time_limit <= 0:
            raise TimeoutError
        found = search(program, limits)
    except TimeoutError:
        return SearchResult(Status.LIMIT, None, -math.inf, "time limit reached")
    values = np.zeros(0) if found.x is None else found.x[program.integers]
    if (abs(values - np.rint(values)) <= _FRACTIONAL).all():
        return found
    return SearchResult(Status.FAILURE, None, -math.inf, "the solver's integers are not whole")


def _with_plan(
    program: ConicProgram, x: Floats, result: IntegerSolution, supervise: Supervisor
) -> IntegerSolution:
    """`result` with the best plan that has x's integers, if that holds and beats its own plan."""
    whole = np.zeros(len(x))
    whole[program.integers] = np.rint(x[program.integers])
    slack, size = program.b - program.A @ whole, magnitudes(program.A) @ abs(whole)
    miss = np.where(np.arange(len(slack)) < program.cones.zero, abs(slack), -slack)
    settled = _integer_rows(program)
    if (miss > _STRICT * size)[settled].any():
        return replace(result, log=f"{result.log}Its whole values break a constraint.\n")
    rest = select_rows(program, ~settled)
    plan = driver.solve(
        _fixed(rest, program.integers, whole[program.integers]), supervise=supervise
    )
    result = replace(result, log=f"{result.log}With the integers fixed:\n{plan.log}")
    if plan.status is not Status.OPTIMAL:
        return result
    x = plan.x.copy()
    x[program.integers] = whole[program.integers]
    y = scattered(plan.y[len(program.integers) :], ~settled)
    free = ~np.isin(np.arange(len(x)), program.integers)
    continuous = tidy(replace(program, c=program.c[free], A=program.A[:, free], b=slack))
    y = with_bound_duals(continuous, x[free], y)
    plan = replace(plan, x=x, y=y, objective=float(program.c @ x + program.offset))
    better = result.plan is None or plan.objective < result.plan.objective
    return replace(result, plan=plan) if better else result


def _fixed(program: ConicProgram, columns: Ints, values: Floats) -> ConicProgram:
    """The program with equations in front that hold the columns at the values."""
    equations = sparse.eye_array(len(program.c), format="csr")[columns]
    return replace(
        program,
        A=sparse.vstack([equations, program.A], format="csr"),
        b=np.concatenate([values, program.b]),
        cones=replace(program.cones, zero=program.cones.zero + len(columns)),
        integers=columns[:0],
    )


def _gap(program: ConicProgram, plan: Solution | None, bound: float, unit: float) -> float:
    """The plan's objective less the bound, relative to the objective. `unit` is a typical cost."""
    if plan is None:
        return math.inf
    terms = max(float(abs(program.c) @ abs(plan.x)), _SIZE_FLOOR * unit)
    return (plan.objective - bound) / max(abs(plan.objective), _SIZE_FLOOR * terms)

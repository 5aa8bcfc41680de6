"""Why a program has no optimum: the rows in conflict, or the columns that grow without bound."""

from dataclasses import replace

import numpy as np

from pension_alm.base.arrays import Bools, Ints
from pension_alm.conic.certificates import seek_conflict, seek_ray
from pension_alm.conic.cones import blocks, select_rows
from pension_alm.conic.driver import Solution, solve, tidy
from pension_alm.conic.matrices import group_max, magnitudes, scattered
from pension_alm.conic.preparation import scaled
from pension_alm.conic.program import ConicProgram, Status
from pension_alm.conic.solvers import SOLVERS, Call
from pension_alm.conic.supervision import Supervisor, unsupervised
from pension_alm.conic.units import find_units

_MAX_TRIALS = 100  # one solve each


def conflict(
    program: ConicProgram, solution: Solution, supervise: Supervisor = unsupervised
) -> Ints:
    """Rows that cannot all hold, the weightiest first. Empty unless the program is infeasible.

    A cone's rows come together. If no more than 100 rows and cones are named, each was tried, and
    the conflict could not be proved without it.
    """
    if solution.status is not Status.INFEASIBLE or solution.certificate is None:
        return np.zeros(0, np.int64)
    block, y = blocks(program.cones), solution.certificate
    keep = group_max(block, abs(y), len(block))[block] > 0
    if np.isinf(program.b[keep]).any():
        return np.flatnonzero(keep)
    part = _part(program, keep)
    with np.errstate(all="ignore"):
        sparser = seek_conflict(scaled(part), Call(SOLVERS["clarabel"], {}, supervise=supervise))
    if sparser.settled:
        y = scattered(sparser.point.y, keep)

    # A row's weight is what it puts into the proof: its multiplier times the size of its terms.
    terms = magnitudes(part.A) @ np.exp(find_units(part).columns) + abs(part.b)
    weight = group_max(block, abs(y) * scattered(terms, keep), len(block))
    named = np.argsort(weight, kind="stable")[len(block) - np.count_nonzero(weight > 0) :]
    keep = weight[block] > 0
    # A deletion filter: drop each constraint, the lightest first, if the rest still conflict.
    for candidate in named if len(named) <= _MAX_TRIALS else ():
        without = keep & (block != candidate)
        trial = solve(_part(program, without), "clarabel", supervise=supervise)
        if trial.status is Status.INFEASIBLE:
            keep = without
    rows = np.flatnonzero(keep)
    return rows[np.argsort(-weight[block[rows]], kind="stable")]


def _part(program: ConicProgram, keep: Bools) -> ConicProgram:
    """The kept rows and their columns, with no objective."""
    part = tidy(select_rows(program, keep))
    used = np.unique(part.A.indices)
    return replace(part, c=np.zeros(len(used)), A=part.A[:, used])


def ray(program: ConicProgram, solution: Solution, supervise: Supervisor = unsupervised) -> Ints:
    """The columns that move along one ray, the fastest first. Empty unless it is unbounded."""
    if solution.status is not Status.UNBOUNDED or solution.certificate is None:
        return np.zeros(0, np.int64)
    finite = tidy(select_rows(program, np.isfinite(program.b)))
    with np.errstate(all="ignore"):
        sparser = seek_ray(scaled(finite), Call(SOLVERS["clarabel"], {}, supervise=supervise))
    x = sparser.point.x if sparser.settled else solution.certificate
    return np.argsort(-abs(x), kind="stable")[: np.count_nonzero(x)]

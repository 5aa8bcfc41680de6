"""Iterative refinement: correct a good answer in the rows that are too small for a solver to see.

A solver makes every residual small beside the largest terms of the program. The check asks more:
each must be small beside its own row's terms, though the row be about one euro in a billion or
a branch of probability 1e-8. Such a row is off by next to nothing. So magnify what is missing,
and solve for the least correction that supplies it. Values and duals are corrected apart, and
the objective hardly moves.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pension_alm.base.arrays import Floats
from pension_alm.conic.cones import blocks, dual_map, interior, into_cones, select_rows
from pension_alm.conic.matrices import group_max, magnitudes
from pension_alm.conic.program import ConicProgram
from pension_alm.conic.scaling import find_scaling
from pension_alm.conic.solvers import Call
from pension_alm.conic.tolerances import CLARABEL_TOLERANCE, CORRECTION_ROUNDING

_REACH = 1e3  # how far a correction may go, in multiples of the worst violation
_SHARE = 0.3  # of a row's tolerance, that a correction may use up


def dual_constraints(program: ConicProgram) -> ConicProgram:
    """The program, with no objective, whose feasible points are the feasible duals of this one."""
    cones, (height, width) = program.cones, program.A.shape
    order, factor = dual_map(cones)
    image = sparse.csr_array((-factor, (np.arange(height), order)), shape=(height, height))
    matrix = sparse.vstack([program.A.T, image[cones.zero :]], format="csr")
    b = np.append(-program.c, np.zeros(height - cones.zero))
    return ConicProgram(np.zeros(height), 0.0, matrix, b, replace(cones, zero=width))


def corrected(program: ConicProgram, x: Floats, tolerance: float, call: Call) -> Floats:
    """A point near x at which each row of a scaled program holds to `tolerance` of its terms."""
    cones, block = program.cones, blocks(program.cones)
    program = replace(program, c=np.zeros(len(x)))
    program = find_scaling(replace(program, b=0 * program.b), np.ones(len(x))).apply(program)

    def by_block(values: Floats) -> Floats:
        return group_max(block, values, len(block))[block]

    slack = program.b - program.A @ x
    sizes = by_block(magnitudes(program.A) @ abs(x) + abs(program.b))
    inside = into_cones(cones, slack, sizes)
    violation, allowed = by_block(abs(slack - inside)), _SHARE * tolerance * sizes
    failing = violation > allowed
    if not failing.any():
        return x
    unit = violation[failing].max()  # The correction is solved for in this unit.
    # In that unit a large slack would be huge, so offer the correction only a part of it. That is
    # safe: a cone holds any sum of its points, and so holds the result with the rest added back.
    part = np.minimum(1, _REACH * unit / np.maximum(by_block(abs(inside)), unit))
    room = part * inside + np.where(failing, slack - inside, allowed * interior(cones))
    nearby = select_rows(replace(program, b=room / unit), failing | (allowed < _REACH * unit))
    step = _least_point(nearby, call)
    moved = x + unit * np.where(abs(step) > CORRECTION_ROUNDING, step, 0)
    cancelled = (moved != x) & (abs(moved) < CORRECTION_ROUNDING * unit)
    return np.where(cancelled, 0, moved)


def _least_point(program: ConicProgram, call: Call) -> Floats:
    """The feasible point with the least sum of magnitudes; zero if none is found."""
    used = np.unique(program.A.indices)
    matrix, width, zero = program.A[:, used], len(used), program.cones.zero
    identity = sparse.eye_array(width)
    rows = [
        [matrix[:zero], None],
        [identity, -identity],
        [-identity, -identity],
        [matrix[zero:], None],
    ]
    bounded = ConicProgram(
        c=np.repeat([0.0, 1.0], width),
        offset=0.0,
        A=sparse.block_array(rows, format="csr"),
        b=np.insert(program.b, zero, np.zeros(2 * width)),
        cones=replace(program.cones, nonnegative=program.cones.nonnegative + 2 * width),
    )
    found, point = call.run(bounded, CLARABEL_TOLERANCE).point, np.zeros(len(program.c))
    if found.weight and np.isfinite(found.x).all():
        point[used] = found.x[:width]
    return point

"""Auxiliary programs whose solutions prove that a program is infeasible or unbounded.

Such a proof is a certificate: a conflict among some rows, or a ray along which the cost falls
for ever. A solver's own certificate blends all that there are. These programs pick out one.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pension_alm.base.arrays import Floats
from pension_alm.conic.attempt import Verdict, judge
from pension_alm.conic.cones import interior
from pension_alm.conic.preparation import Preparation
from pension_alm.conic.program import ConicProgram, Point, Status
from pension_alm.conic.solvers import Call
from pension_alm.conic.tolerances import TIGHT_TOLERANCE


def seek_conflict(prepared: Preparation, call: Call) -> Verdict:
    """Loosen all rows at once, as little as will do. The duals name those that stay tight."""
    given, cones = prepared.program, prepared.program.cones
    width, zero = len(given.c), cones.zero
    inward = np.concatenate([np.ones(1 + 2 * zero), interior(cones)[zero:]])
    inward *= _uneven(len(inward))
    rows = sparse.vstack([sparse.csr_array((1, width)), -given.A[:zero], given.A])
    loosened = ConicProgram(
        c=np.append(np.zeros(width), 1),
        offset=0.0,
        A=sparse.hstack([rows, sparse.csr_array(-inward[:, None])], format="csr"),
        b=np.concatenate([[1], -given.b[:zero], given.b]),
        cones=replace(cones, zero=0, nonnegative=1 + 2 * zero + cones.nonnegative),
    )
    answer = call.run(loosened, TIGHT_TOLERANCE)
    y = answer.point.y[1 + zero :].copy()
    y[:zero] -= answer.point.y[1 : 1 + zero]
    answer = replace(answer, claim=Status.INFEASIBLE, point=Point(np.zeros(width), y, 0.0))
    return judge(prepared, answer, call.solver.name, "search for a conflict")


def seek_ray(prepared: Preparation, call: Call) -> Verdict:
    """Of the feasible directions of length 1, find that in which the cost falls most.

    Length is a weighted sum of magnitudes, which favours directions that move few columns.
    """
    given, cones = prepared.program, prepared.program.cones
    (height, width), zero = given.A.shape, cones.zero
    identity, weights = sparse.eye_array(width), sparse.csr_array(_uneven(width)[None])
    rows = [
        [given.A[:zero], sparse.csr_array((zero, width))],
        [None, weights],
        [identity, -identity],
        [-identity, -identity],
        [given.A[zero:], None],
    ]
    b = np.zeros(height + 1 + 2 * width)
    b[zero] = 1
    bounded = ConicProgram(
        c=np.append(given.c, np.zeros(width)),
        offset=0.0,
        A=sparse.block_array(rows, format="csr"),
        b=b,
        cones=replace(cones, nonnegative=cones.nonnegative + 1 + 2 * width),
    )
    answer = call.run(bounded, TIGHT_TOLERANCE)
    point = Point(answer.point.x[:width], np.zeros(height), 0.0)
    answer = replace(answer, claim=Status.UNBOUNDED, point=point)
    return judge(prepared, answer, call.solver.name, "search for a ray")


def _uneven(count: int) -> Floats:
    """Weights near 1 that differ, to break ties, and are the same in every run."""
    return np.random.default_rng(0).uniform(1, 1.5, count)

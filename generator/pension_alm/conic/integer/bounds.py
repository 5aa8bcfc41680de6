"""Duals for the rows that only bound one column."""

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.conic.cones import linear_rows
from pension_alm.conic.program import ConicProgram


def with_bound_duals(program: ConicProgram, x: Floats, y: Floats) -> Floats:
    """`y`, with each column's reduced cost given to the tightest of its bounds that can take it.

    The other bounds get 0. Where two bounds pin a column, any pair of duals with the right
    difference is optimal, but only this one is what loosening each bound would gain.
    The matrix must store no zeros.
    """
    matrix, y = program.A, y.copy()
    rows = np.flatnonzero(np.diff(matrix.indptr)[: linear_rows(program.cones)] == 1)
    columns, slopes = matrix.indices[matrix.indptr[rows]], matrix.data[matrix.indptr[rows]]
    y[rows] = 0
    needed = -(program.c + y @ matrix)[columns] / slopes
    room = abs(program.b[rows] / slopes - x[columns])
    able = np.flatnonzero((needed > 0) | (rows < program.cones.zero))
    able = able[np.argsort(room[able], kind="stable")]
    chosen = able[np.unique(columns[able], return_index=True)[1]]
    y[rows[chosen]] = needed[chosen]
    return y

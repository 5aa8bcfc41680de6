"""Solve without the columns that the caller expects to rest at a lower bound of 0.

If one of them should have moved, its reduced cost has the wrong sign, and the answer fails the
check on the whole program.
"""

from dataclasses import replace

import numpy as np

from pension_alm.base.arrays import Bools, Ints
from pension_alm.base.records import record
from pension_alm.conic.matrices import mask_at, scattered
from pension_alm.conic.pattern import Pattern
from pension_alm.conic.program import ConicProgram, Point

# A wrong guess costs a solve, so a right one must take out at least this share of the columns.
_MIN_SHARE = 0.05


@record
class Resting:
    """A `Step` that holds columns at 0. It leaves their bounds as empty rows, for presolve."""

    given: ConicProgram
    columns: Ints
    bound_rows: Ints

    def apply(self, program: ConicProgram) -> ConicProgram:
        """The program without the columns."""
        kept = self._kept()
        return replace(program, c=program.c[kept], A=program.A[:, kept])

    def invert(self, point: Point) -> Point:
        """Each bound takes the dual that prices its column at zero, if that is not negative."""
        matrix, y = self.given.A, point.y.copy()
        y[self.bound_rows] = 0
        prices = (point.weight * self.given.c + y @ matrix)[self.columns]
        y[self.bound_rows] = (-prices / matrix.data[matrix.indptr[self.bound_rows]]).clip(min=0)
        return Point(scattered(point.x, self._kept()), y, point.weight)

    def _kept(self) -> Bools:
        return ~mask_at(self.columns, len(self.given.c))


def find_resting(program: ConicProgram, likely_zero: Ints) -> Resting | None:
    """Those of these columns that have a lower bound of 0; None if they are too few, or all."""
    pattern, width = Pattern(program), len(program.c)
    rows = np.flatnonzero(pattern.inequalities & (pattern.row_counts == 1) & (program.b == 0))
    entries = program.A.indptr[rows]
    columns = program.A.indices[entries]
    wanted = mask_at(likely_zero, width)[columns] & (program.A.data[entries] < 0)
    columns, first = np.unique(columns[wanted], return_index=True)
    worthwhile = _MIN_SHARE * width <= len(columns) < width
    return Resting(program, columns, rows[wanted][first]) if worthwhile else None

"""What the steps of presolve need to know of a program's matrix, worked out once."""

from functools import cached_property

import numpy as np

from pension_alm.base.arrays import Bools, Ints
from pension_alm.base.records import record
from pension_alm.conic.cones import linear_rows, second_order_heads
from pension_alm.conic.matrices import entry_rows, mask_at
from pension_alm.conic.program import ConicProgram


@record
class Pattern:
    """Where a program's matrix has entries, and of what kind. It must store no zeros."""

    program: ConicProgram

    @cached_property
    def rows(self) -> Ints:
        """The row of each entry."""
        return entry_rows(self.program.A)

    @cached_property
    def columns(self) -> Ints:
        """The column of each entry."""
        return self.program.A.indices.astype(np.int64)

    @cached_property
    def row_counts(self) -> Ints:
        """The number of entries in each row."""
        return np.diff(self.program.A.indptr)

    @cached_property
    def column_counts(self) -> Ints:
        """The number of entries in each column."""
        return np.bincount(self.columns, minlength=len(self.program.c))

    @cached_property
    def inequalities(self) -> Bools:
        """The rows that are linear inequalities."""
        cones = self.program.cones
        return mask_at(np.arange(cones.zero, linear_rows(cones)), cones.rows)

    @cached_property
    def one_sided(self) -> Bools:
        """The rows that more slack never breaks: inequalities and second-order heads."""
        cones = self.program.cones
        return self.inequalities | mask_at(second_order_heads(cones), cones.rows)

    @cached_property
    def locks(self) -> tuple[Ints, Ints]:
        """Each column's down-locks and up-locks: the rows that may break if it falls, or rises."""
        # By entry: 0 if it locks its column both ways, 1 if only downward, 2 if only upward.
        side = np.where(self.one_sided[self.rows], 1 + (self.program.A.data > 0), 0)
        counts = np.bincount(3 * self.columns + side, minlength=3 * len(self.program.c))
        both, falling, rising = counts.reshape(-1, 3).T
        return both + falling, both + rising

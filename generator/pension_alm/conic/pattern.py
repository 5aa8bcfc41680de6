"""What the reductions need to know of a program's matrix, worked out once."""

from functools import cached_property

import numpy as np

from pension_alm.base.arrays import Bools, Ints
from pension_alm.base.records import record
from pension_alm.conic.cones import linear_rows, second_order_heads
from pension_alm.conic.matrices import entry_rows, marked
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
        return marked(np.arange(cones.zero, linear_rows(cones)), cones.rows)

    @cached_property
    def one_sided(self) -> Bools:
        """The rows that more slack never breaks: inequalities and second-order heads."""
        cones = self.program.cones
        return self.inequalities | marked(second_order_heads(cones), cones.rows)

    @cached_property
    def locks(self) -> tuple[Ints, Ints]:
        """For each column, how many rows may break when it falls, and when it rises."""
        side = np.where(self.one_sided[self.rows], 1 + (self.program.A.data > 0), 0)
        counts = np.bincount(3 * self.columns + side, minlength=3 * len(self.program.c))
        both, falling, rising = counts.reshape(-1, 3).T
        return both + falling, both + rising

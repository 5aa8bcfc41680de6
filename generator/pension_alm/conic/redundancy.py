"""Remove the rows that cannot bind: the bounds imply them, or a costless column meets them."""

from dataclasses import replace

import numpy as np

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.base.records import record
from pension_alm.conic.cones import blocks, second_order_heads, select_rows, tail_norms
from pension_alm.conic.matrices import group_argmin, group_max, mask_at, scattered, select_columns
from pension_alm.conic.pattern import Pattern
from pension_alm.conic.program import ConicProgram, Point
from pension_alm.conic.tolerances import EMPTY_ROW_TOLERANCE


@record
class Removal:
    """Rows to leave out, and the costless columns that can be moved until those rows hold."""

    given: ConicProgram
    kept_rows: Bools
    direction: Floats
    """For each column 0 if it stays, else the way, 1 or -1, in which it breaks no row."""

    def apply(self, program: ConicProgram) -> ConicProgram:
        """The program without those rows and columns."""
        rest, kept = select_rows(program, self.kept_rows), self.direction == 0
        if kept.all():
            return rest
        return replace(rest, c=rest.c[kept], A=select_columns(rest.A, kept))

    def invert(self, point: Point) -> Point:
        """The rows get no dual, and each column moves from 0 just as far as it must."""
        given, kept = self.given, self.direction == 0
        x = scattered(point.x, kept)
        if not kept.all():
            slack = point.weight * given.b - given.A @ x
            slack[second_order_heads(given.cones)] -= tail_norms(given.cones, slack)
            entries = np.flatnonzero(~kept[given.A.indices])
            rows = np.searchsorted(given.A.indptr, entries, side="right") - 1
            needed = -slack[rows] / abs(given.A.data[entries])
            x += self.direction * group_max(given.A.indices[entries], needed, len(x)).clip(min=0)
        return Point(x, scattered(point.y, self.kept_rows), point.weight)


def find_removal(pattern: Pattern) -> Removal | None:
    """The rows and columns that can be left out of a scaled program at once; None if none."""
    program = pattern.program
    falling, rising = pattern.locks
    direction = np.where(rising == 0, 1.0, np.where(falling == 0, -1.0, 0.0)) * (program.c == 0)
    gone = np.zeros(len(program.b), bool)
    if direction.any():
        block = blocks(program.cones)
        gone = mask_at(block[pattern.rows[direction[pattern.columns] != 0]], len(block))[block]
    gone |= _implied(pattern, ~gone)
    return Removal(program, ~gone, direction) if gone.any() or direction.any() else None


def _implied(pattern: Pattern, staying: Bools) -> Bools:
    """The linear rows that hold wherever the staying rows with one entry do."""
    program, width = pattern.program, len(pattern.program.c)
    # Rows with one entry are bounds. They are reversed so that, of two equal bounds, the head of a
    # cone counts as the tightest: it cannot be removed, and the other can.
    single: Ints = np.flatnonzero((pattern.row_counts == 1) & pattern.one_sided & staying)[::-1]
    entry = program.A.indptr[single]
    slope = program.A.data[entry]
    side, limit = 2 * pattern.columns[entry] + (slope > 0), program.b[single] / abs(slope)
    tightest = group_argmin(side, limit, 2 * width)
    limits = np.full(2 * width, np.inf)  # on -x and on x, column by column
    limits[side[tightest]] = limit[tightest]
    # A row is implied if it holds even with each term at its largest.
    terms = abs(program.A.data) * limits[2 * pattern.columns + (program.A.data > 0)]
    implied = pattern.inequalities & (np.bincount(pattern.rows, terms, len(staying)) <= program.b)
    implied[single] = pattern.inequalities[single]
    implied[single[tightest]] = False

    # A row with no entries is implied if its constant alone meets it.
    miss = np.where(pattern.inequalities, -program.b, np.inf)
    miss[: program.cones.zero] = abs(program.b[: program.cones.zero])
    return implied | ((pattern.row_counts == 0) & (miss <= EMPTY_ROW_TOLERANCE))

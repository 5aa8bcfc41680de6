"""Remove the columns that one row defines, together with that row, by Gaussian elimination.

A pivot is the matrix entry of such a column in its defining row. Its fill is the number of entries
that the matrix gains when the column is substituted into its other rows.
"""

import numpy as np
from scipy import sparse

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.base.records import record
from pension_alm.conic.cones import linear_rows, select_cones
from pension_alm.conic.matrices import group_argmin, magnitudes, mask_at, scattered
from pension_alm.conic.pattern import Pattern
from pension_alm.conic.program import ConicProgram, Point
from pension_alm.conic.tolerances import CANCELLATION_TOLERANCE, PIVOT_TOLERANCE

_MAX_FILL = 8  # new entries that cost a solver as much as a row and a column


@record
class Substitution:
    """x = start + basis @ (the other columns), by pivots that share no row and no column."""

    given: ConicProgram
    entries: Ints
    """The pivots' places among the stored entries. Their rows, columns and values follow."""
    rows: Ints
    columns: Ints
    pivots: Floats
    kept_rows: Bools
    start: Floats
    basis: sparse.csr_array

    def apply(self, program: ConicProgram) -> ConicProgram:
        """The program in the other columns. It must be scaled, for rounding to be told apart."""
        matrix = program.A[self.kept_rows]
        product = matrix @ self.basis
        product.data[abs(product.data) < CANCELLATION_TOLERANCE] = 0
        product.eliminate_zeros()
        b, c = program.b[self.kept_rows], program.c @ self.basis
        rest = b - matrix @ self.start
        rest[abs(rest) < CANCELLATION_TOLERANCE * abs(b)] = 0
        c[abs(c) < CANCELLATION_TOLERANCE * (abs(program.c) @ magnitudes(self.basis))] = 0
        offset = program.offset + float(program.c @ self.start)
        return ConicProgram(c, offset, product, rest, select_cones(program.cones, self.kept_rows))

    def invert(self, point: Point) -> Point:
        """Each removed row takes the dual that prices its column at zero."""
        y = scattered(point.y, self.kept_rows)
        prices = point.weight * self.given.c + y @ self.given.A
        y[self.rows] = -prices[self.columns] / self.pivots
        return Point(point.weight * self.start + self.basis @ point.x, y, point.weight)


def find_substitution(pattern: Pattern) -> Substitution | None:
    """As many cheap and stable pivots as can be taken at once, in a scaled program."""
    chosen = _independent(pattern, *_candidates(pattern))
    return pivot_on(pattern, chosen) if len(chosen) else None


def pivot_on(pattern: Pattern, chosen: Ints) -> Substitution:
    """The substitution whose pivots are these stored entries."""
    program = pattern.program
    height, width = program.A.shape
    chosen = chosen[np.argsort(pattern.columns[chosen], kind="stable")]
    rows, columns, pivots = pattern.rows[chosen], pattern.columns[chosen], program.A.data[chosen]
    start = np.zeros(width)
    start[columns] = program.b[rows] / pivots

    # Row j of the basis is a 1 for a kept column, and else the rest of its pivot's row.
    kept, defining = ~mask_at(columns, width), program.A[rows]
    counts = np.ones(width, np.int64)
    counts[columns] = pattern.row_counts[rows] - 1
    own, rest = np.repeat(kept, counts), kept[defining.indices]
    entries, places = np.ones(len(own)), np.empty(len(own), np.int64)
    entries[~own] = -defining.data[rest] / np.repeat(pivots, counts[columns])
    places[own] = np.arange(width - len(columns))
    places[~own] = (np.cumsum(kept) - 1)[defining.indices[rest]]
    index = program.A.indices.dtype
    basis = sparse.csr_array(
        (entries, places.astype(index), np.append(0, np.cumsum(counts)).astype(index)),
        shape=(width, width - len(columns)),
    )
    return Substitution(
        program, chosen, rows, columns, pivots, ~mask_at(rows, height), start, basis
    )


def _candidates(pattern: Pattern) -> tuple[Ints, Ints]:
    """The entries that could be pivots, each with a score: the least fill, then the shortest row.

    An inequality serves as an equation if it alone stops its column from moving the way that
    lowers the cost, since it is then tight at an optimum.
    """
    program = pattern.program
    first, last = program.A.indptr[[program.cones.zero, linear_rows(program.cones)]]
    falling, rising = pattern.locks
    held_up, held_down = (falling == 1) & (program.c >= 0), (rising == 1) & (program.c <= 0)
    held = first + np.flatnonzero((held_up | held_down)[pattern.columns[first:last]])
    columns = pattern.columns[held]
    tight = np.where(program.A.data[held] < 0, held_up[columns], held_down[columns])
    entries = np.concatenate([np.arange(first), held[tight]])
    in_row = pattern.row_counts[pattern.rows[entries]]
    in_column = pattern.column_counts[pattern.columns[entries]]
    fill = (in_row - 2) * (in_column - 2) - 2
    fill[in_row == 1] = -len(program.b) - 2  # a fixed column makes every other pivot cheaper
    stable = (abs(program.A.data[entries]) >= PIVOT_TOLERANCE) | (in_row == 1)
    good = stable & (fill <= _MAX_FILL)
    return entries[good], (100 * fill + np.minimum(in_row, 99))[good]


def _independent(pattern: Pattern, entries: Ints, scores: Ints) -> Ints:
    """Cheap candidates, none of whose rows holds another's column."""
    height, width = pattern.program.A.shape
    for groups, count in ((pattern.rows, height), (pattern.columns, width)):
        best = group_argmin(groups[entries], scores, count)
        entries, scores = entries[best], scores[best]
    # Of two that clash, the later is dropped. Ties are scrambled by the golden ratio: in the given
    # order, a chain such as x[t] = x[t-1] + ... would keep only its first pivot in each round.
    entries = entries[np.argsort(scores + (np.arange(len(scores)) * 0.6180339887) % 1)]
    of_row, of_column = np.full(height, -1), np.full(width, -1)
    of_row[pattern.rows[entries]] = of_column[pattern.columns[entries]] = np.arange(len(entries))
    one, other = of_row[pattern.rows], of_column[pattern.columns]
    clash = np.flatnonzero((one >= 0) & (other >= 0) & (one != other))
    return entries[~mask_at(np.maximum(one[clash], other[clash]), len(entries))]

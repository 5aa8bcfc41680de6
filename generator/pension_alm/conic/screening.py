"""Row generation: solve without the rows that look idle, and add those that the answer breaks.

A hinge is a column that is `max(bound, something linear)` at every optimum, such as a shortfall:
it has a cost, and only its bound and one other row hold it back. That row is idle if it holds
with the column at its bound. The solver then needs neither the column nor the two rows. A program
may have hundreds of thousands of hinges, nearly all idle.
"""

from dataclasses import replace

import numpy as np

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.base.records import record
from pension_alm.conic.cones import select_rows
from pension_alm.conic.matrices import magnitudes, mask_at, scattered, select_columns, with_entries
from pension_alm.conic.memory import Memory
from pension_alm.conic.pattern import Pattern
from pension_alm.conic.program import ConicProgram, Point, Status
from pension_alm.conic.solvers import Answer, Call

_MIN_FAMILY = 4  # hinges; see `find_hinges`
# Leaving hinges out usually costs a second solve, so they must be this share of the matrix.
_MIN_SHARE = 0.5
# Less will do if the last program of a series needed no hinge, since one solve is then likely.
_MIN_SHARE_IF_IDLE = 0.2
# Hinges that nearly bind are put back with the broken ones, to save a third solve. Their number is
# that of the broken ones, plus this share of the rows that belong to no hinge.
_SPARE_SHARE = 0.05
_MAX_ROUNDS = 5


@record
class Hinges:
    """Hinges of a program, each a column, a row and a bound. As a `Step`, it removes them."""

    given: ConicProgram
    columns: Ints
    rows: Ints
    bound_rows: Ints

    def only(self, mask: Bools) -> "Hinges":
        """The hinges at which the mask is true."""
        return Hinges(self.given, self.columns[mask], self.rows[mask], self.bound_rows[mask])

    def slacks(self, x: Floats) -> Floats:
        """Each row's slack with its hinge at the bound, over its terms. Below 0 it is not idle."""
        x = x.copy()
        x[self.columns] = self._bounds()
        matrix, b = self.given.A[self.rows], self.given.b[self.rows]
        return (b - matrix @ x) / (magnitudes(matrix) @ abs(x) + abs(b) + 1e-300)

    def apply(self, program: ConicProgram) -> ConicProgram:
        """The program without the hinges and their rows."""
        rows, columns = self._others()
        rest = select_rows(program, rows)
        return replace(rest, c=rest.c[columns], A=select_columns(rest.A, columns))

    def invert(self, point: Point) -> Point:
        """Each hinge sits at its bound, whose dual is the hinge's cost."""
        rows, columns = self._others()
        x, y = scattered(point.x, columns), scattered(point.y, rows)
        x[self.columns] = point.weight * self._bounds()
        y[self.bound_rows] = -point.weight * self.given.c[self.columns] / self._slopes()
        return Point(x, y, point.weight)

    def _others(self) -> tuple[Bools, Bools]:
        height, width = self.given.A.shape
        return ~mask_at(np.append(self.rows, self.bound_rows), height), ~mask_at(
            self.columns, width
        )

    def _slopes(self) -> Floats:
        return self.given.A.data[self.given.A.indptr[self.bound_rows]]

    def _bounds(self) -> Floats:
        return self.given.b[self.bound_rows] / self._slopes()


def find_hinges(program: ConicProgram) -> Hinges:
    """The hinges that come in families, whose rows are over the same columns.

    Such are the outcomes of one decision. A lone hinge may be all that holds its columns back,
    and without it the first answer would be far off.
    """
    pattern, width = Pattern(program), len(program.c)
    entries = np.flatnonzero(((pattern.column_counts == 2) & (program.c != 0))[pattern.columns])
    rows, columns = pattern.rows[entries], pattern.columns[entries]
    holds = pattern.inequalities[rows] & (program.A.data[entries] * program.c[columns] < 0)
    bounds, others = (holds & ((pattern.row_counts[rows] == 1) == alone) for alone in (True, False))
    bound_of, row_of = np.full((2, width), -1)
    bound_of[columns[bounds]], row_of[columns[others]] = rows[bounds], rows[others]
    columns = np.flatnonzero((bound_of >= 0) & (row_of >= 0))

    # A hash of each row's other columns: the sum of a random whole number for each.
    labels = np.random.default_rng(0).integers(1, 2**40, width).astype(float)
    part = program.A[row_of[columns]]
    sums = with_entries(part, np.ones(part.nnz)) @ labels - labels[columns]
    _, family, members = np.unique(sums, return_inverse=True, return_counts=True)
    hinges = Hinges(program, columns, row_of[columns], bound_of[columns])
    return hinges.only(members[family] >= _MIN_FAMILY)


def run_screened(program: ConicProgram, call: Call, tolerance: float, memory: Memory) -> Answer:
    """The solver's answer to the whole program, found with as few hinges as will do."""
    hinges = find_hinges(program)
    share = (np.diff(program.A.indptr)[hinges.rows] + 1).sum() / max(program.A.nnz, 1)
    answer = None
    if share >= (_MIN_SHARE_IF_IDLE if memory.hinges_were_idle else _MIN_SHARE):
        answer = _in_rounds(hinges, call, tolerance)
    answer = answer or call.run(program, tolerance)
    memory.hinges_were_idle = bool(len(hinges.rows)) and hinges.slacks(answer.point.x).min() > 0
    return answer


def _in_rounds(hinges: Hinges, call: Call, tolerance: float) -> Answer | None:
    """Solve, put broken rows back, and repeat. None if the whole program is needed after all."""
    program, idle = hinges.given, np.ones(len(hinges.rows), bool)
    spare = int(_SPARE_SHARE * (len(program.b) - 2 * len(idle)))
    iterations, output = 0, ""
    for _ in range(_MAX_ROUNDS):
        left_out = hinges.only(idle)
        answer = call.run(left_out.apply(program), tolerance)
        if answer.claim is Status.UNBOUNDED:
            return None
        point = left_out.invert(answer.point)
        iterations, output = iterations + answer.iterations, output + answer.output
        slacks = left_out.slacks(point.x)
        broken = np.count_nonzero(slacks < 0)
        if answer.claim not in (Status.OPTIMAL, Status.INACCURATE) or not broken:
            message = f"{answer.message} without {len(slacks):,} idle rows"
            return Answer(answer.claim, point, iterations, message, output)
        idle[np.flatnonzero(idle)[np.argsort(slacks, kind="stable")[: 2 * broken + spare]]] = False
    return None

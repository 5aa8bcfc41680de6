"""Scaling of rows, columns and the objective, which undoes any choice of units."""

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.records import record
from pension_alm.conic.cones import blocks
from pension_alm.conic.matrices import group_max, magnitudes, with_entries
from pension_alm.conic.program import ConicProgram, Point


@record
class Scaling:
    """The unit of each row, of each column and of the cost. A cone's rows share one unit."""

    rows: Floats
    columns: Floats
    cost: float

    def apply(self, program: ConicProgram) -> ConicProgram:
        """The program in these units."""
        matrix = program.A
        by_row = np.repeat(self.rows, np.diff(matrix.indptr))
        return ConicProgram(
            program.c * self.columns / self.cost,
            program.offset / self.cost,
            with_entries(matrix, matrix.data * self.columns[matrix.indices] / by_row),
            program.b / self.rows,
            program.cones,
        )

    def invert(self, point: Point) -> Point:
        """A point in these units, in the given program's."""
        return Point(point.x * self.columns, point.y * self.cost / self.rows, point.weight)


def find_scaling(program: ConicProgram, columns: Floats) -> Scaling:
    """With the columns in these units, make the terms of each row add up to 1 in magnitude."""
    block = blocks(program.cones)
    rows = group_max(block, np.maximum(magnitudes(program.A) @ columns, abs(program.b)), len(block))
    # Costs may range as widely as probabilities do, and solvers lose sight of the smallest.
    costs = (abs(program.c) * columns)[program.c != 0]
    cost = float(np.sqrt(costs.max()) * np.sqrt(np.median(costs))) if len(costs) else 1.0
    return Scaling(np.where(rows > 0, rows, 1.0)[block], columns, cost)

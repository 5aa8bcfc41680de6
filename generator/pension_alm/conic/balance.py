"""Bring the rows of each cone to one size, by a linear map that keeps the cone as it is.

Plain scaling must treat a cone's rows alike. That fails for `log(w)` with w in euros, where the
rows hold about 20, 1 and 1e9.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pension_alm.base.records import record
from pension_alm.conic.cones import exponential_rows, power_rows
from pension_alm.conic.program import Cones, ConicProgram, Point
from pension_alm.conic.units import Units


@record
class Balance:
    """A step in which the slack becomes `second @ (first @ slack)`.

    The two matrices are kept apart, since their product would round the smaller rows away.
    """

    first: sparse.csr_array
    second: sparse.csr_array

    def apply(self, program: ConicProgram) -> ConicProgram:
        """The program with its cones balanced."""
        matrix, b = (self.second @ (self.first @ part) for part in (program.A, program.b))
        return replace(program, A=matrix, b=b)

    def invert(self, point: Point) -> Point:
        """The point in the given program. Its values are the same, and only its duals change."""
        return replace(point, y=(point.y @ self.second) @ self.first)


def find_balance(cones: Cones, units: Units) -> Balance | None:
    """The map for rotated, exponential and power cones, if there are any."""
    rotated, size, rows = units.rotated, units.rows, cones.rows
    if not (len(rotated.heads) or cones.exponential or len(cones.power)):
        return None
    logs = np.zeros(rows)
    left, right, _ = power_rows(cones)
    left, right = np.append(left, rotated.heads), np.append(right, rotated.partners)
    power = np.append(cones.power, np.full(len(rotated.heads), 0.5))
    logs[left] = (1 - power) * (size[right] - size[left])
    logs[right] = power * (size[left] - size[right])

    # b exp(a / b) <= c is the same as b exp((a + b log k) / b) <= k c.
    exponent, scale, bound = exponential_rows(cones)
    logs[bound] = size[scale] - size[bound]
    shear = sparse.csr_array((logs[bound], (exponent, scale)), shape=(rows, rows))
    stretch = sparse.diags_array(np.exp(logs), format="csr") + shear
    together = rotated.matrix(rows, 0.5, 0.5)
    return Balance(rotated.matrix(rows, 1.0, 1.0), together @ stretch)

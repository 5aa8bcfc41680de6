"""Second-order cones that are rotated ones in disguise.

The cone `u v >= |w|^2` arrives as `(u + v) / 2 >= |((u - v) / 2, w)|`. But u and v may have
very different units, such as euros squared and none, so scaling and checking take them apart.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pension_alm.base.arrays import Floats, Ints
from pension_alm.base.records import record
from pension_alm.conic.cones import blocks, second_order_heads
from pension_alm.conic.matrices import entry_rows, marked, winners
from pension_alm.conic.program import ConicProgram


@record
class Rotation:
    """The head of each such cone, and the row of its tail that mirrors the head."""

    heads: Ints
    partners: Ints

    def matrix(self, rows: int, first: Floats | float, second: Floats | float) -> sparse.csr_array:
        """Puts `first * u` in the head's row and `second * v` in its partner's."""
        first, second = (np.broadcast_to(factor, len(self.heads)) for factor in (first, second))
        others = np.flatnonzero(~marked(np.append(self.heads, self.partners), rows))
        entries = np.concatenate([np.ones(len(others)), first, first, second, -second])
        to = np.concatenate([others, self.heads, self.heads, self.partners, self.partners])
        source = np.concatenate([others, self.heads, self.partners, self.heads, self.partners])
        return sparse.csr_array((entries, (to, source)), shape=(rows, rows))

    def apart(self, program: ConicProgram) -> ConicProgram:
        """The program's rows, with u and v in those two. Its cones no longer describe them."""
        if not len(self.heads):
            return program
        matrix = self.matrix(len(program.b), 1.0, 1.0)
        return replace(program, A=matrix @ program.A, b=matrix @ program.b)

    def duals_apart(self, y: Floats) -> Floats:
        """The duals of the rows that `apart` gives."""
        apart, heads, partners = y.copy(), y[self.heads], y[self.partners]
        apart[self.heads], apart[self.partners] = (heads + partners) / 2, (heads - partners) / 2
        return apart


def find_rotation(program: ConicProgram) -> Rotation:
    """The cones whose head shares a term, up to its sign, with a row of the tail."""
    cones, heads = program.cones, second_order_heads(program.cones)
    if not len(heads):
        return Rotation(heads, heads)
    part = program.A[heads[0] : heads[0] + cones.second_order.sum()]
    rows = heads[0] + entry_rows(part)
    cone = blocks(cones)[rows] - heads[0]
    key = cone * part.shape[1] + part.indices
    order = np.argsort(key, kind="stable")
    key, rows, cone, size = key[order], rows[order], cone[order], abs(part.data[order])
    first = np.searchsorted(key, key)
    mirrors = (rows[first] == heads[cone]) & (rows != heads[cone]) & (size == size[first])
    rows, cone = rows[mirrors & (size > 0)], cone[mirrors & (size > 0)]
    best = winners(cone, rows, len(heads))
    return Rotation(heads[cone[best]], rows[best])

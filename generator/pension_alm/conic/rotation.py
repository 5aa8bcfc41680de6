"""Recognise the second-order cones that stand for rotated ones.

The cone `u v >= |w|^2` arrives as `(u + v) / 2 >= |((u - v) / 2, w)|`. But u and v may have
very different units, such as euros squared and none, so scaling and checking take them apart.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pension_alm.base.arrays import Floats, Ints
from pension_alm.base.records import record
from pension_alm.conic.cones import blocks, second_order_heads
from pension_alm.conic.matrices import entry_rows, group_argmin, mask_at
from pension_alm.conic.program import ConicProgram


@record
class RotatedCones:
    """Two rows of each such cone."""

    heads: Ints
    """The rows that hold (u + v) / 2."""
    partners: Ints
    """The rows that hold (u - v) / 2."""

    def matrix(self, rows: int, first: Floats | float, second: Floats | float) -> sparse.csr_array:
        """The map of the rows that gives each head `first * u`, and its partner `second * v`."""
        first, second = (np.broadcast_to(factor, len(self.heads)) for factor in (first, second))
        others = np.flatnonzero(~mask_at(np.append(self.heads, self.partners), rows))
        entries = np.concatenate([np.ones(len(others)), first, first, second, -second])
        to = np.concatenate([others, self.heads, self.heads, self.partners, self.partners])
        source = np.concatenate([others, self.heads, self.partners, self.heads, self.partners])
        return sparse.csr_array((entries, (to, source)), shape=(rows, rows))

    def split(self, program: ConicProgram) -> ConicProgram:
        """The program with u in each head and v in its partner.

        It serves only to measure sizes, since its `cones` no longer describe its rows.
        """
        if not len(self.heads):
            return program
        matrix = self.matrix(len(program.b), 1.0, 1.0)
        return replace(program, A=matrix @ program.A, b=matrix @ program.b)

    def split_duals(self, y: Floats) -> Floats:
        """The duals of the rows that `split` gives."""
        duals, heads, partners = y.copy(), y[self.heads], y[self.partners]
        duals[self.heads], duals[self.partners] = (heads + partners) / 2, (heads - partners) / 2
        return duals


def find_rotated_cones(program: ConicProgram) -> RotatedCones:
    """The cones whose head shares a term, up to its sign, with a row of the tail."""
    cones, heads = program.cones, second_order_heads(program.cones)
    if not len(heads):
        return RotatedCones(heads, heads)
    part = program.A[heads[0] : heads[0] + cones.second_order.sum()]
    rows = heads[0] + entry_rows(part)
    cone = blocks(cones)[rows] - heads[0]
    # Sort the entries by cone and column. The first of each run is the head's, if it has one.
    key = cone * part.shape[1] + part.indices
    order = np.argsort(key, kind="stable")
    key, rows, cone, size = key[order], rows[order], cone[order], abs(part.data[order])
    first = np.searchsorted(key, key)
    mirrors = (rows[first] == heads[cone]) & (rows != heads[cone]) & (size == size[first])
    rows, cone = rows[mirrors & (size > 0)], cone[mirrors & (size > 0)]
    best = group_argmin(cone, rows, len(heads))
    return RotatedCones(heads[cone[best]], rows[best])

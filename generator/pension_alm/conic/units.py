"""The natural size of each row and column, read off the program itself.

A row such as `2 x + y = 1000` has a size of about 1000, which makes x about 500 and y about 1000.
Those give a size to the other rows that hold x or y, and so on: sizes start at the constants, the
seeds, and spread through the matrix. Restate a row or a column in another unit, and its size
changes by that very factor. All sizes here are logarithms, NaN while unknown.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.base.records import record
from pension_alm.conic.cones import (
    blocks,
    exponential_rows,
    linear_rows,
    power_rows,
    second_order_heads,
)
from pension_alm.conic.matrices import (
    entry_rows,
    group_max,
    group_min,
    magnitudes,
    mask_at,
    with_entries,
)
from pension_alm.conic.program import ConicProgram
from pension_alm.conic.rotation import RotatedCones, find_rotated_cones
from pension_alm.conic.tolerances import NEGLIGIBLE_ENTRY, SIGNIFICANT_SHARE

_MAX_SPREADS = 100
_MAX_PASSES = 3
_SWEEPS, _RELAXATION = 4, 1.5  # of `_Graph.equilibrated`
_MAX_LOG = 150.0  # keeps products of sizes within the range of floats


@record
class Units:
    """Logarithms of sizes. The head and the partner of a rotated cone have those of u and v."""

    rows: Floats
    columns: Floats
    reliable: Bools
    """The columns whose size rests on more than a bound or a row far from binding."""
    rotated: RotatedCones


@record
class _Graph:
    """The matrix, between columns and groups of rows that must share a unit."""

    group: Ints
    """For each row, the row that stands for its group."""
    ones: sparse.csr_array
    """1 in the place of each entry."""
    logs: sparse.csr_array
    """The logarithm of each entry's magnitude."""
    triples: Ints
    """The three groups (left, right, value) of each power or rotated cone, whose units must
    satisfy `left^power right^(1 - power) = value`."""
    power: Floats

    def columns_from(self, rows: Floats) -> Floats:
        """For each column, the mean size at which it would fill its rows of known size."""
        rows = rows[self.group]
        known = (~np.isnan(rows)).astype(float)
        return _quotient(_either(rows, 0.0) @ self.ones - known @ self.logs, known @ self.ones)

    def rows_from(self, columns: Floats) -> Floats:
        """For each group, the mean size of its terms of known size."""
        known = (~np.isnan(columns)).astype(float)
        sums = (self.ones @ _either(columns, 0.0) + self.logs @ known, self.ones @ known)
        return _quotient(*(np.bincount(self.group, part, len(part)) for part in sums))

    def completed(self, rows: Floats) -> Floats:
        """The rows' sizes, with the third filled in for each triple that has two."""
        (left, right, value), power, rest = rows[self.triples], self.power, 1 - self.power
        implied = [(value - rest * right) / power, (value - power * left) / rest]
        rows[self.triples] = _either(
            rows[self.triples], np.array([*implied, power * left + rest * right])
        )
        return rows

    def equilibrated(self, columns: Floats) -> Floats:
        """Sizes that make the terms of each row more alike.

        These are over-relaxed sweeps towards the least squares of Curtis and Reid (1972). A few
        smooth out odd constants. Run to the end, they would forget the constants altogether.
        """
        height, width = self.ones.shape
        in_group = np.bincount(self.group, np.diff(self.ones.indptr), height)[self.group]
        share = np.where(
            in_group > 1, 1 / np.maximum(in_group, 1), 0
        )  # Rows with one term drop out.
        in_column, transposed = (share > 0).astype(float) @ self.ones, self.ones.T
        row_logs, column_logs = self.logs @ np.ones(width), (share > 0).astype(float) @ self.logs
        step = _RELAXATION / np.maximum(in_column, 1)
        rows = None
        for _ in range(_SWEEPS):
            totals = np.bincount(self.group, self.ones @ columns + row_logs, height)
            means = share * totals[self.group]
            rows = means if rows is None else rows + _RELAXATION * (means - rows)
            columns = columns + step * (transposed @ rows - column_logs - in_column * columns)
        return columns

    def spread(self, rows: Floats, columns: Floats) -> tuple[Floats, Floats]:
        """Give sizes to all that is connected to a row of known size."""
        rows = self.completed(rows)
        for _ in range(_MAX_SPREADS):
            unknown = np.isnan(columns)
            if not unknown.any() or np.isnan(rows[self.group[self.ones @ unknown > 0]]).all():
                break
            columns = _either(columns, self.columns_from(rows))
            if np.isnan(columns).any():
                rows = self.completed(_either(rows, self.rows_from(columns)))
        return rows, columns


def find_units(program: ConicProgram, x: Floats | None = None, *, fit_cones: bool = False) -> Units:
    """Sizes from the data alone or, more reliably, from a rough solution x.

    Sizes are means of logarithms, which one tiny number can drag far off: a coefficient that is
    rounding noise, or a holding of one euro in a billion. So if the first sizes show such
    numbers up as negligible in their rows, the sizes are found again without them.

    A column keeps its natural size where x is smaller, since x may be noise around zero. With
    `fit_cones`, x is trusted in the cones, and no column is larger than its cones are at x.
    """
    rotated = find_rotated_cones(program)
    program = rotated.split(program)
    for _ in range(_MAX_PASSES):
        graph = _graph(program, rotated)
        units = _units(program, rotated, graph, x, fit_cones)
        program, before = _without_negligible(program, graph, units.columns), program
        if program is before:
            break
    return units


def _without_negligible(program: ConicProgram, graph: _Graph, columns: Floats) -> ConicProgram:
    """The program without its negligible entries and constants; itself if it has none."""
    matrix, typical = program.A, graph.rows_from(columns)[graph.group]
    terms, group = graph.logs.data + columns[matrix.indices], graph.group[entry_rows(matrix)]
    shares = terms - group_max(group, terms, len(typical))[group]
    tiny = shares < np.log(NEGLIGIBLE_ENTRY)
    if tiny.any():  # A column keeps its best entry, or it would have no size.
        tiny &= shares < group_max(matrix.indices, shares, len(columns))[matrix.indices]
    tiny_constants = (program.b != 0) & (abs(program.b) < SIGNIFICANT_SHARE * np.exp(typical))
    tiny_constants[linear_rows(program.cones) :] = False
    if not (tiny.any() or tiny_constants.any()):
        return program
    matrix = with_entries(matrix, np.where(tiny, 0, matrix.data)).copy()
    matrix.eliminate_zeros()
    return replace(program, A=matrix, b=np.where(tiny_constants, 0, program.b))


def _units(
    program: ConicProgram, rotated: RotatedCones, graph: _Graph, x: Floats | None, fit_cones: bool
) -> Units:
    """One pass: seed sizes at the constants, the most trusted first, and spread them."""
    seeds, doubt = _seeds(program, graph, x)
    rows, columns = np.where(doubt == 0, seeds, np.nan), np.full(len(program.c), np.nan)
    rows, columns = graph.spread(rows, columns)
    reliable = ~np.isnan(columns)
    for most in (1, 2):
        rows, columns = graph.spread(np.where(doubt <= most, _either(rows, seeds), rows), columns)
    first, _, last = exponential_rows(program.cones)
    rows[last] = _either(rows[last], rows[first])
    rows[graph.triples] = _either(rows[graph.triples], np.fmax.reduce(rows[graph.triples]))
    rows, columns = graph.spread(rows, columns)
    columns = np.nan_to_num(columns)
    if fit_cones and x is not None:
        terms = magnitudes(program.A) @ abs(x) + abs(program.b)
        sizes = np.log(group_max(graph.group, terms, len(terms))[graph.group] + 1e-300)
        sizes[: linear_rows(program.cones)] = np.inf
        fills = sizes[entry_rows(program.A)] - graph.logs.data
        columns = np.minimum(columns, group_min(program.A.indices, fills, len(columns)))
    columns = (
        graph.equilibrated(columns) if x is None else np.maximum(columns, np.log(abs(x) + 1e-300))
    )
    rows = np.nan_to_num(graph.completed(np.fmax(graph.rows_from(columns), seeds)))
    return Units(
        rows[graph.group].clip(-_MAX_LOG, _MAX_LOG),
        columns.clip(-_MAX_LOG, _MAX_LOG),
        reliable,
        rotated,
    )


def _seeds(program: ConicProgram, graph: _Graph, x: Floats | None) -> tuple[Floats, Ints]:
    """The size of each group that has a constant, and how much to doubt it, from 0 to 2.

    Modelers often give an upper limit just to be very large, and a bound to be very large or very
    small, so these are used only where no equation or lower limit gives a size.
    """
    constants, places = abs(program.b), np.arange(len(program.b))
    inequality = (places >= program.cones.zero) & (places < linear_rows(program.cones))
    if x is None:
        doubt = np.where(np.diff(program.A.indptr) == 1, 2, program.b > 0)
    else:
        terms = magnitudes(program.A) @ abs(x)
        doubt = np.where(terms < SIGNIFICANT_SHARE * constants, 2, 0)
        constants = np.where(constants > 0, constants + terms, 0)
    with np.errstate(divide="ignore"):
        seeds = group_max(graph.group, np.log(constants), len(places))
    return np.where(np.isinf(seeds), np.nan, seeds), doubt * inequality


def _quotient(totals: NDArray[Any], counts: NDArray[Any]) -> Floats:
    """Means, which are NaN where nothing was counted."""
    return totals / np.where(counts > 0, counts, np.nan)


def _either(first: Floats, second: Floats | float) -> Floats:
    """The first where it is known, and else the second."""
    return np.where(np.isnan(first), second, first)


def _graph(program: ConicProgram, rotated: RotatedCones) -> _Graph:
    cones, group = program.cones, np.arange(len(program.b))
    heads = second_order_heads(cones)
    members = slice(heads[0], heads[0] + cones.second_order.sum()) if len(heads) else slice(0)
    group[members] = np.repeat(heads, cones.second_order)
    exponent, scale, _ = exponential_rows(cones)
    group[scale] = exponent

    # A rotated cone `u v >= |rest|^2` makes three groups: u, v and the rest, if there is a rest.
    block = blocks(cones)
    long = np.bincount(block)[block[rotated.heads]] > 2
    u, v = rotated.heads[long], rotated.partners[long]
    rest = np.arange(len(group))
    rest[u] = u + 1 + (v == u + 1)
    group = np.where(mask_at(np.append(u, v), len(group)), np.arange(len(group)), rest[group])

    matrix = program.A
    return _Graph(
        group=group,
        ones=with_entries(matrix, np.ones(matrix.nnz)),
        logs=with_entries(matrix, np.log(abs(matrix.data))),
        triples=np.hstack([[u, v, rest[u]], power_rows(cones)]),
        power=np.append(np.full(len(u), 0.5), cones.power),
    )

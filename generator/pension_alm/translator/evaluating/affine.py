"""Many affine expressions at once, as a list of terms."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.base.records import record
from pension_alm.translator.evaluating.members import spans

_NONE = np.zeros(0, np.int64)
_SUM_ROUNDING = 1e-14  # a sum this small beside its parts is their rounding error


@record
class Affine:
    """Row i is `constant[i]` plus `weights[k] * column columns[k]` wherever `rows[k]` is i.

    A negative column stands for a nonlinear term: see atoms.py.
    """

    constant: Floats
    rows: Ints
    columns: Ints
    weights: Floats

    @classmethod
    def fixed(cls, constant: Floats) -> "Affine":
        """Rows with no terms."""
        return cls(constant, _NONE, _NONE, np.zeros(0))

    @classmethod
    def of(cls, columns: Ints) -> "Affine":
        """One column in each row."""
        size = len(columns)
        return cls(np.zeros(size), np.arange(size), columns, np.ones(size))

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(self.constant)

    @property
    def is_linear(self) -> bool:
        """Whether no row has a nonlinear term."""
        return not len(self.columns) or self.columns.min() >= 0

    def count(self, terms: Bools | None = None) -> Ints:
        """For each row, how many of the marked terms it has; by default, of the nonzero ones."""
        rows = self.rows[self.weights != 0 if terms is None else terms]
        return np.bincount(rows, minlength=self.size)

    def same_as(self, other: "Affine") -> bool:
        """Whether the two list the same terms in the same order."""
        parts = ("constant", "rows", "columns", "weights")
        return all(np.array_equal(getattr(self, part), getattr(other, part)) for part in parts)

    def __neg__(self) -> "Affine":
        return Affine(-self.constant, self.rows, self.columns, -self.weights)

    def __add__(self, other: "Affine") -> "Affine":
        return add([self, other])

    def __sub__(self, other: "Affine") -> "Affine":
        return add([self, -other])

    def plus(self, amounts: Floats) -> "Affine":
        """With a number added to each row."""
        return Affine(self.constant + amounts, self.rows, self.columns, self.weights)

    def times(self, factors: Floats) -> "Affine":
        """With each row multiplied by a number."""
        weights = self.weights * factors[self.rows]
        return Affine(self.constant * factors, self.rows, self.columns, weights)

    def over(self, divisors: Floats) -> "Affine":
        """With each row divided by a number."""
        weights = self.weights / divisors[self.rows]
        return Affine(self.constant / divisors, self.rows, self.columns, weights)

    def into(self, owners: Ints, size: int) -> "Affine":
        """Add the rows up into `size` new ones: row i goes into row `owners[i]`."""
        return Affine(
            total(owners, self.constant, size), owners[self.rows], self.columns, self.weights
        )

    def only(self, terms: Bools) -> "Affine":
        """The constants and these terms."""
        return Affine(self.constant, self.rows[terms], self.columns[terms], self.weights[terms])

    def terms_of(self, rows: Ints) -> tuple[Ints, Ints]:
        """For each term of these rows: the position of its row in `rows`, and its own position."""
        order, starts, counts = self._by_row
        owners, slots = spans(starts[rows], counts[rows])
        return owners, order[slots]

    def take(self, rows: Ints) -> "Affine":
        """These rows, which may repeat."""
        owners, terms = self.terms_of(rows)
        return Affine(self.constant[rows], owners, self.columns[terms], self.weights[terms])

    @cached_property
    def _by_row(self) -> tuple[Ints, Ints, Ints]:
        """The terms in the order of their rows, with where each row starts and how many it has."""
        counts = np.bincount(self.rows, minlength=self.size)
        return self.rows.argsort(kind="stable"), counts.cumsum() - counts, counts

    def merged(self) -> "Affine":
        """With one term for each column in a row, and none that cancels."""
        if not len(self.rows):
            return self
        low = self.columns.min()
        keys = self.rows * (self.columns.max() - low + 1) + (self.columns - low)
        firsts, weights = sum_by_key(keys, self.weights)
        return Affine(self.constant, self.rows[firsts], self.columns[firsts], weights)

    def at(self, x: Floats) -> Floats:
        """The value of each row. A term with no weight counts for 0 even where it is infinite."""
        terms = self.weights * np.where(self.weights != 0, x[self.columns], 0)
        return self.constant + total(self.rows, terms, self.size)


def total(owners: Ints, amounts: Floats, size: int) -> Floats:
    """The sum of the amounts that each of `size` rows owns."""
    return np.bincount(owners, amounts, size).astype(float, copy=False)


def cancelled(sums: Floats, sizes: Floats, tolerance: float = _SUM_ROUNDING) -> Floats:
    """The sums, with 0 for those that are only the rounding error of parts of this size."""
    return np.where((abs(sums) <= tolerance * sizes) & np.isfinite(sizes), 0.0, sums)


def sum_by_key(keys: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """In order of key: one position of each key whose weights do not cancel, and their sum."""
    order = keys.argsort(kind="stable")
    keys, weights = keys[order], weights[order]
    starts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
    sums = cancelled(np.add.reduceat(weights, starts), np.add.reduceat(abs(weights), starts))
    kept = sums != 0
    return order[starts[kept]], sums[kept]


def add(parts: Sequence[Affine]) -> Affine:
    """The sum, row by row."""
    constant = parts[0].constant
    for part in parts[1:]:
        constant = constant + part.constant
    return _joined(constant, parts, [part.rows for part in parts])


def stack(parts: Sequence[Affine]) -> Affine:
    """The rows of each, one after the other."""
    rows, start = [], 0
    for part in parts:
        rows.append(part.rows + start)
        start += part.size
    return _joined(np.concatenate([part.constant for part in parts]), parts, rows)


def _joined(constant: Floats, parts: Sequence[Affine], rows: list[Ints]) -> Affine:
    columns = np.concatenate([part.columns for part in parts])
    weights = np.concatenate([part.weights for part in parts])
    return Affine(constant, np.concatenate(rows), columns, weights)

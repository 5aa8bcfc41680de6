"""Sets of tuples as columns, with look-up of whole arrays of tuples at once."""

from collections.abc import Sequence
from functools import cached_property
from math import prod
from operator import is_

import numpy as np

from pension_alm.base.arrays import Floats, Ints
from pension_alm.base.records import record
from pension_alm.translator.errors import fault
from pension_alm.translator.limits import MAX_MEMBERS
from pension_alm.translator.source import Place

Columns = tuple[Floats, ...]


def check_size(at: Place, size: float) -> None:
    """Refuse a set or an expansion past the limit, before it is made."""
    if not size <= MAX_MEMBERS:
        raise fault(
            at,
            f"This makes {size:,.0f} members or terms, over the limit of {MAX_MEMBERS:,}. "
            "Index over a smaller set, such as a set of the pairs that matter.",
        )


def spans(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Lay ranges end to end. For each element: the range that it is from, and its value.

    With starts (5, 0) and counts (2, 1), that is (0, 0, 1) and (5, 6, 0).
    """
    owners = np.arange(len(counts)).repeat(counts)
    return owners, np.arange(len(owners)) + (starts - counts.cumsum() + counts)[owners]


def tile(column: Floats, times: int) -> Floats:
    """The column repeated end to end. For short columns this is quicker than `np.tile`."""
    return column[None].repeat(times, 0).ravel()


def pick(columns: Sequence[Floats], rows: np.ndarray) -> Columns:
    """Some rows of each column."""
    return tuple(column[rows] for column in columns)


class _Finder:
    """Finds the first position of values in one column, or -1.

    Whole numbers that lie close together are looked up in a table, and others by bisection.
    """

    def __init__(self, values: Floats) -> None:
        self.values, self.low = values, values.min()
        span = values.max() - self.low
        self.last: tuple[Floats, Ints] | None = None
        offsets = values - self.low
        self.sorted: Floats | None = None
        if span <= 8 * len(values) + 4096 and (values == np.floor(values)).all():
            self.table = np.zeros(int(span) + 1, np.int64)
            self.table[offsets.astype(np.int64)[::-1]] = np.arange(len(values))[::-1]
        else:
            self.table = values.argsort(kind="stable")
            self.sorted = values[self.table]

    def find(self, wanted: Floats) -> Ints:
        # The terms of one expression mostly look up the same array, so keep the last answer.
        if (last := self.last) is None or last[0] is not wanted:
            last = self.last = wanted, self._search(wanted)
        return last[1]

    def _search(self, wanted: Floats) -> Ints:
        if self.sorted is None:
            slots = (wanted - self.low).astype(np.int64)
        else:
            slots = self.sorted.searchsorted(wanted)
        found = self.table.take(slots, mode="clip")
        found[self.values[found] != wanted] = -1
        return found


class Members:
    """Tuples in order. They are distinct if they are a set."""

    def __init__(self, columns: Sequence[Floats], size: int | None = None) -> None:
        self._columns = tuple(columns)
        self.dimen = len(self._columns)
        self.size = len(columns[0]) if size is None else size

    @property
    def columns(self) -> Columns:
        """One array for each component."""
        return self._columns

    def find(self, columns: Sequence[Floats], count: int) -> Ints:
        """The first position of each of `count` tuples, or -1."""
        if not self.size or not self.dimen:
            return np.full(count, self.size - 1)
        if self.dimen == 1:
            return self._finders[0][0].find(columns[0])
        (first, _), *rest = self._finders
        found = first.find(columns[0])
        for (finder, pairs), column in zip(rest, columns[1:], strict=True):
            part = finder.find(column)
            keys = np.where((found < 0) | (part < 0), -1.0, found * float(self.size) + part)
            found = pairs.find(keys)
        return found

    def firsts(self) -> Ints:
        """For each tuple, the position of the first that equals it."""
        return self.find(self.columns, self.size)

    @cached_property
    def _finders(self) -> list[tuple[_Finder, _Finder]]:
        """For each column, a finder of its values, and one of the tuples that end with it.

        A tuple is looked up as one number: the position of its start times the size, plus the
        position of its last value.
        """
        first = _Finder(self.columns[0])
        finders, known = [(first, first)], first
        for column in self.columns[1:]:
            finder = _Finder(column)
            known = _Finder(known.find(known.values) * float(self.size) + finder.find(column))
            finders.append((finder, known))
        return finders

    @cached_property
    def pool(self) -> "Pool":
        """The set as a collection of one."""
        return Pool(self.columns, np.zeros(1, np.int64), np.array([self.size]), self)


class Product(Members):
    """A Cartesian product, which is searched through its factors and spelled out on demand."""

    def __init__(self, factors: Sequence[Members]) -> None:
        self.factors = tuple(factors)
        self.dimen = sum(factor.dimen for factor in factors)
        self.size = prod(factor.size for factor in factors)

    @cached_property
    def columns(self) -> Columns:
        """One array for each component."""
        if not self.size:
            return (np.zeros(0),) * self.dimen
        columns, outer = [], 1
        for factor in self.factors:
            inner = self.size // (outer * factor.size)
            columns += [tile(column.repeat(inner), outer) for column in factor.columns]
            outer *= factor.size
        return tuple(columns)

    def find(self, columns: Sequence[Floats], count: int) -> Ints:
        """The position of each of `count` tuples, or -1."""
        # Asked for its own columns, which are cached once made, it needs no search.
        if "columns" in vars(self) and all(map(is_, columns, self.columns)):
            return np.arange(count)
        first, *rest = self.factors
        found, start = first.find(columns[: first.dimen], count), first.dimen
        for factor in rest:
            part = factor.find(columns[start : start + factor.dimen], count)
            found = found * factor.size + part
            found[part < 0] = -1
            start += factor.dimen
        return np.maximum(found, -1)


@record
class Pool:
    """Many sets in shared columns. Set k has `counts[k]` rows from `starts[k]` on."""

    columns: Columns
    starts: Ints
    counts: Ints
    single: Members | None = None
    """The set itself if there is only one, which is quicker to search."""

    @cached_property
    def keyed(self) -> tuple[Members, Ints]:
        """Every member with its set's number as a first component, and its row in `columns`."""
        owners, rows = spans(self.starts, self.counts)
        return Members((owners.astype(float), *pick(self.columns, rows))), rows


@record
class Family:
    """One set for each row of a frame: row i has set `which[i]` of the pool."""

    pool: Pool
    which: Ints

    @classmethod
    def of(cls, owners: Ints, columns: Sequence[Floats], size: int) -> "Family":
        """From distinct members and the row that owns each, in the order of the rows."""
        counts = np.bincount(owners, minlength=size)
        return cls(Pool(tuple(columns), counts.cumsum() - counts, counts), np.arange(size))

    @classmethod
    def collect(cls, owners: Ints, columns: Sequence[Floats], size: int) -> "Family":
        """From members in any order of rows. Of repeated ones, the first counts."""
        keys = Members((owners.astype(float), *columns) if size > 1 else columns)
        rows = np.flatnonzero(keys.firsts() == np.arange(len(owners)))
        rows = rows[owners[rows].argsort(kind="stable")]
        return cls.of(owners[rows], pick(columns, rows), size)

    @property
    def counts(self) -> Ints:
        """The size of each row's set."""
        return self.pool.counts[self.which]

    def spread(self, at: Place) -> tuple[Ints, Columns]:
        """Every row's members: the row that owns each, and their columns."""
        counts = self.counts
        check_size(at, counts.sum())
        owners, rows = spans(self.pool.starts[self.which], counts)
        return owners, pick(self.pool.columns, rows)

    def rank(self, columns: Sequence[Floats]) -> Ints:
        """The position of each row's tuple within that row's set, or -1."""
        count = len(self.which)
        if self.pool.single is not None:
            return self.pool.single.find(columns, count)
        keys, rows = self.pool.keyed
        found = keys.find((self.which.astype(float), *columns), count).copy()
        present = found >= 0
        found[present] = rows[found[present]] - self.pool.starts[self.which[present]]
        return found

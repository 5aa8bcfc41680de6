"""Tables with a line of maturities, down a column or across a row, and curves of rates beside."""

import csv
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from numpy.dtypes import StringDType

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.tables.dated import DATE_HEADING
from pension_alm.tables.reader import MAX_HEADER_ROW, Table, TextColumn, clean
from pension_alm.tables.sheets import RawSheet

MATURITY, RATE = "maturity", "rate"
"""The keys of the table that holds one curve."""

# Such as "Maturity (years)", "Time to maturity", "term_months" or the Bank of England's "years:".
_HEADING = re.compile(
    r"\W*(?:(?:time|term|years|months|residual)[ _](?:to[ _])?)?"
    r"(?:maturit(?:y|ies)|tenors?|term|duration|years?|months?|t)"
    r"(?:[\W_]*(?:in[ _])?(?:y|yrs?|years?|months?))?\W*",
    re.IGNORECASE,
)
_MATURITY = re.compile(
    r"(?:year\s*)?\+?((?:\d{1,4}(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?0?\d)?)[\s_-]*([a-z]*)\.?",
    re.IGNORECASE,
)
_IN_A_YEAR = {
    **dict.fromkeys(("y", "yr", "yrs", "year", "years"), 1),
    **dict.fromkeys(("m", "mo", "mos", "mth", "mths", "month", "months"), 12),
    **dict.fromkeys(("w", "wk", "week", "weeks"), 52),
    **dict.fromkeys(("d", "day", "days"), 365),
}
_FIGURE = re.compile(r"[^\w#]*\d")
_SAMPLE = 2 * MAX_HEADER_ROW
"""The maturities are looked for in this many rows and columns."""
_MAX_CELLS = 2_000_000

Grid = Sequence[Sequence[str]]


class _Likeness(NamedTuple):
    """How much a line looks like the maturities. The fields are compared in this order."""

    headed_as_maturities: bool
    with_a_unit: int
    in_whole_months: int


@record
class CurveSheet:
    """A sheet, turned if need be so that its maturities run down a column."""

    sheet: RawSheet
    grid: Grid
    """All the rows, of one length."""
    column: int
    """The position of the maturities in a row."""
    first: int
    """The position of the first row with a maturity."""
    header: int | None
    """The position of the row that names the curves."""
    likeness: _Likeness

    @property
    def corner(self) -> str:
        """The heading of the maturities."""
        return self.heading(self.column)

    @property
    def labels(self) -> list[str]:
        """The maturities as they are written."""
        return [row[self.column] for row in self.grid[self.first :] if _years(row[self.column])]

    def heading(self, column: int) -> str:
        """What the header calls a column, if anything."""
        return "" if self.header is None else self.grid[self.header][column]

    def above(self, column: int) -> list[str]:
        """Every cell above a curve's first rate."""
        return [row[column] for row in self.grid[: self.first] if row[column]]

    def titles(self) -> list[str]:
        """The texts before the table, which may say what its curves are."""
        if self.sheet.across:
            return [cell for row in self.grid for cell in row[: self.column] if cell]
        end = self.first if self.header is None else self.header
        return [cell for row in self.grid[:end] for cell in row if cell]

    def curves(self) -> list[int]:
        """The positions of the columns that have a figure beside some maturity."""
        rows = [row for row in self.grid[self.first :] if _years(row[self.column])]
        # Titles stand before the maturities of a table on its side, and so may other units of them.
        start = self.column + 1 if self.sheet.across else 0
        return [
            j
            for j in range(start, len(self.grid[0]))
            if j != self.column
            and (j > self.column or self.heading(j))  # R and pandas number the rows first.
            and any(_FIGURE.match(row[j]) for row in rows)
        ]

    def curve(self, column: int) -> tuple[Floats, Table]:
        """The maturities above 0 in years, from the shortest up, and the cells of their rates."""
        start = self.first if self.header is None else min(self.first, self.header + 1)
        rows = [i for i in range(start, len(self.grid)) if self._is_point(i, column)]

        def cells(j: int, key: str) -> TextColumn:
            # No rate has a thousands separator, so either mark is a decimal point beyond doubt.
            texts = [re.sub(r"(?<=\d),(?=\d)", ".", self.grid[i][j]) for i in rows]
            stored = np.ones(len(rows), bool)
            return TextColumn(self.heading(j) or key, np.array(texts, StringDType()), stored)

        columns = {MATURITY: cells(self.column, MATURITY), RATE: cells(column, RATE)}
        table = Table(self.sheet.name, self.sheet.delimiter, np.array(rows) + 1, columns)
        table, texts = replace(table, across=self.sheet.across), table.texts(MATURITY)
        bare = 12 if "month" in self.corner.lower() else 1
        years = np.array([_years(text, bare) for text in texts], float)
        if np.isnan(years).any():
            row = int(np.isnan(years).argmax())
            problem = f"'{texts[row][:40]}' is no maturity. Write it like 10, 0.5, 10Y or 6M."
            raise table.fault(row, MATURITY, problem)
        table.refuse_repeats(MATURITY, years.tolist(), lambda row: texts[row], "Keep one of them.")
        order = np.argsort(years)[np.count_nonzero(years == 0) :]
        return years[order], table.only(order)

    def _is_point(self, position: int, column: int) -> bool:
        """Whether a row is meant as a maturity and its rate, be it faulty."""
        label, rate = self.grid[position][self.column], self.grid[position][column]
        if _years(label) is not None:
            return True
        if not _FIGURE.match(rate) or "total" in label.lower():
            return False
        # Words may label a further column of a dated table, or parameters such as EIOPA's.
        before = position < self.first and not self.likeness.headed_as_maturities
        return bool(_FIGURE.match(label)) or not (self.sheet.across or before)


def find_curves(sheet: RawSheet) -> CurveSheet | None:
    """The sheet by its likeliest line of maturities, if it has one with figures beside it."""
    try:
        rows = [[clean(cell) for cell in row] for row in sheet.rows()]
    except csv.Error:  # The text does not split at this delimiter.
        return None
    if len(rows) * max(map(len, rows), default=0) > _MAX_CELLS:
        raise InputError(f"{sheet.name} has over {_MAX_CELLS:,} cells. Save only recent dates.")
    sideways = list(zip_longest(*rows, fillvalue=""))
    found = [
        *_guesses(sheet, list(zip(*sideways, strict=True))),
        *_guesses(replace(sheet, across=True), sideways),
    ]
    found.sort(key=lambda guess: guess.likeness, reverse=True)
    return found[0] if found and found[0].curves() else None


def _guesses(sheet: RawSheet, grid: Grid) -> Iterator[CurveSheet]:
    """A guess for each column that holds maturities."""
    for column in range(min(len(grid[0]), _SAMPLE) if grid else 0):
        line = [row[column] for row in grid[:_SAMPLE]]
        heading = next((i for i, cell in enumerate(line) if _HEADING.fullmatch(cell)), None)
        years = {i: y for i, y in enumerate(map(_years, line)) if y is not None}
        years = {i: y for i, y in years.items() if i > (-1 if heading is None else heading)}
        if heading is None and len(years) < 2:
            continue
        if years:
            first = min(years)
            likeness = _Likeness(
                heading is not None,
                sum(line[i][-1].isalpha() for i in years),
                len({y for y in years.values() if round(12 * y, 9) % 1 == 0}),
            )
            dates = (i for i, cell in enumerate(line) if sheet.across and DATE_HEADING.match(cell))
            header = next(dates, _header(grid[:first], column)) if heading is None else heading
            yield CurveSheet(sheet, grid, column, first, header, likeness)


def _header(above: Grid, column: int) -> int | None:
    """The row with the most different texts beside the maturities: the first, if several curves
    are named twice, as by country and by code; else the one nearest to the figures."""
    counts = [len({cell for j, cell in enumerate(row) if cell and j != column}) for row in above]
    fullest = [i for i, count in enumerate(counts) if count == max(counts) > 0]
    return fullest[0 if max(counts) > 1 else -1] if fullest else None


def _years(cell: str, bare_in_a_year: int = 1) -> float | None:
    """A maturity such as 10, 6M or 30 Yr in years. So many of a bare number make a year."""
    match = _MATURITY.fullmatch(unicodedata.normalize("NFKC", cell))
    if not match or (match[2] and match[2].lower() not in _IN_A_YEAR):
        return None
    years = float(match[1].replace(",", ".")) / _IN_A_YEAR.get(match[2].lower(), bare_in_a_year)
    months = round(12 * years)  # A month may be written as 0.0833 years.
    return months / 12 if abs(12 * years - months) < 0.005 else years

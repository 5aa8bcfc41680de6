"""Tables with a line of dates and any headings: cash-flow projections and market histories.

Their headings cannot be known beforehand, so the dates are found first. They may run down a column
or across a row. The header is whatever stands before them, and may take several rows.
"""

import csv
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest
from pathlib import Path
from typing import NamedTuple

from pension_alm.base.errors import InputError
from pension_alm.tables.reader import (
    MAX_HEADER_ROW,
    MAX_TABLE_ROWS,
    Header,
    Table,
    clean,
    heading_key,
    table_below,
)
from pension_alm.tables.sheets import MAX_TABLE_BYTES, RawSheet, open_sheets

DATE = "\0date"
"""The key of the dates, which no heading can equal."""

# Such as "Year", "Fiscal year", "observation_date" or Eurostat's "geo\time", but not "Time unit".
DATE_HEADING = re.compile(
    r"(?:#\s*|(?:calendar|fiscal|financial|scheme|plan|projection|observation|tax)[ _]?|.*\\)?"
    r"(?:years?|yr|fye?|dates?|period|time|quarter|qtr|month)(?![^\W_]|.*unit)",
    re.IGNORECASE,
)
_SAMPLE = 2 * MAX_HEADER_ROW
"""The dates are looked for in this many rows and columns."""
_MAX_CELLS_ACROSS = 2_000_000

Grid = Sequence[Sequence[str]]
DateReader = Callable[[str], Hashable | None]


class _Merit(NamedTuple):
    """How much a column looks like the dates. Merits are compared in the order of these fields."""

    headed_as_dates: bool
    consecutive_years: int
    different_dates: int


@dataclass(frozen=True)
class _Layout:
    """One guess at where the dates are. `grid` holds the first rows, all of one length."""

    sheet: RawSheet
    grid: Grid
    column: int
    """The position of the dates in a row."""
    first: int
    """The position of the first dated row."""
    merit: _Merit


def read_dated(path: Path, read_date: DateReader, date_heading: str | None = None) -> list[Table]:
    """The table of a text file, or that of each worksheet with dates, the likeliest first.

    Each has its dates under the key DATE, and in `others` every column that has a heading.
    `read_date` gives None for a cell that is no date. `date_heading` picks the line of dates.
    """

    def is_date_heading(heading: str) -> bool:
        if date_heading is None:
            return bool(DATE_HEADING.match(heading))
        return heading_key(heading) == heading_key(date_heading)

    sheets = open_sheets(path, limit=MAX_TABLE_BYTES)
    found = [
        max(_layouts(sheet, read_date, is_date_heading), key=lambda x: x.merit, default=None)
        for sheet in sheets
    ]
    layouts = sorted(filter(None, found), key=lambda x: x.merit, reverse=True)
    if not layouts or (date_heading and not layouts[0].merit.headed_as_dates):
        raise _no_dates(path, sheets, date_heading)
    if not layouts[0].sheet.title:
        return [_table(layouts[0], is_date_heading)]
    tables, faults = [], []
    for layout in layouts:
        try:
            tables.append(_table(layout, is_date_heading))
        except InputError as fault:  # Perhaps a sheet of notes that happens to hold a date.
            faults.append(fault)
    if not tables:
        raise faults[0]
    return tables


def _sample(sheet: RawSheet) -> list[list[str]]:
    """The top left corner of a sheet, as rows of one length."""
    rows = []
    try:
        for row in islice(sheet.rows(), _SAMPLE):
            rows.append([clean(cell) for cell in row[:_SAMPLE]])
    except csv.Error:  # Either the wrong delimiter, or a fault that the full reading will name.
        pass
    width = max(map(len, rows), default=0)
    return [row + [""] * (width - len(row)) for row in rows]


def _layouts(
    sheet: RawSheet, read_date: DateReader, is_date_heading: Callable[[str], bool]
) -> Iterator[_Layout]:
    """A guess for each column, and for each row, that holds dates and has a header."""
    rows = _sample(sheet)
    dates = [[read_date(cell) if cell else None for cell in row] for row in rows]
    sideways = [list(line) for line in zip(*rows, strict=True)]
    for view, grid, lines in (
        (sheet, rows, list(zip(*dates, strict=True))),
        (_on_its_side(sheet), sideways, dates),
    ):
        for column, line in enumerate(lines):
            dated = [i for i, date in enumerate(line) if date is not None]
            if not dated:
                continue
            heading = next((i for i in range(dated[-1]) if is_date_heading(grid[i][column])), None)
            # A date above the heading, or alone in its row, is part of a title.
            if heading is None:
                dated = [i for i in dated if sum(map(bool, grid[i])) > 1]
            else:
                dated = [i for i in dated if i > heading]
            if dated and _has_header(grid, column, dated, heading):
                found = {line[i] for i in dated}
                steps = sum(isinstance(year, int) and year - 1 in found for year in found)
                merit = _Merit(heading is not None, steps, len(found))
                yield _Layout(view, grid, column, dated[0], merit)


def _has_header(grid: Grid, column: int, dated: Sequence[int], heading: int | None) -> bool:
    """Whether headings stand above the dated rows.

    `heading` is the row of the dates' own heading. Without one, some column of figures must have a
    heading.
    """
    first = dated[0]
    if heading is not None:
        return any(_has_text_beside(row, column) for row in grid[:first])
    figures = (j for i in dated for j, cell in enumerate(grid[i]) if re.match(r"\W*\d", cell))
    return any(row[j] for j in figures if j != column for row in grid[:first])


def _has_text_beside(row: Sequence[str], column: int) -> bool:
    return any(row[:column]) or any(row[column + 1 :])


def _on_its_side(sheet: RawSheet) -> RawSheet:
    """The sheet with its columns as rows."""

    def columns() -> Iterator[Sequence[str]]:
        rows = list(sheet.rows())
        if len(rows) * max(map(len, rows)) > _MAX_CELLS_ACROSS:
            raise InputError(
                f"{sheet.name} has its dates across the columns and over {_MAX_CELLS_ACROSS:,} "
                "cells, the limit for such a table. Save only the rows that you need."
            )
        return zip_longest(*rows, fillvalue="")

    return replace(sheet, rows=columns, across=True)


def _header_rows(layout: _Layout, is_date_heading: Callable[[str], bool]) -> list[int]:
    """The rows whose cells, read downward, make up the headings."""
    grid, column = layout.grid, layout.column
    above = [i for i in range(layout.first) if _has_text_beside(grid[i], column)]
    used = [j for j, cell in enumerate(grid[layout.first]) if cell and j != column]
    named = [i for i in above if is_date_heading(grid[i][column])]
    main = named[-1] if named else max(above, key=lambda i: sum(bool(grid[i][j]) for j in used))
    # The leftmost cell of the table.
    corner = next(j for j, cell in enumerate(grid[main]) if cell or j == column)

    def continues(i: int) -> bool:
        """A title or a line of metadata has a label of its own at the left; a heading has none."""
        label = grid[i][corner]
        return i in above and (not label or is_date_heading(f"{label} {grid[main][column]}"))

    top = main
    while continues(top - 1):
        top -= 1
    # Rows below the main one count if they finish the dates' heading: "Year" above "ending".
    ending = re.compile(r"(?:end|begin|start|to\b|no\b|number).*|", re.IGNORECASE)
    return [
        *range(top, main + 1),
        *(i for i in above if i > main and ending.fullmatch(grid[i][column])),
    ]


def _table(layout: _Layout, is_date_heading: Callable[[str], bool]) -> Table:
    """The whole table, read as this layout has it."""
    sheet, header_rows = layout.sheet, _header_rows(layout, is_date_heading)
    above = [[clean(cell) for cell in row] for row in islice(sheet.rows(), layout.first)]
    width = max(layout.column + 1, *(len(above[i]) for i in header_rows))
    above = [row + [""] * (width - len(row)) for row in above]
    headings = [" ".join(" ".join(above[i][j] for i in header_rows).split()) for j in range(width)]
    headings[layout.column] = headings[layout.column] or "date"
    positions = {DATE: layout.column}
    for j, heading in enumerate(headings):
        if heading and j != layout.column:
            again = headings.count(heading) > 1
            positions[f"{heading} ({j + 1})" if again else heading] = j
    # The body starts right below the header, so that a first row with a faulty date is not lost.
    labelled = [
        i for i in range(header_rows[-1], layout.first) if _is_metadata(above[i], layout.column)
    ]
    header = Header(sheet, max([header_rows[-1], *labelled]) + 1, headings, {})
    table = table_below(header, positions, MAX_TABLE_ROWS)
    columns = {DATE: table.columns[DATE]}
    for key, j in positions.items():
        # On its side, a table has its titles and subheadings among what we take for columns.
        if key != DATE and (not sheet.across or (table.columns[key].cells != "").any()):
            spanning = [cell for cell in above[header_rows[0]][layout.column + 1 : j + 1] if cell]
            columns[key] = replace(
                table.columns[key],
                heading=key,
                aliases=tuple(row[j] for row in above[header_rows[0] : header.row] if row[j]),
                group=spanning[-1] if spanning and len(header_rows) > 1 else "",
            )
    if sheet.across:
        titles = [cell for row in above for cell in row[: layout.column + 1]]
    else:
        titles = [cell for row in above[: header_rows[0]] for cell in row]
    remarks = " ".join(filter(None, titles))
    return replace(table, columns=columns, others=tuple(columns)[1:], remarks=remarks)


def _is_metadata(row: Sequence[str], column: int) -> bool:
    """Whether the row has a label such as 'Release date' where the others have their date."""
    return bool(row[column]) and not re.search(r"\d", row[column])


def _no_dates(path: Path, sheets: Sequence[RawSheet], date_heading: str | None) -> InputError:
    rows = [[cell for cell in row if cell] for sheet in sheets[:4] for row in _sample(sheet)[:20]]
    if not any(rows):
        return InputError(f"{path} is empty. It needs a header, and a row for each date.")
    cells = max(rows, key=len)
    if any(map(DATE_HEADING.match, cells)) and not date_heading:
        problem = "has no figures with a date that can be read, such as 2030 or 2030-12-31"
    else:
        problem = f"has no header with dates under '{date_heading or 'date'}'"
        problem += "" if date_heading else " or 'year'"
    return InputError(f"{path} {problem}. Its fullest first row is: {', '.join(cells)[:300]}.")

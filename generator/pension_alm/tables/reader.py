"""The one reader of tables: it finds the header, and names the place of every fault."""

import csv
import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from pension_alm.base.arrays import Bools, Ints
from pension_alm.base.errors import InputError, did_you_mean
from pension_alm.base.records import record
from pension_alm.tables.sheets import MAX_TABLE_BYTES, RawSheet, StoredNumber, open_sheets
from pension_alm.text.formatting import first_of

MAX_TABLE_ROWS = 100_000
MAX_HEADER_ROW = 100

Texts = NDArray[Any]
Spellings = Mapping[str, Sequence[str]]
"""Each column that the caller knows, and the other headings that it may go by."""

_BATCH = 10_000  # rows that are held as Python lists at one time
_LONGEST_HEADING = 300  # characters
# A cell that starts like a number or a date: 12, (3.5), Q1 2030, EUR 12, FY2030.
_FIGURE = re.compile(r"\W*(?:[Qq]|EUR ?|USD ?|GBP ?|FY ?)?\d")
_TOTAL = re.compile(r"\s*(?:grand )?(?:totals?|sum):?(?: \(?\d{4}\W+\d{2,4}\)?)?\s*", re.IGNORECASE)
# The start of a numbered footnote, such as "1) Source: ...". Its number is no figure.
_FOOTNOTE = re.compile(r"[(\[]?\d[.)\]]\s*[^\W\d]+:? [^\W\d]")
_UNIT = re.compile(r"\s*(?:\([^()]*\)|\[[^\[\]]*\]|(?:,|\bin)?\s*%)$")
# Spaces of no width and marks of text direction, which come with text pasted from the web.
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


@record
class TextColumn:
    """The trimmed text of a column's cells."""

    heading: str
    cells: Texts
    stored: Bools
    """Which cells a workbook stores as numbers."""
    aliases: tuple[str, ...] = ()
    """Under a header of several rows: what each row calls the column, such as a series' code."""
    group: str = ""
    """The heading above and to the left, which a merged cell may extend over this column."""


@record
class Table:
    """The known columns of a file, without its title, notes and empty rows."""

    name: str
    """What messages call it: the file, and any worksheet."""
    delimiter: str | None
    """None for a workbook."""
    rows: Ints
    """The number of each row as a spreadsheet shows it."""
    columns: Mapping[str, TextColumn]
    others: tuple[str, ...] = ()
    """The keys of the columns that the caller did not name, from left to right, if it kept them."""
    across: bool = False
    """Whether the file has the table on its side, so that our columns are its rows."""
    remarks: str = ""
    """The titles and notes above the header, which may name a unit. `read_dated` fills it in."""

    def texts(self, key: str) -> list[str]:
        """One column's cells."""
        return [clean(cell) for cell in self.columns[key].cells.tolist()]

    def fault(self, position: int | np.integer[Any], key: str, message: str) -> InputError:
        """An error about one cell, for the caller to raise."""
        heading = self.columns[key].heading
        line = "row" if self.across else "column"
        return InputError(f"{self.name}, {self.place(position)}, {line} '{heading}': {message}")

    def refuse_repeats(
        self, key: str, values: Iterable[Hashable], name: Callable[[int], str], remedy: str
    ) -> None:
        """Refuse the first row whose value an earlier row has.

        `name` gives the words for the value in a row, and the error points at the column `key`.
        """
        seen: dict[Hashable, int] = {}
        for row, value in enumerate(values):
            if (first := seen.setdefault(value, row)) != row:
                raise self.fault(row, key, f"{name(row)} is also in {self.place(first)}. {remedy}")

    def place(self, position: int | np.integer[Any]) -> str:
        """Where an entry stands in the file, such as 'row 12'."""
        return f"{'column' if self.across else 'row'} {self.rows[position]}"

    def with_texts(self, key: str, texts: Sequence[str]) -> "Table":
        """The table with other cells in one column."""
        column = replace(self.columns[key], cells=np.array(texts, StringDType()))
        return replace(self, columns={**self.columns, key: column})

    def rewritten(self, key: str, pattern: re.Pattern[str], text: str) -> "Table":
        """The table with `text` for whatever matches `pattern` in one column's cells."""
        return self.with_texts(key, [pattern.sub(text, cell) for cell in self.texts(key)])

    def only(self, positions: Ints) -> "Table":
        """Some of the rows."""
        columns = {
            key: replace(column, cells=column.cells[positions], stored=column.stored[positions])
            for key, column in self.columns.items()
        }
        return replace(self, rows=self.rows[positions], columns=columns)


@dataclass(frozen=True)
class Header:
    """A row that may be the header. `row` counts from 1."""

    sheet: RawSheet
    row: int
    cells: Sequence[str]
    positions: Mapping[str, list[int]]
    """For each key that the caller knows, the columns that are headed so, counted from 0."""


def read_table(
    path: Path,
    required: Spellings,
    optional: Spellings | None = None,
    *,
    others: bool = False,
    text_rows: bool = False,
    sheet: str | None = None,
    max_bytes: int = MAX_TABLE_BYTES,
    max_rows: int = MAX_TABLE_ROWS,
) -> Table:
    """The named columns of a CSV or xlsx file, in any order and letter case.

    With `others`, every other column that has a heading is kept too, with that heading as its key.
    With `text_rows`, so are the rows without a figure, which are otherwise taken for notes.
    `sheet` picks a worksheet; without it, just one of them may hold the columns.
    """
    known = {**required, **(optional or {})}
    header = _find_header(path, open_sheets(path, limit=max_bytes, only=sheet), required, known)
    positions = {key: found[0] for key, found in header.positions.items()}
    rest = _other_columns(header) if others else {}
    table = table_below(header, positions | rest, max_rows, text_rows=text_rows)
    return replace(table, others=tuple(rest))


def table_below(
    header: Header, positions: Mapping[str, int], max_rows: int, *, text_rows: bool = False
) -> Table:
    """The cells under a header, for each key from the column at its position."""
    name, wanted = header.sheet.name, list(positions.values())
    numbers: list[int] = []
    cells, stored = [], []
    body = _body(header, text_rows)
    while block := list(islice(body, _BATCH)):
        numbers += [number for number, _ in block]
        if len(numbers) > max_rows:
            raise InputError(f"{name} has more than {max_rows:,} rows, the limit for this table.")
        picked = [[row[position] for position in wanted] for _, row in block]
        cells.append(np.strings.strip(np.array(picked, StringDType())))
        if header.sheet.delimiter:
            stored.append(np.zeros(cells[-1].shape, bool))
        else:
            stored.append(np.array([[isinstance(c, StoredNumber) for c in row] for row in picked]))
    if not numbers:
        raise InputError(f"{name} has no figures below its header in row {header.row}. Add them.")
    columns = {
        key: TextColumn(
            clean(header.cells[wanted[j]]) or key,
            np.concatenate([part[:, j] for part in cells]),
            np.concatenate([part[:, j] for part in stored]),
        )
        for j, key in enumerate(positions)
    }
    return Table(
        name, header.sheet.delimiter, np.array(numbers), columns, across=header.sheet.across
    )


def _other_columns(header: Header) -> dict[str, int]:
    used = {found[0] for found in header.positions.values()}
    rest: dict[str, int] = {}
    for position, heading in enumerate(map(clean, header.cells)):
        if not heading or position in used:
            continue
        if heading in rest:
            raise InputError(
                f"{header.sheet.name}, row {header.row}: columns {rest[heading] + 1} and "
                f"{position + 1} are both headed '{heading}'. Remove or rename one."
            )
        rest[heading] = position
    return rest


def clean(cell: str) -> str:
    """A cell without invisible marks, or the apostrophe that keeps it from being a formula."""
    text = (cell if cell.isascii() else cell.translate(_INVISIBLE)).strip()
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text


def _find_header(
    path: Path, sheets: list[RawSheet], required: Spellings, known: Spellings
) -> Header:
    """The row that names most of the required columns, in any worksheet or at any delimiter."""

    def score(header: Header) -> tuple[int, int]:
        return sum(key in header.positions for key in required), len(header.positions)

    exact = {_caseless(key): key for key in known}
    loose = {heading_key(name): key for key, others in known.items() for name in (key, *others)}
    best = [max(_candidates(sheet, exact, loose), key=score, default=None) for sheet in sheets]
    headers = sorted((header for header in best if header), key=score, reverse=True)
    if not headers:
        raise InputError(f"{path} is empty. It needs the columns {', '.join(required)}.")
    header = headers[0]
    if missing := [key for key in required if key not in header.positions]:
        raise _missing_columns(path, header, missing, required)
    if not header.sheet.delimiter and headers[1:] and score(headers[1]) == score(header):
        raise InputError(
            f"Both {header.sheet.name} and {headers[1].sheet.name} hold such a table. "
            "Hide or remove all but one, or save it as CSV."
        )
    for key, found in header.positions.items():
        if len(found) > 1:
            first, second = (f"{j + 1} ('{clean(header.cells[j])}')" for j in found[:2])
            raise InputError(
                f"{header.sheet.name}, row {header.row}: columns {first} and {second} both give "
                f"{key}. Remove or rename one."
            )
    return header


def _candidates(sheet: RawSheet, exact: dict[str, str], loose: dict[str, str]) -> Iterator[Header]:
    """Each of the first rows as a header.

    `exact` and `loose` map headings to the caller's keys: the first by the key itself, the second
    by any spelling of it, as `heading_key` reduces that.
    """
    try:
        for number, row in enumerate(islice(sheet.rows(), MAX_HEADER_ROW), start=1):
            if sheet.delimiter == " " and re.search(r"[^\W\d][,;|]\S|\t", " ".join(row)):
                continue  # The spaces here lie inside headings that another mark separates.
            positions: dict[str, list[int]] = {}
            for position, cell in enumerate(row):
                # Only the corner cell may be a heading and empty, as in R's and pandas' files.
                if len(cell) > _LONGEST_HEADING or not (position == 0 or heading_key(cell)):
                    continue
                text = _caseless(clean(cell))
                bare = without_unit(text)
                key = (
                    exact.get(text)
                    or loose.get(heading_key(text))
                    or loose.get(heading_key(bare or text))
                )
                if key:
                    if positions.get(key) == [0] and not row[0].strip():
                        del positions[key]  # The table starts further right, and names its corner.
                    positions.setdefault(key, []).append(position)
            if any(cell.strip() for cell in row):
                yield Header(sheet, number, row, positions)
    except csv.Error:  # The text does not split at this delimiter.
        return


def without_unit(heading: str) -> str:
    """A heading without a unit at its end, such as (EUR) or %."""
    return _UNIT.sub("", heading)


def _caseless(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def heading_key(name: str) -> str:
    """A heading without its letter case, spaces and underscores: equal keys are the same name."""
    key = re.sub(r"[\s_#'-]+", "", _caseless(name))
    return re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", key)  # A spreadsheet may save the label 1 as 1.0.


def _missing_columns(
    path: Path, header: Header, missing: list[str], required: Spellings
) -> InputError:
    def spelled(key: str) -> str:
        return f"{key} (or {required[key][0]})" if required[key] else key

    if not header.positions:
        return InputError(
            f"{path} has no header in its first {MAX_HEADER_ROW} rows. It needs one row that names "
            f"the columns: {', '.join(map(spelled, required))}."
        )
    used = {position for found in header.positions.values() for position in found}
    unused = [clean(cell) for j, cell in enumerate(header.cells) if j not in used]
    hint = next(
        (
            f" Is '{cell}' meant as {missing[0]}?"
            for cell in unused
            if did_you_mean(cell, missing[:1])
        ),
        "",
    )
    return InputError(
        f"{header.sheet.name}, row {header.row}: the header lacks "
        f"{', '.join(map(spelled, missing))}.{hint} Its columns are "
        f"{first_of([repr(clean(cell)) for cell in header.cells if cell], 20)}. "
        "Add or rename the column."
    )


def _is_note(row: Sequence[str], first: str) -> bool:
    """Whether a row is a total, or has no figures, like a note or a repeated header.

    `first` is its first cell that is not empty.
    """
    if _FOOTNOTE.match(first):
        row = row[row.index(first) + 1 :]
    return bool(_TOTAL.fullmatch(first)) or not any(map(_FIGURE.match, row))


def _body(header: Header, text_rows: bool) -> Iterator[tuple[int, Sequence[str]]]:
    """Each row that holds data, with its number."""
    sheet, width, number = header.sheet, len(header.cells), header.row
    row: Sequence[str] = ()
    try:
        for number, row in enumerate(islice(sheet.rows(), header.row, None), header.row + 1):
            first = next((cell for cell in row if cell), "")
            if not first or first.startswith("# ") or (not text_rows and _is_note(row, first)):
                continue
            if sheet.delimiter and any(cell.strip() for cell in row[width:]):
                raise InputError(
                    f"{sheet.name}, row {number}: there are {len(row)} cells under a header of "
                    f"{width}. Put quotes round any cell that holds a '{sheet.delimiter}'."
                )
            yield number, row if len(row) >= width else [*row, *[""] * (width - len(row))]
    except csv.Error as error:
        raise InputError(
            f"{sheet.name}, row {number + 1}: {error}. Look for a quote that is not closed."
        ) from error
    # An open quote swallows the rest of the file, which would leave no gap to notice.
    if (
        sheet.delimiter
        and row
        and row[-1].partition("\n")[2].count(sheet.delimiter) >= width - 1 > 0
    ):
        raise InputError(f"{sheet.name}, row {number}: a quote is not closed. Close or remove it.")

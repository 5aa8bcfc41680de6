"""The rows of a CSV file or a workbook, before anything is known of their meaning."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

from pension_alm.base.errors import InputError
from pension_alm.base.threads import PROCESS_SETTINGS
from pension_alm.text.files import MEGABYTE, decode, read_bytes

MAX_TABLE_BYTES = 20 * MEGABYTE

_DELIMITERS = (",", ";", "\t", "|", " ")
# The first bytes of an .xlsx file, and of an .xls file or an encrypted workbook.
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_UNPACKED_RATIO = 4
"""A workbook's XML may be this many times the size limit of a file."""


class StoredNumber(str):
    """A cell that a workbook stores as a number, so that its decimal point is beyond doubt."""


@dataclass(frozen=True)
class RawSheet:
    """One way to see a file as rows: a worksheet, or the text split at one delimiter."""

    name: str
    """What messages call it."""
    delimiter: str | None
    """None for a worksheet."""
    rows: Callable[[], Iterator[Sequence[str]]]
    """Each call reads the rows again from the top."""
    title: str | None = None
    """The name of a worksheet."""
    across: bool = False
    """Whether `rows` gives the file's columns."""


def sheet_names(path: Path, *, max_bytes: int = MAX_TABLE_BYTES) -> list[str]:
    """The visible sheets of a workbook. A text file has none."""
    return [sheet.title for sheet in open_sheets(path, limit=max_bytes) if sheet.title]


def open_sheets(path: Path, *, limit: int, only: str | None = None) -> list[RawSheet]:
    """A workbook's visible sheets, or a text split at each of the possible delimiters.

    `only` picks one worksheet. The content tells the format, not the suffix. `limit` is in bytes.
    """
    if only is not None:
        sheets = open_sheets(path, limit=limit)
        if found := [sheet for sheet in sheets if sheet.title == only]:
            return found
        titles = ", ".join(f"'{sheet.title}'" for sheet in sheets if sheet.title)
        raise InputError(f"{path} has no sheet '{only}'. Its sheets: {titles or 'none'}.")
    content = read_bytes(path, limit=limit)
    if content.startswith(_OLD_OFFICE):
        raise InputError(
            f"{path} is an old .xls workbook, or has a password. Save it as plain .xlsx or CSV."
        )
    if content.startswith(_ZIP):
        return _worksheets(path, content, limit)
    text = decode(content, str(path))
    return [RawSheet(str(path), mark, partial(_text_rows, text, mark)) for mark in _DELIMITERS]


def _text_rows(text: str, delimiter: str) -> Iterator[Sequence[str]]:
    # Lazily, since io.StringIO would hold a large tree again at four bytes a character.
    lines = (line[0] for line in re.finditer(r".*\n|.+", text.rstrip("\x1a")))
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _worksheets(path: Path, content: bytes, limit: int) -> list[RawSheet]:
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > _UNPACKED_RATIO * limit:
            raise InputError(
                f"{path} unpacks to {unpacked / MEGABYTE:,.0f} MB, over the limit of "
                f"{_UNPACKED_RATIO * limit / MEGABYTE:,.0f} MB. Save the one sheet as CSV."
            )
        # openpyxl warns about styles, which do not matter here.
        with PROCESS_SETTINGS, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook surfaces as any kind of exception.
        raise _damaged(path) from error
    return [
        RawSheet(
            f"{path}, sheet '{sheet.title}'",
            None,
            partial(_worksheet_rows, path, sheet),
            sheet.title,
        )
        for sheet in book.worksheets
        if sheet.sheet_state == "visible"
    ]


def _worksheet_rows(path: Path, sheet: Any) -> Iterator[Sequence[str]]:
    sheet.reset_dimensions()  # Some programs state a wrong range, which would cut rows off.
    try:
        for row in sheet.iter_rows():
            cells = [_cell_text(cell) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            yield cells
    except Exception as error:
        raise _damaged(path) from error


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.date):
        return value.strftime("%Y-%m-%d")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    # A bare % in the format shows the value times 100; a quoted or escaped one is only a label.
    if "%" in cell.number_format and "%" in re.sub(r'"[^"]*"|[\\_*].', "", cell.number_format):
        return StoredNumber(f"{Decimal(repr(value)).scaleb(2):f}%")
    return StoredNumber(repr(value))


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} cannot be read as an .xlsx workbook. Save it again as .xlsx or CSV.")

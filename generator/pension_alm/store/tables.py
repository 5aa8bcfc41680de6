"""Writing CSV files: full precision, and text that no spreadsheet takes for a formula."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pension_alm.base.arrays import Column
from pension_alm.text.numerals import joined_rows

FORMULA_STARTS = ("=", "+", "-", "@")

_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_BATCH = 16_384  # rows


def write_columns(path: Path, columns: Mapping[str, Column]) -> None:
    """One column for each entry. None and NaN become empty cells."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_lines([[_cell(name)] for name in columns]))
        for start in range(0, max(map(len, columns.values()), default=0), _BATCH):
            batch = [column[start : start + _BATCH] for column in columns.values()]
            file.write(csv_lines(list(_cells(batch))))


def write_rows(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """One line for each mapping. A key that a row lacks gives an empty cell."""
    names = dict.fromkeys(name for row in rows for name in row)
    write_columns(path, {name: [row.get(name) for row in rows] for name in names})


def csv_lines(cells: Sequence[Iterable[str]]) -> str:
    """The text of some rows, from columns of cells that are already quoted."""
    lines = list(map(",".join, zip(*cells, strict=True)))
    if len(cells) == 1:  # Readers skip a blank line.
        lines = [line or '""' for line in lines]
    return "\n".join([*lines, ""])


def quoted(text: str) -> str:
    """The text as a cell, in quotation marks if it needs them."""
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def number_cells(values: NDArray[Any]) -> list[str]:
    """A cell for each number, with `nan` and `inf` spelt out."""
    return joined_rows(values) if np.isfinite(values).all() else list(map(repr, values.tolist()))


def _cells(columns: Sequence[Column]) -> Iterator[list[str]]:
    """Each column's cells. Neighbouring columns of integers or floats come joined, for speed."""
    for kind, alike in groupby(columns, _number_kind):
        if kind:
            yield joined_rows(np.column_stack(list(alike)))
        else:
            yield from (list(map(_cell, column)) for column in alike)


def _number_kind(column: Column) -> str:
    """ "i" or "f" for an array of integers or floats with no infinity, else nothing."""
    plain = isinstance(column, np.ndarray) and column.dtype.kind in "if"
    return np.asarray(column).dtype.kind if plain and not np.isinf(column).any() else ""


@lru_cache(maxsize=256)
def _text(value: str) -> str:
    """A cell of text. An apostrophe keeps a spreadsheet from running it as a formula."""
    return quoted("'" + value if value.startswith(FORMULA_STARTS) else value)


def _cell(value: Any) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str):
        return _text(value)
    return "" if value is None or value != value else quoted(str(value))  # NaN != NaN

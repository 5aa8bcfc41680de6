"""variables.csv and duals.csv: a row for each value, with its name and subscripts."""

import csv
import re
from collections.abc import Mapping
from functools import cache
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pension_alm.base.arrays import Indexed
from pension_alm.base.errors import InputError
from pension_alm.store.tables import csv_lines, number_cells, quoted
from pension_alm.text.numerals import joined_rows

# Text that could pass for a number or a formula gets an apostrophe, as in a spreadsheet.
_NEEDS_APOSTROPHE = re.compile(r"[-+=@'.\d\s]|$")


def write_values(path: Path, named: Mapping[str, Indexed], headers: tuple[str, str]) -> None:
    """Write the values by name. `headers` head the column of names and that of values."""
    width = max((len(entry.index) for entry in named.values()), default=0)
    with path.open("w", encoding="utf-8", newline="") as file:
        names = [headers[0], *(f"index_{k + 1}" for k in range(width)), headers[1]]
        file.write(",".join(names) + "\n")
        for name, entry in named.items():
            count = len(entry.values)
            blanks = [repeat("", count) for _ in range(width - len(entry.index))]
            # Adding 0 takes the sign off -0.0.
            subscripts, values = (
                map(_subscript_cells, entry.index),
                number_cells(entry.values + 0.0),
            )
            file.write(csv_lines([repeat(quoted(name), count), *subscripts, *blanks, values]))


def read_values(path: Path) -> dict[str, Indexed]:
    """What `write_values` wrote."""
    rows: dict[str, list[list[str]]] = {}
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(file)
            next(reader, None)
            for row in filter(None, reader):
                rows.setdefault(row[0], []).append(row)
        return {name: _indexed(lines) for name, lines in rows.items()}
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"{path.name} cannot be read: {error}") from error


def _subscript_cells(column: NDArray[Any]) -> list[str]:
    if column.dtype.kind in "if" and np.isfinite(column).all():
        return joined_rows(column, trim=True)
    return list(map(cache(_cell), column.tolist()))


def _cell(member: str | float) -> str:
    if isinstance(member, str):
        return quoted("'" + member if _NEEDS_APOSTROPHE.match(member) else member)
    return f"{member:+}" if member in (np.inf, -np.inf) else repr(member).removesuffix(".0")


def _indexed(lines: list[list[str]]) -> Indexed:
    """The values of one name, from its rows of the file."""
    _, *subscripts, values = zip(*lines, strict=True)
    member = cache(_member)
    columns = [list(map(member, column)) for column in subscripts if any(column)]
    index = tuple(np.array(c, object if str in set(map(type, c)) else float) for c in columns)
    return Indexed(index, np.array(values, float))


def _member(cell: str) -> str | float:
    if cell.startswith("'"):
        return cell[1:]
    return float(cell) if _NEEDS_APOSTROPHE.match(cell) else cell

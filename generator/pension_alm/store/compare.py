"""Whether stored results equal recomputed ones, but for another machine's rounding."""

import csv
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from pension_alm.base.arrays import Column
from pension_alm.base.errors import InputError

_ROUNDING = 1e-9  # as a share of the value, or of a typical amount


def same_line(stored: str, expected: str) -> bool:
    """Whether two lines of data hold the same words and numbers."""
    if stored == expected:
        return True
    left, right = stored.split(), expected.split()
    return len(left) == len(right) and all(map(_same_word, left, right))


def read_columns(path: Path) -> dict[str, list[str]]:
    """The cells of a CSV file that we wrote, by header."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            return {name: cells for name, *cells in zip(*csv.reader(file), strict=True)}
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"{path.name} cannot be read: {error}") from error


def table_difference(
    stored: Mapping[str, list[str]], expected: Mapping[str, Column], size: float
) -> str:
    """The first cell that differs, in words; or nothing.

    `size` is a typical amount, such as the reserves. A difference that is tiny beside it is
    rounding.
    """
    for name, column in expected.items():
        cells, values = stored.get(name, []), np.asarray(column)
        if len(cells) != len(values):
            return f"the column {name} has {len(cells):,} rows, not {len(values):,}"
        if values.dtype == object:
            same = np.array(cells, object) == values
        else:
            numbers = np.array([_number(cell) if cell else np.nan for cell in cells])
            slack = 0 if values.dtype.kind == "i" else _ROUNDING * size
            same = np.isclose(numbers, values, rtol=_ROUNDING, atol=slack, equal_nan=True)
        if not same.all():
            row = int(same.argmin())
            return f"{name} at node {row} is {cells[row]}, not {values[row]}"
    return ""


def mapping_difference(stored: object, expected: object, key: str) -> str:
    """The dotted key of the first value that differs; or nothing."""
    if isinstance(stored, list) and isinstance(expected, list):
        stored, expected = dict(enumerate(stored)), dict(enumerate(expected))
    if isinstance(stored, dict) and isinstance(expected, dict) and len(stored) == len(expected):
        inner = (mapping_difference(stored.get(k), v, f"{key}.{k}") for k, v in expected.items())
        return next(filter(None, inner), "")
    if isinstance(stored, float | int) and isinstance(expected, float):
        return "" if math.isclose(stored, expected, rel_tol=_ROUNDING, abs_tol=1e-12) else key
    return "" if stored == expected else key


def _same_word(left: str, right: str) -> bool:
    if left == right:
        return True
    numbers = _number(left), _number(right)
    return math.isfinite(numbers[0]) and math.isclose(*numbers, rel_tol=1e-12, abs_tol=1e-14)


def _number(text: str) -> float:
    """Infinity for text that is no number, so that it equals no finite value."""
    try:
        return float(text)
    except ValueError:
        return math.inf

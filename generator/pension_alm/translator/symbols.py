"""Strings as numbers, so that one float array holds any mix of set members.

String k is the whole number FIRST + k, in a narrow band that no data comes near. Equality,
look-up and joins then need no second code path, and arithmetic checks for the band.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pension_alm.base.arrays import Bools, Floats

# The band that stands for strings. A float holds every whole number in it exactly.
FIRST = -7_654_321_987_000_000.0
LAST = FIRST + 500_000_000


def is_string(values: Floats) -> Bools:
    """Which of the values stand for strings."""
    return (values >= FIRST) & (values <= LAST)


def has_strings(values: Floats) -> bool:
    """Whether any value stands for a string."""
    return bool(values.size and values.min() <= LAST and is_string(values).any())


def number_text(value: float) -> str:
    """A number as AMPL writes it."""
    return repr(float(value) + 0.0).removesuffix(".0").replace("inf", "Infinity")


def _period(items: list[Any]) -> int:
    """The length of the pattern that the list repeats, as 2 for a, b, a, b; else its own length."""
    try:
        period = items.index(items[0], 1)
    except (IndexError, ValueError):
        return len(items) or 1
    return period if items == items[:period] * (len(items) // period) else len(items)


class Symbols:
    """The strings met so far."""

    def __init__(self, strings: Iterable[str] = ()) -> None:
        self.strings: list[str] = []
        self._codes: dict[str, float] = {}
        for string in strings:
            self.code(string)

    def code(self, string: str) -> float:
        """The number that stands for a string."""
        if string not in self._codes:
            self._codes[string] = FIRST + len(self.strings)
            self.strings.append(string)
        return self._codes[string]

    def encode(self, values: NDArray[Any]) -> Floats:
        """Numbers, strings or a mix of them, as floats."""
        if values.dtype.kind in "biuf":
            return values.astype(float) + 0.0
        items = values.tolist()
        # The columns of a table repeat, and only their first run needs a look-up.
        period = _period(items)
        codes = [self.code(x) if isinstance(x, str) else float(x) + 0.0 for x in items[:period]]
        return np.tile(np.array(codes, float), len(items) // period)

    def recode(self, values: Floats, codes: Floats) -> Floats:
        """Values from another table, whose string k has the number `codes[k]` in this one."""
        if not has_strings(values):
            return values
        strings, values = is_string(values), values.copy()
        values[strings] = codes[(values[strings] - FIRST).astype(np.int64)]
        return values

    def decode(self, values: Floats) -> NDArray[Any]:
        """A new array in the form of `Indexed`: integers, floats, or objects if any is a string."""
        if not has_strings(values):
            whole = (abs(values) < 2**53).all() and (values == np.floor(values)).all()
            return values.astype(np.int64 if whole else float)
        strings = is_string(values)
        result = np.empty(len(values), object)
        result[strings] = np.array(self.strings, object)[(values[strings] - FIRST).astype(np.int64)]
        result[~strings] = [int(v) if v.is_integer() else v for v in values[~strings].tolist()]
        return result

    def text(self, value: float) -> str:
        """A string's own text, or a number's digits."""
        return self.strings[int(value - FIRST)] if FIRST <= value <= LAST else number_text(value)

    def literal(self, value: float) -> str:
        """A member as a model spells it."""
        text = self.text(value)
        return "'" + text.replace("'", "''") + "'" if FIRST <= value <= LAST else text

    def label(self, name: str, columns: Iterable[Floats], row: int) -> str:
        """One entry, such as `Hold[0,'cash']`."""
        subscripts = ",".join(self.literal(column[row]) for column in columns)
        return f"{name}[{subscripts}]" if subscripts else name

    def member(self, columns: Iterable[Floats], row: int) -> str:
        """One member of a set, such as `'cash'` or `(0,'cash')`."""
        parts = [self.literal(column[row]) for column in columns]
        return parts[0] if len(parts) == 1 else f"({','.join(parts)})"

"""Numbers and lists as people read them, in pages and on the terminal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class DisplayTable:
    """A table whose cells are already text, for a page or for the terminal."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class TitledTable(DisplayTable):
    """A table under a heading of its own. The first column names the row."""

    title: str


def number(value: float | None, digits: int = 2, signed: bool = False) -> str:
    """With thousands separators, never a negative zero, and a dash for what is undefined."""
    if value is None or not math.isfinite(value):
        return "-"
    rounded = round(float(value), digits) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''},.{digits}f}"


def percent(share: float | None, digits: int = 1, signed: bool = False) -> str:
    """A share in per cent."""
    text = number(None if share is None else 100 * share, digits, signed)
    return text if text == "-" else text + "%"


def chance(probability: float) -> str:
    """A probability above 0, which is never shown as 0.0%."""
    return percent(probability) if probability >= 5e-4 else "under 0.1%"


def money(amount: float, size: float, signed: bool = False) -> str:
    """An amount, with as many decimals as give five digits to a typical amount, `size`."""
    return number(amount, max(0, 4 - math.floor(math.log10(size))), signed)


def rough_money(amount: float, size: float, signed: bool = False, digits: int = 6) -> str:
    """Like `money`, but with zeros after the first `digits` of `size`, to hide a solver's noise."""
    return money(round(amount, digits - 1 - math.floor(math.log10(size))), size, signed)


def plain(value: float) -> str:
    """A setting, as short as the user would write it."""
    return f"{value:.10g}"


def listed(names: Sequence[str]) -> str:
    """Names as a sentence has them: a, b and c. Semicolons separate names that hold a comma."""
    if len(names) > 1 and any(", " in name or " and " in name for name in names):
        return f"{'; '.join(names[:-1])}; and {names[-1]}"
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def first_of(names: Sequence[str], most: int) -> str:
    """The first names, and how many more there are."""
    rest = f", and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest

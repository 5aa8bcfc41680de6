"""Numbers as people write them: decimal commas, thousands separators and per cent signs."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Literal

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.tables.reader import Table, TextColumn, clean

Unit = Literal["amount", "share", "per cent"]
"""What a column holds. The cell '3%' is an error in the first, and 0.03 and 3 in the others."""

_CURRENCY = r"(?:[€$£¥]|EUR|USD|GBP|CHF|SEK|NOK|DKK)"
_CURRENCY_AT_AN_END = re.compile(rf"^([-+(]?)\s*{_CURRENCY}\s*|\s*{_CURRENCY}(?=\)?$)")
# Typographic minus signs, apostrophes and spaces.
_TO_ASCII = str.maketrans("\u2212\u2013\u2019\u00a0\u202f\u2009", "--'   ")
_TO_ASCII |= {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # Full-width digits and signs.
# 1,234 or 1.234: the mark may be a decimal mark or a thousands separator.
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# The groups are the sign, the whole part, its thousands separator, the decimals and the exponent.
_NUMBER_BY_DECIMAL_MARK = {
    mark: re.compile(
        rf"([-+]?)(\d*|[1-9]\d{{0,2}}(?P<gap>[ '{other}])\d{{3}}(?:(?P=gap)\d{{3}})*)"
        rf"(?:[{mark}](\d*))?(?:[eE]([-+]?\d{{1,3}}))?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_LONGEST_CELL = 400


def read_numbers(
    table: Table, key: str, unit: Unit = "amount", *, blanks: bool = False, words: bool = False
) -> Floats:
    """A column of finite numbers.

    With `blanks`, an empty cell gives NaN instead of an error. With `words`, so does any text.
    """
    column = table.columns[key]
    headed_per_cent = unit == "share" and column.heading.rstrip(")] ").endswith("%")
    # A key that itself ends in % asks for the figures as they stand.
    headed_per_cent &= not key.rstrip(")] ").endswith("%")
    if not headed_per_cent and (plain := _plain_numbers(table, column, blanks)) is not None:
        return plain

    values = np.full(len(column.cells), np.nan)
    has_per_cent = np.zeros(len(values), bool)
    mark = None
    for position, cell in enumerate(column.cells.tolist()):
        if not cell and blanks:
            continue
        text, has_per_cent[position] = _stripped(cell)
        if has_per_cent[position] and unit == "amount":
            raise table.fault(position, key, f"'{cell}' is in per cent. Give the amount itself.")
        marks = ".,"
        if column.stored[position]:
            marks = "."
        elif _AMBIGUOUS.fullmatch(text):
            marks = mark = mark or _decimal_mark(table, key, position)
        shift = -2 if unit == "share" and (has_per_cent[position] or headed_per_cent) else 0
        value = next((v for m in marks if (v := _parse(text, m, shift)) is not None), None)
        if value is None and words:
            continue
        if value is None:
            raise table.fault(position, key, _not_a_number(table, cell))
        values[position] = value
    if (
        unit == "per cent"
        and has_per_cent.any()
        and (bare := ~has_per_cent & (np.abs(values) > 0)).any()
    ):
        raise table.fault(
            bare.argmax(),
            key,
            f"'{column.cells[bare.argmax()]}' has no per cent sign, though "
            f"{table.place(has_per_cent.argmax())} has one. Write the whole column in one way.",
        )
    return values


def last_decimal_place(values: Floats, most: int) -> float:
    """The step that the values were rounded to, such as 0.01; or 0 past `most` decimals."""
    exact = (d for d in range(most + 1) if np.allclose(values.round(d), values, 1e-13, 0))
    return 10.0 ** -next(exact, math.inf)


def _plain_numbers(table: Table, column: TextColumn, blanks: bool) -> Floats | None:
    """The whole column at once, if its cells hold only digits and one undoubted decimal mark."""
    cells, filled = column.cells, column.cells != ""
    text = "".join(cells.tolist())
    marks = [mark for mark in ".," if mark in text]
    if not (blanks or filled.all()) or "_" in text or len(marks) > 1:
        return None
    point_is_sure = table.delimiter == "," or column.stored[filled].all()
    if (
        marks
        and not (marks == ["."] and point_is_sure)
        and next(_certain_marks(column), "") != marks[0]
    ):
        return None
    values = np.full(len(cells), np.nan)
    with suppress(ValueError), np.errstate(over="ignore"):
        digits = np.strings.replace(cells, ",", ".") if marks == [","] else cells
        values[filled] = digits[filled].astype(float)
        if np.isfinite(values[filled]).all():
            return values
    return None


def _stripped(cell: str) -> tuple[str, bool]:
    """A number without its currency or per cent sign, and whether it had the latter."""
    text = _CURRENCY_AT_AN_END.sub(
        r"\1", clean(cell[: _LONGEST_CELL + 1]).translate(_TO_ASCII)
    ).strip()
    if text.startswith("(") and text.endswith(")"):  # An accountant's minus.
        text = "-" + text[1:-1].strip()
    elif text.endswith("-"):
        text = "-" + text[:-1]
    return text.removesuffix("%").rstrip(), text.endswith("%")


def _parse(text: str, mark: str, shift: int = 0) -> float | None:
    """The number, read with this decimal mark, times 10 to the power `shift`; or None."""
    match = _NUMBER_BY_DECIMAL_MARK[mark].fullmatch(text) if len(text) < _LONGEST_CELL else None
    if not match or not (match[2] or match[4]):
        return None
    sign, whole, gap, fraction, exponent = match.groups("")
    # Shifting the exponent, not dividing, gives 3.3% the very float that 0.033 has.
    value = float(f"{sign}{whole.replace(gap, '')}.{fraction}e{int(exponent or 0) + shift}")
    return value if math.isfinite(value) else None


def _certain_marks(column: TextColumn) -> Iterator[str]:
    """The decimal mark of each typed cell that can be read in only one way."""
    for cell in column.cells[~column.stored]:
        if "." in cell or "," in cell:
            text, _ = _stripped(cell)
            marks = [mark for mark in ".," if _parse(text, mark) is not None]
            if len(marks) == 1:
                yield marks[0]


def _decimal_mark(table: Table, key: str, position: int) -> str:
    """Settle a cell like 1,234 by its column, else by its file, else by the file's delimiter."""
    cell = str(table.columns[key].cells[position])
    marks = set(_certain_marks(table.columns[key]))
    marks = marks or {mark for column in table.columns.values() for mark in _certain_marks(column)}
    if len(marks) == 1:
        return marks.pop()
    usual = {",": ".", ";": ","}.get(table.delimiter or "")
    if not marks and usual and usual in cell:
        return usual
    text, _ = _stripped(cell)
    small, large = sorted((_parse(text, mark) or 0 for mark in ".,"), key=abs)
    raise table.fault(
        position,
        key,
        f"'{cell}' could be {small:.4f} or {large:.0f}. Save the file without thousands "
        "separators, or with another number of decimals than three.",
    )


def _not_a_number(table: Table, cell: str) -> str:
    if cell:
        return f"'{cell[:40]}' is not a number. Correct it."
    formula = " If it holds a formula, open and save the workbook so that it has a value."
    return "the cell is empty. Fill it in." + ("" if table.delimiter else formula)

"""Values and aligned tables in AMPL's data syntax."""

import re
from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pension_alm.base.arrays import Indexed
from pension_alm.text.numerals import joined_rows
from pension_alm.translator.symbols import number_text

_MAX_ALIGNED = 20_000  # rows. Nobody reads a longer table, and padding takes time and space.
_BARE_WORD = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
# Words that AMPL or GLPK would take for a number or a keyword in a data section.
_SPECIAL_WORD = re.compile(
    r"(?i)inf|infinity|nan|tr|default|param|set|var|let|data|model|end|include|commands|[de]\d+"
)


def ampl_string(text: str) -> str:
    """A quoted literal."""
    return "'" + text.replace("'", "''") + "'"


def literal(value: Any) -> str:
    """A number with the fewest digits that read back exactly, or a name, quoted if need be."""
    if isinstance(value, str):
        bare = _BARE_WORD.fullmatch(value) and not _SPECIAL_WORD.fullmatch(value)
        return value if bare else ampl_string(value)
    return number_text(value)


def set_statement(name: str, members: NDArray[Any]) -> str:
    """`set NAME := ...;`, wrapped if it is long."""
    words = _literals(members)
    if len(words) <= 10:
        return " ".join(["set", name, ":=", *words]) + ";"
    width = max(map(len, words))
    count = max(1, 90 // (width + 1))
    padded = [word.rjust(width) for word in words]
    lines = (" ".join(padded[start : start + count]) for start in range(0, len(words), count))
    return _statement(f"set {name} :=", lines)


def parameter_statement(name: str, parameter: Indexed) -> str:
    """One parameter: a scalar, a table if it fills two dimensions, else a list."""
    if not parameter.index:
        return f"param {name} := {literal(parameter.values[0])};"
    if not len(parameter.values):
        return f"# {name} has no entries."
    if width := _table_width(parameter):
        rows, columns = parameter.index
        body = [rows[::width], *parameter.values.reshape(-1, width).T]
        return _table(f"param {name}:", ["", *_literals(columns[:width])], body)
    cells = [_aligned(_literals(column)) for column in (*parameter.index, parameter.values)]
    return _statement(f"param {name} :=", map("  ".join, zip(*cells, strict=True)))


def columns_statement(parameters: dict[str, Indexed]) -> str:
    """Several parameters over one set, side by side.

    A parameter may lack the first members, as one that the root has not. Those get a dot.
    """
    index = max(parameters.values(), key=lambda parameter: len(parameter.values)).index[0]
    for name, parameter in parameters.items():
        tail = index[len(index) - len(parameter.values) :]
        if len(parameter.index) != 1 or not np.array_equal(parameter.index[0], tail):
            raise ValueError(f"{name} is not indexed over the same set as the other columns")
    columns = [index, *(parameter.values for parameter in parameters.values())]
    return _table("param:", ["", *parameters], columns)


def _table_width(parameter: Indexed) -> int:
    """The number of columns if the entries fill a table row by row, else 0."""
    if len(parameter.index) != 2:
        return 0
    rows, columns = parameter.index
    width = int((rows == rows[0]).sum())
    if len(rows) % width:
        return 0
    rows, columns = rows.reshape(-1, width), columns.reshape(-1, width)
    return width if (rows == rows[:, :1]).all() and (columns == columns[0]).all() else 0


def _table(opening: str, headers: Sequence[str], columns: Sequence[NDArray[Any]]) -> str:
    height = len(columns[0])
    if height > _MAX_ALIGNED and all(map(_all_finite, columns)):
        table = np.column_stack([np.append([np.nan] * (height - len(c)), c + 0) for c in columns])
        rows = joined_rows(table, trim=True, between=" ", missing=".")
        return _statement(opening, [" ".join([*headers, ":="]), *rows])
    cells = [
        _aligned([header, *["."] * (height - len(column)), *_literals(column)])
        for header, column in zip(headers, columns, strict=True)
    ]
    lines = list(map("  ".join, zip(*cells, strict=True)))
    lines[0] += "  :="
    return _statement(opening, lines)


def _statement(opening: str, lines: Iterable[str]) -> str:
    return "\n  ".join([opening, *map(str.rstrip, lines)]) + "\n;"


def _all_finite(values: NDArray[Any]) -> bool:
    return values.dtype.kind in "if" and bool(np.isfinite(values).all())


def _literals(values: NDArray[Any]) -> list[str]:
    if _all_finite(values):
        return joined_rows(values + 0, trim=True)  # Adding 0 takes the sign off -0.0.
    return list(map(literal, values.tolist()))


def _aligned(cells: list[str]) -> list[str]:
    return list(map(str.ljust, cells, repeat(max(map(len, cells)))))

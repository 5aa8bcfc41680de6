"""A table of market assumptions: a row for each class, with its moments and correlations."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pension_alm.base.arrays import Bools, Floats
from pension_alm.base.errors import InputError, did_you_mean
from pension_alm.markets.correlations import nearest_correlations
from pension_alm.markets.economies.assumed import MOST_VOLATILITY, RATES
from pension_alm.tables import Table, heading_key, read_numbers, read_table
from pension_alm.text.files import MEGABYTE
from pension_alm.text.formatting import first_of, plain

MAX_BYTES = 5 * MEGABYTE
MAX_ROWS = 200
MOST_REPAIR = 0.05
"""The most that a repair may change a correlation. Rounding to one decimal can do as much."""

_MOST_RETURN = 0.5
_MIRROR_ROUNDING = 0.0101  # The two halves of a matrix may each be rounded to two decimals.
_REQUIRED = {
    "class": ("asset class", "asset", "assets", "name", ""),
    "volatility": ("sd", "vol", "standard deviation", "std dev", "std. dev.", "stdev", "risk"),
}
_RETURNS = {
    "expected_return": (
        "er",
        "arithmetic return",
        "arithmetic",
        "arithmetic mean",
        "expected arithmetic return",
        "expected return (arithmetic)",
        "mean",
    ),
    "geometric_return": (
        "geometric",
        "geometric mean",
        "compound return",
        "expected geometric return",
        "expected return (geometric)",
    ),
}
_NO_FIGURE = re.compile(r"^(?:[-\u2013\u2014.]|n/?a)$", re.IGNORECASE)
_AS_SHARE = "A share is a fraction: write 0.07 or 7% for 7 per cent."


def read_assumptions(
    path: Path, classes: Sequence[str], rates: Mapping[str, Any], *, every_row: bool = False
) -> dict[str, Any]:
    """The keys of [economy] from the table's rows for these classes, or from `every_row`.

    `rates` is the case's own economy.rates.
    """
    table = read_table(
        path, _REQUIRED, _RETURNS, others=True, max_bytes=MAX_BYTES, max_rows=MAX_ROWS
    )
    for key in table.columns.keys() - {"class"}:
        table = table.rewritten(key, _NO_FIGURE, "")
    names = table.texts("class")
    row_of = _rows_by_name(table, names)
    rows = {name: _row(table, row_of, name) for name in classes}
    rate_rows = {
        name: row
        for name in RATES
        if (row := row_of.get(heading_key(name))) is not None and row not in rows.values()
    }
    is_class = ~np.isin(np.arange(len(names)), list(rate_rows.values()))
    unused = {names[row]: int(row) for row in np.flatnonzero(is_class) if row not in rows.values()}
    if every_row:
        rows, unused = rows | unused, {}
    means, volatilities, remarks = _moments(table, list(rows.values()))
    correlations, found = _correlations(table, names, is_class)
    remarks += found
    for name, row in rate_rows.items():
        if name in rates and any(
            table.texts(k)[row] for k in ("volatility", *_return_columns(table))
        ):
            remarks.append(
                f"Only the correlations of {name} are read from {path.name}. Its level and "
                f"volatility are those of economy.rates.{name}."
            )
    if unused:
        remarks.append(
            f'No class with the rule "assumed" uses these rows of {path.name}: '
            f"{first_of(list(unused), 8)}."
        )
    kept = [*rows.values(), *rate_rows.values()]
    return {
        "source": path.name[:200].strip(),
        "classes": list(rows),
        "expected_returns": means.tolist(),
        "volatilities": volatilities.tolist(),
        "correlated_rates": list(rate_rows),
        "correlations": correlations[np.ix_(kept, kept)].tolist(),
        "remarks": remarks,
    }


def _rows_by_name(table: Table, names: Sequence[str]) -> dict[str, int]:
    if "" in names:
        raise table.fault(names.index(""), "class", "the cell is empty. Name the class.")
    keys = [heading_key(name) for name in names]
    table.refuse_repeats("class", keys, lambda row: f"'{names[row]}'", "Rename or remove one.")
    return {key: row for row, key in enumerate(keys)}


def _row(table: Table, row_of: Mapping[str, int], name: str) -> int:
    if heading_key(name) not in row_of:
        names = table.texts("class")
        raise InputError(
            f"{table.name} has no row for '{name}', whose rule is \"assumed\"."
            f"{did_you_mean(name, names)} Rows {table.rows[0]} to {table.rows[-1]} have "
            f"{first_of(names, 20)}. Add the row, or rename the class."
        )
    return row_of[heading_key(name)]


def _return_columns(table: Table) -> list[str]:
    if keys := [key for key in _RETURNS if key in table.columns]:
        return keys
    raise InputError(
        f"{table.name}: the header lacks expected_return, the arithmetic mean of a year's return, "
        "or geometric_return, its compound rate. Add or rename the column."
    )


def _moments(table: Table, rows: list[int]) -> tuple[Floats, Floats, list[str]]:
    """The arithmetic means and the volatilities in these rows, and remarks on them."""

    def column(key: str, least: float, most: float) -> Floats:
        values = read_numbers(table, key, "share", blanks=True)
        for row in np.flatnonzero((values < least) | (values > most)):
            cause = _AS_SHARE if abs(values[row]) > most else "Correct it."
            message = f"{plain(values[row])} is not between {least:g} and {most:g}. {cause}"
            raise table.fault(row, key, message)
        return values[rows]

    keys = _return_columns(table)
    given = {key: column(key, -_MOST_RETURN, _MOST_RETURN) for key in keys}
    volatilities = column("volatility", 0, MOST_VOLATILITY)
    means, remarks = given.get("expected_return", np.full(len(rows), np.nan)), []
    if "geometric_return" in given:
        # For a lognormal return, (1 + g)^2 = a^2 / (a + volatility^2), with a = (1 + mean)^2.
        square = (1 + given["geometric_return"]) ** 2
        implied = np.sqrt((square + np.sqrt(square**2 + 4 * square * volatilities**2)) / 2) - 1
        if (gap := np.nan_to_num(np.abs(implied - means))).max(initial=0) > 0.005:
            remarks.append(
                f"The two returns of '{table.texts('class')[rows[gap.argmax()]]}' disagree by "
                f"{100 * gap.max():.1f} points, given its volatility. The arithmetic one is used."
            )
        means = np.where(np.isnan(means), implied, means)
    for key, values in (("volatility", volatilities), (keys[0], means)):
        for position in np.flatnonzero(np.isnan(values)):
            raise table.fault(rows[position], key, "the cell is empty. Fill it in.")
    return means, volatilities, remarks


def _correlations(table: Table, names: Sequence[str], is_class: Bools) -> tuple[Floats, list[str]]:
    """The whole matrix in the order of the rows, from a triangle or from both halves."""
    columns = _correlation_columns(table, names)
    matrix = np.full((len(names), len(names)), np.nan)
    for j, key in columns.items():
        matrix[:, j] = values = read_numbers(table, key, "share", blanks=True)
        for row in np.flatnonzero(np.abs(values) > 1 + 1e-9):
            message = f"{plain(values[row])} is no correlation. Write 0.6 or 60%, between -1 and 1."
            raise table.fault(row, key, message)
        if abs(values[j] - 1) > 1e-6:
            message = (
                f"the correlation of '{names[j]}' with itself is {plain(values[j])}, not 1. "
                "The columns must hold correlations, each under its own class."
            )
            raise table.fault(j, key, message)
    np.fill_diagonal(matrix, 1)
    for i, j in np.argwhere(np.tril(np.abs(matrix - matrix.T) > _MIRROR_ROUNDING)).tolist():
        message = (
            f"{plain(matrix[i, j])} differs from its mirror image in {table.place(j)}, "
            f"{plain(matrix[j, i])}. Make them equal, or leave one empty."
        )
        raise table.fault(i, columns[j], message)
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    for i, j in np.argwhere(np.tril(np.isnan(matrix) & np.outer(is_class, is_class))).tolist():
        remedy = "Fill it in." if j in columns else f"Add a column headed '{names[j]}'."
        message = f"the correlation of '{names[i]}' with '{names[j]}' is missing. {remedy}"
        raise table.fault(i, columns.get(j, "class"), message)

    file, remarks = Path(table.name).name, []
    if pairs := [f"{names[i]} with {names[j]}" for i, j in np.argwhere(np.tril(np.isnan(matrix)))]:
        remarks.append(f"Correlations that {file} leaves empty are 0: {first_of(pairs, 4)}.")
    if unused := [
        key
        for key in table.others
        if key not in columns.values()
        and not np.isnan(read_numbers(table, key, "share", words=True)).all()
    ]:
        remarks.append(f"These columns of {file} are not used: {first_of(unused, 8)}.")
    repaired, found = _repaired(table, names, np.nan_to_num(matrix + matrix.T) / 2)
    return repaired.clip(-1, 1), remarks + found


def _correlation_columns(table: Table, names: Sequence[str]) -> dict[int, str]:
    """For each row that has one, its column: headed by its name, or by its number from 1."""
    by_heading = {heading_key(key).strip("()[]."): key for key in table.others}
    for labels in (names, [str(number + 1) for number in range(len(names))]):
        keys = (by_heading.get(heading_key(label).strip("()[].")) for label in labels)
        if columns := {row: key for row, key in enumerate(keys) if key is not None}:
            return columns
    return {}


def _repaired(table: Table, names: Sequence[str], matrix: Floats) -> tuple[Floats, list[str]]:
    """The nearest valid correlations, and a remark if they differ. A large change is refused."""
    repaired = nearest_correlations(matrix)
    change = np.tril(np.abs(repaired - matrix))
    i, j = divmod(int(change.argmax()), len(change))
    if change[i, j] < 1e-9:
        return repaired, []
    worst = (
        f"that of '{names[i]}' with '{names[j]}' by {change[i, j]:.2g}, from "
        f"{plain(matrix[i, j])} to {repaired[i, j]:.4g}"
    )
    if change[i, j] > MOST_REPAIR:
        raise InputError(
            f"{table.name}, {table.place(i)}: the correlations contradict each other (they are "
            "not positive semidefinite), so some portfolio would have a negative variance. The "
            f"least repair would move {worst}, and more than {MOST_REPAIR} is not rounding. Look "
            "for a wrong sign or a mistyped entry among those of these two."
        )
    return repaired, [
        f"The correlations in {Path(table.name).name} are not quite consistent (positive "
        f"semidefinite), and were repaired. The largest change moves {worst}."
    ]

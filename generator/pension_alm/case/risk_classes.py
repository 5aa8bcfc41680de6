"""Reading the tables of risk classes and of their correlations."""

from pathlib import Path
from typing import Any

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.tables import Table, heading_key, read_numbers, read_table

_REQUIRED = {"stress": ("s",), "mean": ("m", "expected_return", "expected_gain")}
_OPTIONAL = {"name": ("risk_class",), "class": ("number",), "kind": ()}
"""Each column, with the other headings that it may have."""


def read_risk_classes(path: Path, correlations: Path | None) -> dict[str, Any]:
    """The keys `risk_classes` and `correlations`. Without a file of their own, the correlations
    are further columns of the same table, if it has any."""
    table = read_table(path, _REQUIRED, _OPTIONAL, others=True)
    labels = [table.texts(key) for key in ("name", "class") if key in table.columns]
    if not labels:
        raise InputError(f"{table.name} needs a column 'name', which names each risk class.")
    names = labels[0]
    if "kind" not in table.columns and not any(map(str.isalpha, "".join(names))):
        raise InputError(
            f"{table.name} only numbers its risk classes. Add a column 'kind' that says which are "
            "price, interest or spread risks."
        )
    kinds = table.texts("kind") if "kind" in table.columns else list(map(_kind_by_name, names))
    figures = {key: read_numbers(table, key, "share") for key in _REQUIRED}
    for key, most in (("stress", 1), ("mean", 0.5)):
        if (large := np.abs(figures[key]) > most).any():
            raise table.fault(large.argmax(), key, "a share is a fraction: write 0.03 for 3%.")
    rows = zip(names, kinds, *(values.tolist() for values in figures.values()), strict=True)
    keys = ("name", "kind", *figures)
    found: dict[str, Any] = {"risk_classes": [dict(zip(keys, row, strict=True)) for row in rows]}
    if correlations is not None:
        table = read_table(correlations, {"name": ("", "class", "risk_class")}, others=True)
    elif not table.others:
        return found
    return found | {"correlations": _correlations(table, labels).tolist()}


def _kind_by_name(name: str) -> str:
    return next((x for x in ("interest", "spread") if name.casefold().startswith(x)), "price")


def _correlations(table: Table, labels: list[list[str]]) -> Floats:
    """Rows and columns go by a class's name or number, in any order. A triangle is enough."""
    names, size = labels[0], len(labels[0])  # `labels` has the names, the numbers, or both.
    name_column = "name" if "name" in table.columns else "class"
    places = {heading_key(text): k for texts in labels for k, text in enumerate(texts)}
    rows = [places.get(heading_key(text)) for text in table.texts(name_column)]
    matrix = np.full((size, size), np.nan)
    known = [position for position, place in enumerate(rows) if place is not None]
    for key in table.others:
        if heading_key(key) in places:
            values = read_numbers(table, key, "share", blanks=True)
            matrix[np.array(rows)[known].astype(int), places[heading_key(key)]] = values[known]
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    for i, j in np.argwhere(np.isnan(matrix)):
        raise InputError(f"{table.name} has no correlation of '{names[i]}' with '{names[j]}'.")
    return matrix

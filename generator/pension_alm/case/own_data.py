"""The modeler's own parameters and sets, from the case's [model] section."""

import math
import re
from collections.abc import Iterator

import numpy as np

from pension_alm.base.arrays import Indexed
from pension_alm.base.errors import InputError
from pension_alm.case.schema import Case

Member = float | str
_NUMBER = re.compile(r"-?\d+(\.\d+)?")


def own_parameters(case: Case) -> dict[str, Indexed]:
    """A table's keys are subscripts, and a list is indexed from 1. Each may nest."""
    parameters = {}
    for name, value in case.model.parameters.items():
        key = f"model.parameters.{name}"
        entries = list(_entries(value, (), key, case.asset_names))
        if len({len(subscripts) for subscripts, _ in entries}) != 1:
            raise InputError(f"{key} needs at least one value, and as many subscripts for each.")
        subscripts, values = zip(*entries, strict=True)
        index = tuple(np.array(column, object) for column in zip(*subscripts, strict=True))
        parameters[name] = Indexed(index, np.array(values, object))
    return parameters


def own_sets(case: Case) -> dict[str, tuple[Member, ...]]:
    """Each set is a list of names or numbers."""
    return {
        name: tuple(_scalar(member, f"model.sets.{name}") for member in members)
        for name, members in case.model.sets.items()
    }


def _entries(
    value: object, subscripts: tuple[Member, ...], key: str, assets: tuple[str, ...]
) -> Iterator[tuple[tuple[Member, ...], Member]]:
    """Each value in nested tables and lists, with its subscripts. `key` is for messages."""
    if isinstance(value, dict):
        for name, item in value.items():
            # TOML keys are always text, so `1 = 0.5` means the number unless an asset is so named.
            numeric = _NUMBER.fullmatch(name) and name not in assets
            subscript = float(name) if numeric else _scalar(name, key)
            yield from _entries(item, (*subscripts, subscript), key, assets)
    elif isinstance(value, list):
        for position, item in enumerate(value, start=1):
            yield from _entries(item, (*subscripts, float(position)), key, assets)
    else:
        yield subscripts, _scalar(value, key)


def _scalar(value: object, key: str) -> Member:
    if isinstance(value, str) and value.isprintable():
        return value
    if isinstance(value, int) and abs(value) <= 2**53:
        return float(value)
    if isinstance(value, float) and not math.isnan(value):
        return value
    raise InputError(f"{key} holds {value!r}. Use a number, true, false or one line of text.")

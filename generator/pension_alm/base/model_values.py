"""The sets and parameters of an AMPL model, as arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pension_alm.base.arrays import Floats, Indexed

ModelValues = dict[str, NDArray[Any] | Indexed]
"""By name, the members of a set or the entries of a parameter."""


def members(names: Sequence[Any]) -> NDArray[Any]:
    """A set."""
    return np.array(names, object)


def scalars(**values: float) -> ModelValues:
    """Parameters without subscripts."""
    return {name: Indexed((), np.array([value], float)) for name, value in values.items()}


def vector(index: NDArray[Any], values: Sequence[float] | Floats) -> Indexed:
    """A parameter over one set."""
    return Indexed((index,), np.array(values, float))


def matrix(rows: NDArray[Any], columns: NDArray[Any], values: Floats) -> Indexed:
    """A parameter over two sets."""
    return Indexed((rows.repeat(len(columns)), np.tile(columns, len(rows))), values.ravel())


def lines(
    name: str, pieces: str, slopes: Sequence[float], breakpoints: Sequence[float]
) -> ModelValues:
    """A piecewise-linear function through zero: the set `pieces`, with `<name>_slope` and
    `<name>_intercept` for each piece."""
    numbers = np.arange(1, len(slopes) + 1)
    intercepts = np.cumsum([0, *np.abs(np.diff(slopes)) * breakpoints])
    return {
        pieces: numbers,
        f"{name}_slope": vector(numbers, slopes),
        f"{name}_intercept": vector(numbers, intercepts),
    }

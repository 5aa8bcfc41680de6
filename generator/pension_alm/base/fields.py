"""The kinds of value that the keys of a case may have."""

import unicodedata
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StrictStr

from pension_alm.base.errors import InputError


def _one_line(text: str) -> str:
    if not text or text != text.strip():
        raise ValueError("must not be empty, nor start or end with a space")
    if any(unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") for char in text):
        raise ValueError("must be one line, without control characters")
    return text


Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-1e18, le=1e18)]
Level = Annotated[float, Field(strict=True, allow_inf_nan=False)]  # of an index, so unbounded
# A rate, a cost and a share are fractions of 1, not per cent.
Positive = Annotated[Number, Field(gt=0)]
Nonnegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Rate = Annotated[Number, Field(ge=-0.5, le=0.5)]
Cost = Annotated[Number, Field(ge=0, le=0.25)]
Year = Annotated[Number, Field(ge=0, le=3000)]
# A label is a name that people read. An identifier can be a name in AMPL too.
Label = Annotated[StrictStr, Field(max_length=200), AfterValidator(_one_line)]
Identifier = Annotated[StrictStr, Field(pattern=r"^[A-Za-z_][A-Za-z0-9_]*$")]
Vector = tuple[Number, ...]
Matrix = tuple[Vector, ...]


class Section(BaseModel):
    """A frozen table of the case that admits no unknown key."""

    # Most sections are validated only as parts of a case, so they need no validator of their own.
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


def check_shape(key: str, matrix: Matrix, rows: int, columns: int, reason: str) -> None:
    """Refuse a matrix of another shape."""
    if len(matrix) != rows or any(len(row) != columns for row in matrix):
        raise InputError(f"{key} must have {rows} rows of {columns} numbers: {reason}.")


def check_covariance(key: str, rows: Matrix, names: Sequence[str]) -> None:
    """Refuse a matrix that is not symmetric and positive semidefinite."""
    check_shape(key, rows, len(names), len(names), f"one for each of {', '.join(names)}")
    matrix = np.array(rows)
    # On the scale of correlations, so that a factor of small variance counts like the others.
    deviation = np.sqrt(np.abs(matrix.diagonal()))
    deviation[deviation == 0] = 1
    scaled = matrix / np.outer(deviation, deviation)
    i, j = np.unravel_index(np.abs(scaled - scaled.T).argmax(), scaled.shape)
    if abs(scaled[i, j] - scaled[j, i]) > 1e-10:
        raise InputError(
            f"{key} is not symmetric: ({names[i]}, {names[j]}) is {matrix[i, j]}, but "
            f"({names[j]}, {names[i]}) is {matrix[j, i]}. Make them equal."
        )
    if np.linalg.eigvalsh(scaled)[0] < -1e-10:
        raise InputError(
            f"{key} is not positive semidefinite, so some portfolio would have a negative "
            "variance. Look for a mistyped entry, or give more decimals."
        )

"""Many numbers as text, each with the fewest digits that read back exactly."""

from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray


def joined_rows(
    table: NDArray[Any], *, trim: bool = False, between: str = ",", missing: str = ""
) -> list[str]:
    """A string for each row of a table, or for each number of a vector.

    `between` separates the numbers of a row. NaN is written as `missing`, and no number may be
    infinite. `trim` writes 2.0 as 2.
    """
    if not len(table):
        return []
    table = np.ascontiguousarray(table, np.int64 if table.dtype.kind == "i" else np.float64)
    # orjson writes the same digits as repr, ten times as fast.
    text = orjson.dumps(table, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    if trim:
        text = text.replace(".0,", ",").replace(".0]", "]")
    if np.isnan(table).any():
        text = text.replace("null", missing)
    if table.ndim == 1:
        return text[1:-1].split(",")
    return text[2:-2].replace(",", between).split(f"]{between}[")

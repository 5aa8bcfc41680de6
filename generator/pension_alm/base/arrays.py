"""Array types shared by every layer."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pension_alm.base.records import record

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Column = Sequence[Any] | NDArray[Any]
"""A column of a table that is written to a file."""


@record
class Indexed:
    """Values with subscripts, in long form: entry i is `values[i]` at `index[0][i], index[1][i]`...

    A column of subscripts has an integer or float dtype if all are numbers, else it holds
    Python strings and numbers as objects. A scalar has no columns and one value.
    """

    index: tuple[NDArray[Any], ...]
    values: NDArray[Any]

    def key(self, position: int) -> tuple[int | float | str, ...]:
        """The subscripts of one entry, whole numbers as `int`."""
        parts = (column[position] for column in self.index)
        return tuple(
            str(part) if isinstance(part, str) else int(part) if part % 1 == 0 else float(part)
            for part in parts
        )

    def label(self, name: str, position: int) -> str:
        """One entry as AMPL writes it, such as `Hold[0,'stocks']`."""
        parts = [
            "'" + part.replace("'", "''") + "'" if isinstance(part, str) else repr(part)
            for part in self.key(position)
        ]
        return f"{name}[{','.join(parts)}]" if parts else name

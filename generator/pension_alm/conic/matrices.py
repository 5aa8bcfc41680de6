"""Whole-array operations on the stored entries of a sparse matrix.

In the `group_` functions, `groups[i]` is the number of the group that `values[i]` belongs to.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pension_alm.base.arrays import Bools, Floats, Ints


def entry_rows(matrix: sparse.csr_array) -> Ints:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def with_entries(matrix: sparse.csr_array, values: Floats) -> sparse.csr_array:
    """A matrix with the same pattern and other values."""
    # SciPy sorts indices in place, which would scramble a matrix that shared them.
    return sparse.csr_array((values, matrix.indices.copy(), matrix.indptr), shape=matrix.shape)


def select_columns(matrix: sparse.csr_array, keep: Bools) -> sparse.csr_array:
    """The matrix with only the kept columns. The others must be empty."""
    places = (np.cumsum(keep) - 1).astype(matrix.indices.dtype)[matrix.indices]
    shape = (matrix.shape[0], np.count_nonzero(keep))
    return sparse.csr_array((matrix.data, places, matrix.indptr), shape=shape)


def magnitudes(matrix: sparse.csr_array) -> sparse.csr_array:
    """The absolute values of the entries."""
    return with_entries(matrix, abs(matrix.data))


def group_min(groups: NDArray[Any], values: Floats, count: int) -> Floats:
    """The least value in each of `count` groups; infinity in an empty one."""
    result = np.full(count, np.inf)
    np.minimum.at(result, groups, np.asarray(values, float))
    return result


def group_max(groups: NDArray[Any], values: Floats, count: int) -> Floats:
    """The greatest value in each of `count` groups; minus infinity in an empty one."""
    return -group_min(groups, -values, count)


def group_argmin(groups: NDArray[Any], values: NDArray[Any], count: int) -> Ints:
    """The position of the first least value in each group that has one, in the groups' order."""
    best = np.flatnonzero(values == group_min(groups, values, count)[groups])
    first = np.full(count, len(values))
    np.minimum.at(first, groups[best], best)
    return first[first < len(values)]


def mask_at(positions: NDArray[Any], count: int) -> Bools:
    """A mask of `count` places that is true at the positions."""
    mask = np.zeros(count, bool)
    mask[positions] = True
    return mask


def scattered(values: Floats, mask: Bools) -> Floats:
    """The values in the places where the mask is true, and 0 in the others."""
    full = np.zeros(len(mask))
    full[mask] = values
    return full

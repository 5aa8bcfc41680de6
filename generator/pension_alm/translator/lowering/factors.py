"""Symmetric matrices as weighted sums of squares: by eigenvectors, or if sparse by elimination."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.base.records import record
from pension_alm.translator.errors import unsupported
from pension_alm.translator.evaluating.affine import Affine, cancelled, stack, sum_by_key
from pension_alm.translator.evaluating.members import check_size
from pension_alm.translator.limits import MAX_COUPLED
from pension_alm.translator.source import Place

Products = tuple[Ints, Floats, Affine, Affine, Bools]
"""The row, weight and two factors of each product, and whether it is a square."""

# Eigenvalues and pivots are those of the matrix scaled to a unit diagonal, so free of units.
_ZERO_EIGENVALUE = 1e-11  # beside the largest, this is a floating-point error of 0
_ANY_ROUNDING = 1e-4  # an eigenvalue this far below 0 can come from data of five digits
_MOST_ROUNDING = 0.02  # further below 0 is an error in the data, however few its decimals
_SPARSE_ORDER = 200  # a smaller matrix costs little as a dense one
_SPARSE_SHARE = 0.1  # the greatest share of nonzero entries for which elimination is tried
_SHIFTS = (0.0, 1e-14, 1e-12)  # added to the diagonal in turn, for a singular matrix


@record
class Dense:
    """Symmetric matrices of one order, each the sum of `values[k]` times a square of a vector.

    The vectors are the columns of `vectors` times `scales`. Each array has the matrices along its
    first axis. `keys` tells whose they are: a key is a constraint's row and a variable in one
    number, as `quadratic.diagonalize` makes it.
    """

    keys: Ints
    matrices: Floats
    scales: Floats
    values: Floats
    vectors: Floats

    def repaired(self, allowed: Bools) -> tuple["Dense", Bools]:
        """Set to 0 the negative eigenvalues that rounded data explains.

        Only the `allowed` matrices are touched. The second result marks those that were.
        """
        deficits = -self.values.min(axis=1)
        chosen = allowed & (deficits > 0) & (deficits <= _MOST_ROUNDING)
        scales, matrices = self.scales[chosen], self.matrices[chosen]
        # Rounding moves an eigenvalue by at most the greatest sum of the errors in a row.
        covariances = _last_decimal(matrices) * (1 / scales).sum(axis=1) / scales.min(axis=1) / 2
        correlations = _last_decimal(matrices / scales[:, :, None] / scales[:, None, :])
        explained = np.maximum(covariances, correlations * (scales.shape[1] - 1) / 2)
        chosen[chosen] = deficits[chosen] < np.maximum(0.99 * explained, _ANY_ROUNDING)
        values = np.where(chosen[:, None], np.maximum(self.values, 0), self.values)
        return replace(self, values=values), chosen

    def spectrum(self, among: Bools) -> tuple[int, str]:
        """The key of the least convex of these matrices, and its extreme eigenvalues in words."""
        matrices = self.matrices[among]
        values = np.linalg.eigvalsh(matrices)
        worst = int((values[:, 0] / abs(values).max(axis=1)).argmin())
        least, greatest = values[worst, [0, -1]]
        words = f"least eigenvalue is {least:.2g}, beside a greatest of {greatest:.2g}"
        return int(self.keys[among][worst, 0]), words

    def products(
        self, rows: Ints, columns: Ints, slopes: Floats
    ) -> tuple[Products, Floats, Floats]:
        """Complete the squares with the linear terms `slopes`.

        Returns the products, and the linear terms and the constants that they now contain.
        """
        order = columns.shape[1]
        # A lone product x y stays a product, since it may be the side of a rotated cone.
        lone_product = (order == 2) & ~self.matrices.diagonal(0, 1, 2).any(axis=1)
        live = (self.values != 0) & ~lone_product[:, None]
        # v z^2 + a z is v (z + a / 2v)^2 less a constant, along each eigenvector z.
        along = np.einsum("bij,bi->bj", self.vectors, slopes / self.scales) * live
        shifts = along / np.where(live, 2 * self.values, 1)
        absorbed = np.einsum("bij,bj->bi", self.vectors, along) * self.scales
        size = abs(slopes / self.scales).max(axis=1, keepdims=True) * self.scales
        absorbed = slopes - cancelled(slopes - absorbed, size, _ZERO_EIGENVALUE)
        constants = (self.values * shifts**2).sum(axis=1)
        block, k = np.nonzero(live)
        weights = (self.vectors[block, :, k] * self.scales[block]).ravel()
        bases = Affine(
            shifts[block, k], np.arange(len(k)).repeat(order), columns[block].ravel(), weights
        )
        bases = bases.only(weights != 0)
        # w x y + a x + b y is w (x + b / w) (y + a / w) - a b / w.
        pair = np.flatnonzero(lone_product)
        cross = 2 * self.matrices[pair, 0, -1]
        x = Affine.of(columns[pair, 0]).plus(slopes[pair, -1] / cross)
        y = Affine.of(columns[pair, -1]).plus(slopes[pair, 0] / cross)
        absorbed[pair], constants[pair] = slopes[pair], cross * x.constant * y.constant
        part = (
            np.concatenate([rows[block], rows[pair]]),
            np.concatenate([self.values[block, k], cross]),
            stack([bases, x]),
            stack([bases, y]),
            np.arange(len(k) + len(pair)) < len(k),
        )
        return part, absorbed, constants


@record
class Sparse:
    """One matrix L D L' that is positive semidefinite, with the pivots D as `values`.

    `keys`, `scales` and `values` have one row, so that they match those of `Dense`.
    """

    keys: Ints
    scales: Floats
    values: Floats
    lower: sparse.csc_array

    def products(
        self, rows: Ints, columns: Ints, slopes: Floats
    ) -> tuple[Products, Floats, Floats]:
        """Complete the squares, as `Dense.products` does."""
        from scipy.sparse.linalg import spsolve_triangular

        scales, pivots, live = self.scales[0], self.values[0], self.values[0] > 0
        along = spsolve_triangular(self.lower.tocsr(), slopes[0] / scales) * live
        size = abs(slopes / scales).max() * scales
        absorbed = slopes - cancelled(slopes - self.lower @ along * scales, size, _ZERO_EIGENVALUE)
        shifts, terms = along[live] / (2 * pivots[live]), self.lower[:, live].tocoo()
        weights = terms.data * scales[terms.row]
        bases = Affine(shifts, terms.col.astype(np.int64), columns[0, terms.row], weights)
        part = (rows.repeat(bases.size), pivots[live], bases, bases, np.ones(bases.size, bool))
        return part, absorbed, np.array([pivots[live] @ shifts**2])


def factorize(firsts: Ints, seconds: Ints, weights: Floats, at: Place) -> list[Dense | Sparse]:
    """The matrix with `weights` at the keys [`firsts`, `seconds`], in independent blocks.

    Dense blocks of one size are stacked.
    """
    from scipy.sparse.csgraph import connected_components  # slow to import, and seldom needed

    keys, numbers = np.unique(np.concatenate([firsts, seconds]), return_inverse=True)
    i, j = np.sort(numbers.reshape(2, -1), axis=0)
    terms, weights = sum_by_key(i * len(keys) + j, weights)
    i, j = i[terms], j[terms]
    half = sparse.csr_array((weights / 2, (i, j)), shape=(len(keys),) * 2)
    labels = connected_components(half, directed=False)[1]
    sizes, entries = np.bincount(labels), np.bincount(labels[i], minlength=labels.max() + 1)
    blocks: list[Dense | Sparse] = []
    large = (sizes > _SPARSE_ORDER) & (2 * entries < _SPARSE_SHARE * sizes**2.0)
    for label in np.flatnonzero(large | (sizes > MAX_COUPLED)):
        members = np.flatnonzero(labels == label)
        part = half[members][:, members]
        if block := _eliminated(keys[members], part + part.T):
            blocks.append(block)
            sizes[label] = 0
    orders = sizes[labels]
    if orders.max() > MAX_COUPLED:
        what = f"a quadratic form in more than {MAX_COUPLED:,} variables that is not convex"
        raise unsupported(at, what, "If it is a cone, write it in squares.")
    check_size(at, orders.sum())
    by_block, slots = labels.argsort(kind="stable"), np.zeros(len(keys), np.int64)
    for order in np.unique(orders[orders > 0]).tolist():
        members = by_block[orders[by_block] == order]
        slots[members] = np.arange(len(members))
        inside = orders[i] == order
        matrices = np.zeros((len(members) // order, order, order))
        row, column = slots[i[inside]], slots[j[inside]]
        matrices[row // order, row % order, column % order] = weights[inside] / 2
        matrices += matrices.transpose(0, 2, 1).copy()
        blocks.append(_decomposed(keys[members].reshape(-1, order), matrices))
    return blocks


def _decomposed(keys: Ints, matrices: Floats) -> Dense:
    scales = np.sqrt(abs(matrices.diagonal(0, 1, 2)))
    beside = (abs(matrices) / np.where(scales > 0, scales, 1)[:, None, :]).max(axis=2)
    scales = np.where(scales > 0, scales, np.where(beside > 0, beside, 1))
    values, vectors = np.linalg.eigh(matrices / scales[:, :, None] / scales[:, None, :])
    values = cancelled(values, abs(values).max(axis=1, keepdims=True), _ZERO_EIGENVALUE)
    return Dense(keys, matrices, scales, values, vectors)


def _eliminated(keys: Ints, matrix: sparse.csr_array) -> Sparse | None:
    """The sparse factors, or None if the matrix is not positive semidefinite."""
    from scipy.sparse.linalg import splu

    if not (matrix.diagonal() > 0).all():
        return None
    scales = np.sqrt(matrix.diagonal())
    unit = sparse.diags_array(1 / scales) @ matrix @ sparse.diags_array(1 / scales)
    for shift in _SHIFTS:
        shifted = (unit + shift * sparse.eye_array(len(keys))).tocsc()
        try:
            # With every pivot taken on the diagonal, LU is L D L'.
            lu = splu(shifted, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        except RuntimeError:  # A pivot is exactly 0.
            continue
        pivots, order = lu.U.diagonal(), lu.perm_c.argsort()
        if (lu.perm_r == lu.perm_c).all() and (pivots > 0).all():
            lower = sparse.csc_array(lu.L)
            # A square is dropped only if all of it is negligible, and not just its pivot.
            pivots[pivots * (lower**2).sum(axis=0) <= _ZERO_EIGENVALUE] = 0
            return Sparse(keys[None, order], scales[None, order], pivots[None], lower)
    return None


def _last_decimal(matrices: Floats) -> Floats:
    """For each matrix, the value of the last decimal that its entries use, or else 0."""
    steps = np.zeros(len(matrices))
    for decimals in range(9, 0, -1):
        shifted = matrices * 10.0**decimals
        whole = abs(shifted - shifted.round()) <= 1e-12 * abs(shifted)
        steps[whole.all(axis=(1, 2))] = 10.0**-decimals
    return steps

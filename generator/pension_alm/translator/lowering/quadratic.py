"""Quadratic expressions, and their rewriting as sums of squares."""

import numpy as np

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.base.records import record
from pension_alm.translator.evaluating.affine import Affine, cancelled, stack, total
from pension_alm.translator.evaluating.atoms import QUADRATIC, Atoms
from pension_alm.translator.evaluating.members import check_size
from pension_alm.translator.lowering.factors import Dense, factorize
from pension_alm.translator.source import Place

_ROUNDING = 1e-13  # A constant that cancels to this share of its parts is taken for 0.


@record
class Quadratic:
    """Row i is `rest[i]` plus `weights[k] * left[k] * right[k]` wherever `rows[k]` is i."""

    rest: Affine
    rows: Ints
    weights: Floats
    left: Affine
    right: Affine
    squared: Bools
    """Where `left` and `right` are the same."""
    repaired: tuple[int, str] | None = None
    """A row whose matrix was convex but for its rounding, and its eigenvalues in words."""
    indefinite: tuple[int, str] | None = None
    """A row whose matrix has a positive diagonal and yet is not convex, and its eigenvalues."""

    @classmethod
    def of(cls, expression: Affine, atoms: Atoms) -> "Quadratic":
        """An expression with its squares and products set apart."""
        none = Affine.fixed(np.zeros(0))
        terms, lefts, rights, squared = [np.zeros(0, np.int64)], [none], [none], [np.zeros(0, bool)]
        for atom, places, numbers in atoms.among(expression.columns):
            if atom.kind in QUADRATIC:
                terms.append(places)
                lefts.append(atom.left.take(numbers))
                rights.append(lefts[-1] if atom.kind == "square" else atom.right.take(numbers))
                squared.append(np.full(len(places), atom.kind == "square"))
        chosen, others = np.concatenate(terms), np.ones(len(expression.rows), bool)
        others[chosen] = False
        products = (stack(lefts), stack(rights), np.concatenate(squared))
        return cls(
            expression.only(others), expression.rows[chosen], expression.weights[chosen], *products
        )

    def plus_squares(self, bases: Affine) -> "Quadratic":
        """With the square of each row of `bases` added to that row."""
        return Quadratic(
            self.rest,
            np.concatenate([self.rows, np.arange(bases.size)]),
            np.concatenate([self.weights, np.ones(bases.size)]),
            stack([self.left, bases]),
            stack([self.right, bases]),
            np.concatenate([self.squared, np.ones(bases.size, bool)]),
        )

    @property
    def convex(self) -> Bools:
        """Which products are squares with a positive weight."""
        return self.squared & (self.weights > 0)

    def count(self, products: Bools) -> Ints:
        """How many of these products each row has."""
        return np.bincount(self.rows[products], minlength=self.rest.size)

    def linear_factors(self) -> Bools:
        """Which products have no nonlinear term in a factor."""
        left, right = self.left, self.right
        return left.count(left.columns < 0) + right.count(right.columns < 0) == 0


def diagonalize(
    form: Quadratic, rows: Bools, complete: bool, repair: Bools, at: Place
) -> Quadratic:
    """The same form, with the products in `rows` multiplied out and rewritten as squares.

    A lone product of two variables stays one. Linear terms go into the squares in rows that
    are not convex, or in all if `complete`: a cone has no room for them. In the rows
    `repair`, a negative eigenvalue that comes from rounded data is taken for 0.
    """
    opened = rows[form.rows] & form.linear_factors()
    chosen, kept = np.flatnonzero(opened), np.flatnonzero(~opened)
    owners, weights = form.rows[chosen], form.weights[chosen]
    left, right = form.left.take(chosen).merged(), form.right.take(chosen).merged()
    lines = left.times(right.constant) + right.plus(-right.constant).times(left.constant)
    rest = (form.rest + lines.times(weights).into(owners, form.rest.size)).merged()
    sizes = abs(form.rest.constant) + total(owners, abs(lines.constant * weights), rest.size)
    check_size(at, float(left.count() @ right.count()))
    firsts, seconds = right.terms_of(left.rows)
    products = weights[left.rows[firsts]] * left.weights[firsts] * right.weights[seconds]
    width = 1 + int(max(part.columns.max(initial=0) for part in (left, right, rest)))
    # A key is row * width + column, so that the rows make separate blocks of one matrix.
    base = owners[left.rows[firsts]] * width
    pairs = (base + left.columns[firsts], base + right.columns[seconds])
    blocks = factorize(*pairs, products, at) if len(products) else []
    found: dict[str, tuple[int, str]] = {}
    for k, block in enumerate(blocks):
        if isinstance(block, Dense) and (negative := (block.values < 0).any(axis=1)).any():
            blocks[k], repaired = block.repaired(repair[block.keys[:, 0] // width])
            broken = negative & ~repaired & (block.matrices.diagonal(0, 1, 2) > 0).all(axis=1)
            for name, among in (("repaired", repaired), ("indefinite", broken)):
                if among.any():
                    key, words = block.spectrum(among)
                    found[name] = key // width, words

    factors = form.left.take(kept), form.right.take(kept)
    parts = [(form.rows[kept], form.weights[kept], *factors, form.squared[kept])]
    curved = np.zeros(rest.size, bool) | complete
    for block in blocks:
        curved[block.keys[(block.values < 0).any(axis=1), 0] // width] = True
    linear = rest.columns >= 0
    line_keys, line_weights = (rest.rows * width + rest.columns)[linear], rest.weights[linear]
    for block in blocks:
        block_rows, columns = block.keys[:, 0] // width, block.keys % width
        slopes = _lookup(line_keys, line_weights, block.keys) * curved[block_rows, None]
        part, absorbed, constants = block.products(block_rows, columns, slopes)
        parts.append(part)
        count, taken = columns.shape[1], total(block_rows, constants, rest.size)
        rest = rest - Affine(taken, block_rows.repeat(count), columns.ravel(), absorbed.ravel())
        sizes += total(block_rows, abs(constants), rest.size)
    rest = rest.merged()
    rest = Affine(cancelled(rest.constant, sizes, _ROUNDING), rest.rows, rest.columns, rest.weights)
    new_rows, new_weights, lefts, rights, squared = zip(*parts, strict=True)
    joined = (np.concatenate(new_rows), np.concatenate(new_weights), stack(lefts), stack(rights))
    defects = found.get("repaired"), found.get("indefinite")
    return Quadratic(rest, *joined, np.concatenate(squared), *defects)


def _lookup(keys: Ints, weights: Floats, wanted: Ints) -> Floats:
    """The weight of each wanted key among sorted ones, or 0."""
    slots = keys.searchsorted(wanted)
    return np.where(np.append(keys, -1)[slots] == wanted, np.append(weights, 0)[slots], 0.0)

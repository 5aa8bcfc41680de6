"""Nonlinear terms. Each gets a negative column number, so that every expression stays affine.

An array with a slot for each column keeps these at its end, where negative indices land.
Whether a term is convex where it stands is decided later, from the sign of its weight.
"""

from collections.abc import Iterator

import numpy as np

from pension_alm.base.arrays import Floats, Ints
from pension_alm.base.records import record
from pension_alm.translator.evaluating.affine import Affine, total
from pension_alm.translator.source import Place

Interval = tuple[Floats, Floats]

QUADRATIC = ("square", "product")


@record
class Atom:
    """A batch of `size` terms of one kind.

    `max` and `abs` take the greatest of the rows of `left` that they own; `product` and
    `quotient` take `left` and `right`; `square`, `exp`, `log` and `power` take `left`.
    `entropy` is left * log(left / right), and `perspective` is right * exp(left / right).
    """

    at: Place
    kind: str
    name: str
    """What the model calls it, for messages. `sqrt`, for one, is of the kind `power`."""
    size: int
    left: Affine
    right: Affine
    owners: Ints
    """For `max` and `abs`, the term to which each row of `left` belongs."""
    exponents: Floats
    """For `power`, the exponent of each term."""

    def apply(self, left: Floats, right: Floats) -> Floats:
        """The terms, from the values of their arguments."""
        if self.kind in ("max", "abs"):
            result = np.full(self.size, -np.inf)
            np.maximum.at(result, self.owners, left)
            return result
        if self.kind == "power":
            # A solver may leave an argument a rounding error below 0.
            return np.where(self.exponents % 1 == 0, left, np.maximum(left, 0)) ** self.exponents
        if self.kind in ("exp", "log"):
            return np.exp(left) if self.kind == "exp" else np.log(np.maximum(left, 0))
        if self.kind == "entropy":
            return np.where(left > 0, left * np.log(left / np.maximum(right, 0)), 0)
        if self.kind == "perspective":
            return np.where(right > 0, right * np.exp(left / right), np.where(left > 0, np.inf, 0))
        return left / right if self.kind == "quotient" else left * right

    def bounds(self, left: Interval, right: Interval) -> Interval:
        """Limits on the terms, from limits on their arguments. Mostly they give just a sign."""
        if self.kind in ("max", "abs", "exp", "log"):
            low, high = (self.apply(end, end) for end in left)
            return (np.maximum(low, 0) if self.kind == "abs" else low), high
        if self.kind in ("entropy", "perspective"):
            signs = sign_of(right) * (self.kind == "perspective")
        elif self.kind == "power":
            signs = np.where(self.exponents % 2 == 1, sign_of(left), 1)
        else:
            signs = np.ones(self.size) if self.kind == "square" else sign_of(left) * sign_of(right)
        return np.where(signs > 0, 0, -np.inf), np.where(signs < 0, 0, np.inf)


def sign_of(interval: Interval) -> Floats:
    """1 where never negative, else -1 where never positive, else 0."""
    return np.where(interval[0] >= 0, 1.0, np.where(interval[1] <= 0, -1.0, 0.0))


def span(expression: Affine, bounds: Interval) -> Interval:
    """Limits on each row, from limits on the columns."""
    terms = expression.only(expression.weights != 0)
    ends = [terms.weights * end[terms.columns] for end in bounds]
    low, high = (
        terms.constant + total(terms.rows, pick(*ends), terms.size)
        for pick in (np.minimum, np.maximum)
    )
    return low, high


class Atoms:
    """Every nonlinear term of a model, arguments before the terms that use them."""

    def __init__(self) -> None:
        self.batches: list[Atom] = []
        self.starts = [0]
        """The number of terms before each batch, and last the number of all."""

    @property
    def count(self) -> int:
        """The number of terms."""
        return self.starts[-1]

    def add(self, atom: Atom) -> Affine:
        """Enter a batch, and return its columns."""
        self.batches.append(atom)
        self.starts.append(self.count + atom.size)
        return Affine.of(self._columns(len(self.batches) - 1))

    def _columns(self, batch: int) -> Ints:
        return -1 - np.arange(self.starts[batch], self.starts[batch + 1])

    def __iter__(self) -> Iterator[tuple[Atom, Ints]]:
        return ((atom, self._columns(k)) for k, atom in enumerate(self.batches))

    def among(self, columns: Ints) -> Iterator[tuple[Atom, Ints, Ints]]:
        """Each batch that has terms among `columns`.

        With it come the positions in `columns` at which they stand, and their numbers within the
        batch.
        """
        places = np.flatnonzero(columns < 0)
        numbers = -1 - columns[places]
        batches = np.searchsorted(self.starts, numbers, side="right") - 1
        for batch in np.flatnonzero(np.bincount(batches)).tolist():
            met = batches == batch
            yield self.batches[batch], places[met], numbers[met] - self.starts[batch]

    def extend(self, x: Floats) -> Floats:
        """Values of the variables, and after them the exact values of the nonlinear terms."""
        values = np.concatenate([x, np.zeros(self.count)])
        for atom, columns in self:
            values[columns] = atom.apply(atom.left.at(values), atom.right.at(values))
        return values

    def extend_bounds(self, bounds: Interval) -> Interval:
        """Limits on the variables, and after them the limits that follow on the terms."""
        low, high = (np.concatenate([end, np.zeros(self.count)]) for end in bounds)
        for atom, columns in self:
            arguments = [span(side, (low, high)) for side in (atom.left, atom.right)]
            low[columns], high[columns] = atom.bounds(*arguments)
        return low, high

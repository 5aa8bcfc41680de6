"""Products that are convex though they are not quadratic: x log(x / y) and y exp(x / y)."""

from typing import NamedTuple

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.translator.evaluating.affine import Affine, add, cancelled, total
from pension_alm.translator.evaluating.atoms import Atom, Atoms
from pension_alm.translator.source import Place


class LoneTerm(NamedTuple):
    """An expression whose every row is `weights` times one term of `atom`, with these arguments."""

    atom: Atom
    left: Affine
    right: Affine
    weights: Floats

    @property
    def is_reciprocal(self) -> bool:
        """Whether the terms are 1 / left."""
        return self.atom.kind == "power" and bool((self.atom.exponents == -1).all())


def perspectives(atoms: Atoms, at: Place, factor: Affine, other: Affine) -> Affine | None:
    """`factor` times the nonlinear terms of `other`, if each of them gives one of the two forms."""
    terms = []
    for _, places, _ in list(atoms.among(other.columns)):
        parts = (other.rows[places], other.columns[places], other.weights[places])
        if (term := _perspective(atoms, at, factor, Affine(np.zeros(other.size), *parts))) is None:
            return None
        terms.append(term)
    return add(terms) if terms else None


def _perspective(atoms: Atoms, at: Place, factor: Affine, other: Affine) -> Affine | None:
    """`factor * other` as one term, if it has one of the two forms in every row."""
    if not factor.is_linear or not (function := lone_term(atoms, other)):
        return None
    atom, argument, _, weights = function
    top, bottom = argument, Affine.fixed(np.ones(factor.size))
    if (ratio := lone_term(atoms, argument)) and ratio.atom.kind == "quotient":
        top, bottom = ratio.left.times(ratio.weights), ratio.right
    elif ratio and ratio.is_reciprocal:
        top, bottom = Affine.fixed(ratio.weights), ratio.left
    if not (top.is_linear and bottom.is_linear):
        return None
    # Each form has its kind, its sign, its two arguments, and what `factor` must be a multiple of.
    # x log(y / x) is -x log(x / y).
    forms = {
        "exp": [("perspective", 1, top, bottom, bottom)],
        "log": [("entropy", 1, top, bottom, top), ("entropy", -1, bottom, top, bottom)],
    }
    for kind, sign, left, right, expected in forms.get(atom.kind, []):
        if (multiples := multiples_of(factor, expected)) is not None:
            rows = np.arange(factor.size)
            term = Atom(at, kind, kind, factor.size, left, right, rows, np.ones(factor.size))
            return atoms.add(term).times(sign * weights * multiples)
    return None


def lone_term(atoms: Atoms, expression: Affine) -> LoneTerm | None:
    """The expression as a LoneTerm, if each row is one weighted term of the same batch."""
    if expression.is_linear or expression.constant.any():
        return None
    if len(expression.rows) != expression.size or (expression.count() != 1).any():
        return None
    order = expression.rows.argsort()
    atom, places, numbers = next(atoms.among(expression.columns[order]))
    if len(places) < expression.size or atom.kind in ("max", "abs"):
        return None
    left, right = atom.left.take(numbers), atom.right.take(numbers)
    return LoneTerm(atom, left, right, expression.weights[order])


def multiples_of(expression: Affine, base: Affine) -> Floats | None:
    """The numbers by which each row of `base` gives that of `expression`, if there are such."""
    expression, base = expression.merged(), base.merged()
    if not (base.count() > 0).all() or not np.array_equal(expression.count(), base.count()):
        return None
    multiples = total(base.rows, expression.weights / base.weights, base.size) / base.count()
    rest = (expression - base.times(multiples)).merged()
    constants = cancelled(rest.constant, abs(expression.constant))
    return None if len(rest.rows) or constants.any() else multiples

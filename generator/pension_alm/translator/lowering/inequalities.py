"""From inequalities with nonlinear terms to cones, or to a refusal if they are not convex.

In `expression <= 0`, a term with a positive weight may give way to a column that is at least
the term, and one with a negative weight to a column that is at most the term. The first is a
convex set if the term is convex, and the second if it is concave.

A second-order cone is `|tails| <= head`, where |tails| is the length of a vector. A rotated one
is `|tails|^2 <= u v`. Where one array has the tails of many cones, `owners` gives the cone of each.
A ball is a cone whose head is a number.

A bound "can be made tight" if the solver is free to make it equal to what it bounds. Using it in
place of the expression then changes no optimum.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.base.records import record
from pension_alm.translator.errors import UnsupportedError, unsupported
from pension_alm.translator.evaluating.affine import Affine, stack, total
from pension_alm.translator.evaluating.atoms import QUADRATIC, Atom, Atoms, Interval, sign_of, span
from pension_alm.translator.evaluating.relations import (
    Origin,
    Relation,
    check_finite,
    implied_bounds,
    propagated,
)
from pension_alm.translator.lowering.quadratic import Quadratic, diagonalize
from pension_alm.translator.lowering.rows import Block, Rows
from pension_alm.translator.source import Place

NEEDS_SIGN = "If a variable in it is never negative, say so with a bound or a constraint >= 0."
_NOT_A_CONE = (
    "AMPL's solvers will not see {} as a cone, and may be slow or stop short of the optimum. "
    "They need squares of single variables: tie a variable to each factor by an equation"
)
_REPAIRED = (
    "the matrix in {} misses being positive semidefinite by no more than its rounding: its {}. "
    "The negative part is taken for 0. AMPL's solvers may call the model nonconvex"
)
_TERM_NAMES = {
    "^": "a power",
    "/": "a division by a variable",
    "quotient": "a division by a variable",
    "square": "a square",
    "product": "a product of variables",
    "less": "'less'",
    "entropy": "x * log(x)",
    "perspective": "y * exp(x / y)",
    "<< >>": "a << >> term",
}


@record
class Placement:
    """Where an inequality's rows went in the program, so that their duals can be found.

    The dual of its row `rows[k]` is that of row `slots[k]` of the block.
    If `squared`, the block has `norm <= head` where the model has `norm^2 <= head^2`.
    """

    block: Block
    rows: Ints
    slots: Ints
    squared: bool = False


def nonconvex(
    at: Place, what: str, origin: Origin, wrong: Bools, advice: str = ""
) -> UnsupportedError:
    """The refusal of a term that is not provably convex where it stands."""
    label = origin.label(int(np.argmax(wrong)))
    return unsupported(at, f"nonconvex terms: {what}, in {label}", advice)


class Lowering(ABC):
    """Turns inequalities into rows. terms.py adds the cones of the single functions."""

    def __init__(self, rows: Rows, atoms: Atoms, relations: list[Relation]) -> None:
        self.rows, self.atoms, self.relations = rows, atoms, relations
        self.variables = rows.columns
        self.warnings: dict[tuple[Place, str], str] = {}

    @abstractmethod
    def substitute(self, expression: Affine, origin: Origin) -> Affine:
        """An affine upper bound, which can be made tight, on an expression with no products."""

    def warn(self, at: Place, message: str) -> None:
        """Keep a warning, once for each place."""
        self.warnings.setdefault((at, message), f"{at}: {message}.")

    @cached_property
    def _declared_bounds(self) -> Interval:
        declared = [relation for relation in self.relations if relation.origin.is_bound]
        return implied_bounds(declared, self.variables)

    @cached_property
    def _bounds(self) -> Interval:
        return self.atoms.extend_bounds(implied_bounds(self.relations, self.variables))

    @cached_property
    def _propagated_bounds(self) -> Interval:
        low, high = (end[: self.variables] for end in self._bounds)
        return self.atoms.extend_bounds(propagated(self.relations, (low, high)))

    def sign(self, expression: Affine, search: bool = True) -> Floats:
        """1 or -1 in rows whose sign the bounds of the variables settle, else 0.

        With `search`, which costs time, bounds are also passed on through linear constraints.
        """
        auxiliary = expression.columns >= self.variables
        own = expression.only(~auxiliary)
        if not own.is_linear or not (signs := sign_of(span(own, self._declared_bounds))).all():
            signs = sign_of(span(own, self._bounds))
        if search and not signs.all():
            signs = np.where(signs, signs, sign_of(span(own, self._propagated_bounds)))
        return signs * (expression.count(auxiliary) == 0)

    def least(self, expression: Affine) -> Floats:
        """A lower bound on each row, from the bounds and the linear constraints. It may be -inf."""
        return span(expression, self._propagated_bounds)[0]

    def relation(self, relation: Relation) -> list[Placement]:
        """Add a bound or a constraint."""
        excess, origin = relation.excess, relation.origin
        if not relation.equation:
            return self.at_most_zero(excess, origin)
        if not excess.is_linear:
            excess = excess.merged()
            for atom, places, _ in self.atoms.among(excess.columns):
                wrong = np.arange(excess.size) == excess.rows[places[0]]
                advice = "Write <= or >=, whichever bounds the term, or use a defined variable."
                raise nonconvex(atom.at, f"{describe(atom)} in an equation", origin, wrong, advice)
        rows = np.arange(excess.size)
        return [Placement(self.rows.linear(excess, origin, True), rows, rows)]

    def at_most_zero(self, excess: Affine, origin: Origin) -> list[Placement]:
        """Add `excess <= 0`."""
        if excess.is_linear:
            rows = np.arange(excess.size)
            return [Placement(self.rows.linear(excess, origin), rows, rows)]
        excess = excess.merged()
        return self.quadratic(Quadratic.of(excess, self.atoms), origin, self.place(excess, origin))

    def place(self, expression: Affine, origin: Origin) -> Place:
        """Where the expression's last square or product stands."""
        met = [atom for atom, _, _ in self.atoms.among(expression.columns)]
        return next((a.at for a in reversed(met) if a.kind in QUADRATIC), origin.domain.at)

    def above(self, expression: Affine, origin: Origin) -> Affine:
        """An affine upper bound on any convex expression, which can be made tight."""
        if expression.is_linear:
            return expression
        expression = expression.merged()
        form, at = Quadratic.of(expression, self.atoms), self.place(expression, origin)
        form = self._as_convex(form, origin, at, complete=False)
        return self._bound(form, np.ones(expression.size, bool), origin, at)

    def below(self, expression: Affine, origin: Origin) -> Affine:
        """An affine lower bound on any concave expression, which can be made tight."""
        return -self.above(-expression, origin)

    def magnitude(self, expression: Affine, origin: Origin, at: Place) -> Affine:
        """An affine expression whose absolute value bounds that of this one, tightly."""
        if expression.is_linear:
            return expression
        signs = np.where(expression.count(expression.columns < 0) > 0, self.sign(expression), 1)
        if not signs.all():
            raise nonconvex(
                at, "a power of a nonlinear term that may change sign", origin, signs == 0
            )
        return self.above(expression.times(signs), origin)

    def quadratic(self, form: Quadratic, origin: Origin, at: Place) -> list[Placement]:
        """Add `form <= 0`: a convex row, a ball, a plain cone or a rotated one."""
        unrecognised = self._unrecognised(form)
        if unrecognised.any():
            written, form = (
                form,
                diagonalize(form, unrecognised, False, np.zeros_like(unrecognised), at),
            )
            # A tiny negative eigenvalue may be a rounding error, or a true but narrow cone. So it
            # is taken for 0 only in the rows that are not cones.
            if (wrong := self._unrecognised(form)).any():
                form = self._warn_if_repaired(
                    diagonalize(written, unrecognised, False, wrong, at), origin, at
                )
            if (wrong := self._unrecognised(form)).any():
                what = "products or squares that make neither a convex sum nor a cone"
                raise nonconvex(at, what, origin, wrong, _eigenvalues(form, wrong) or NEEDS_SIGN)
        rest, conic = form.rest, form.count(~form.convex) > 0
        ball = ~conic & (form.count(form.convex) > 0) & (rest.count() == 0) & (rest.constant <= 0)
        placements = []
        if (rows := np.flatnonzero(conic | ball)).size:
            self.warn_unless_plain(form, conic, unrecognised, origin, at)
            block = self._cones(form, conic, rows, origin, at)
            placements.append(Placement(block, rows, block.shape.cumsum() - block.shape, True))
        if (rows := np.flatnonzero(~conic & ~ball)).size:
            excess = self._bound(form, ~conic & ~ball, origin, at)
            check_finite(origin.take(rows), excess)
            block = self.rows.linear(excess, origin.take(rows))
            placements.append(Placement(block, rows, np.arange(len(rows))))
        return placements

    def _unrecognised(self, form: Quadratic) -> Bools:
        """Rows that, as written, are neither sums of squares nor cones."""
        nonconvex_terms = ~form.convex
        counts = form.count(nonconvex_terms)
        if not counts.any():
            return counts > 0
        chosen = np.flatnonzero(nonconvex_terms)
        signs = self.sign(form.left.take(chosen))
        signs *= signs if form.squared[chosen].all() else self.sign(form.right.take(chosen))
        nonconvex_terms[chosen] = (signs * form.weights[chosen] < 0) & form.linear_factors()[chosen]
        cone = (counts == 1) & (form.count(nonconvex_terms) == 1) & (form.rest.count() == 0)
        return (counts > 0) & ~(cone & (form.rest.constant >= 0))

    def _as_convex(self, form: Quadratic, origin: Origin, at: Place, complete: bool) -> Quadratic:
        """The form with squares of positive weight as its only products, or a refusal.

        With `complete`, the linear terms are taken into the squares too.
        """
        rewrite = form.count(~form.convex) > 0
        if complete:
            rewrite |= (form.rest.count() > 0) | (form.rest.constant < 0)
        if rewrite.any():
            form = self._warn_if_repaired(
                diagonalize(form, rewrite, complete, rewrite, at), origin, at
            )
        if (wrong := form.count(~form.convex) > 0).any():
            what = "a product or a square that curves the wrong way"
            raise nonconvex(at, what, origin, wrong, _eigenvalues(form, wrong))
        return form

    def _warn_if_repaired(self, form: Quadratic, origin: Origin, at: Place) -> Quadratic:
        if form.repaired:
            self.warn(at, _REPAIRED.format(origin.label(form.repaired[0]), form.repaired[1]))
        return form

    def norm(self, square: Affine, origin: Origin, at: Place, what: str) -> tuple[Affine, Ints]:
        """The tails and owners of cones whose squared tails add up to each row of `square`."""
        written = Quadratic.of(square.merged(), self.atoms)
        form = self._as_convex(written, origin, at, complete=True)
        if (wrong := (form.rest.count() > 0) | (form.rest.constant < 0)).any():
            raise nonconvex(at, what, origin, wrong)
        everywhere = np.ones(square.size, bool)
        self.warn_unless_plain(form, everywhere, everywhere & (form is not written), origin, at)
        return self._tails(form, everywhere, origin, at)

    def warn_unless_plain(
        self, form: Quadratic, cones: Bools, rewritten: Bools, origin: Origin, at: Place
    ) -> None:
        """Warn of cones that are not written in squares of single variables."""
        plain = form.linear_factors()
        for side in (form.left, form.right):
            plain &= (side.count() == 1) & (side.constant == 0)
        if (cones & (rewritten | (form.count(~plain) > 0))).any():
            self.warn(at, _NOT_A_CONE.format(origin.domain.name))

    def _squares(
        self, form: Quadratic, rows: Bools, origin: Origin, at: Place
    ) -> tuple[Affine, Ints]:
        """The roots of the convex squares in these rows, and the row of each."""
        chosen = np.flatnonzero(form.convex & rows[form.rows])
        owners = form.rows[chosen]
        bases = self.magnitude(form.left.take(chosen), origin.take(owners), at)
        return bases.times(np.sqrt(form.weights[chosen])), owners

    def _tails(
        self, form: Quadratic, rows: Bools, origin: Origin, at: Place
    ) -> tuple[Affine, Ints]:
        """The roots of `_squares`, with a positive constant as one more square."""
        roots, owners = self._squares(form, rows, origin, at)
        extra = np.flatnonzero(rows & (form.rest.constant > 0))
        constants = Affine.fixed(np.sqrt(form.rest.constant[extra]))
        return stack([roots, constants]), np.concatenate([owners, extra])

    def _cones(self, form: Quadratic, conic: Bools, rows: Ints, origin: Origin, at: Place) -> Block:
        """Add a cone for each of `rows`. Those that are not `conic` are balls.

        u v >= |t|^2 is (u + v) / 2 >= |(t, (u - v) / 2)|, and a plain cone if u is v.
        """
        size, chosen = form.rest.size, np.flatnonzero(~form.convex)
        u, v = form.left.take(chosen), form.right.take(chosen)
        roots = np.sqrt(abs(form.weights[chosen]))
        u, owners = u.times(roots * self.sign(u)), form.rows[chosen]
        wanted = np.zeros(size, bool)
        wanted[rows] = True
        tails, tail_owners = self._tails(form, wanted, origin, at)
        if (rotated := np.flatnonzero(~form.squared[chosen])).size:
            v, half = v.times(roots * self.sign(v)), np.full(len(chosen), 0.5)
            tails = stack([tails, (u - v).times(half).take(rotated)])
            u, tail_owners = (u + v).times(half), np.concatenate([tail_owners, owners[rotated]])
        radii = np.sqrt(np.where(conic, 0, abs(form.rest.constant)))
        ranks = wanted.cumsum() - 1
        heads = u.into(ranks[owners], len(rows)).plus(radii[rows])
        return self.rows.second_order(heads, tails, ranks[tail_owners], origin.take(rows))

    def _bound(self, form: Quadratic, wanted: Bools, origin: Origin, at: Place) -> Affine:
        """An affine upper bound on these rows of a convex form, by a new column for the squares."""
        rows = np.flatnonzero(wanted)
        result = self.substitute(form.rest.take(rows), origin.take(rows))
        roots, owners = self._squares(form, wanted, origin, at)
        if not roots.size:
            return result
        curved, ranks = np.unique(owners, return_inverse=True)
        # A rotated cone is well scaled if its two sides are alike. The constants hint at a size.
        sizes = np.sqrt(
            abs(form.rest.constant[curved]) + total(ranks, roots.constant**2, len(curved))
        )
        sizes = np.maximum(sizes, 1)
        bound = self.rows.new_columns(origin.take(curved))
        self.rotated(bound, Affine.fixed(sizes), roots, ranks, origin.take(curved))
        return result + bound.times(sizes).into(rows.searchsorted(curved), len(rows))

    def rotated(self, u: Affine, v: Affine, tails: Affine, owners: Ints, origin: Origin) -> None:
        """Add u v >= |tails|^2, with u and v at least 0."""
        half, rows = np.full(u.size, 0.5), np.arange(u.size)
        tails = stack([tails, (u - v).times(half)])
        self.rows.second_order((u + v).times(half), tails, np.concatenate([owners, rows]), origin)


def _eigenvalues(form: Quadratic, wrong: Bools) -> str:
    if form.indefinite and wrong[form.indefinite[0]]:
        return f"Its matrix's {form.indefinite[1]}, which is more than rounding explains."
    return ""


def describe(atom: Atom) -> str:
    """A nonlinear term, for a message."""
    return _TERM_NAMES.get(atom.name, f"{atom.name}()")

"""The bounds, constraints and objective of a model, evaluated but not yet in conic form."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pension_alm.base.arrays import Floats, Ints
from pension_alm.base.records import record
from pension_alm.translator.errors import fault
from pension_alm.translator.evaluating import logic
from pension_alm.translator.evaluating.affine import Affine, stack, total
from pension_alm.translator.evaluating.atoms import Interval, span
from pension_alm.translator.evaluating.domain import Domain
from pension_alm.translator.evaluating.linearize import Linearizer
from pension_alm.translator.parsing import syntax

_PROPAGATION_ROUNDS = 4  # how many constraints in a row may pass a bound on
_SUM_ROUNDING = 1e-14  # the rounding error of a sum, beside the size of its parts


@record
class Origin:
    """The entry of a declaration from which each of some rows comes."""

    domain: Domain
    entries: Ints
    prefix: str = ""
    """What a label starts with, such as "lower bound of ". A constraint's rows have none."""

    @property
    def is_bound(self) -> bool:
        """Whether the rows restrict a variable by its declaration or by `fix`."""
        return bool(self.prefix)

    def take(self, rows: Ints) -> "Origin":
        """The origin of these rows alone."""
        return Origin(self.domain, self.entries[rows], self.prefix)

    def label(self, row: int) -> str:
        """Such as `Budget[3]` or `lower bound of Buy[0,'cash']`."""
        return self.prefix + self.domain.label(self.entries[row])


@record
class Relation:
    """Each row of `excess` is at most 0, or for an `equation` exactly 0."""

    origin: Origin
    excess: Affine
    equation: bool
    loosening: float
    """By how much the excess falls when the right-hand side rises by 1: the sign of a dual."""


def bounds(linearizer: Linearizer, declaration: syntax.VariableDeclaration) -> Iterator[Relation]:
    """The finite bounds of a variable, its set, and an equation for its fixed entries."""
    variable = linearizer.variables[declaration.name]
    domain = variable.domain
    for word, limit, sign in (
        ("lower", declaration.lower, -1.0),
        ("upper", declaration.upper, 1.0),
    ):
        if limit or declaration.binary:
            limits = np.full(domain.size, sign * np.inf)
            if limit:
                limits = linearizer.evaluation.number(limit, domain.frame())
            if declaration.binary:
                limits = np.maximum(limits, 0) if sign < 0 else np.minimum(limits, 1)
            entries = np.arange(domain.size)
            excess = Affine(
                -sign * limits, entries, entries + variable.start, np.full(domain.size, sign)
            )
            yield _relation(Origin(domain, entries, f"{word} bound of "), excess, False, sign)
    if declaration.condition:
        excess = logic.excess(linearizer, declaration.condition, domain.frame())
        yield _relation(Origin(domain, np.arange(domain.size), "set of "), excess, False, 0.0)
    if variable.fixed is not None:
        entries = np.flatnonzero(~np.isnan(variable.fixed))
        excess = Affine.of(entries + variable.start).plus(-variable.fixed[entries])
        yield _relation(Origin(domain, entries, "fixed value of "), excess, True, 1.0)


def constraints(
    linearizer: Linearizer, declaration: syntax.ConstraintDeclaration
) -> Iterator[Relation]:
    """One relation for a constraint, or two for a double inequality. It omits dropped entries."""
    domain = linearizer.domain(declaration.name)
    frame, origin = linearizer.frame(declaration), Origin(domain, np.arange(domain.size))
    if declaration.name in linearizer.evaluation.marks:
        kept = np.flatnonzero(~linearizer.evaluation.marked(domain))
        frame, origin = frame.take(kept), origin.take(kept)
    if not declaration.relation:
        yield _relation(origin, logic.excess(linearizer, declaration.sides[0], frame), False, 0.0)
        return
    sides = [linearizer.affine(side, frame) for side in declaration.sides]
    sign, equation = -1.0 if declaration.relation == ">=" else 1.0, declaration.relation == "="
    excesses = [a - b if sign > 0 else b - a for a, b in pairwise(sides)]
    if len(sides) == 3 and not sides[1].is_linear:
        excesses = _without_redundant_ends(linearizer, excesses)
    for k, excess in enumerate(excesses):
        # Both ends of a double inequality count as its right-hand side.
        yield _relation(origin, excess, equation, -sign if len(sides) - k == 3 else sign)


def _without_redundant_ends(linearizer: Linearizer, ends: list[Affine]) -> list[Affine]:
    """The two ends of a double inequality, with any that always holds switched off.

    In 0 <= abs(x) <= 1, the end that would be nonconvex always holds. An end goes only if the other
    stays, for that one keeps each function within its domain.
    """
    free = np.full(linearizer.columns, np.inf)
    limits = linearizer.atoms.extend_bounds((-free, free))
    always_holds = [(span(end, limits)[1] <= 0) | (end.constant == -np.inf) for end in ends]
    return [
        end.plus(np.where(own & ~other, -np.inf, 0))
        for end, own, other in zip(ends, always_holds, always_holds[::-1], strict=True)
    ]


def objectives(linearizer: Linearizer) -> Iterator[tuple[syntax.ObjectiveDeclaration, Origin]]:
    """Each objective that is not dropped, with the entries of it that are not."""
    evaluation = linearizer.evaluation
    for name, declaration in evaluation.model.declarations.items():
        if isinstance(declaration, syntax.ObjectiveDeclaration) and not evaluation.is_dropped(name):
            domain = linearizer.domain(name)
            if not domain.size:
                raise fault(declaration.at, f"The objective {name} has an empty index set.")
            if len(entries := np.flatnonzero(~evaluation.marked(domain))):
                yield declaration, Origin(domain, entries)


def objective(
    linearizer: Linearizer, declaration: syntax.ObjectiveDeclaration, origin: Origin
) -> Affine:
    """The entries of an objective that the origin names."""
    body = linearizer.affine(declaration.body, linearizer.frame(declaration).take(origin.entries))
    check_finite(origin, body)
    return body


def _relation(origin: Origin, excess: Affine, equation: bool, loosening: float) -> Relation:
    if not equation and excess.size and not excess.constant.min() > -np.inf:
        rows = np.flatnonzero(excess.constant != -np.inf)  # the others hold whatever happens
        origin, excess = origin.take(rows), excess.take(rows)
    check_finite(origin, excess)
    return Relation(origin, excess, equation, loosening)


def check_finite(origin: Origin, expression: Affine) -> None:
    """Refuse rows that no solver can take."""
    if np.isfinite(expression.constant).all() and np.isfinite(expression.weights).all():
        return
    wrong = ~np.isfinite(expression.constant) | (
        expression.count(~np.isfinite(expression.weights)) > 0
    )
    label = origin.label(int(wrong.argmax()))
    message = f"The numbers in {label} are infinite or undefined. Look for Infinity in its data."
    raise fault(origin.domain.at, message)


def implied_bounds(relations: list[Relation], columns: int) -> tuple[Floats, Floats]:
    """Limits on each variable, from its bounds and from the constraints on it alone."""
    low, high = np.full(columns, -np.inf), np.full(columns, np.inf)
    for relation in relations:
        excess = relation.excess
        counts = excess.count()
        if counts.min(initial=2) > 1:
            continue
        single = excess.only(
            (counts[excess.rows] == 1) & (excess.weights != 0) & (excess.columns >= 0)
        )
        limits = -single.constant[single.rows] / single.weights
        above, below = (
            (single.weights > 0) | relation.equation,
            (single.weights < 0) | relation.equation,
        )
        np.minimum.at(high, single.columns[above], limits[above])
        np.maximum.at(low, single.columns[below], limits[below])
    return low, high


def propagated(relations: list[Relation], limits: Interval) -> Interval:
    """The limits, with those that each linear row sets on a variable, given the others in it."""
    linear = [relation for relation in relations if relation.excess.is_linear]
    parts = [item.excess for item in linear] + [-item.excess for item in linear if item.equation]
    excess = stack([Affine.fixed(np.zeros(0)), *parts]).merged()
    rows, columns, weights = excess.rows, excess.columns, excess.weights
    low, high, rising = limits[0].copy(), limits[1].copy(), weights > 0
    for _ in range(_PROPAGATION_ROUNDS):
        least = weights * np.where(rising, low[columns], high[columns])
        unbounded = ~np.isfinite(least)
        least[unbounded] = 0
        rest_is_bounded = excess.count(unbounded)[rows] == unbounded
        sums = excess.constant + total(rows, least, excess.size)
        # Where a term dwarfs the rest, rounding would lose the rest when it is taken out again.
        sizes = abs(excess.constant) + total(rows, abs(least), excess.size)
        ends = (least - sums[rows] + np.where(least == 0, 0, _SUM_ROUNDING * sizes[rows])) / weights
        np.minimum.at(high, columns[rest_is_bounded & rising], ends[rest_is_bounded & rising])
        np.maximum.at(low, columns[rest_is_bounded & ~rising], ends[rest_is_bounded & ~rising])
    return low, high

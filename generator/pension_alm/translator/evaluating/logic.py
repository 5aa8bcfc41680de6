"""Conditions on variables, as expressions that are at most 0 exactly where the condition holds.

`a <= 0 and b <= 0` is `max(a, b) <= 0`, and `a <= 0 or b <= 0` is `min(a, b) <= 0`. The second
is not convex, so lowering gives each of its alternatives a binary column.
"""

from collections.abc import Sequence

import numpy as np

from pension_alm.base.arrays import Bools, Ints
from pension_alm.translator.evaluating.affine import Affine, stack
from pension_alm.translator.evaluating.frame import Frame
from pension_alm.translator.evaluating.linearize import Linearizer
from pension_alm.translator.parsing.syntax import Iterated, Node, Operation

_OPPOSITES = {"<=": ">", ">=": "<", "=": "!=", ">": "<=", "<": ">=", "!=": "="}
_MARGIN = 1e-4  # by which AMPL's solver library makes a strict comparison hold (cvt:mip:eps)


def excess(linearizer: Linearizer, node: Node, frame: Frame, negated: bool = False) -> Affine:
    """For each row, an expression that is at most 0 where the condition, or its negation, holds."""
    if not node.traits.variable or not frame.size:
        return _constant_excess(linearizer.evaluation.truth(node, frame) != negated)
    if isinstance(node, Iterated):
        inner, owners = linearizer.evaluation.expand(node.indexing, frame)
        parts, is_or = excess(linearizer, node.body, inner, negated), node.operator == "exists"
        return _joined(linearizer, node, is_or != negated, parts, owners, frame.size)
    assert isinstance(node, Operation)
    operator, operands = node.operator, node.operands
    if operator == "not":
        return excess(linearizer, operands[0], frame, not negated)
    if operator not in ("and", "or"):
        return _comparison(linearizer, node, frame, negated)
    # An operand with no variables may settle a row, and so guard the subscripts of the others.
    is_or, rows = (operator == "or") != negated, np.arange(frame.size)
    for part in (part for part in operands if not part.traits.variable):
        rows = rows[(linearizer.evaluation.truth(part, frame.take(rows)) != negated) != is_or]
    varying = [part for part in operands if part.traits.variable]
    sides = [excess(linearizer, part, frame.take(rows), negated) for part in varying]
    decided = np.full(frame.size, -1.0 if is_or else 1.0)
    decided[rows] = 0
    return _row_by_row(linearizer, node, is_or, sides).into(rows, frame.size).plus(decided)


def _constant_excess(holds: Bools) -> Affine:
    """-1 where a condition on the data holds, and 1 where it fails."""
    return Affine.fixed(np.where(holds, -1.0, 1.0))


def _comparison(linearizer: Linearizer, node: Operation, frame: Frame, negated: bool) -> Affine:
    left, *right = (linearizer.argument(side, frame) for side in node.operands)
    gap = (left - right[0] if right else left).merged()
    operator = node.operator if right else "!="  # A number is true unless it is 0.
    operator = _OPPOSITES[operator] if negated else operator
    sides = {"<": [gap], ">": [-gap]}.get(operator[0], [gap, -gap])
    if operator in ("<", ">", "!="):
        sides = [_strict(linearizer, node, side) for side in sides]
    return _row_by_row(linearizer, node, operator == "!=", list(map(_finite, sides)))


def _strict(linearizer: Linearizer, node: Node, gap: Affine) -> Affine:
    """`gap < 0` as `gap <= 0` with another constant. That is exact where its terms are whole."""
    whole = gap.count(~np.isin(gap.columns, linearizer.integers) | (gap.weights % 1 != 0)) == 0
    if not whole.all():
        linearizer.warnings.append(
            f"{node.at}: a strict or negated comparison of continuous variables is taken to hold "
            f"only by a margin of {_MARGIN:g}, as AMPL's solvers take it."
        )
    constant = np.where(whole, np.floor(gap.constant) + 1, gap.constant + _MARGIN)
    return Affine(constant, gap.rows, gap.columns, gap.weights)


def _finite(gap: Affine) -> Affine:
    """With 1 or -1 in the rows that an infinite constant settles."""
    infinite = np.isinf(gap.constant)
    terms = gap.only(~infinite[gap.rows])
    constant = np.where(infinite, np.sign(gap.constant), gap.constant)
    return Affine(constant, terms.rows, terms.columns, terms.weights)


def _row_by_row(linearizer: Linearizer, node: Node, is_or: bool, sides: Sequence[Affine]) -> Affine:
    """The `or`, or else the `and`, of expressions that have the same rows."""
    size = sides[0].size
    owners = np.tile(np.arange(size), len(sides))
    return _joined(linearizer, node, is_or, stack(sides), owners, size)


def _joined(
    linearizer: Linearizer, node: Node, is_or: bool, parts: Affine, owners: Ints, size: int
) -> Affine:
    """The `or`, or else the `and`, of the parts that each of `size` rows owns."""
    if is_or:
        return _finite(-linearizer.greatest(node, "or", size, -parts, owners))
    return _finite(linearizer.greatest(node, "and", size, parts, owners))

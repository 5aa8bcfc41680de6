"""Evaluating numbers, strings and conditions."""

import operator as python
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.translator.evaluating import functions
from pension_alm.translator.evaluating.frame import Evaluator, Frame, row_fault
from pension_alm.translator.evaluating.piecewise import hinges
from pension_alm.translator.parsing.nodes import conjuncts
from pension_alm.translator.parsing.syntax import Iterated, Node, Operation
from pension_alm.translator.source import Place
from pension_alm.translator.symbols import has_strings, is_string

_COMPARISONS: dict[str, Callable[..., Bools]] = {
    "=": python.eq,
    "!=": python.ne,
    "<": python.lt,
    "<=": python.le,
    ">": python.gt,
    ">=": python.ge,
}
_REDUCTIONS: dict[str, tuple[np.ufunc, float]] = {
    "sum": (np.add, 0.0),
    "prod": (np.multiply, 1.0),
    "min": (np.minimum, np.inf),
    "max": (np.maximum, -np.inf),
}


def compute(evaluator: Evaluator, node: Node, frame: Frame) -> Floats:
    """The value of an operation or an iterated operator."""
    if isinstance(node, Iterated):
        inner, owners = evaluator.expand(node.indexing, frame)
        parts = [(owners, evaluator.number(node.body, inner))]
        return _without_nan(evaluator, node, frame, _reduce(node.operator, parts, frame.size))
    assert isinstance(node, Operation)
    operator, operands = node.operator, node.operands
    if operator in functions.NUMERIC:
        return functions.numeric(evaluator, node, frame)
    if operator == "+":
        total = evaluator.number(operands[0], frame)
        for part in operands[1:]:
            total = total + evaluator.number(part, frame)
        return _without_nan(evaluator, node, frame, total)
    if operator == "if":
        test, result = evaluator.truth(operands[0], frame), np.empty(frame.size)
        for branch, rows in zip(operands[1:], map(np.flatnonzero, (test, ~test)), strict=True):
            if len(rows) == frame.size:
                return evaluator.value(branch, frame)
            result[rows] = evaluator.value(branch, frame.take(rows))
        return result
    if operator in ("min", "max"):
        runs = arguments(evaluator, operands, frame)
        parts = [(owners, evaluator.number(body, inner)) for body, inner, owners in runs]
        return _reduce(operator, parts, frame.size)
    if operator == "card":
        if not operands[0].traits.free:
            return np.full(frame.size, float(evaluator.members(operands[0]).size))
        return evaluator.family(operands[0], frame).counts.astype(float)
    if operator == "piecewise":
        lists = [listed(evaluator, part, frame) for part in operands[:2]]
        function = hinges(evaluator, node, frame, *lists)
        return _without_nan(
            evaluator, node, frame, function.at(evaluator.number(operands[2], frame))
        )
    if operator in functions.ROUNDING:
        return functions.rounded(evaluator, node, frame)
    if operator in functions.TEXTUAL:
        return functions.textual(evaluator, node, frame)
    return functions.ordinal(evaluator, node, frame)


def arguments(
    evaluator: Evaluator, operands: Sequence[Node], frame: Frame
) -> list[tuple[Node, Frame, Ints]]:
    """Each argument of a list, with the frame to evaluate it in and the owner of each row."""
    return [
        (part.body, *evaluator.expand(part.indexing, frame))
        if isinstance(part, Iterated) and part.operator == "each"
        else (part, frame, np.arange(frame.size))
        for part in operands
    ]


def listed(evaluator: Evaluator, node: Node, frame: Frame) -> tuple[Ints, Floats]:
    """The numbers of each row's list, in order, and the row that owns each."""
    assert isinstance(node, Operation)
    runs = arguments(evaluator, node.operands, frame)
    owners = np.concatenate([run[2] for run in runs])
    numbers = np.concatenate([evaluator.number(body, inner) for body, inner, _ in runs])
    order = owners.argsort(kind="stable")
    return owners[order], numbers[order]


def truth(evaluator: Evaluator, node: Node, frame: Frame) -> Bools:
    """A condition. `and` and `or` look at an operand only in the rows that are still open."""
    if isinstance(node, Iterated):
        return _quantified(evaluator, node, frame)
    assert isinstance(node, Operation)
    operator, operands = node.operator, node.operands
    if operator in _COMPARISONS:
        left, right = (evaluator.value(side, frame) for side in operands)
        return compare(evaluator, node.at, frame, operator, left, right)
    if operator in ("and", "or"):
        result = evaluator.truth(operands[0], frame).copy()
        for part in operands[1:]:
            rows = np.flatnonzero(result == (operator == "and"))
            result[rows] = evaluator.truth(part, frame.take(rows))
        return result
    if operator == "not":
        return ~evaluator.truth(operands[0], frame)
    if operator == "nonzero":
        return evaluator.number(operands[0], frame) != 0
    if operator == "in":
        columns = tuple(evaluator.value(part, frame) for part in operands[1:])
        return evaluator.contains(operands[0], frame, columns)
    owners, columns = evaluator.family(operands[0], frame).spread(node.at)
    outside = ~evaluator.contains(operands[1], frame.take(owners), columns)
    return np.bincount(owners[outside], minlength=frame.size) == 0


def compare(
    evaluator: Evaluator, at: Place, frame: Frame, operator: str, left: Floats, right: Floats
) -> Bools:
    """Numbers by size, and strings by their characters."""
    comparison = _COMPARISONS[operator]
    result = comparison(left, right)
    if operator in ("=", "!=") or not (has_strings(left) or has_strings(right)):
        return result
    strings, text = is_string(left), evaluator.symbols.text
    if (mixed := strings != is_string(right)).any():
        shown = [evaluator.symbols.literal(side[mixed.argmax()]) for side in (left, right)]
        message = f"Cannot compare a number with a string in {shown[0]} {operator} {shown[1]}"
        raise row_fault(evaluator, at, frame, mixed, message)
    pairs = zip(left[strings].tolist(), right[strings].tolist(), strict=True)
    result[strings] = [comparison(text(a), text(b)) for a, b in pairs]
    return result


def _quantified(evaluator: Evaluator, node: Iterated, frame: Frame) -> Bools:
    exists = node.operator == "exists"
    indexing, body = node.indexing, node.body
    if exists:
        # As a condition of the indexing, an equality in the body becomes a join.
        traits = replace(indexing.traits, free=node.traits.free)
        conditions = (*indexing.conditions, *conjuncts(body))
        indexing = replace(indexing, traits=traits, conditions=conditions)
    inner, owners = evaluator.expand(indexing, frame)
    deciding = owners if exists else owners[~evaluator.truth(body, inner)]
    return (np.bincount(deciding, minlength=frame.size) > 0) == exists


def _reduce(operator: str, parts: list[tuple[Ints, Floats]], size: int) -> Floats:
    function, identity = _REDUCTIONS[operator]
    result = np.full(size, identity)
    for owners, numbers in parts:
        function.at(result, owners, numbers)
    return result


def _without_nan(evaluator: Evaluator, node: Node, frame: Frame, result: Floats) -> Floats:
    if (wrong := np.isnan(result)).any():
        raise row_fault(evaluator, node.at, frame, wrong, "Infinite terms leave this undefined")
    return result

"""Evaluating set expressions."""

import numpy as np

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.translator.errors import unsupported
from pension_alm.translator.evaluating.frame import Evaluator, Frame, row_fault
from pension_alm.translator.evaluating.members import (
    Columns,
    Family,
    Members,
    check_size,
    pick,
    spans,
)
from pension_alm.translator.parsing.nodes import components
from pension_alm.translator.parsing.syntax import Indexing, Iterated, Node, Operation, Reference
from pension_alm.translator.symbols import is_string

Spread = tuple[Ints, Columns]
"""The members of every row's set in one list: the row that owns each, and their columns."""


def is_interval(node: Node) -> bool:
    """Whether this is `interval [a, b]`, `integer [a, b]` or the like."""
    return isinstance(node, Operation) and node.operator.startswith(("interval", "integer"))


def family(evaluator: Evaluator, node: Node, frame: Frame) -> Family:
    """The set of each row."""
    if isinstance(node, Reference):
        return evaluator.collection(node, frame)
    if isinstance(node, Indexing):
        inner, owners = evaluator.expand(node, frame)
        return Family.of(owners, [inner.dummies[name] for name in node.dummies], frame.size)
    if isinstance(node, Iterated):
        return Family.collect(*_iterated(evaluator, node, frame), frame.size)
    assert isinstance(node, Operation)
    operator, operands = node.operator, node.operands
    if operator == "..":
        return Family.of(*_range(evaluator, node, frame), frame.size)
    if operator in ("inter", "diff"):
        kept = _kept(evaluator, operands[0], operands[1], frame, operator == "inter")
        return Family.of(*_widened(kept, node), frame.size)
    if operator == "cross":
        return Family.of(*_cross(evaluator, node, frame), frame.size)
    if operator == "{}":
        rows = np.arange(frame.size)
        parts = [
            (rows, tuple(evaluator.value(part, frame) for part in components(member)))
            for member in operands
        ]
    elif operator == "union":
        parts = [evaluator.family(part, frame).spread(node.at) for part in operands]
    elif operator == "symdiff":
        parts = [_kept(evaluator, a, b, frame, False) for a, b in (operands, operands[::-1])]
    elif operator == "if":
        test, parts = evaluator.truth(operands[0], frame), []
        for branch, rows in zip(operands[1:], map(np.flatnonzero, (test, ~test)), strict=True):
            owners, columns = evaluator.family(branch, frame.take(rows)).spread(node.at)
            parts.append((rows[owners], columns))
    else:
        advice = "Write the interval itself after 'in' or 'within', or use a range a..b."
        raise unsupported(node.at, "an interval as a set of members", advice)
    parts = [_widened(part, node) for part in (*parts, (np.zeros(0, np.int64), ()))]
    check_size(node.at, sum(len(owners) for owners, _ in parts))
    joined = [np.concatenate(same) for same in zip(*(part[1] for part in parts), strict=True)]
    return Family.collect(np.concatenate([part[0] for part in parts]), joined, frame.size)


def contains(evaluator: Evaluator, node: Node, frame: Frame, columns: Columns) -> Bools:
    """Whether each row's tuple is in that row's set, which is spelled out only if it must be."""
    if not node.traits.dimen or not frame.size:
        return np.zeros(frame.size, bool)
    operator, operands = (node.operator, node.operands) if isinstance(node, Operation) else ("", ())
    if is_interval(node):
        low, high = (evaluator.number(end, frame) for end in operands)
        x = columns[0]
        # The operator ends with its brackets, as "interval[)" does.
        above = x >= low if operator[-2] == "[" else x > low
        below = x <= high if operator[-1] == "]" else x < high
        return above & below & ~is_string(x) & (operator.startswith("interval") | (x % 1 == 0))
    if operator == "..":
        assert isinstance(node, Operation)
        first, step, counts = _progression(evaluator, node, frame)
        k = np.round((columns[0] - first) / step)
        return (k >= 0) & (k < counts) & (first + k * step == columns[0]) & ~is_string(columns[0])
    if operator == "cross":
        inside, start = np.ones(frame.size, bool), 0
        for part in operands:
            end = start + (part.traits.dimen or 1)
            inside &= contains(evaluator, part, frame, columns[start:end])
            start = end
        return inside
    if operator in ("union", "inter", "diff", "symdiff"):
        left, *rest = (contains(evaluator, part, frame, columns) for part in operands)
        right = np.logical_or.reduce(rest)
        results = {"union": left | right, "inter": left & right, "diff": left & ~right}
        return results.get(operator, left ^ right)
    if not node.traits.free:
        return evaluator.members(node).find(columns, frame.size) >= 0
    return evaluator.family(node, frame).rank(columns) >= 0


def _widened(spread: Spread, node: Node) -> Spread:
    """An empty result with the dimension of the node, since `{}` has none of its own."""
    return spread if len(spread[0]) else (spread[0], (np.zeros(0),) * (node.traits.dimen or 1))


def _kept(evaluator: Evaluator, left: Node, right: Node, frame: Frame, inside: bool) -> Spread:
    """The members of `left` that are in `right`, or, unless `inside`, those that are not."""
    owners, columns = evaluator.family(left, frame).spread(left.at)
    keep = evaluator.contains(right, frame.take(owners), columns) == inside
    return owners[keep], pick(columns, keep)


def _cross(evaluator: Evaluator, node: Operation, frame: Frame) -> Spread:
    owners = np.arange(frame.size)
    columns: Columns = ()
    for part in node.operands:
        factor = evaluator.family(part, frame)
        rows, added = Family(factor.pool, factor.which[owners]).spread(node.at)
        owners, columns = owners[rows], (*pick(columns, rows), *added)
    return owners, columns


def _progression(
    evaluator: Evaluator, node: Operation, frame: Frame
) -> tuple[Floats, Floats, Floats]:
    """The start, the step and the number of members of each row's range `a..b by c`."""
    first, last, step = (evaluator.number(part, frame) for part in node.operands)
    counts = np.maximum(np.floor((last - first) / step) + 1, 0)
    if (wrong := (step == 0) | np.isinf(step) | np.isinf(first) | np.isnan(counts)).any():
        message = "A range needs a finite start, and a finite step other than 0"
        raise row_fault(evaluator, node.at, frame, wrong, message)
    # Whether 0.3 is in 0..0.3 by 0.1 hangs on the last bit of a quotient.
    if (wrong := np.floor((last - first) / step + 1e-9) + 1 > np.maximum(counts, 0.5)).any():
        message = "Rounding decides whether this range reaches its end"
        raise row_fault(evaluator, node.at, frame, wrong, message, " Count in whole numbers.")
    return first, step, counts


def _range(evaluator: Evaluator, node: Operation, frame: Frame) -> Spread:
    first, step, counts = _progression(evaluator, node, frame)
    check_size(node.at, counts.sum())
    owners, steps = spans(np.zeros(frame.size, np.int64), counts.astype(np.int64))
    values = first[owners] + steps * step[owners]
    if ((values[1:] == values[:-1]) & (steps[1:] > 0)).any():
        message = "The step of this range is lost in rounding"
        raise row_fault(evaluator, node.at, frame, first + step == first, message)
    return owners, (values,)


def _iterated(evaluator: Evaluator, node: Iterated, frame: Frame) -> Spread:
    inner, owners = evaluator.expand(node.indexing, frame)
    if node.operator == "setof":
        return owners, tuple(evaluator.value(part, inner) for part in components(node.body))
    rows, columns = evaluator.family(node.body, inner).spread(node.at)
    if node.operator == "union":
        return owners[rows], columns
    operands = np.bincount(owners, minlength=frame.size)
    if not operands.all():
        raise row_fault(evaluator, node.at, frame, operands == 0, "'inter' runs over no sets")
    firsts = Members((owners[rows].astype(float), *columns)).firsts()
    everywhere = np.bincount(firsts, minlength=len(rows)) == operands[owners[rows]]
    return owners[rows][everywhere], pick(columns, everywhere)

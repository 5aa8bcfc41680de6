"""Expanding an indexing, such as `{n in NODES, m in NODES: parent[m] = n}`, into its members.

A condition of equality is matched by look-up, as in a database's join, so the pairs that fail it
are never made. So is a slice: `(n, m) in ARCS`, where n already has a value.
"""

import numpy as np

from pension_alm.base.arrays import Ints
from pension_alm.base.records import record
from pension_alm.translator.errors import TranslationError
from pension_alm.translator.evaluating.frame import Evaluator, Frame
from pension_alm.translator.evaluating.members import Columns, Members, check_size, pick, spans
from pension_alm.translator.parsing.syntax import Dummy, Indexing, Item, Node, Operation
from pension_alm.translator.source import Place

_MIN_JOINED_PAIRS = 4096  # fewer pairs are quicker to test than to join


def expand(evaluator: Evaluator, indexing: Indexing, frame: Frame) -> tuple[Frame, Ints]:
    """Each row with each member of the indexing, in order, and the row that each is from."""
    owners, waiting = np.arange(frame.size), list(indexing.conditions)
    unbound = set(indexing.dummies)
    for item in indexing.items:
        unbound -= set(item.dummies)
        ready = [test for test in waiting if not test.traits.free & unbound]
        rows, columns = _extend(evaluator, item, frame, ready, indexing.at)
        frame, owners = frame.take(rows).bind(item.dummies, columns), owners[rows]
        # Tests run in their written order, as `t > 0` must before `p[t-1] > 0`.
        while unbound and waiting and not waiting[0].traits.free & unbound:
            frame, owners = _filter(evaluator, waiting.pop(0), frame, owners)
    for test in waiting:
        frame, owners = _filter(evaluator, test, frame, owners)
    return frame, owners


def _filter(evaluator: Evaluator, test: Node, frame: Frame, owners: Ints) -> tuple[Frame, Ints]:
    rows = np.flatnonzero(evaluator.truth(test, frame))
    return (frame, owners) if len(rows) == frame.size else (frame.take(rows), owners[rows])


def _extend(
    evaluator: Evaluator, item: Item, frame: Frame, tests: list[Node], at: Place
) -> tuple[Ints, Columns]:
    """Pair the rows of the frame with the members of one item: the rows, and the members.

    The `tests` only serve to make fewer pairs. Some that fail them may remain, so the caller still
    applies them.
    """
    if not frame.size:
        return np.zeros(0, np.int64), (np.zeros(0),) * len(item.dummies)
    new = [k for k, part in enumerate(item.pattern) if isinstance(part, str)]
    slices = {
        k: evaluator.value(part, frame)
        for k, part in enumerate(item.pattern)
        if isinstance(part, Node)
    }
    if item.over.traits.free or not item.over.traits.dimen:
        rows, columns = evaluator.family(item.over, frame).spread(at)
        if not len(rows):
            return rows, (np.zeros(0),) * len(new)
        for k, wanted in slices.items():
            keep = columns[k] == wanted[rows]
            rows, columns = rows[keep], pick(columns, keep)
        return rows, tuple(columns[k] for k in new)
    members = evaluator.members(item.over)
    check_size(item.over.at, members.size)
    inner = Frame(members.size, {}).bind(item.dummies, tuple(members.columns[k] for k in new))
    keys = _Keys(inner, tuple(members.columns[k] for k in slices), tuple(slices.values()))
    if frame.size > 1 and frame.size * members.size > _MIN_JOINED_PAIRS:
        for test in tests:
            keys = _narrow(evaluator, test, frame, keys)
        for test in tests if not keys.outer else ():
            if pairs := _listed_pairs(evaluator, test, frame, keys.frame, at):
                return pairs[0], pick(list(keys.frame.dummies.values()), pairs[1])
    rows, chosen = join(at, keys.outer, frame.size, keys.inner, keys.frame.size)
    return rows, pick(list(keys.frame.dummies.values()), chosen)


@record
class _Keys:
    """A join: `inner[k]` of a candidate in `frame` must equal `outer[k]` of an outer row."""

    frame: Frame
    inner: Columns
    outer: Columns


def _narrow(evaluator: Evaluator, test: Node, outer: Frame, keys: _Keys) -> _Keys:
    """Use a test of the members alone as a filter, and an equality as a key."""
    new = set(keys.frame.dummies)
    try:
        if test.traits.free <= new:
            rows = np.flatnonzero(evaluator.truth(test, keys.frame))
            return _Keys(keys.frame.take(rows), pick(keys.inner, rows), keys.outer)
        if isinstance(test, Operation) and test.operator == "=":
            for left, right in (test.operands, test.operands[::-1]):
                if left.traits.free <= new and not right.traits.free & new:
                    inner = (*keys.inner, evaluator.value(left, keys.frame))
                    return _Keys(keys.frame, inner, (*keys.outer, evaluator.value(right, outer)))
    except TranslationError:
        # An earlier test may guard this one. If none does, the error returns in its turn.
        pass
    return keys


def _listed_pairs(
    evaluator: Evaluator, test: Node, outer: Frame, inner: Frame, at: Place
) -> tuple[Ints, Ints] | None:
    """The pairs that a test such as `(n, m) in ARCS` or `m in CHILDREN[n]` lets through."""
    if not isinstance(test, Operation) or test.operator != "in":
        return None
    over, *parts = test.operands
    new = set(inner.dummies)
    own = [k for k, part in enumerate(parts) if isinstance(part, Dummy) and part.name in new]
    others = [k for k in range(len(parts)) if k not in own]
    if not own or any(node.traits.free & new for node in (over, *(parts[k] for k in others))):
        return None
    if not over.traits.dimen or not (over.traits.free or others):
        return None
    pattern = tuple(f"#{k}" if k in own else part for k, part in enumerate(parts))
    try:
        rows, columns = _extend(evaluator, Item(pattern, over), outer, [], at)
    except TranslationError:
        return None
    keys = tuple(evaluator.value(parts[k], inner) for k in own)
    listed, chosen = join(at, columns, len(rows), keys, inner.size)
    order = np.lexsort((chosen, rows[listed]))
    return rows[listed][order], chosen[order]


def join(at: Place, left: Columns, count: int, right: Columns, size: int) -> tuple[Ints, Ints]:
    """The pairs of a left and a right row with equal keys, ordered by left and then by right.

    `count` and `size` are the numbers of left and of right rows. With no keys, all pairs match.
    """
    if not left or not size:
        check_size(at, count * size)
        return np.arange(count).repeat(size), np.tile(np.arange(size), count)
    keys = Members(right)
    groups = keys.firsts()
    sizes = np.bincount(groups, minlength=size)
    found = keys.find(left, count)
    counts = np.where(found < 0, 0, sizes[found])
    check_size(at, counts.sum())
    rows, slots = spans((sizes.cumsum() - sizes)[found], counts)
    return rows, groups.argsort(kind="stable")[slots]

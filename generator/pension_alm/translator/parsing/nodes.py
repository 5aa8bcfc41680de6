"""Making nodes of the syntax tree, with their types checked."""

from collections.abc import Iterable, Sequence

from pension_alm.translator.errors import counted, fault, unsupported
from pension_alm.translator.limits import MAX_DEPTH, MAX_DIMENSION
from pension_alm.translator.parsing.syntax import ENTRY, Constant, Kind, Node, Operation, Traits
from pension_alm.translator.source import Place

TOO_DEEP = (
    f"The expression is nested more than {MAX_DEPTH} levels deep, which is the limit. "
    "Give a part of it a name of its own."
)


def traits_of(
    at: Place,
    parts: Sequence[Node],
    kind: Kind = Kind.VALUE,
    dimen: int = 1,
    order: str = "",
    bound: Iterable[str] = (),
) -> Traits:
    """The traits of an expression made of `parts`. `bound` are the dummies that it introduces."""
    depth = 1 + max((part.traits.depth for part in parts), default=0)
    if depth > MAX_DEPTH:
        raise fault(at, TOO_DEEP)
    if dimen > MAX_DIMENSION:
        raise fault(at, f"A tuple may have at most {MAX_DIMENSION} components.")
    free = frozenset[str]().union(*(part.traits.free for part in parts)).difference(bound)
    return Traits(kind, dimen, free, any(part.traits.variable for part in parts), order, depth)


def operation(
    at: Place,
    operator: str,
    operands: Sequence[Node],
    kind: Kind = Kind.VALUE,
    dimen: int = 1,
    order: str = "",
) -> Operation:
    """An operation on operands that have been checked."""
    return Operation(at, traits_of(at, operands, kind, dimen, order), operator, tuple(operands))


def constant(at: Place, value: float | str) -> Constant:
    """A literal."""
    return Constant(at, Traits(), value)


def expect(node: Node, kind: Kind) -> Node:
    """The node, if it is of this kind."""
    if node.traits.kind is not kind:
        raise fault(node.at, f"This is {node.traits.kind}, where {kind} is needed.")
    return node


def without_variables(node: Node, role: str, kind: Kind = Kind.VALUE) -> Node:
    """The node, if it is of this kind and holds no variable."""
    if expect(node, kind).traits.variable:
        raise unsupported(node.at, f"variables in {role}")
    return node


def logical(node: Node) -> Node:
    """The node as a condition. A number is true unless it is 0."""
    if node.traits.kind is Kind.VALUE:
        node = operation(node.at, "nonzero", [node], Kind.LOGIC)
    return expect(node, Kind.LOGIC)


def condition(node: Node) -> Node:
    """The node as a condition, which may depend on data but not on variables."""
    return without_variables(logical(node), "a condition", Kind.LOGIC)


def components(node: Node) -> tuple[Node, ...]:
    """The parts of a tuple, or a single value as a tuple of one."""
    parts = node.operands if isinstance(node, Operation) and node.operator == "tuple" else (node,)
    return tuple(without_variables(part, "a member of a set") for part in parts)


def common_dimen(at: Place, dimens: Iterable[int]) -> int:
    """The one dimension that sets or tuples share."""
    found = sorted(set(dimens) - {0})
    if len(found) > 1:
        sizes = f"{counted(found[0], 'component')} and of {found[1]}"
        raise fault(at, f"The dimensions differ: here are members of {sizes}.")
    return found[0] if found else 0


def inherited_order(node: Node) -> str:
    """The order of a set made from this one. Only a set declared `circular` wraps around."""
    return node.traits.order and "ordered"


def incoming(at: Place, word: str) -> Node:
    """`to_come`, `net_in` or `net_out`: the terms that variables declared later contribute."""
    node = Operation(at, Traits(free=frozenset([ENTRY]), variable=True), "incoming", ())
    return operation(at, "negative", [node]) if word == "net_out" else node


def set_operation(at: Place, operator: str, operands: Sequence[Node]) -> Node:
    """`union`, `inter`, `diff`, `symdiff` or `cross`."""
    dimens = [expect(operand, Kind.SET).traits.dimen for operand in operands]
    if operator == "cross":
        return operation(at, operator, operands, Kind.SET, sum(max(1, dimen) for dimen in dimens))
    order = inherited_order(operands[0]) if operator == "diff" else ""
    return operation(at, operator, operands, Kind.SET, common_dimen(at, dimens), order)


def relation(at: Place, operator: str, left: Node, right: Node) -> Node:
    """A comparison, or a test with `in` or `within`."""
    if operator == "in":
        parts = components(left)
        common_dimen(at, [len(parts), expect(right, Kind.SET).traits.dimen])
        return operation(at, "in", [right, *parts], Kind.LOGIC)
    if operator == "within":
        common_dimen(at, [expect(side, Kind.SET).traits.dimen for side in (left, right)])
        return operation(at, "within", [left, right], Kind.LOGIC)
    sides = [expect(side, Kind.VALUE) for side in (left, right)]
    return operation(at, spelling(operator), sides, Kind.LOGIC)


def spelling(operator: str) -> str:
    """The one spelling that the tree uses for an operator that has two."""
    return {"==": "=", "<>": "!=", "**": "^", "&&": "and", "||": "or"}.get(operator, str(operator))


def conditional(at: Place, test: Node, then: Node, otherwise: Node | None) -> Node:
    """`if`, of values or of sets."""
    if then.traits.kind is Kind.SET:
        if otherwise is None:
            raise fault(at, "An 'if' that gives a set needs an 'else'.")
        dimen = common_dimen(at, [then.traits.dimen, expect(otherwise, Kind.SET).traits.dimen])
        order = inherited_order(then) and inherited_order(otherwise)
        return operation(at, "if", [condition(test), then, otherwise], Kind.SET, dimen, order)
    branches = [expect(branch, Kind.VALUE) for branch in (then, otherwise or constant(at, 0.0))]
    return operation(at, "if", [condition(test), *branches])


def conjuncts(node: Node) -> list[Node]:
    """The parts of a condition that `and` joins."""
    if isinstance(node, Operation) and node.operator == "and":
        return [part for operand in node.operands for part in conjuncts(operand)]
    return [node]

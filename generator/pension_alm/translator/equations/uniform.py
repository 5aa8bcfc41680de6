"""Statements that say the same of every member of a set, restated for one member.

`Border[n] >= floor * reserves[n]` for each n in NODES becomes the same for n = 0 alone, with a
variable in place of the parameter `reserves[n]`. Every member can then be worked out as one case of
a small system, with its own value entered for that variable.
"""

from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache

from pension_alm.translator.equations.selection import outline
from pension_alm.translator.parsing import nodes, syntax
from pension_alm.translator.parsing.model import Model
from pension_alm.translator.parsing.syntax import Iterated, Node, Operation, Reference
from pension_alm.translator.source import Place

GIVEN = "given "
"""The variable that stands for the parameter p is named GIVEN + p. No model can take that name."""

_ARITHMETIC = ("+", "*", "/", "negative")


class _NotUniformError(Exception):
    """A statement tells the members apart, or ties them together."""


@lru_cache(maxsize=16)
def for_one_member(
    model: Model, statements: frozenset[str], named: frozenset[str], sets: tuple[str, ...]
) -> Model | None:
    """The model with these statements, their variables and the `named` ones indexed by 0 in place
    of any of `sets`.

    None unless each has such a set as its first index, and uses that index only as the first
    subscript of variables and as the one subscript of parameters.
    """
    shape, restater = outline(model), _Restater(sets, model.declarations[min(statements)].at)
    names = statements | shape.variables_in(statements) | (named & shape.variables.keys())
    try:
        changed = {name: restater.declaration(model.declarations[name]) for name in names}
    except _NotUniformError:
        return None
    declarations = {**restater.given, **model.declarations, **changed}
    return replace(model, declarations=declarations, _dependents={})


class _Restater:
    """Restates declarations, and collects in `given` the variables that replace parameters."""

    def __init__(self, sets: Collection[str], at: Place) -> None:
        self.sets, self.dummy = sets, ""
        self.given: dict[str, syntax.VariableDeclaration] = {}
        # The set 0..0 by 1.
        steps = [nodes.constant(at, value) for value in (0.0, 0.0, 1.0)]
        zero = nodes.operation(at, "..", steps, syntax.Kind.SET, order="ordered")
        self.one_member = syntax.Indexing(
            at, zero.traits, (syntax.Item(("#0",), zero),), (), ("#0",)
        )

    def declaration(self, item: syntax.Declaration) -> syntax.Declaration:
        _require(item.indexing is not None)
        assert item.indexing
        (first, *rest), self.dummy = item.indexing.items, item.dummies[0]
        _require(isinstance(first.over, Reference) and first.over.name in self.sets)
        others = [*item.indexing.conditions, *(x.over for x in rest)]
        others += [part for x in rest for part in x.pattern if isinstance(part, Node)]
        _require(not any(map(self.varies, others)))
        first = replace(first, over=self.one_member.items[0].over)
        item = replace(item, indexing=replace(item.indexing, items=(first, *rest)))
        if isinstance(item, syntax.ConstraintDeclaration):
            _require(bool(item.relation) and not item.awaits)
            return replace(item, sides=tuple(map(self.expression, item.sides)))
        assert isinstance(item, syntax.VariableDeclaration)
        bounds = filter(None, (item.lower, item.upper, item.condition))
        _require(not item.contributions and not any(map(self.varies, bounds)))
        return replace(item, definition=item.definition and self.expression(item.definition))

    def varies(self, node: Node) -> bool:
        """Whether the expression depends on the member."""
        return self.dummy in node.traits.free

    def expression(self, node: Node) -> Node:
        if not (node.traits.variable or self.varies(node)):
            return node
        traits = replace(node.traits, variable=True)
        if isinstance(node, Reference):
            first, *rest = node.subscripts or (node,)
            _require(isinstance(first, syntax.Dummy) and self.varies(first))
            _require(not any(map(self.varies, rest)) and (node.traits.variable or not rest))
            if node.traits.variable:
                return node
            name = GIVEN + node.name
            self.given[name] = syntax.VariableDeclaration(
                node.at, name, self.one_member, None, None, None
            )
            return replace(node, traits=traits, name=name)
        if isinstance(node, Iterated):
            _require(node.operator in ("sum", "max", "min") and not self.varies(node.indexing))
            return replace(node, traits=traits, body=self.expression(node.body))
        _require(isinstance(node, Operation))
        assert isinstance(node, Operation)
        data = [part for part in node.operands if not part.traits.variable]
        _require(node.operator in _ARITHMETIC or not any(map(self.varies, data)))
        return replace(node, traits=traits, operands=tuple(map(self.expression, node.operands)))


def _require(condition: bool) -> None:
    if not condition:
        raise _NotUniformError

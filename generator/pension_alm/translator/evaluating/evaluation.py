"""A model with its data: the one place through which every constant expression is evaluated."""

from collections.abc import Iterable

import numpy as np

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.translator.evaluating import indexing, sets, values
from pension_alm.translator.evaluating.domain import Domain
from pension_alm.translator.evaluating.entities import Collection, Parameter
from pension_alm.translator.evaluating.frame import ONCE, Frame, row_fault
from pension_alm.translator.evaluating.given import Given, gather, joined
from pension_alm.translator.evaluating.members import (
    Columns,
    Family,
    Members,
    Product,
    check_size,
    tile,
)
from pension_alm.translator.parsing import nodes, syntax
from pension_alm.translator.parsing.data import Data
from pension_alm.translator.parsing.model import Model
from pension_alm.translator.parsing.syntax import Indexing, Node, Operation, Reference
from pension_alm.translator.symbols import Symbols, has_strings, is_string


class Evaluation:
    """Implements `frame.Evaluator`. What depends on no dummy is evaluated once.

    `script.set_up` makes one, and runs the model's commands on it.
    """

    def __init__(self, model: Model, data: Iterable[Data]) -> None:
        self.model, self.symbols = model, Symbols()
        self._given = gather(model, data, self.symbols)
        self.marks: dict[str, list[Given]] = {}
        """For each name, its commands in order: 1 at the entries that a `fix` or a `drop` names,
        and 0 at those of an `unfix` or a `restore`. A mark without columns is for all entries."""
        self._parameters: dict[str, Parameter] = {}
        self._collections: dict[str, Collection] = {}
        self._constants: dict[Node, float] = {}
        self._sets: dict[Node, Members] = {}
        self._products: dict[tuple[Members, ...], Members] = {}
        self.settled = False

    def settle(self) -> None:
        """Take the data as final. What the commands computed is dropped, as it was not tested."""
        self.settled = True
        for cache in (self._parameters, self._collections, self._constants, self._sets):
            cache.clear()

    def give(self, given: Given) -> None:
        """Take in values from a command or a later data section."""
        name = given.name
        if given.replaces and not self.model.declarations[name].dummies:
            self._given.pop(name, None)
        self._given.setdefault(name, []).append(given)
        parameter = self._parameters.get(name)
        self._forget(name)
        if parameter and parameter.update(given):
            self._parameters[name] = parameter

    def reset(self, name: str) -> None:
        """Discard the data of a set or parameter."""
        self._given.pop(name, None)
        self._forget(name)

    def _forget(self, name: str) -> None:
        """Drop every computed value that rests on this name."""
        stale = self.model.dependents(name)
        for other in stale:
            self._parameters.pop(other, None)
            self._collections.pop(other, None)
        for cache in (self._constants, self._sets):
            for node in [node for node in cache if not stale.isdisjoint(node.names)]:
                del cache[node]
        self._products.clear()

    def marked(self, domain: Domain) -> Bools:
        """Which entries of a variable are fixed, or of a constraint or objective dropped."""
        result = np.zeros(domain.size, bool)
        for mark in self.marks.get(domain.name, ()):
            if mark.columns:
                entries = domain.admit(mark.columns, len(mark.values), mark.place, command=True)
                result[entries] = mark.values > 0
            else:
                result[:] = mark.values[0] > 0
        return result

    def is_dropped(self, name: str) -> bool:
        """Whether a constraint or objective is dropped whole, so that it needs no data."""
        for mark in reversed(self.marks.get(name, ())):
            if not mark.columns or not mark.values[0]:
                return bool(mark.values[0])
        return False

    @property
    def constraints(self) -> tuple[syntax.ConstraintDeclaration, ...]:
        """Those that are not dropped whole."""
        return tuple(item for item in self.model.constraints if not self.is_dropped(item.name))

    def inputs(self) -> dict[str, list[Given]]:
        """What the data and the commands give, by name. Ask before anything is evaluated."""
        return dict(self._given)

    def take_over(self, other: "Evaluation", stale: set[str]) -> None:
        """Reuse what another evaluation has computed, except what rests on the `stale` names."""
        for string in list(other.symbols.strings):
            self.symbols.code(string)
        self._parameters = {
            k: v.copy_for(self) for k, v in other._parameters.copy().items() if k not in stale
        }
        self._collections = {
            k: v.copy_for(self) for k, v in other._collections.copy().items() if k not in stale
        }
        self._constants = {
            k: v for k, v in other._constants.copy().items() if stale.isdisjoint(k.names)
        }
        self._sets = {k: v for k, v in other._sets.copy().items() if stale.isdisjoint(k.names)}

    def validate(self, only: set[str] | None = None) -> None:
        """Test the data, the restrictions on computed values and the checks, or `only` some."""
        for name, declaration in self.model.declarations.items():
            if only is not None and name not in only:
                continue
            if not isinstance(declaration, syntax.Datum):
                if any(given.at for given in self._given.get(name, ())):
                    self.named_parameter(name)
                continue
            restricted = declaration.computed and declaration.restrictions
            if name in self._given or restricted:
                is_set = isinstance(declaration, syntax.SetDeclaration)
                entity = self.named_set(name) if is_set else self.named_parameter(name)
                if restricted:
                    entity.fill(np.flatnonzero(~entity.known), declaration.at)
                if isinstance(entity, Parameter):
                    entity.test_recursive_restrictions()
        for check in self.model.checks:
            if only is not None and only.isdisjoint(check.names):
                continue
            frame = Domain(self, check).frame()
            if not (passed := self.truth(check.condition, frame)).all():
                row = int(passed.argmin())
                label = self.symbols.label("check", frame.dummies.values(), row)
                failures = np.count_nonzero(~passed)
                more = f" So do {failures - 1:,} more." if failures > 1 else ""
                raise row_fault(self, check.at, frame, ~passed, f"The data fails {label}", more)

    def named_parameter(self, name: str) -> Parameter:
        """A declared parameter with its data taken in, or the current values of a variable."""
        if name not in self._parameters:
            declaration = self.model.declarations[name]
            if data := list(joined(self._given.get(name, ()))):
                self._given[name] = data
            if isinstance(declaration, syntax.VariableDeclaration):
                declaration = _as_parameter(declaration, data)
            assert isinstance(declaration, syntax.ParameterDeclaration)
            self._parameters[name] = Parameter(self, declaration, data)
            self._release(name)
        return self._parameters[name]

    def named_set(self, name: str) -> Collection:
        """A declared set, with its data taken in."""
        if name not in self._collections:
            declaration = self.model.declarations[name]
            assert isinstance(declaration, syntax.SetDeclaration)
            self._collections[name] = Collection(self, declaration, self._given.get(name, ()))
            self._release(name)
        return self._collections[name]

    def _release(self, name: str) -> None:
        """Free the memory of data that has been taken in and can no longer change."""
        if self.settled:
            self._given.pop(name, None)

    def value(self, node: Node, frame: Frame) -> Floats:
        """Numbers or strings."""
        if isinstance(node, syntax.Dummy):
            return frame.dummies[node.name]
        if not frame.size:
            return np.zeros(0)
        if node.traits.free:
            return self._compute(node, frame)
        if node not in self._constants:
            self._constants[node] = self._compute(node, ONCE)[0]
        result = np.empty(frame.size)
        result.fill(self._constants[node])
        return result

    def _compute(self, node: Node, frame: Frame) -> Floats:
        if isinstance(node, Reference):
            return self.parameter(node, frame)
        if isinstance(node, syntax.Constant):
            value = node.value
            return np.array([self.symbols.code(value) if isinstance(value, str) else value])
        return values.compute(self, node, frame)

    def number(self, node: Node, frame: Frame) -> Floats:
        """Numbers."""
        result = self.value(node, frame)
        if isinstance(node, Reference):
            numeric = not (frame.size and self._parameters[node.name].symbolic)
        else:
            numeric = isinstance(node, Operation) and node.operator in ("+", "*", "/", "negative")
        if not numeric and has_strings(result):
            wrong = is_string(result)
            shown = self.symbols.literal(result[wrong.argmax()])
            raise row_fault(self, node.at, frame, wrong, f"A number is needed here, not {shown}")
        return result

    def truth(self, node: Node, frame: Frame) -> Bools:
        """A condition."""
        if not frame.size:
            return np.zeros(0, bool)
        if node.traits.free:
            return values.truth(self, node, frame)
        return values.truth(self, node, ONCE).repeat(frame.size)

    def members(self, node: Node) -> Members:
        """A set that depends on no dummy."""
        if node not in self._sets:
            self._sets[node] = self._members(node)
        return self._sets[node]

    def _members(self, node: Node) -> Members:
        if isinstance(node, Reference) and not node.subscripts:
            collection = self.named_set(node.name)
            collection.entries(node, ONCE)
            return collection.whole
        if factors := tuple(map(self.members, _factors(node))):
            if factors not in self._products:
                self._products[factors] = Product(factors) if factors[1:] else factors[0]
            check_size(node.at, self._products[factors].size)
            return self._products[factors]
        if isinstance(node, Indexing):
            inner, _ = indexing.expand(self, node, ONCE)
            return Members([inner.dummies[name] for name in node.dummies], inner.size)
        owners, columns = sets.family(self, node, ONCE).spread(node.at)
        return Members(columns, len(owners))

    def family(self, node: Node, frame: Frame) -> Family:
        """Any set."""
        if not frame.size:
            empty = Members((np.zeros(0),) * (node.traits.dimen or 1))
            return Family(empty.pool, np.zeros(0, np.int64))
        if node.traits.free:
            return sets.family(self, node, frame)
        return Family(self.members(node).pool, np.zeros(frame.size, np.int64))

    def contains(self, node: Node, frame: Frame, columns: Columns) -> Bools:
        """Whether each row's tuple is in that row's set."""
        return sets.contains(self, self._interval_behind(node), frame, columns)

    def _interval_behind(self, node: Node) -> Node:
        """The formula of a set such as `set UNIT = interval [0, 1];`, which has no list."""
        if isinstance(node, Reference) and not node.subscripts:
            declaration = self.model.declarations[node.name]
            assert isinstance(declaration, syntax.SetDeclaration)
            formula = declaration.formula
            if declaration.computed and formula and sets.is_interval(formula):
                return node if formula.traits.free else formula
        return node

    def expand(self, node: Indexing, frame: Frame) -> tuple[Frame, Ints]:
        """Each row with each member of the indexing, in order, and the row that each is from."""
        if node.traits.free or not frame.size:
            return indexing.expand(self, node, frame)
        members = self.members(node)
        check_size(node.at, frame.size * members.size)
        owners = np.arange(frame.size).repeat(members.size)
        columns = tuple(tile(column, frame.size) for column in members.columns)
        return frame.take(owners).bind(node.dummies, columns), owners

    def parameter(self, node: Reference, frame: Frame) -> Floats:
        """The values of a declared parameter."""
        parameter = self.named_parameter(node.name)
        return parameter.values[parameter.entries(node, frame)]

    def collection(self, node: Reference, frame: Frame) -> Family:
        """The members of a declared set."""
        collection = self.named_set(node.name)
        entries = collection.entries(node, frame)
        return Family(collection.pool, entries)


def _as_parameter(
    variable: syntax.VariableDeclaration, data: Iterable[Given]
) -> syntax.ParameterDeclaration:
    """A variable's current value behaves as a parameter whose default is its start value."""
    formula = variable.definition or variable.start or nodes.constant(variable.at, 0.0)
    defaulted = any(given.default is not None for given in data)
    head = (variable.at, variable.name, variable.indexing)
    return syntax.ParameterDeclaration(*head, None if defaulted else formula, False, (), False)


def _factors(node: Node) -> tuple[Node, ...]:
    """The sets of which the node is the plain product, if it is one."""
    if isinstance(node, Operation) and node.operator == "cross":
        return node.operands
    if not isinstance(node, Indexing) or node.conditions:
        return ()
    plain = all(
        not item.over.traits.free
        and len(item.dummies) == len(item.pattern) == item.over.traits.dimen
        for item in node.items
    )
    return tuple(item.over for item in node.items) if plain else ()

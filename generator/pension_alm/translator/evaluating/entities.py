"""The values of declared sets and parameters. A formula is computed for the entries in use."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.translator.errors import fault
from pension_alm.translator.evaluating import sets
from pension_alm.translator.evaluating.domain import Domain, Locator
from pension_alm.translator.evaluating.frame import Evaluator, Frame
from pension_alm.translator.evaluating.given import Given
from pension_alm.translator.evaluating.members import (
    Columns,
    Family,
    Members,
    Pool,
    check_size,
    pick,
)
from pension_alm.translator.evaluating.recursion import require
from pension_alm.translator.evaluating.values import compare
from pension_alm.translator.parsing import syntax
from pension_alm.translator.source import Place
from pension_alm.translator.symbols import has_strings, is_string


class _Entity(ABC):
    """Entries that come from the data, or else from a formula."""

    def __init__(self, evaluator: Evaluator, declaration: syntax.Datum) -> None:
        self.evaluator, self.symbols = evaluator, evaluator.symbols
        self.name, self.formula = declaration.name, declaration.formula
        self.restrictions = declaration.restrictions if evaluator.settled else ()
        self.domain = Domain(evaluator, declaration)
        self.known = np.zeros(self.domain.size, bool)
        self.complete = False  # whether every entry is known
        self._in_recursion = False

    @abstractmethod
    def _compute(self, formula: syntax.Node, entries: Ints, frame: Frame) -> None:
        """Evaluate the formula for these entries, check the results and keep them."""

    def copy_for(self, evaluator: Evaluator) -> Self:
        """A copy for another evaluation, in which all that this rests on is the same."""
        twin = copy(self)
        twin.domain, twin.known = copy(self.domain), self.known.copy()
        for part in (twin, twin.domain):
            part.evaluator, part.symbols = evaluator, evaluator.symbols
        return twin

    def entries(self, node: syntax.Reference, frame: Frame) -> Ints:
        """The entry that each row refers to, with its value ready."""
        entries = self.domain.locate(node, frame)
        if not self.complete and (missing := ~self.known[entries]).any():
            if syntax.ENTRY in node.traits.free and self._in_recursion:
                require(frame, entries, missing)
            wanted = np.zeros(self.domain.size, bool)
            wanted[entries[missing]] = True
            self.fill(np.flatnonzero(wanted), node.at)
        return entries

    def fill(self, entries: Ints, at: Place) -> None:
        """Compute entries that have no value yet."""
        formula = self.formula
        if not len(entries):
            return
        if formula is None:
            label = self.domain.label(entries[0])
            raise fault(at, f"{label} has no value. Give it in the data, or declare a default.")

        def compute(batch: Ints) -> None:
            self._compute(formula, batch, self.domain.recursive_frame(batch))
            self.known[batch] = True

        if syntax.ENTRY not in formula.traits.free:
            compute(entries)
        else:
            self._in_recursion = True
            try:
                self.domain.compute_in_order(entries, compute, formula.at)
            finally:
                self._in_recursion = False
        self.complete = bool(self.known.all())


class Parameter(_Entity):
    """A value for each entry."""

    def __init__(
        self, evaluator: Evaluator, declaration: syntax.ParameterDeclaration, data: Sequence[Given]
    ) -> None:
        super().__init__(evaluator, declaration)
        self.symbolic = declaration.symbolic
        self._given_parts: list[tuple[Ints, Given]] = []
        self.values = np.zeros(self.domain.size)
        for entries, given in self._in_force(data):
            self._mark_known(entries, given)
            self._keep(entries, given.values, given)
            if any(map(_refers_to_itself, self.restrictions)):
                self._given_parts.append((entries, given))
        defaults = [given for given in data if given.default is not None]
        if defaults and (self.formula or len({given.default for given in defaults}) > 1):
            raise fault(defaults[-1].place(), f"{self.name} already has a default.")
        if defaults and (at := defaults[0].place()) and defaults[0].default is not None:
            code = defaults[0].default
            value = self.symbols.text(code) if is_string(np.array(code)) else code
            self.formula = syntax.Constant(at, syntax.Traits(), value)
        self.complete = bool(self.known.all())

    def _in_force(self, data: Sequence[Given]) -> list[tuple[Ints, Given]]:
        """Each statement with its entries, but for the values that a later one replaces."""
        found, replaced = [], np.zeros(self.domain.size, bool)
        for given in reversed(data):
            count, command = len(given.values), given.at is not None
            entries = self.domain.admit(given.columns, count, given.place, command)
            kept = ~replaced[entries]
            found.append((entries, given) if kept.all() else (entries[kept], given.only(kept)))
            if given.replaces:
                replaced[entries] = True
        return found[::-1]

    def at(self, entries: Ints) -> Floats:
        """The values of these entries."""
        self.fill(np.unique(entries[~self.known[entries]]), self.domain.at)
        return self.values[entries]

    def update(self, given: Given) -> bool:
        """Take in a command's values without computing the rest anew. False if that cannot be."""
        if not given.at or (self.formula and syntax.ENTRY in self.formula.traits.free):
            return False
        entries = self.domain.members.find(given.columns, len(given.values))
        if (entries < 0).any():
            return False
        self._keep(entries, given.values, given)
        self.known[entries] = True
        return True

    def _mark_known(self, entries: Ints, given: Given) -> None:
        """Note that these entries have values, and refuse one that is given twice."""
        before = self.known[entries]
        count = np.count_nonzero(self.known)
        self.known[entries] = True
        if np.count_nonzero(self.known) - count < len(entries):
            repeated = Members((entries.astype(float),)).firsts() < np.arange(len(entries))
            row = int((before | repeated).argmax())
            label = self.domain.label(entries[row])
            raise fault(given.place(row), f"{label} is given twice. Remove one of the values.")

    def _compute(self, formula: syntax.Node, entries: Ints, frame: Frame) -> None:
        self._keep(entries, self.evaluator.value(formula, frame), None)

    def test_recursive_restrictions(self) -> None:
        """Test restrictions such as `>= p[t-1]`, which need the other entries."""
        if rules := list(filter(_refers_to_itself, self.restrictions)):
            if self.formula:
                self.fill(np.flatnonzero(~self.known), self.domain.at)
            for entries, given in [*self._given_parts, (np.flatnonzero(self.known), None)]:
                self._check(rules, entries, self.values[entries], given)

    def _keep(self, entries: Ints, values: Floats, given: Given | None) -> None:
        rules = [rule for rule in self.restrictions if not _refers_to_itself(rule)]
        self._check(rules, entries, values, given)
        self.values[entries] = values

    def _check(
        self, rules: list[syntax.Restriction], entries: Ints, values: Floats, given: Given | None
    ) -> None:
        def refuse(wrong: Bools, at: Place, reason: str) -> None:
            row = int(wrong.argmax())
            entry = f"{self.domain.label(entries[row])} = {self.symbols.literal(values[row])}"
            raise fault((given and given.place(row)) or at, f"{entry} {reason}")

        if not self.symbolic and has_strings(values):
            advice = "Correct it, or declare the parameter 'symbolic'."
            refuse(is_string(values), self.domain.at, f"is not a number. {advice}")
        for rule in rules:
            if not (passed := self._test(rule, entries, values)).all():
                refuse(~passed, rule.at, f"breaks the restriction '{rule.text}' ({rule.at}).")

    def _test(self, rule: syntax.Restriction, entries: Ints, values: Floats) -> Bools:
        if rule.operand is None:
            whole = (values == np.floor(values)) & ~is_string(values)
            return whole if rule.operator == "integer" else (values == 0) | (values == 1)
        frame = self.domain.frame(entries) if rule.operand.traits.free else Frame(len(entries), {})
        if rule.operator == "in":
            return self.evaluator.contains(rule.operand, frame, (values,))
        limit = self.evaluator.value(rule.operand, frame)
        return compare(self.evaluator, rule.at, frame, rule.operator, values, limit)


def _refers_to_itself(rule: syntax.Restriction) -> bool:
    return rule.operand is not None and syntax.ENTRY in rule.operand.traits.free


class Collection(_Entity):
    """A set for each entry. A set with no indexing has one entry."""

    def __init__(
        self, evaluator: Evaluator, declaration: syntax.SetDeclaration, data: Sequence[Given]
    ) -> None:
        super().__init__(evaluator, declaration)
        self.declaration = declaration
        none = np.zeros(self.domain.size, np.int64)
        self.pool = Pool((np.zeros(0),) * declaration.dimen, none, none)
        if data:
            self._load(data)

    @cached_property
    def whole(self) -> Members:
        """The members of a set that has no indexing, once its entry is ready."""
        return Members(self.pool.columns)

    def _load(self, data: Sequence[Given]) -> None:
        latest = {g.values.tobytes(): k for k, g in enumerate(data) if g.replaces}
        data = [g for k, g in enumerate(data) if k >= latest.get(g.values.tobytes(), 0)]
        subscripts = tuple(np.array([given.values for given in data]).T)
        entries = self.domain.admit(subscripts, len(data), lambda row: data[row].place())
        for entry, given in zip(entries.tolist(), data, strict=True):
            if self.known[entry]:
                raise fault(given.place(), f"{self.domain.label(entry)} is given twice.")
            self.known[entry] = True
        counts = np.array([len(given.columns[0]) for given in data])
        owners = np.arange(len(data)).repeat(counts)
        columns = tuple(map(np.concatenate, zip(*(g.columns for g in data), strict=True)))

        def place(row: int) -> Place | None:
            return data[owners[row]].place(row - counts[: owners[row]].sum())

        keys = Members((owners.astype(float), *columns) if len(data) > 1 else columns)
        if (repeated := keys.firsts() < np.arange(len(owners))).any():
            row = int(repeated.argmax())
            member, label = (
                self.symbols.member(columns, row),
                self.domain.label(entries[owners[row]]),
            )
            raise fault(place(row), f"{member} stands twice in {label}. Remove one.")
        self._keep(entries, owners, columns, place)
        self.complete = bool(self.known.all())

    def _compute(self, formula: syntax.Node, entries: Ints, frame: Frame) -> None:
        owners, columns = self.evaluator.family(formula, frame).spread(formula.at)
        self._keep(entries, owners, columns, lambda row: None)

    def _keep(self, entries: Ints, owners: Ints, columns: Columns, place: Locator) -> None:
        def refuse(wrong: Bools, at: Place, reason: str) -> None:
            row = int(wrong.argmax())
            member, label = (
                self.symbols.member(columns, row),
                self.domain.label(entries[owners[row]]),
            )
            raise fault(place(row) or at, f"{member} is in {label}, but not {reason} ({at}).")

        ranking = self.declaration.ranking
        if len(owners) and (self.restrictions or ranking):
            frame = self.domain.frame(entries[owners])
            limits = [(rule.operand, rule.text) for rule in self.restrictions]
            for over, text in [*limits, (ranking, "in the set that orders it")]:
                if over and not (inside := self.evaluator.contains(over, frame, columns)).all():
                    refuse(~inside, over.at, text)
            if ranking:
                by_size = sets.is_interval(ranking)
                keys = (
                    columns[0] if by_size else self.evaluator.family(ranking, frame).rank(columns)
                )
                columns = pick(
                    columns, np.lexsort((-keys if self.declaration.reverse else keys, owners))
                )
        added, old = Family.of(owners, columns, len(entries)).pool, self.pool
        starts, counts = old.starts.copy(), old.counts.copy()
        starts[entries], counts[entries] = added.starts + len(old.columns[0]), added.counts
        if len(owners):
            columns = tuple(map(np.concatenate, zip(old.columns, columns, strict=True)))
            check_size(self.domain.at, len(columns[0]))
        self.pool = Pool(columns if len(owners) else old.columns, starts, counts)

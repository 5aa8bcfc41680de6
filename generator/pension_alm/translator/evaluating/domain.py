"""The subscripts of a declaration."""

from collections.abc import Callable

import numpy as np

from pension_alm.base.arrays import Floats, Indexed, Ints
from pension_alm.base.errors import did_you_mean
from pension_alm.translator.errors import fault
from pension_alm.translator.evaluating import recursion
from pension_alm.translator.evaluating.frame import Evaluator, Frame, row_fault
from pension_alm.translator.evaluating.members import Columns, Members, check_size, pick
from pension_alm.translator.parsing.syntax import ENTRY, Declaration, Reference
from pension_alm.translator.source import Place
from pension_alm.translator.symbols import is_string

Locator = Callable[[int], Place | None]
"""Gives the place in the user's text of a row of data, for an error."""

_SCALAR = Members((), 1)
_MAX_SUGGESTED = 10_000  # a search for a near name among more would be slow


class Domain:
    """The members of a declaration's indexing. An entry is a position among them."""

    def __init__(self, evaluator: Evaluator, declaration: Declaration) -> None:
        self.evaluator, self.symbols = evaluator, evaluator.symbols
        self.name, self.at, self.dummies = declaration.name, declaration.at, declaration.dummies
        self.members = evaluator.members(declaration.indexing) if declaration.indexing else _SCALAR
        self.size = self.members.size
        check_size(self.at, self.size)

    def frame(self, entries: Ints | None = None) -> Frame:
        """A row for each of these entries, or for all."""
        columns = self.members.columns
        if entries is None:
            return Frame(self.size, dict(zip(self.dummies, columns, strict=True)))
        return Frame(len(entries), dict(zip(self.dummies, pick(columns, entries), strict=True)))

    def recursive_frame(self, entries: Ints) -> Frame:
        """A row for each entry, with the entry itself as a hidden dummy."""
        return self.frame(entries).bind((ENTRY,), (entries.astype(float),))

    def compute_in_order(self, entries: Ints, compute: Callable[[Ints], None], at: Place) -> None:
        """Compute entries that may need one another."""
        if (circular := recursion.compute_in_order(entries, compute)) is not None:
            raise fault(at, f"{self.label(circular)} is defined in terms of itself.")

    def label(self, entry: int) -> str:
        """Such as `Hold[0,'cash']`."""
        return self.symbols.label(self.name, self.members.columns, entry)

    def indexed(self, values: np.ndarray, entries: Ints | None = None) -> Indexed:
        """Values for all entries, or for those given, with their subscripts."""
        columns = self.members.columns if entries is None else pick(self.members.columns, entries)
        return Indexed(tuple(map(self.symbols.decode, columns)), values)

    def locate(self, node: Reference, frame: Frame) -> Ints:
        """The entry that each row refers to."""
        if self.members is _SCALAR:
            return np.zeros(frame.size, np.int64)
        columns = tuple([self.evaluator.value(part, frame) for part in node.subscripts])
        entries = self.members.find(columns, frame.size)
        if frame.size and entries.min() < 0:
            row = int(entries.argmin())
            message = f"{self.symbols.label(self.name, columns, row)} does not exist"
            raise row_fault(
                self.evaluator, node.at, frame, entries < 0, message, self._advice(columns, row)
            )
        return entries

    def admit(self, columns: Columns, count: int, place: Locator, command: bool = False) -> Ints:
        """The entries that these `count` tuples of subscripts name. One that is none is an error.

        `command` says that they come from a command and not from data, for the message.
        """
        entries = self.members.find(columns, count)
        if count and entries.min() < 0:
            row = int(entries.argmin())
            label = self.symbols.label(self.name, columns, row)
            lead = "This names" if command else "The data gives"
            message = f"{lead} {label}, which does not exist.{self._advice(columns, row)}"
            raise fault(place(row) or self.at, message)
        return entries

    def _advice(self, columns: Columns, row: int) -> str:
        advice = f" It is outside the index set of {self.name} ({self.at})."
        for column, valid in zip(columns, self.members.columns, strict=True):
            if column[row] not in valid:
                return advice + self._suggestion(column[row], valid)
        return advice

    def _suggestion(self, value: float, valid: Floats) -> str:
        text = self.symbols.text(value)
        alike = np.unique(valid[is_string(valid) != is_string(np.array(value))])[:_MAX_SUGGESTED]
        if text in map(self.symbols.text, alike.tolist()):
            return f" The number {text} and the string '{text}' are different members."
        names = np.unique(valid[is_string(valid)])[:_MAX_SUGGESTED]
        return did_you_mean(text, map(self.symbols.text, names.tolist()))

"""The rows over which an expression is evaluated, all at once."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.base.records import record
from pension_alm.translator.errors import TranslationError, fault
from pension_alm.translator.evaluating.members import Columns, Family, Members
from pension_alm.translator.parsing.syntax import Indexing, Node, Reference
from pension_alm.translator.source import Place
from pension_alm.translator.symbols import Symbols


@record
class Frame:
    """`size` combinations of values of the dummies in scope."""

    size: int
    dummies: Mapping[str, Floats]

    def take(self, rows: Ints) -> "Frame":
        """These rows, which may repeat."""
        return Frame(len(rows), {name: column[rows] for name, column in self.dummies.items()})

    def bind(self, names: tuple[str, ...], columns: Columns) -> "Frame":
        """The same rows with more dummies."""
        return Frame(self.size, {**self.dummies, **dict(zip(names, columns, strict=True))})

    def context(self, symbols: Symbols, row: int) -> str:
        """One row for a message, such as ` (n = 3, j = 'cash')`."""
        named = [
            f"{name} = {symbols.literal(column[row])}"
            for name, column in self.dummies.items()
            if not name.startswith("#")
        ]
        return f" ({', '.join(named)})" if named else ""


ONCE = Frame(1, {})


class Evaluator(Protocol):
    """What the parts of the evaluator ask of one another. Results have a row for each row."""

    symbols: Symbols
    settled: bool
    """Whether the commands have run. Until then, values need not meet their restrictions."""

    def value(self, node: Node, frame: Frame) -> Floats:
        """Numbers or strings."""

    def number(self, node: Node, frame: Frame) -> Floats:
        """Numbers."""

    def truth(self, node: Node, frame: Frame) -> Bools:
        """A condition."""

    def members(self, node: Node) -> Members:
        """A set that depends on no dummy."""

    def family(self, node: Node, frame: Frame) -> Family:
        """Any set."""

    def contains(self, node: Node, frame: Frame, columns: Columns) -> Bools:
        """Whether each row's tuple is in that row's set."""

    def expand(self, indexing: Indexing, frame: Frame) -> tuple[Frame, Ints]:
        """Each row with each member of the indexing, in order, and the row that each is from."""

    def parameter(self, node: Reference, frame: Frame) -> Floats:
        """The values of a declared parameter."""

    def collection(self, node: Reference, frame: Frame) -> Family:
        """The members of a declared set."""


def row_fault(
    evaluator: Evaluator, at: Place, frame: Frame, wrong: Bools, message: str, advice: str = ""
) -> TranslationError:
    """An error that names the dummies of the first row at fault."""
    context = frame.context(evaluator.symbols, int(np.argmax(wrong)))
    return fault(at, f"{message}{context}.{advice}")

"""The syntax tree of a model, with every name resolved and every type known."""

from enum import StrEnum
from functools import cached_property

from pension_alm.base.records import record
from pension_alm.translator.source import Place

ENTRY = "#entry"
"""A hidden dummy: the entry of the declaration that is being evaluated. An expression depends on
it if it refers to its own declaration, or to `to_come`. No model can name a dummy with a #."""


class Kind(StrEnum):
    """What an expression stands for, in the words of a message."""

    VALUE = "a number or a string"
    LOGIC = "a condition"
    SET = "a set"
    TUPLE = "a tuple"


@record
class Traits:
    """What is known of an expression before there is any data."""

    kind: Kind = Kind.VALUE
    dimen: int = 1
    """Components of a tuple or of a set's members. It is 0 for `{}`, which fits any."""
    free: frozenset[str] = frozenset()
    """The dummies on which it depends."""
    variable: bool = False
    """Whether it holds a variable."""
    order: str = ""
    """`ordered` or `circular`, for a set that has an order."""
    depth: int = 1
    """How deeply its operations are nested."""


@record
class Syntax:
    """Any part of the tree."""

    @cached_property
    def names(self) -> frozenset[str]:
        """The sets, parameters and variables that it refers to."""
        seen: set[Syntax] = set()
        waiting: list[object] = [self]
        while waiting:
            if isinstance(part := waiting.pop(), tuple):
                waiting += part
            elif isinstance(part, Syntax) and part not in seen:
                seen.add(part)
                waiting += vars(part).values()
        return frozenset(part.name for part in seen if isinstance(part, Reference))


@record
class Node(Syntax):
    """An expression."""

    at: Place
    traits: Traits


@record
class Constant(Node):
    """A number or a quoted string."""

    value: float | str


@record
class Dummy(Node):
    """An index, such as `n` in `{n in NODES}`."""

    name: str


@record
class Reference(Node):
    """A set, parameter or variable."""

    name: str
    subscripts: tuple[Node, ...]


@record
class Operation(Node):
    """An operator or a function with its operands."""

    operator: str
    operands: tuple[Node, ...]


@record
class Item(Syntax):
    """`(i, j) in S`. A component is a new dummy's name, or an expression that slices S."""

    pattern: tuple[str | Node, ...]
    over: Node

    @property
    def dummies(self) -> tuple[str, ...]:
        """The dummies that it introduces."""
        return tuple(part for part in self.pattern if isinstance(part, str))


@record
class Indexing(Node):
    """`{i in A, j in B: condition}`, with the condition split at each `and`."""

    items: tuple[Item, ...]
    conditions: tuple[Node, ...]
    dummies: tuple[str, ...]


@record
class Iterated(Node):
    """`sum`, `setof`, `forall` and the like. `each` is an indexed run in a list of arguments."""

    operator: str
    indexing: Indexing
    body: Node


@record
class Declaration(Syntax):
    """A statement that holds for each member of its indexing, or once if it has none."""

    at: Place
    name: str
    indexing: Indexing | None

    @property
    def dummies(self) -> tuple[str, ...]:
        """One name for each subscript."""
        return self.indexing.dummies if self.indexing else ()


@record
class Restriction(Syntax):
    """A relation such as `>= 0` or `in S`, or `integer` or `binary`, and its text."""

    at: Place
    operator: str
    operand: Node | None
    text: str


@record
class Datum(Declaration):
    """A set or a parameter. If `computed`, the `formula` defines it; otherwise it is a default."""

    formula: Node | None
    computed: bool
    restrictions: tuple[Restriction, ...]


@record
class SetDeclaration(Datum):
    """`set`. With `ordered by`, `ranking` is the set that gives the order."""

    dimen: int
    order: str
    ranking: Node | None
    reverse: bool


@record
class ParameterDeclaration(Datum):
    """`param`. A `symbolic` one may hold strings."""

    symbolic: bool


@record
class Contribution(Syntax):
    """`obj`, `coeff`, `from` and the like: a variable's weight in an earlier declaration."""

    indexing: Indexing | None
    target: Reference
    weight: Node


@record
class VariableDeclaration(Declaration):
    """`var`. One with a `definition` stands for that expression, and is no column."""

    lower: Node | None
    upper: Node | None
    definition: Node | None
    contributions: tuple[Contribution, ...] = ()
    integer: bool = False
    binary: bool = False
    """A binary variable is an integer one that also lies between 0 and 1."""
    start: Node | None = None
    """Its initial value, which commands can read. The solver does not use it."""
    condition: Node | None = None
    """The part of `in SET` that the bounds cannot express, such as a gap in the set."""


@record
class ObjectiveDeclaration(Declaration):
    """`minimize` or `maximize`."""

    maximize: bool
    body: Node
    awaits: str
    """`to_come` if variables declared later may contribute to it."""


@record
class ConstraintDeclaration(Declaration):
    """Two or three sides with `<=`, `>=` or `=` between them, or a condition and no `relation`."""

    relation: str
    sides: tuple[Node, ...]
    awaits: str
    """`to_come`, or `net_in` for a node, if variables declared later may contribute to it."""


@record
class CheckDeclaration(Declaration):
    """`check`."""

    condition: Node


@record
class Change(Syntax):
    """`let`, `fix`, `unfix`, `drop`, `restore`, `reset` or `update`, with the name it acts on.

    With no `subscripts` it acts on every entry.
    """

    at: Place
    word: str
    name: str
    indexing: Indexing | None = None
    subscripts: tuple[Node, ...] = ()
    value: Node | None = None


@record
class Loop(Syntax):
    """`for`."""

    at: Place
    indexing: Indexing
    body: tuple["Command", ...]


@record
class Branch(Syntax):
    """`if`, as a command."""

    at: Place
    test: Node
    then: tuple["Command", ...]
    otherwise: tuple["Command", ...]


Command = Change | Loop | Branch

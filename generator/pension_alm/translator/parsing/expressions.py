"""From the parse of an expression to its syntax tree: names are resolved and types checked."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from math import inf

from lark import Token, Tree

from pension_alm.base.errors import did_you_mean
from pension_alm.translator.errors import counted, fault, unsupported
from pension_alm.translator.limits import MAX_DEPTH
from pension_alm.translator.parsing import nodes, syntax
from pension_alm.translator.parsing.calls import call
from pension_alm.translator.parsing.grammar import RESERVED, Parse, place_of
from pension_alm.translator.parsing.syntax import Indexing, Item, Iterated, Kind, Node, Operation
from pension_alm.translator.scanner import unquote
from pension_alm.translator.source import Document, Place

# The rules of ampl.lark that join operands by the operators of one level of precedence.
_CHAINS = {"disjunction", "conjunction", "value", "intersection", "cross", "text", "sum", "product"}
_ASSOCIATIVE = ("+", "and", "or", "union", "cross")
_ITERATED = ("sum", "prod", "min", "max", "setof", "union", "inter", "exists", "forall")
_COUNTING = ("count", "atleast", "atmost", "exactly", "numberof", "alldiff")


def subtrees(parse: Parse) -> list[Parse]:
    """The children that are not tokens."""
    return [child for child in parse.children if isinstance(child, Tree)]


def words(parse: Parse) -> list[str]:
    """The children that are tokens."""
    return [str(child) for child in parse.children if isinstance(child, Token)]


class Builder:
    """Builds the expressions of one statement.

    Each rule of ampl.lark is built by the method of its name, such as `_reference`.
    In a `command`, a variable stands for its current value, which is a number like any other.
    """

    def __init__(
        self, document: Document, declared: Mapping[str, syntax.Declaration], command: bool = False
    ) -> None:
        self.document, self.declared, self.command = document, declared, command
        self.reserved: dict[str, Place] = {}
        """The reserved words that the statement takes for names."""
        self.scope: dict[str, Node | None] = {}
        """The dummies in use, each with its set if it runs over that set alone."""
        self.own: syntax.Declaration | None = None
        """The declaration so far, to which a recursive formula refers."""
        self.placeholders: tuple[str, ...] = ()
        """Which of `to_come`, `net_in` and `net_out` may stand, once, in this declaration."""
        self.awaits = ""
        """The placeholder that it has used, if any."""
        self._serial, self._depth = count(), 0
        self._expired: set[str] = set()  # dummies whose scope has ended
        self._subscripts: set[int] = set()  # the offsets at which subscripts start

    def place(self, part: Parse | Token) -> Place:
        """Where a part starts."""
        return place_of(self.document, part)

    def introduce(self, name: str, at: Place) -> None:
        """Note a new name if it is one that AMPL reserves, for a warning."""
        if name in RESERVED or name.startswith("_"):
            self.reserved.setdefault(name, at)

    def subscripts(self, parse: Parse, target: syntax.Declaration) -> tuple[Node, ...]:
        """The subscripts after the name of `target`, which must be as many as it takes."""
        lists = subtrees(parse)
        self._subscripts |= {self.place(part).offset for child in lists for part in subtrees(child)}
        given = [part for child in lists for part in self._parts(child)]
        subscripts = tuple(
            nodes.without_variables(part, "a subscript")
            for node in given
            for part in (nodes.components(node) if node.traits.kind is Kind.TUPLE else [node])
        )
        if len(subscripts) != len(target.dummies):
            wanted = counted(len(target.dummies), "subscript")
            raise fault(self.place(parse), f"{target.name} takes {wanted}, not {len(subscripts)}.")
        return subscripts

    def build(self, parse: Parse) -> Node:
        """The tree of any expression."""
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise fault(self.place(parse), nodes.TOO_DEEP)
        rule = "chain" if parse.data in _CHAINS else parse.data
        method: Callable[[Parse, Place], Node] = getattr(self, f"_{rule}")
        node = method(parse, self.place(parse))
        self._depth -= 1
        return node

    def bind(self, parse: Parse) -> Indexing:
        """An indexing whose dummies stay in scope."""
        node = self._braces(parse, self.place(parse))
        if isinstance(node, Indexing):
            return node
        return self._indexing_of(node.at, [self._anonymous(node)], [])

    @contextmanager
    def inner_scope(self) -> Iterator[None]:
        """Dummies that are bound inside are forgotten after it."""
        outer = dict(self.scope)
        yield
        self._expired |= self.scope.keys() - outer.keys()
        self.scope = outer

    def _parts(self, parse: Parse) -> list[Node]:
        return [self.build(child) for child in subtrees(parse)]

    def _number(self, parse: Parse, at: Place) -> Node:
        return nodes.constant(at, float(words(parse)[0].lower().replace("d", "e")))

    def _string(self, parse: Parse, at: Place) -> Node:
        return nodes.constant(at, unquote(words(parse)[0]))

    def _reference(self, parse: Parse, at: Place) -> Node:
        name, subscripted = words(parse)[0], bool(subtrees(parse))
        if name in self.scope:
            if subscripted:
                raise fault(at, f"{name} is a dummy index, and takes no subscripts.")
            return syntax.Dummy(at, syntax.Traits(free=frozenset([name])), name)
        recursive = self.own is not None and name == self.own.name
        target = self.own if recursive else self.declared.get(name)
        if target is None:
            return self._predefined(name, at, subscripted)
        subscripts = self.subscripts(parse, target)
        traits = nodes.traits_of(at, subscripts)
        if isinstance(target, syntax.SetDeclaration):
            traits = replace(traits, kind=Kind.SET, dimen=target.dimen, order=target.order)
        elif isinstance(target, syntax.VariableDeclaration):
            traits = replace(traits, variable=not self.command)
        elif not isinstance(target, syntax.ParameterDeclaration):
            raise unsupported(at, f"the name of an objective or constraint ({name}) as a value")
        if recursive:
            traits = replace(traits, free=traits.free | {syntax.ENTRY})
        return syntax.Reference(at, traits, name, subscripts)

    def _predefined(self, name: str, at: Place, subscripted: bool) -> Node:
        """A name that the model does not declare: one of AMPL's own, or else an error."""
        if name in ("Reals", "Integers") and not subscripted:
            ends = [nodes.constant(at, -inf), nodes.constant(at, inf)]
            kind = "interval" if name == "Reals" else "integer"
            return nodes.operation(at, f"{kind}[]", ends, Kind.SET, order="ordered")
        if name in ("to_come", "net_in", "net_out"):
            if name not in self.placeholders or self.awaits or subscripted:
                raise fault(at, f"{name} cannot stand here.")
            self.awaits = name.replace("out", "in")
            return nodes.incoming(at, name)
        if name in ("ASCII", "EBCDIC", "Display", *_COUNTING) or name.startswith("_"):
            raise unsupported(at, f"AMPL's own name {name}")
        hint = did_you_mean(name, [*self.declared, *self.scope])
        if name in self._expired:
            hint = " Its scope has ended: write sum {...} (a + b) to take in both terms."
        elif at.offset in self._subscripts and not subscripted:
            hint += f" If it names a member of a set, write '{name}' in quotes."
        raise fault(at, f"{name} is not declared.{hint or ' Declare it before its first use.'}")

    def _call(self, parse: Parse, at: Place) -> Node:
        name = words(parse)[0]
        if name in self.declared or name in self.scope:
            raise fault(at, f"{name} is not a function. Subscripts go in square brackets.")
        arguments = [part for child in subtrees(parse) for part in self._parts(child)]
        return call(at, name, arguments, self.scope)

    def _cardinality(self, parse: Parse, at: Place) -> Node:
        return call(at, "card", self._parts(parse), self.scope)

    def _bracketed(self, parse: Parse, at: Place) -> Node:
        *keyword, opening, closing = words(parse)
        parts = self._parts(subtrees(parse)[0])
        if not keyword and opening + closing == "()":
            if len(parts) == 1:
                return parts[0]
            parts = [nodes.expect(part, Kind.VALUE) for part in parts]
            return nodes.operation(at, "tuple", parts, Kind.TUPLE, len(parts))
        if len(parts) != 2:
            raise fault(at, "Use round brackets to group, or give an interval its two ends.")
        ends = [nodes.without_variables(part, "an interval") for part in parts]
        operator = (keyword[0] if keyword else "interval") + opening + closing
        return nodes.operation(at, operator, ends, Kind.SET, order="ordered")

    def _chain(self, parse: Parse, at: Place) -> Node:
        """Operators of one level, from the left. A run of an associative one is a single node."""
        first, *rest = self._parts(parse)
        run, pending = [first], ""
        for token, operand in zip(parse.children[1::2], rest, strict=True):
            operator = nodes.spelling(str(token))
            if operator == "-":
                operator = "+"
                operand = self._apply(self.place(token), "negative", [operand])
            if pending and (operator != pending or operator not in _ASSOCIATIVE):
                run = [self._apply(at, pending, run)]
            if len(run) == 1:
                at = self.place(token)
            run.append(operand)
            pending = operator
        return self._apply(at, pending, run)

    def _apply(self, at: Place, operator: str, operands: list[Node]) -> Node:
        if operator in ("and", "or", "not"):
            return nodes.operation(at, operator, list(map(nodes.logical, operands)), Kind.LOGIC)
        if operator in ("union", "inter", "diff", "symdiff", "cross"):
            return nodes.set_operation(at, operator, operands)
        if operator in ("div", "mod", "&"):
            operands = [nodes.without_variables(part, f"'{operator}'") for part in operands]
        return nodes.operation(at, operator, [nodes.expect(part, Kind.VALUE) for part in operands])

    def _power(self, parse: Parse, at: Place) -> Node:
        return self._apply(self.place(parse.children[1]), "^", self._parts(parse))

    def _signed(self, parse: Parse, at: Place) -> Node:
        return self._apply(at, "negative" if words(parse) == ["-"] else "+", self._parts(parse))

    def _negation(self, parse: Parse, at: Place) -> Node:
        return self._apply(at, "not", self._parts(parse))

    def _relation(self, parse: Parse, at: Place) -> Node:
        return nodes.relation(self.place(parse.children[1]), words(parse)[-1], *self._parts(parse))

    def _implication(self, parse: Parse, at: Place) -> Node:
        """`a ==> b else c` is `(not a or b) and (a or c)`."""
        arrow, at = words(parse)[0], self.place(parse.children[1])
        test, then, *otherwise = self._parts(parse)
        if otherwise and arrow != "==>":
            raise fault(otherwise[0].at, f"'{arrow}' takes no 'else'.")
        if arrow == "<==":
            test, then = then, test
        elif arrow == "<==>":
            otherwise = [self._apply(at, "not", [then])]
        cases = [[self._apply(at, "not", [test]), then], *([test, part] for part in otherwise)]
        return self._apply(at, "and", [self._apply(at, "or", case) for case in cases])

    def _between(self, parse: Parse, at: Place) -> Node:
        """`a <= b <= c` is `a <= b and b <= c`."""
        sides, operators = self._parts(parse), words(parse)
        if not ({*operators} <= {"<", "<="} or {*operators} <= {">", ">="}):
            message = "A chain of comparisons runs one way. Join the others with 'and'."
            raise fault(self.place(parse.children[3]), message)
        tests = [nodes.relation(at, operators[k], sides[k], sides[k + 1]) for k in (0, 1)]
        return self._apply(at, "and", tests)

    def _negated_relation(self, parse: Parse, at: Place) -> Node:
        return self._apply(at, "not", [self._relation(parse, at)])

    def _range(self, parse: Parse, at: Place) -> Node:
        parts = [nodes.without_variables(part, "a range") for part in self._parts(parse)]
        parts = [*parts, nodes.constant(at, 1.0)][:3]
        return nodes.operation(at, "..", parts, Kind.SET, order="ordered")

    def _conditional(self, parse: Parse, at: Place) -> Node:
        test, then, *otherwise = self._parts(parse)
        return nodes.conditional(at, test, then, otherwise[0] if otherwise else None)

    def _piecewise(self, parse: Parse, at: Place) -> Node:
        *lists, last = subtrees(parse)
        runs = [
            [nodes.without_variables(part, "<< >>") for part in self._parts(run)] for run in lists
        ]
        argument, zero = self.build(last), nodes.constant(at, 0.0)
        pair: tuple[Node, Node] = (argument, zero)
        if isinstance(argument, Operation) and argument.operator == "tuple":
            if len(argument.operands) != 2:
                raise fault(argument.at, "Write (variable, zero point) after << >>.")
            pair = (
                argument.operands[0],
                nodes.without_variables(argument.operands[1], "the zero of << >>"),
            )
        operands = [nodes.operation(at, "list", run) for run in runs]
        return self._apply(at, "piecewise", [*operands, *pair])

    def _iterated(self, parse: Parse, at: Place, operator: str = "") -> Node:
        operator = operator or words(parse)[0].replace("product", "prod")
        if operator in _COUNTING:
            raise unsupported(at, f"the counting operator {operator}")
        if operator not in (*_ITERATED, "each"):
            hint = did_you_mean(operator, _ITERATED) or " Subscripts go in square brackets."
            raise fault(at, f"'{operator}' cannot stand before braces.{hint}")
        with self.inner_scope():
            indexing, body = self.bind(subtrees(parse)[0]), self.build(subtrees(parse)[1])
        kind, dimen = Kind.VALUE, 1
        if operator == "setof":
            kind, dimen = Kind.SET, len(nodes.components(body))
        elif operator in ("union", "inter"):
            kind, dimen = Kind.SET, nodes.expect(body, Kind.SET).traits.dimen
        elif operator in ("exists", "forall"):
            kind, body = Kind.LOGIC, nodes.logical(body)
        elif operator == "prod":
            nodes.without_variables(body, "an iterated product")
        else:
            nodes.expect(body, Kind.VALUE)
        traits = nodes.traits_of(at, [indexing, body], kind, dimen, bound=indexing.dummies)
        return Iterated(at, traits, operator, indexing, body)

    def _each(self, parse: Parse, at: Place) -> Node:
        return self._iterated(parse, at, "each")

    def _indexing(self, parse: Parse, at: Place) -> Node:
        with self.inner_scope():
            node = self._braces(parse, at)
        if isinstance(node, Indexing) and not node.dummies:
            raise fault(at, "{if ...} can only index a declaration or an iterated operator.")
        return node

    def _braces(self, parse: Parse, at: Place) -> Node:
        """Whatever stands in braces: an indexing, or a list of members."""
        children = subtrees(parse)
        if "if" in words(parse):
            return self._indexing_of(at, [], children)
        entries = [self._item(child) for child in (subtrees(children[0]) if children else [])]
        members = [entry for entry in entries if isinstance(entry, Node)]
        items = [entry for entry in entries if isinstance(entry, Item)]
        if items and not members:
            return self._indexing_of(at, items, children[1:])
        if items or children[1:]:
            nodes.expect(members[0], Kind.SET)
        dimen = nodes.common_dimen(at, [len(nodes.components(member)) for member in members])
        return nodes.operation(at, "{}", members, Kind.SET, dimen, "ordered" if dimen < 2 else "")

    def _item(self, parse: Parse) -> Item | Node:
        if parse.data != "relation" or words(parse) != ["in"]:
            node = self.build(parse)
            return self._anonymous(node) if node.traits.kind is Kind.SET else node
        left, right = subtrees(parse)
        over = nodes.expect(self.build(right), Kind.SET)
        tupled = left.data == "bracketed" and words(left) == ["(", ")"]
        pattern = [
            self._pattern_part(part) for part in (subtrees(subtrees(left)[0]) if tupled else [left])
        ]
        item, at = Item(tuple(pattern), over), self.place(left)
        if not item.dummies:
            raise fault(at, "This needs a new dummy index: a name that is not in use here.")
        if len(set(item.dummies)) < len(item.dummies):
            raise fault(at, "The same dummy index stands twice in this tuple.")
        nodes.common_dimen(at, [len(pattern), over.traits.dimen])
        self.scope |= dict.fromkeys(item.dummies, over if len(pattern) == 1 else None)
        return item

    def _pattern_part(self, parse: Parse) -> str | Node:
        """A component of `(i, j) in S`: the name of a new dummy, or an expression that slices S."""
        if parse.data == "reference" and len(parse.children) == 1:
            name = words(parse)[0]
            if name not in self.scope and name not in self.declared:
                self.introduce(name, self.place(parse))
                return name
        return nodes.without_variables(self.build(parse), "a slice")

    def _anonymous(self, over: Node) -> Item:
        """A set that stands without dummies, as in `{NODES}`. It gets hidden ones."""
        return Item(tuple(f"#{next(self._serial)}" for _ in range(over.traits.dimen or 1)), over)

    def _indexing_of(self, at: Place, items: list[Item], tests: list[Parse]) -> Indexing:
        conditions = nodes.conjuncts(nodes.condition(self.build(tests[0]))) if tests else []
        dummies = tuple(name for item in items for name in item.dummies)
        slices = [part for item in items for part in item.pattern if isinstance(part, Node)]
        parts = [*(item.over for item in items), *slices, *conditions]
        order = nodes.inherited_order(items[0].over) if len(items) == 1 else ""
        traits = nodes.traits_of(at, parts, Kind.SET, len(dummies), order, dummies)
        return Indexing(at, traits, tuple(items), tuple(conditions), dummies)

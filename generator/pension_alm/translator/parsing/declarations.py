"""From the parse of a declaration to its syntax tree."""

from dataclasses import replace

from lark import Token

from pension_alm.base.errors import did_you_mean
from pension_alm.base.records import record
from pension_alm.translator.errors import fault, unsupported
from pension_alm.translator.limits import MAX_DIMENSION
from pension_alm.translator.parsing import nodes, syntax
from pension_alm.translator.parsing.columnwise import AWAITED, contribution
from pension_alm.translator.parsing.expressions import Builder, subtrees, words
from pension_alm.translator.parsing.grammar import Parse
from pension_alm.translator.parsing.membership import confined
from pension_alm.translator.parsing.syntax import Declaration, Kind, Node, Restriction
from pension_alm.translator.source import Place

_RELATIONS = ("<", "<=", "==", "!=", "<>", ">=", ">")
_ORDERINGS = {"<", "<=", "=", "==", ">=", ">"}
_FORMULAS = (":=", "=", "default")


@record
class _Phrase:
    """An attribute, such as `>= 0`, whose operand is not yet built."""

    at: Place
    keyword: str
    operand: Parse | None
    parse: Parse


def build_declaration(parse: Parse, builder: Builder) -> Declaration:
    """The tree of one declaration, which may refer to those declared before it."""
    declared = builder.declared
    if parse.data == "check":
        *braces, test = subtrees(parse)
        indexing = builder.bind(braces[0]) if braces else None
        condition = nodes.condition(builder.build(test))
        return syntax.CheckDeclaration(builder.place(parse), "check", indexing, condition)
    head, *rest = subtrees(parse)
    at, name = builder.place(head), words(head)[0]
    if name in declared:
        raise fault(at, f"{name} is already declared at {declared[name].at}.")
    if name in ("sum", "min", "max"):
        raise fault(at, f"'{name}' is a reserved word. Choose another name.")
    builder.introduce(name, at)
    base = Declaration(at, name, builder.bind(subtrees(head)[0]) if subtrees(head) else None)
    if parse.data == "objective":
        builder.placeholders, maximize = ("to_come",), words(parse)[0] == "maximize"
        body = nodes.expect(builder.build(rest[0]), Kind.VALUE) if rest else nodes.incoming(at, "")
        awaits = builder.awaits if rest else "to_come"
        return syntax.ObjectiveDeclaration(at, name, base.indexing, maximize, body, awaits)
    if parse.data == "constraint":
        return _constraint(base, rest, builder, words(parse)[0] == "node")
    phrases = [
        _Phrase(builder.place(part), words(part)[0], next(iter(subtrees(part)), None), part)
        for part in subtrees(rest[0])
    ]
    return {"set": _set, "param": _parameter, "var": _variable}[parse.data](base, phrases, builder)


def build_redeclaration(parse: Parse, builder: Builder) -> Declaration:
    """A declaration in place of an earlier one, on which other declarations may already rest."""
    head, declared = subtrees(parse)[0], builder.declared
    at, name = builder.place(head), words(head)[0] if parse.data != "check" else ""
    if (old := declared.get(name)) is None:
        raise fault(at, f"There is no {name} to redeclare.{did_you_mean(name, declared)}")
    builder.declared = {key: item for key, item in declared.items() if key != name}
    new = build_declaration(parse, builder)
    shapes = {
        (type(x), getattr(x, "dimen", 0), getattr(x, "order", ""), getattr(x, "awaits", ""))
        for x in (old, new)
    }
    if len(shapes) > 1 or len(old.dummies) != len(new.dummies):
        raise unsupported(at, f"a {name} of another kind or shape than before", "Use a new name.")
    order = list(declared)
    later = new.names.intersection(order[order.index(name) + 1 :])
    if later and not isinstance(new, syntax.ConstraintDeclaration | syntax.ObjectiveDeclaration):
        raise unsupported(at, f"a {name} that refers to {min(later)}, which is declared after it")
    return new


def _constraint(base: Declaration, parts: list[Parse], builder: Builder, node: bool) -> Declaration:
    if parts and parts[0].data == "dual":  # A start value for the dual: checked, but not used.
        nodes.expect(builder.build(subtrees(parts.pop(0))[0]), Kind.VALUE)
    if not parts:
        if not node:
            raise fault(base.at, f"{base.name} starts no command, and states no constraint.")
        balance = (nodes.incoming(base.at, "net_in"), nodes.constant(base.at, 0.0))
        return syntax.ConstraintDeclaration(
            base.at, base.name, base.indexing, "=", balance, "net_in"
        )
    builder.placeholders = ("net_in", "net_out") if node else ("to_come",)
    first, *more = parts
    compares = first.data in ("relation", "between") and {*words(first)} <= _ORDERINGS
    chain = [
        *(first.children if compares else [first]),
        *(x for c in more for x in c.children[-2:]),
    ]
    sides = [builder.build(part) for part in chain if not isinstance(part, Token)]
    comparisons = [part for part in chain if isinstance(part, Token)]
    if not comparisons:
        if sides[0].traits.kind is Kind.LOGIC and not builder.awaits:
            return syntax.ConstraintDeclaration(
                base.at, base.name, base.indexing, "", (sides[0],), ""
            )
        raise fault(base.at, f"The constraint {base.name} needs <=, >= or =.")
    relations = [nodes.spelling(part) for part in comparisons]
    for relation, part in zip(relations, comparisons, strict=True):
        if relation not in ("<=", ">=", "="):
            raise unsupported(builder.place(part), f"'{relation}' in a constraint", "Use <= or >=.")
    if len(relations) > 1:
        if relations not in (["<=", "<="], [">=", ">="]):
            message = "A double inequality has <= twice or >= twice."
            raise fault(builder.place(comparisons[-1]), message)
        for side in sides[::2]:
            if side.traits.variable:
                message = "Only the middle of a double inequality may hold variables. Split it."
                raise fault(side.at, message)
    sides = [nodes.expect(side, Kind.VALUE) for side in sides]
    if node and not builder.awaits:
        raise fault(base.at, f"The node {base.name} needs net_in or net_out.")
    return syntax.ConstraintDeclaration(
        base.at, base.name, base.indexing, relations[0], tuple(sides), builder.awaits
    )


def _only(phrases: list[_Phrase], *keywords: str) -> _Phrase | None:
    """The one phrase with any of these keywords, or None. Two are an error."""
    found = [phrase for phrase in phrases if phrase.keyword in keywords]
    if len(found) > 1:
        raise fault(found[1].at, f"'{found[1].keyword}' cannot follow '{found[0].keyword}'.")
    return found[0] if found else None


def _allow(phrases: list[_Phrase], what: str, *keywords: str) -> None:
    """Refuse any phrase whose keyword is not among these."""
    for phrase in phrases:
        if phrase.keyword not in keywords:
            raise fault(phrase.at, f"'{phrase.keyword}' does not apply to {what}.")


def _operand(phrase: _Phrase, builder: Builder, role: str, kind: Kind = Kind.VALUE) -> Node:
    assert phrase.operand is not None
    return nodes.without_variables(builder.build(phrase.operand), role, kind)


def _restriction(phrase: _Phrase, builder: Builder) -> Restriction:
    operator = "in" if phrase.keyword == "within" else nodes.spelling(phrase.keyword)
    kind = Kind.SET if operator == "in" else Kind.VALUE
    operand = _operand(phrase, builder, "a restriction", kind) if phrase.operand else None
    last: Parse | Token = phrase.parse
    while not isinstance(last, Token):
        last = last.children[-1]
    text = builder.document.text[phrase.at.offset : builder.place(last).offset + len(last)]
    return Restriction(phrase.at, operator, operand, " ".join(text.split()))


def _parameter(base: Declaration, phrases: list[_Phrase], builder: Builder) -> Declaration:
    limits = (*_RELATIONS, "in", "integer", "binary", "logical")
    _allow(phrases, "a parameter", *limits, *_FORMULAS, "symbolic")
    source = _only(phrases, *_FORMULAS)
    symbolic = any(phrase.keyword == "symbolic" for phrase in phrases)
    computed = source is not None and source.keyword != "default"
    own = syntax.ParameterDeclaration(
        base.at, base.name, base.indexing, None, computed, (), symbolic
    )
    builder.own = own
    restrictions = [
        _restriction(phrase, builder)
        for phrase in phrases
        if phrase.keyword not in (*_FORMULAS, "symbolic")
    ]
    for restriction in restrictions:
        if restriction.operand:
            nodes.common_dimen(restriction.at, [1, restriction.operand.traits.dimen])
    formula = _operand(source, builder, "a parameter") if source else None
    return replace(own, formula=formula, restrictions=tuple(restrictions))


def _set(base: Declaration, phrases: list[_Phrase], builder: Builder) -> Declaration:
    _allow(phrases, "a set", "within", "in", "dimen", "ordered", "circular", *_FORMULAS)
    supersets = [_restriction(p, builder) for p in phrases if p.keyword in ("within", "in")]
    dimens = [superset.operand.traits.dimen for superset in supersets if superset.operand]
    if stated := _only(phrases, "dimen"):
        node = _operand(stated, builder, "dimen")
        if not isinstance(node, syntax.Constant) or node.value not in range(1, MAX_DIMENSION + 1):
            raise fault(node.at, f"dimen takes a whole number from 1 to {MAX_DIMENSION}.")
        dimens.append(int(node.value))
    ordering, source = _only(phrases, "ordered", "circular"), _only(phrases, *_FORMULAS)
    ranking = None
    if ordering and ordering.operand:
        ranking = _operand(ordering, builder, "an order", Kind.SET)
        if not ranking.traits.order:
            raise fault(ranking.at, "The set after 'by' must itself be ordered.")
    own = syntax.SetDeclaration(
        *(base.at, base.name, base.indexing, None),
        computed=source is not None and source.keyword != "default",
        restrictions=tuple(supersets),
        dimen=nodes.common_dimen(base.at, dimens) or 1,
        order=ordering.keyword if ordering else "",
        ranking=ranking,
        reverse=ordering is not None and "reversed" in words(ordering.parse),
    )
    if source:
        builder.own = own
        formula = _operand(source, builder, "a set", Kind.SET)
        if syntax.ENTRY in formula.traits.free:
            dimens.append(own.dimen)
        dimen = nodes.common_dimen(source.at, [*dimens, formula.traits.dimen]) or 1
        order = own.order or (nodes.inherited_order(formula) if own.computed else "")
        own = replace(own, formula=formula, dimen=dimen, order=order)
    if ordering and own.dimen > 1:
        raise fault(ordering.at, "Only a set of single members can be ordered.")
    return own


def _variable(base: Declaration, phrases: list[_Phrase], builder: Builder) -> Declaration:
    _allow(phrases, "a variable", ">=", "<=", "in", "integer", "binary", *_FORMULAS, *AWAITED)
    keywords = {phrase.keyword for phrase in phrases}
    integer, binary = bool(keywords & {"integer", "binary"}), "binary" in keywords
    own = syntax.VariableDeclaration(base.at, base.name, base.indexing, None, None, None)
    builder.own = own
    limits = [_only(phrases, keyword) for keyword in (">=", "<=")]
    lower, upper = (_operand(limit, builder, "a bound") if limit else None for limit in limits)
    contributions = [contribution(p.parse, builder) for p in phrases if p.keyword in AWAITED]
    own = replace(own, lower=lower, upper=upper, contributions=tuple(contributions))
    own = replace(own, integer=integer, binary=binary)
    if within := _only(phrases, "in"):
        own = confined(own, _operand(within, builder, "a bound", Kind.SET))
    source = _only(phrases, *_FORMULAS)
    if source is None or source.operand is None:
        return own
    formula = nodes.expect(builder.build(source.operand), Kind.VALUE)
    if source.keyword != "=":
        return replace(own, start=formula)
    if contributions:
        raise fault(source.at, "A defined variable takes no obj, coeff, from or to.")
    if integer:
        raise unsupported(source.at, "an integer defined variable", "Tie it by a constraint.")
    if bound := own.lower or own.upper:
        raise unsupported(bound.at, "bounds on a defined variable", "State them as a constraint.")
    return replace(own, definition=formula)

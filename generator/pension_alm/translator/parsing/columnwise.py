"""The phrases by which a variable or an arc enters an objective, constraint or node."""

from pension_alm.base.errors import did_you_mean
from pension_alm.translator.errors import fault
from pension_alm.translator.parsing import nodes, syntax
from pension_alm.translator.parsing.expressions import Builder, subtrees, words
from pension_alm.translator.parsing.grammar import Parse

# For each keyword: the kind of declaration that it adds to, the placeholder that this must have,
# and both in words.
AWAITED = {
    "obj": (
        syntax.ObjectiveDeclaration,
        "to_come",
        "an objective with to_come, or with no expression",
    ),
    "coeff": (syntax.ConstraintDeclaration, "to_come", "a constraint with to_come"),
    "cover": (syntax.ConstraintDeclaration, "to_come", "a constraint with to_come"),
    "from": (syntax.ConstraintDeclaration, "net_in", "a node"),
    "to": (syntax.ConstraintDeclaration, "net_in", "a node"),
}


def contribution(parse: Parse, builder: Builder) -> syntax.Contribution:
    """One phrase. The weight of `from` is negative, as it counts in the node's `net_in`."""
    keyword, parts = words(parse)[0], subtrees(parse)
    with builder.inner_scope():
        indexing = builder.bind(parts.pop(0)) if parts[0].data == "indexing" else None
        target, *given = parts
        at, name = builder.place(target), words(target)[0]
        kind, awaits, description = AWAITED[keyword]
        declaration = builder.declared.get(name)
        awaited = getattr(declaration, "awaits", "") if isinstance(declaration, kind) else ""
        if declaration is None or awaited != awaits:
            hint = "" if declaration else did_you_mean(name, builder.declared)
            raise fault(at, f"'{keyword}' needs {description}, and {name} is none.{hint}")
        subscripts = builder.subscripts(target, declaration)
        if keyword in ("obj", "coeff", "cover") and bool(given) == (keyword == "cover"):
            raise fault(at, f"'{keyword}' takes {'no' if given else 'a'} coefficient.")
        weight = builder.build(given[0]) if given else nodes.constant(at, 1.0)
    nodes.without_variables(weight, "a coefficient")
    weight = nodes.operation(at, "negative", [weight]) if keyword == "from" else weight
    reference = syntax.Reference(at, nodes.traits_of(at, subscripts), name, subscripts)
    return syntax.Contribution(indexing, reference, weight)

"""The built-in functions that a model may call, and the arguments that each takes."""

from collections.abc import Mapping, Sequence

from pension_alm.base.errors import did_you_mean
from pension_alm.translator.errors import counted, fault, unsupported
from pension_alm.translator.parsing import nodes
from pension_alm.translator.parsing.syntax import Dummy, Iterated, Kind, Node
from pension_alm.translator.source import Place

_CONVEX = ("abs", "sqrt", "exp", "log", "log10")
_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_ARGUMENTS = {
    **dict.fromkeys((*_CONVEX, "ceil", "floor", "length", "card", "first", "last"), (1, 1)),
    **{prefix + name: (1, 1) for name in _TRIGONOMETRIC for prefix in ("", "a")},
    **dict.fromkeys(("round", "trunc", "ord", "ord0"), (1, 2)),
    **dict.fromkeys(("atan2", "precision", "member"), (2, 2)),
    **dict.fromkeys(("next", "prev", "nextw", "prevw"), (1, 3)),
    "substr": (2, 3),
}
_RANDOM = {"Beta", "Cauchy", "Exponential", "Gamma", "Irand224", "Normal", "Normal01"} | {
    *("Poisson", "Uniform", "Uniform01")
}
_OTHERS = {"alias", "arity", "char", "ctime", "gsub", "ichar", "indexarity", "match", "num"} | {
    *("num0", "sprintf", "sub", "time")
}


def call(at: Place, name: str, arguments: Sequence[Node], scope: Mapping[str, Node | None]) -> Node:
    """A call. `scope` gives the set over which each dummy runs alone, if there is one."""
    if name in ("min", "max") and arguments:
        return nodes.operation(at, name, [nodes.expect(part, Kind.VALUE) for part in arguments])
    _check_signature(at, name, arguments)
    if name == "card":
        return nodes.operation(at, name, [nodes.expect(arguments[0], Kind.SET)])
    if name in ("first", "last"):
        return nodes.operation(at, name, [_ordered(name, arguments[0])])
    if name in ("member", "ord", "ord0", "next", "prev", "nextw", "prevw"):
        member, *rest = arguments
        over = rest[0] if rest else scope[member.name] if isinstance(member, Dummy) else None
        if over is None:
            raise fault(at, f"Name the set as well: {name}(member, SET).")
        values = [nodes.without_variables(part, f"{name}()") for part in (member, *rest[1:])]
        return nodes.operation(at, name, [_ordered(name, over, at), *values])
    if name in _CONVEX:
        return nodes.operation(at, name, [nodes.expect(arguments[0], Kind.VALUE)])
    return nodes.operation(
        at, name, [nodes.without_variables(part, f"{name}()") for part in arguments]
    )


def _check_signature(at: Place, name: str, arguments: Sequence[Node]) -> None:
    if name in _RANDOM:
        raise unsupported(at, f"random functions such as {name}()", "Put the draws in the data.")
    if name in _OTHERS:
        raise unsupported(at, f"the function {name}()")
    if name in ("min", "max"):
        raise fault(at, f"{name}() needs arguments.")
    if name not in _ARGUMENTS:
        hint = did_you_mean(name, [*_ARGUMENTS, "min", "max"])
        raise fault(at, f"There is no function '{name}'.{hint}")
    least, most = _ARGUMENTS[name]
    if not least <= len(arguments) <= most:
        wanted = (f"{least} to " if least < most else "") + counted(most, "argument")
        raise fault(at, f"{name}() takes {wanted}, not {len(arguments)}.")
    for argument in arguments:
        if isinstance(argument, Iterated) and argument.operator == "each":
            raise fault(argument.at, f"{name}() takes no indexed list of arguments.")


def _ordered(name: str, over: Node, at: Place | None = None) -> Node:
    if not nodes.expect(over, Kind.SET).traits.order:
        raise fault(at or over.at, f"{name}() needs an ordered set. Declare the set 'ordered'.")
    return over

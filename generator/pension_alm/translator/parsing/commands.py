"""The syntax tree of the commands that set a model up, and the refusal of the others."""

import re

from pension_alm.base.errors import did_you_mean
from pension_alm.translator.errors import TranslationError, fault, unsupported
from pension_alm.translator.parsing import nodes, syntax
from pension_alm.translator.parsing.expressions import Builder, subtrees, words
from pension_alm.translator.parsing.grammar import Parse, parse_fragment
from pension_alm.translator.parsing.skipping import is_harmless
from pension_alm.translator.parsing.syntax import Change, Command, Kind
from pension_alm.translator.scanner import Statement, names_in, statement_at, without_comments
from pension_alm.translator.source import Place

_ROWS = (syntax.ConstraintDeclaration, syntax.ObjectiveDeclaration)
_TARGETS: dict[str, tuple[tuple[type, ...], str]] = {
    "let": ((syntax.Declaration,), "set, parameter or variable"),
    "fix": ((syntax.VariableDeclaration,), "variable"),
    "unfix": ((syntax.VariableDeclaration,), "variable"),
    "drop": (_ROWS, "constraint or objective"),
    "restore": (_ROWS, "constraint or objective"),
    "objective": ((syntax.ObjectiveDeclaration,), "objective"),
    "reset": ((syntax.Datum, syntax.VariableDeclaration), "set, parameter or variable"),
    "update": ((syntax.Datum, syntax.VariableDeclaration), "set, parameter or variable"),
}
_REFUSED = {"repeat", "problem", "read", "write", "commands", "shell", "call", "cd", "delete"} | {
    *("purge", "load", "unload", "solution", "solve", "environ", "exit", "quit"),
    *("break", "continue", "remove", "option", "function", "suffix"),
}
COMMANDS = {*_TARGETS, *_REFUSED, "for", "if", "{"}
"""The words that start a command which is not skipped."""

_DATA_COMMAND = re.compile(r"(reset|update)\s+data\b([\w\s,]*);?")
_FROM_PYTHON = (
    "To solve several times, loop in Python over pension_alm.solve(model=..., overrides=...), "
    "or run the command once for each data file."
)


def refusal(at: Place, word: str) -> TranslationError:
    """The error for a command that the built-in engine does not run."""
    if word == "solve":
        return unsupported(at, "a script that may solve more than once", _FROM_PYTHON)
    if word == "option":
        advice = "State it in the model file, outside any 'for' or 'if'."
        return unsupported(at, "relax_integrality here", advice)
    if statement_at(at.document.text, at.offset).kind == "read table":
        return unsupported(at, "'read table' here", "Put it in a model file, after its table.")
    if word in ("function", "suffix"):
        return unsupported(at, "imported functions" if word == "function" else "suffixes")
    if word in ("for", "if", "{"):
        shape = {"for": "for {INDEXING} COMMAND", "if": "if CONDITION then COMMAND"}
        return fault(at, f"This does not have the form '{shape.get(word, '{ COMMANDS }')}'.")
    if word not in COMMANDS:
        return fault(at, "Only commands such as let, fix and drop can stand in 'for' and 'if'.")
    return unsupported(at, f"script commands such as '{word}'")


def build_commands(statement: Statement, builder: Builder) -> tuple[Command, ...]:
    """What one statement does. Whatever in it only prints is left out."""
    document, word = builder.document, statement.word
    at = Place(document, statement.start)
    if is_harmless(document, statement):
        return ()
    if solves := [leaf for leaf in statement.leaves() if leaf.word == "solve"]:
        raise refusal(Place(document, solves[0].start), "solve")
    if word == "option" and not any(getattr(x, "integer", 0) for x in builder.declared.values()):
        return ()  # There is nothing for relax_integrality to relax.
    if word in ("reset", "update"):
        return _data_command(at, statement, builder)
    if statement.head is None and word not in _TARGETS:
        raise refusal(at, word)
    if word == "{":
        return tuple(step for part in statement.parts for step in build_commands(part, builder))
    start, stop = statement.head or (statement.start + len(word), statement.end)
    kind = {"for": "LOOP", "if": "TEST"}.get(word, "CHANGE")
    parse = parse_fragment(document, kind, start, stop, builder.declared)
    with builder.inner_scope():
        if word == "for":
            indexing = builder.bind(subtrees(parse)[0])
            return (syntax.Loop(at, indexing, build_commands(statement.parts[0], builder)),)
        if word == "if":
            test = nodes.condition(builder.build(subtrees(parse)[0]))
            then, *otherwise = (build_commands(part, builder) for part in statement.parts)
            return (syntax.Branch(at, test, then, otherwise[0] if otherwise else ()),)
        return _change(at, word, parse, builder)


def _target(at: Place, word: str, name: str, builder: Builder) -> syntax.Declaration:
    kinds, noun = _TARGETS[word]
    target = builder.declared.get(name)
    if target is None or not isinstance(target, kinds):
        known = [key for key, item in builder.declared.items() if isinstance(item, kinds)]
        raise fault(at, f"There is no {noun} {name}.{did_you_mean(name, known)}")
    if isinstance(target, syntax.Datum) and target.computed:
        advice = "Declare it with 'default' in place of '='."
        raise fault(at, f"The model computes {name} ({target.at}), so it cannot change. {advice}")
    if isinstance(target, syntax.VariableDeclaration) and target.definition:
        advice = "State a constraint on it instead."
        raise fault(at, f"{name} is a defined variable, so '{word}' does not apply. {advice}")
    return target


def _change(at: Place, word: str, parse: Parse, builder: Builder) -> tuple[Command, ...]:
    parts = subtrees(parse)
    indexing = builder.bind(parts.pop(0)) if parts[0].data == "indexing" else None
    named, *given = parts
    name = words(named)[0]
    target = _target(builder.place(named), word, name, builder)
    every_entry = word != "let" and not subtrees(named)
    subscripts = () if every_entry else builder.subscripts(named, target)
    if word != "fix" and word != "unfix" and bool(given) != (word == "let"):
        raise fault(at, f"'{word}' takes {'no' if given else 'a'} value after ':='.")
    value = builder.build(given[0]) if given else None
    if value and isinstance(target, syntax.SetDeclaration):
        nodes.common_dimen(value.at, [target.dimen, nodes.expect(value, Kind.SET).traits.dimen])
    elif value:
        nodes.expect(value, Kind.VALUE)
    if word == "let" and isinstance(target, _ROWS):
        return ()  # It sets a start value for a dual.
    if word != "objective":
        return (Change(at, word, name, indexing, subscripts, value),)
    rivals = [
        key
        for key, item in builder.declared.items()
        if isinstance(item, syntax.ObjectiveDeclaration)
    ]
    return (
        *(Change(at, "drop", rival) for rival in rivals),
        Change(at, "restore", name, indexing, subscripts),
    )


def _data_command(at: Place, statement: Statement, builder: Builder) -> tuple[Command, ...]:
    """`reset data NAMES;` and `update data NAMES;`. With no names, `update` means all."""
    word = statement.word
    match = _DATA_COMMAND.fullmatch(without_comments(statement.written))
    names = [_target(at, word, n, builder).name for n in names_in(match[2])] if match else []
    if not match or (word == "reset" and not names):
        raise unsupported(at, f"this form of '{word}'", f"Write '{word} data NAME;'.")
    return tuple(Change(at, word, name) for name in names or builder.declared)

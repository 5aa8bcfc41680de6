"""Commands that cannot change the answer, and so are skipped with a notice."""

import re
from collections.abc import Container

from pension_alm.translator.errors import unsupported
from pension_alm.translator.scanner import Statement, find_in_code, skip_blank, statement_at
from pension_alm.translator.scanner.cutting import OUTPUT_WORDS
from pension_alm.translator.scanner.lexing import STRING
from pension_alm.translator.source import Document, Place

RELAXATION = re.compile(r"""\brelax_integrality\s+['"]?([^\s,;'"]+)""")
"""The one option that changes the problem itself."""

_OUTPUT = (*OUTPUT_WORDS, "option")
_NO_EFFECT = re.compile(r""";|check\s*;|close\b|write\s+table\b|load\s+['"]?ampl(?:csv|xl)\b""")
_BRACES = r"\{(?:[^{}]|\{[^{}]*\})*\}"
# An output command that lacks its semicolon would swallow the statement after it. This finds such
# a statement: by its keyword, or as a line that names a file or starts a constraint.
_SWALLOWED = (
    r"\b(?:subj(?:ect)?\s+to\b|s\.t\.|(?:minimize|maximize|var|param|set"
    r"|let|fix|unfix|drop|restore|objective|check|read)\s+[\w{])"
    r"|^[ \t]*(?:include|model|data)[ \t]+[^\s,;]"
    rf"|^[ \t]*\w+\s*(?:(?:{STRING})\s*)?(?:{_BRACES}\s*)?:[^;]*[<>=]=?"
)


def is_harmless(
    document: Document, statement: Statement, used: Container[str] | None = None
) -> bool:
    """Whether a command has no bearing on the optimum.

    `used` is given after `solve`, and has the names on which the problem depends.
    """
    return all(_is_harmless(document, leaf, used) for leaf in statement.leaves())


def _is_harmless(document: Document, leaf: Statement, used: Container[str] | None) -> bool:
    text = document.text
    if leaf.kind == "constraint":  # Without `subject to`, its first word may be any name.
        return False
    if _NO_EFFECT.match(text, leaf.start):
        return True
    if used is not None:
        sets_unused = leaf.kind == "let" and leaf.name != "" and leaf.name not in used
        return sets_unused or leaf.word in (*_OUTPUT, "exit", "quit")
    if leaf.word not in _OUTPUT:
        return False
    if any(find_in_code(_SWALLOWED, text, leaf.start + len(leaf.word), leaf.end)):
        at = Place(document, leaf.start)
        raise unsupported(at, f"this '{leaf.word}' command", "Is its ';' missing?")
    return not (leaf.word == "option" and RELAXATION.search(text, leaf.start, leaf.end))


def notice(word: str, places: list[Place]) -> str:
    """What the user is told of the skipped commands of one kind."""
    more = f", here and {len(places) - 1} more" if len(places) > 1 else ""
    if word == "end":
        text = places[0].document.text
        after = statement_at(text, places[0].offset).end
        more = " and all that follows it" if skip_blank(text, after) < len(text) else ""
    return f"{places[0]}: skipped '{word}'{more}."

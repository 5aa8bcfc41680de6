"""Commands that cannot change the answer, and so are skipped with a notice."""

import re
from collections.abc import Container

from pension_alm.translator.errors import unsupported
from pension_alm.translator.parsing.outline import Outline
from pension_alm.translator.parsing.scanning import (
    COMMENT,
    STRING,
    WORD,
    bare_command_end,
    skip_blank,
)
from pension_alm.translator.source import Document, Place

RELAXATION = re.compile(r"""\brelax_integrality\s+['"]?([^\s,;'"]+)""")
"""The one option that changes the problem itself."""

_OUTPUT = ("display", "print", "printf", "expand", "show", "option")
_NO_EFFECT = re.compile(r""";|check\s*;|close\b|write\s+table\b|load\s+['"]?ampl(?:csv|xl)\b""")
_BRACES = r"\{(?:[^{}]|\{[^{}]*\})*\}"
_LET = rf"let\b\s*(?:{_BRACES}\s*)?({WORD.pattern})"
# An output command that lacks its semicolon would swallow the statement after it.
_SWALLOWED = (
    rf"{COMMENT}|{STRING}|(\b(?:subj(?:ect)?\s+to\b|s\.t\.|(?:minimize|maximize|var|param|set"
    r"|let|fix|unfix|drop|restore|objective|check|read)\s+[\w{])"
    r"|^[ \t]*(?:include|model|data)[ \t]+[^\s,;]"
    rf"|^[ \t]*\w+\s*(?:(?:{STRING})\s*)?(?:{_BRACES}\s*)?:[^;]*[<>=]=?)"
)


def is_harmless(document: Document, statement: Outline, used: Container[str] | None = None) -> bool:
    """Whether a command has no bearing on the optimum.

    `used` is given after `solve`, and has the names on which the problem depends.
    """
    return all(_is_harmless(document, leaf, used) for leaf in statement.leaves())


def _is_harmless(document: Document, leaf: Outline, used: Container[str] | None) -> bool:
    text = document.text
    if text.startswith(":", skip_blank(text, leaf.start + len(leaf.word))) and leaf.word:
        return False  # It is a constraint with no `subject to`, whatever its name.
    if _NO_EFFECT.match(text, leaf.start):
        return True
    if used is not None:
        assigned = re.compile(_LET).match(text, leaf.start)
        return leaf.word in (*_OUTPUT, "exit", "quit") or bool(assigned and assigned[1] not in used)
    if leaf.word not in _OUTPUT:
        return False
    met = re.compile(_SWALLOWED, re.MULTILINE).finditer(text, leaf.start + len(leaf.word), leaf.end)
    if any(match[1] for match in met):
        at = Place(document, leaf.start)
        raise unsupported(at, f"this '{leaf.word}' command", "Is its ';' missing?")
    return not (leaf.word == "option" and RELAXATION.search(text, leaf.start, leaf.end))


def notice(word: str, places: list[Place]) -> str:
    """What the user is told of the skipped commands of one kind."""
    more = f", here and {len(places) - 1} more" if len(places) > 1 else ""
    if word == "end":
        text = places[0].document.text
        after = bare_command_end(text, places[0].offset) or len(text)
        more = " and all that follows it" if skip_blank(text, after) < len(text) else ""
    return f"{places[0]}: skipped '{word}'{more}."

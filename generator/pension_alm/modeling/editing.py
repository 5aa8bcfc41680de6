"""Changing some statements of a model's text, and telling when two texts say the same."""

import re
from collections.abc import Collection, Mapping
from functools import lru_cache

from pension_alm.modeling.contents import DECLARATION_KINDS
from pension_alm.translator.scanner import Statement, find_in_code, statements, tokens
from pension_alm.translator.scanner.cutting import CHANGE_WORDS

Words = tuple[str, ...]

_COMMANDS = (*CHANGE_WORDS, "for", "if", "update", "reset")
# A pattern, and not the scanner, since a generated data file may have millions of lines.
_END = re.compile(r"(?:(?<=;)|^)[ \t]*end\s*;?(?=(?:\s|#[^\n]*\n?)*+\Z)", re.M)
_REST_OF_LINE = re.compile(r"[ \t]*(?:#.*(?:\n[ \t]+#.*)*)?\n?")


@lru_cache(maxsize=16)
def declarations(text: str) -> tuple[Statement, ...]:
    """The statements that declare a name, or declare it again, in their order."""
    return tuple(x for x in statements(text) if x.kind in DECLARATION_KINDS and not x.in_data)


@lru_cache(maxsize=2048)
def words(text: str) -> Words:
    """The text without its comments and spacing."""
    return tuple(token.text for token in tokens(text))


def fingerprint(text: str) -> list[Words]:
    """The same for two models that differ only in comments, spacing and the order of statements."""
    return sorted(words(statement.written) for statement in statements(text))


def without_end(text: str) -> str:
    """The text without a closing `end;`, which would hide whatever is appended."""
    return _END.sub("", text)


def ends_in_data(text: str) -> bool:
    """Whether a model's last statement belongs to a data section."""
    return any(statement.in_data for statement in [*statements(text)][-1:])


def has_commands(data: str) -> bool:
    """Whether a data file has a command. That ends the data mode, which `data;` starts again."""
    return any(statement.word in _COMMANDS for statement in statements(data, in_data=True))


def replaced(text: str, changes: Mapping[tuple[int, int], str]) -> str:
    """The text with new text for each span. The spans may not overlap."""
    for (start, end), new in sorted(changes.items(), reverse=True):
        text = text[:start] + new + text[end:]
    return text


def renamed(text: str, names: Mapping[str, str]) -> str:
    """The text with other words for these names, outside its comments and strings."""
    found = find_in_code(rf"\b(?:{'|'.join(names)})\b", text) if names else ()
    return replaced(text, {match.span(): names[match[0]] for match in found})


def with_underscores(text: str, names: Collection[str]) -> str:
    """The text with an underscore after each of these names."""
    return renamed(text, {name: f"{name}_" for name in names})


def line_end(statement: Statement) -> int:
    """The offset after a statement and the comment beside it."""
    rest = _REST_OF_LINE.match(statement.text, statement.end)
    assert rest
    return rest.end()

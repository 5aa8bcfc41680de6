"""What a model declares and changes, by its text alone.

Nothing is parsed, so this also serves a model that only AMPL can translate.
"""

from dataclasses import dataclass, field
from functools import lru_cache

from pension_alm.translator.scanner import (
    Statement,
    find_in_code,
    names_in,
    statement_at,
    statements,
    tokens,
    without_comments,
)

DECLARATION_KINDS = ("set", "param", "var", "minimize", "maximize", "constraint")
_COMMANDS = r"\b(?:let|drop|restore|(?:update|reset)\s+data)\b"


@dataclass
class Contents:
    """The names in a model or a data file."""

    declared: dict[str, tuple[str, str]] = field(default_factory=dict)
    """For each name, its kind (such as "var" or "constraint") and the text that follows it."""
    redeclared: set[str] = field(default_factory=set)
    dropped: set[str] = field(default_factory=set)
    partly_dropped: set[str] = field(default_factory=set)
    assigned: set[str] = field(default_factory=set)
    """Those to which commands such as `let` give values."""

    def in_force(self, *kinds: str) -> dict[str, str]:
        """The text of each declaration of these kinds that is not dropped."""
        found = self.declared.items()
        return {k: text for k, (kind, text) in found if kind in kinds and k not in self.dropped}


@lru_cache(maxsize=32)
def contents(text: str) -> Contents:
    """What a text declares and changes. The result is shared, and must not be changed."""
    found = Contents()
    for statement in statements(text):
        if statement.kind not in DECLARATION_KINDS or not statement.name or statement.in_data:
            continue
        if statement.word == "redeclare":
            found.redeclared.add(statement.name)
        rest = without_comments(statement.after_name, keep_strings=False)
        found.declared[statement.name] = statement.kind, rest
    # Commands are sought anywhere: inside `repeat`, and among the tags of a template too.
    for match in find_in_code(_COMMANDS, text):
        command = statement_at(text, match.start(), depth=1)
        if command.kind in ("update", "reset"):
            found.assigned.update(names_in(command.written)[2:])
        elif command.kind == "let":
            found.assigned.add(command.name)
        elif command.kind == "restore" and command.name in found.dropped:
            found.dropped.remove(command.name)
            if _picks_entries(command):
                found.partly_dropped.add(command.name)
        elif command.kind == "drop":
            (found.partly_dropped if _picks_entries(command) else found.dropped).add(command.name)
    return found


def _picks_entries(command: Statement) -> bool:
    """Whether a `drop` or a `restore` has an indexing or subscripts."""
    return any(token.text in ("{", "[") for token in tokens(command.written))

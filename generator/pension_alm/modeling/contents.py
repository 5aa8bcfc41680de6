"""What a model declares and changes, by its text alone.

Nothing is parsed, so this also serves a model that only AMPL can translate.
"""

import re
from dataclasses import dataclass, field
from functools import lru_cache

_COMMENT_OR_STRING = re.compile(r"""#[^\n]*|/\*.*?\*/|'[^'\n]*'|"[^"\n]*\"""", re.S)
_INDEXING = r"(?:\{[^;]*?\}\s*)?"
_STATEMENT = re.compile(
    r"\s*(redeclare\s+)?(?:(set|param|var|m..imize|restore|subj(?:ect)?\s+to)\s|s\.t\.)?\s*(\w+)(.*)",
    re.S,
)
_CONSTRAINT = re.compile(r"\s*(\{.*\}\s*)?:[^=]", re.S)  # what follows its name
_DROP = re.compile(rf"\bdrop\b\s*({_INDEXING})(\w+)\s*(\[?)")
_LET = re.compile(rf"\blet\b\s*{_INDEXING}(\w+)\s*(?:\[[^;]*?\]\s*)?:=")
_NEW_DATA = re.compile(r"\b(?:update|reset)\s+data\b([^;]*)")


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
    """Those of a text. The result is shared, and must not be changed."""
    bare, found = _COMMENT_OR_STRING.sub(" ", text), Contents()
    found.assigned.update(_LET.findall(bare), re.findall(r"\w+", " ".join(_NEW_DATA.findall(bare))))
    for statement in bare.split(";"):
        if drop := _DROP.search(statement):
            (found.partly_dropped if drop[1] or drop[3] else found.dropped).add(drop[2])
        elif parts := _STATEMENT.match(statement):
            again, keyword, name, rest = parts.groups()
            if keyword == "restore":
                found.dropped.discard(name)
            elif keyword in ("set", "param", "var", "minimize", "maximize"):
                if again or name not in found.declared:  # A data section may name it again.
                    found.declared[name] = keyword, rest
            # AMPL lets a constraint go without "subject to".
            elif name not in ("check", "param", "var") and _CONSTRAINT.match(rest):
                found.declared[name] = "constraint", rest
            if again:
                found.redeclared.add(name)
    return found

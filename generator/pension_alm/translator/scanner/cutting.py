"""Cutting a text into statements, each with its span, its kind and its name."""

import re
from collections.abc import Iterator
from dataclasses import field

from pension_alm.base.records import record
from pension_alm.translator.limits import MAX_DEPTH
from pension_alm.translator.scanner.lexing import (
    COMMENT_OR_STRING,
    STRING,
    Token,
    skip_blank,
    tokens,
    unquote,
    word_at,
)

DATA_WORDS = ("set", "param", "var")
"""The words that start a statement of data. Any other statement ends a data section."""

OUTPUT_WORDS = ("display", "print", "printf", "expand", "show")
"""The commands that only print."""

CHANGE_WORDS = ("let", "fix", "unfix", "drop", "restore", "objective")
"""The commands that change one declared name, as in `let {INDEXING} NAME[SUBSCRIPTS] := 1;`."""

_DECLARING_WORDS = (*DATA_WORDS, "minimize", "maximize", "node", "arc", "table")
_FILE = rf"""({STRING}|[^\s;:{{('"\#][^\s;\#]*)"""
_INCLUDE = re.compile(rf"include\s+{_FILE}(?:[ \t]*;)?|(?:model|data)\s+{_FILE}\s*;")
_MAY_MATTER = re.compile(r"""[;#/'"<{}]""")  # to where a statement ends


@record
class Statement:
    """A statement: `text[start:end]`, with its semicolon and without the comments around it."""

    text: str = field(repr=False)
    """The whole text of which it is a part."""
    start: int
    end: int
    word: str
    """The first word, or `{` for a block."""
    kind: str
    """The same as `word`, but for these:

    - "constraint", with or without `subject to`;
    - the kind of what follows `redeclare`;
    - "include" for `model FILE;` and `data FILE;` too;
    - "read table".
    """
    name: str = ""
    """What it declares, gives data to, changes or reads. For an "include", the file."""
    name_start: int = 0
    in_data: bool = False
    """Whether it belongs to a data section. The `data;` that opens one does."""
    head: tuple[int, int] | None = None
    """Where the indexing of a `for` or the condition of an `if` starts and stops."""
    parts: tuple["Statement", ...] = ()
    """The commands inside a `for`, an `if` or a block."""

    @property
    def written(self) -> str:
        """Its own text."""
        return self.text[self.start : self.end]

    @property
    def after_name(self) -> str:
        """Its text between the name and the semicolon."""
        return self.text[self.name_start + len(self.name) : self.end].removesuffix(";")

    @property
    def bare(self) -> bool:
        """Whether it is one word alone, as `data;` and `solve;` are."""
        after = skip_blank(self.text, self.start + len(self.word))
        return self.text[after : after + 1] in (";", "")

    def leaves(self) -> Iterator["Statement"]:
        """The simple statements in it, or itself if it is one."""
        if self.head is None:
            yield self
        for part in self.parts:
            yield from part.leaves()


def statements(text: str, *, in_data: bool = False) -> Iterator[Statement]:
    """Each statement of a text, up to any `end;`. A data file starts `in_data`."""
    start = 0
    while (start := skip_blank(text, start)) < len(text):
        yield (found := statement_at(text, start, in_data=in_data))
        if found.kind == "end" and found.bare:
            return
        start, in_data = found.end, found.in_data


def statement_at(text: str, start: int, *, in_data: bool = False, depth: int = 0) -> Statement:
    """The statement that starts here, inside `depth` others.

    `in_data` says that a data section is open. A malformed `for`, `if` or block counts as a simple
    statement, so that the parser can say what is wrong with it.
    """
    word = "{" if text.startswith("{", start) else word_at(text, start)
    compound = {"{": _block, "for": _loop, "if": _branch}.get(word)
    if compound and depth < MAX_DEPTH and (found := compound(text, start, depth + 1)):
        return found
    if not depth and (match := _INCLUDE.match(text, start)):
        file = match[1] or match[2]
        name = unquote(file) if file[0] in "'\"" else file
        return Statement(text, start, match.end(), word, "include", name)
    end = _simple_end(text, start, nested=depth > 0)
    in_data = in_data and (word in DATA_WORDS or text.startswith(";", start))
    kind, name_start = _kind_and_name(text, start, end, word)
    if in_data and kind == "constraint":  # `param: a b := ...` only looks like one.
        kind, name_start = word, None
    name = "" if name_start is None else word_at(text, name_start)
    in_data |= kind == "data" and text[skip_blank(text, start + len(word)) : end] in (";", "")
    return Statement(text, start, end, word, kind, name, name_start or start, in_data)


def _simple_end(text: str, start: int, *, nested: bool) -> int:
    """The offset after the statement's semicolon. The last command of a block needs none."""
    piecewise = 0  # Each `<<` has a semicolon of its own, between its breakpoints and its slopes.
    braces = 0
    while sign := _MAY_MATTER.search(text, start):
        braces += (sign[0] == "{") - (sign[0] == "}")
        if nested and braces < 0:
            return sign.start()
        if sign[0] == ";" and not piecewise:
            return sign.end()
        piecewise += text.startswith("<<", sign.start()) - (sign[0] == ";")
        start = (COMMENT_OR_STRING.match(text, sign.start()) or sign).end()
    return len(text)


def _kind_and_name(text: str, start: int, end: int, word: str) -> tuple[str, int | None]:
    """The kind of a simple statement, and the offset of its name if it has one."""
    if text.startswith("s.t.", start):
        return "constraint", skip_blank(text, start + len("s.t."))
    second = skip_blank(text, start + len(word))
    next_word = word_at(text, second)
    if word == "check" or word in ("", "{"):
        return word, None
    if text.startswith(":", second):  # A constraint needs no `subject to`, whatever its name.
        return "constraint", start
    if word in ("subject", "subj") and next_word == "to":
        return "constraint", skip_blank(text, second + len("to"))
    if (word, next_word) == ("read", "table"):
        return "read table", skip_blank(text, second + len("table"))
    if word == "redeclare" and next_word != word:
        return _kind_and_name(text, second, end, next_word)
    if word in _DECLARING_WORDS and next_word:
        return word, second
    if word in (*OUTPUT_WORDS, "for", "if"):
        return word, None
    # What comes after any alias and indexing tells a command from a constraint.
    outer = (token for token in tokens(text, second, end) if not token.depth)
    after = next((it for it in outer if it.kind != "STRING" and it.text not in ("{", "}")), None)
    if after and after.text == ":":
        return "constraint", start
    return word, after.start if after and word in CHANGE_WORDS else None


def _block(text: str, start: int, depth: int) -> Statement | None:
    parts, end = [], start + 1
    while not text.startswith("}", end := skip_blank(text, end)):
        if end == len(text):
            return None
        parts.append(statement_at(text, end, depth=depth))
        end = parts[-1].end
    return Statement(text, start, end + 1, "{", "{", head=(start, start), parts=tuple(parts))


def _loop(text: str, start: int, depth: int) -> Statement | None:
    first = skip_blank(text, start + len("for"))
    first = skip_blank(text, first + len(word_at(text, first)))  # A loop may have a name.
    if not text.startswith("{", first) or not (brace := _closing(text, first, "}")):
        return None
    after = skip_blank(text, brace.end)
    body = statement_at(text, skip_blank(text, after + text.startswith(":", after)), depth=depth)
    return Statement(text, start, body.end, "for", "for", head=(first, brace.end), parts=(body,))


def _branch(text: str, start: int, depth: int) -> Statement | None:
    if not (then := _closing(text, start, "then")):
        return None
    parts = [statement_at(text, skip_blank(text, then.end), depth=depth)]
    if word_at(text, after := skip_blank(text, parts[0].end)) == "else":
        parts.append(statement_at(text, skip_blank(text, after + len("else")), depth=depth))
    head = start + len("if"), then.start
    return Statement(text, start, parts[-1].end, "if", "if", head=head, parts=tuple(parts))


def _closing(text: str, start: int, closing: str) -> Token | None:
    """The token that closes the `{` or the `if` at `start`, if the statement has one."""
    level, opening = 0, word_at(text, start) or "{"
    for token in tokens(text, start, _simple_end(text, start, nested=False)):
        level += (token.text == opening) - (token.text == closing)
        if not level:
            return token
    return None

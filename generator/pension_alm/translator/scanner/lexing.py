"""The tokens of a model, and the comments and strings among them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

STRING = r"""'[^'\n]*(?:''[^'\n]*)*'|"[^"\n]*(?:""[^"\n]*)*\""""
COMMENT = r"\#[^\n]*|/\*[\s\S]*?(?:\*/|\Z)"
WORD = re.compile(r"[^\W\d]\w*")
COMMENT_OR_STRING = re.compile(f"{COMMENT}|(?P<string>{STRING})")

# Old editors end a file with Ctrl-Z, and joined files keep their byte-order marks.
_BLANK = re.compile(rf"(?:[\s\ufeff\x1a]+|{COMMENT})*+")
_TOKEN = re.compile(
    r"(?P<NUMBER>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?|Infinity\b)"
    rf"|s\.t\.|(?P<STRING>{STRING})|(?P<NAME>{WORD.pattern})|(?P<SUFFIX>\.[A-Za-z]\w*)"
    r"|<==>|==>|<==|\.\.|:=|[<>=!]=|<>|<<|>>|\*\*|&&|\|\||/\*|[\s\S]"
)
# An interval may be half open, as (0, 1] is. The condition between `if` and `then` is enclosed as
# if in brackets.
_CLOSES = {")": ("(", "["), "]": ("(", "["), "}": ("{",), ">>": ("<<",), "then": ("if",)}
_OPENINGS = {opening for openings in _CLOSES.values() for opening in openings}


class Token(NamedTuple):
    """A word, number, string or sign, with its offsets in the whole text."""

    text: str
    kind: str | None
    """NAME (keywords too), NUMBER, STRING or SUFFIX (such as `.lb`). None for a sign."""
    start: int
    end: int
    depth: int
    """How many brackets enclose it. A bracket does not count itself."""


def tokens(text: str, start: int = 0, stop: int | None = None) -> Iterator[Token]:
    """The tokens from `start` to `stop`, without the comments. Data has rules of its own."""
    opened: list[str] = []
    while match := _TOKEN.match(text, skip_blank(text, start), len(text) if stop is None else stop):
        word, start = match[0], match.end()
        if word in _CLOSES:
            while word != "then" and opened[-1:] == ["if"]:  # `{if CONDITION}` has no `then`.
                opened.pop()
            if opened and opened[-1] in _CLOSES[word]:
                opened.pop()
        yield Token(word, match.lastgroup, match.start(), start, len(opened))
        if word in _OPENINGS:
            opened.append(word)


def names_in(text: str) -> list[str]:
    """The names and keywords of a text, in order."""
    return [token.text for token in tokens(text) if token.kind == "NAME"]


def find_in_code(
    pattern: str, text: str, start: int = 0, stop: int | None = None
) -> Iterator[re.Match[str]]:
    """The matches of a pattern that start outside comments and strings. `^` starts any line."""
    either = re.compile(f"{COMMENT}|{STRING}|(?P<code>{pattern})", re.MULTILINE)
    matches = either.finditer(text, start, len(text) if stop is None else stop)
    return (match for match in matches if match["code"])


def without_comments(text: str, *, keep_strings: bool = True) -> str:
    """The text with a space in place of each comment, and of each string unless they are kept."""
    return COMMENT_OR_STRING.sub(lambda match: (keep_strings and match["string"]) or " ", text)


def skip_blank(text: str, start: int) -> int:
    """The first offset from `start` that is neither space nor a closed comment."""
    match = _BLANK.match(text, start)
    assert match
    if match.end() == len(text):
        for comment in COMMENT_OR_STRING.finditer(text, start):
            if is_open_comment(comment[0]):
                return comment.start()
    return match.end()


def is_open_comment(text: str) -> bool:
    """Whether a match of COMMENT ran to the end of the file for want of its `*/`."""
    return text.startswith("/*") and not text[2:].endswith("*/")


def word_at(text: str, start: int) -> str:
    """The name or keyword that starts here, or nothing."""
    match = WORD.match(text, start)
    return match[0] if match else ""


def quote(text: str) -> str:
    """A string as a model spells it, on one line."""
    return "'" + re.sub(r"[\r\n]+", " ", text).replace("'", "''") + "'"


def unquote(literal: str) -> str:
    """The text of a quoted string."""
    return literal[1:-1].replace(literal[0] * 2, literal[0])

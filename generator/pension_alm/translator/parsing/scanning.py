"""Finding where statements start and end, without parsing them."""

import re

STRING = r"""'[^'\n]*(?:''[^'\n]*)*'|"[^"\n]*(?:""[^"\n]*)*\""""
COMMENT = r"\#[^\n]*|/\*[\s\S]*?(?:\*/|\Z)"
WORD = re.compile(r"[^\W\d]\w*")

# Old editors end a file with Ctrl-Z, and joined files keep their byte-order marks.
_BLANK = re.compile(rf"(?:[\s\ufeff\x1a]+|{COMMENT})*+")
_STOP = re.compile(r"""[;#/'"<]""")
_OPAQUE = re.compile(f"{COMMENT}|{STRING}")


def skip_blank(text: str, start: int) -> int:
    """The first offset from `start` that is neither space nor a closed comment."""
    match = _BLANK.match(text, start)
    assert match
    if match.end() == len(text):
        for comment in _OPAQUE.finditer(text, start):
            if is_open_comment(comment[0]):
                return comment.start()
    return match.end()


def is_open_comment(text: str) -> bool:
    """Whether a match of COMMENT ran to the end of the file for want of its `*/`."""
    return text.startswith("/*") and not text[2:].endswith("*/")


def statement_end(text: str, start: int) -> int:
    """The offset after the next semicolon outside strings, comments and `<< >>`, or the end."""
    piecewise = 0  # Each `<<` has a semicolon of its own, between its breakpoints and its slopes.
    while stop := _STOP.search(text, start):
        if stop[0] == ";" and not piecewise:
            return stop.end()
        piecewise += text.startswith("<<", stop.start()) - (stop[0] == ";")
        start = (_OPAQUE.match(text, stop.start()) or stop).end()
    return len(text)


def word_at(text: str, start: int) -> str:
    """The name or keyword that starts here, or nothing."""
    match = WORD.match(text, start)
    return match[0] if match else ""


def bare_command_end(text: str, start: int) -> int | None:
    """The offset after a command of one word, such as `data;`. None if more follows the word."""
    after = skip_blank(text, start + len(word_at(text, start)))
    if after == len(text):
        return after
    return after + 1 if text[after] == ";" else None


def quote(text: str) -> str:
    """A string as a model spells it, on one line."""
    return "'" + re.sub(r"[\r\n]+", " ", text).replace("'", "''") + "'"


def unquote(literal: str) -> str:
    """The text of a quoted string."""
    return literal[1:-1].replace(literal[0] * 2, literal[0])

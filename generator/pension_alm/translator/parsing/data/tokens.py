"""A data statement as one array of tokens. Long runs of numbers are read in bulk.

Every token is a float: a number is itself, a string has its code from symbols.py, and a mark of
punctuation has one of the codes below.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
import orjson

from pension_alm.base.arrays import Bools, Floats
from pension_alm.base.records import record
from pension_alm.translator.errors import fault
from pension_alm.translator.scanner.lexing import COMMENT, STRING, is_open_comment, unquote
from pension_alm.translator.source import Document, Place
from pension_alm.translator.symbols import FIRST, LAST, Symbols

# Punctuation takes the numbers just below those of the strings.
_MARKS = (":=", ":", "(", ")", "[", "]", "*", "default", ".")
_CODES = {mark: FIRST - 1 - k for k, mark in enumerate(_MARKS)}
ASSIGN, COLON, OPEN, CLOSE, OPEN_SQUARE, CLOSE_SQUARE, STAR, DEFAULT, DOT = _CODES.values()

_WORD = r"[\w.+\-]+"
_TOKEN = re.compile(rf"({COMMENT})|{STRING}|:=|{_WORD}|[^\s,]")
NUMBER = re.compile(r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?|Infinity)")
_RANGE = re.compile(r"[-+]?[0-9]+\.\.[\w.+\-]*|\.\.[0-9]*")
_IS_WORD = re.compile(_WORD).fullmatch
_NUMERIC_RUN = re.compile(r"[0-9eE.+\- \n\t,]*")
_CHUNK = 1 << 16  # characters read at once, which bounds the memory for their words
_BULK = 256  # a shorter run of numbers is not worth an array of its own


def is_mark(tokens: Floats) -> Bools:
    """Which tokens give a statement its structure. A dot does not: it is a missing value."""
    return (tokens < FIRST) & (tokens > DOT)


@record
class DataStatement:
    """`set`, `param` or `var`, and the tokens up to its semicolon."""

    keyword: str
    at: Place
    tokens: Floats

    def place(self, position: int) -> Place:
        """Where a token stands; past the last one, the semicolon."""
        document = self.at.document
        matches = _TOKEN.finditer(document.text, self.at.offset + len(self.keyword))
        match = next(islice((m for m in matches if not m[1]), position, None), None)
        return Place(document, match.start()) if match else self.at


def read_statement(at: Place, keyword: str, symbols: Symbols) -> tuple[DataStatement, int]:
    """The statement that starts here, and the offset after it."""
    reader = _TokenReader(at.document, symbols, at.offset + len(keyword))
    tokens = np.concatenate(list(reader.runs(at)))
    return DataStatement(keyword, at, tokens), reader.offset


def _numbers(words: list[str]) -> Floats | None:
    """The words as numbers, or None if any is not a number."""
    try:
        # orjson gives the same floats three times as fast, but JSON has no .5, 5. or +5.
        return np.array(orjson.loads(f"[{','.join(words)}]"), float) + 0.0
    except ValueError:
        with suppress(ValueError):
            return np.fromiter(map(float, words), float, len(words)) + 0.0
    return None


class _TokenReader:
    def __init__(self, document: Document, symbols: Symbols, offset: int) -> None:
        self.document, self.symbols, self.offset = document, symbols, offset
        self.known = dict(_CODES)  # the code of each mark, and of each word met so far

    def runs(self, opening: Place) -> Iterator[Floats]:
        """The tokens up to the semicolon, in arrays. `opening` is where the statement starts."""
        text = self.document.text
        while True:
            if (numbers := self.bulk()) is not None:
                yield numbers
                continue
            run: list[float] = []
            for match in islice(_TOKEN.finditer(text, self.offset), _BULK):
                word, self.offset = match[0], match.end()
                if word == ";":
                    yield np.array(run)
                    return
                if not match[1]:
                    run.append(self.known.get(word) or self.code(word, match.start()))
                elif is_open_comment(word):
                    raise self.error(match.start(), "This comment is never closed.")
            if not run and not _TOKEN.search(text, self.offset):
                raise fault(opening, "The file ends inside this statement. Is a ';' missing?")
            yield np.array(run)

    def bulk(self) -> Floats | None:
        """The numbers that follow, if there are many and nothing else is among them."""
        match = _NUMERIC_RUN.match(self.document.text, self.offset, self.offset + _CHUNK)
        assert match
        # The last word may go on past the match.
        end = max(match[0].rfind(" "), match[0].rfind("\n"))
        if end < _BULK:
            return None
        numbers = _numbers(match[0][:end].replace(",", " ").split())
        if numbers is None or (numbers <= LAST).any():
            matches = _TOKEN.finditer(self.document.text, self.offset, self.offset + end)
            numbers = np.array(
                [self.known.get(m[0]) or self.code(m[0], m.start()) for m in matches]
            )
        self.offset += end
        return numbers

    def code(self, word: str, offset: int) -> float:
        """The float for a word that has not been met before."""
        if NUMBER.fullmatch(word):
            number = float(word.replace("d", "e").replace("D", "e")) + 0.0
            if DOT <= number <= LAST:
                raise self.error(
                    offset, f"Numbers this close to {FIRST:.7g} are reserved. Round it."
                )
            return number
        if len(word) > 1 and word[0] in "'\"":
            self.known[word] = self.symbols.code(unquote(word))
        elif word in ("{", "}") or _RANGE.fullmatch(word):
            # AMPL would take 1..5 for the name of a single member, which nobody means.
            message = (
                "Data holds no ranges or braces. List the members, compute the set in the "
                "model, or put a name in quotes."
            )
            raise self.error(offset, message)
        elif _IS_WORD(word):
            self.known[word] = self.symbols.code(word)
        elif word == "=":
            return ASSIGN
        elif word in "'\"":
            raise self.error(offset, "This string is never closed.")
        else:
            message = f"{word!r} cannot stand in data. Put a name that holds it in quotes."
            raise self.error(offset, message)
        return self.known[word]

    def error(self, offset: int, message: str) -> Exception:
        return fault(Place(self.document, offset), message)

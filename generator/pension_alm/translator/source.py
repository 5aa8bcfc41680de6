"""Texts, and places in them."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from itertools import accumulate
from pathlib import Path

from pension_alm.base.records import record
from pension_alm.text.files import decode, read_bytes
from pension_alm.translator.limits import MAX_FILE_BYTES


@dataclass(frozen=True)
class Source:
    """A text, and the name that messages give it."""

    name: str
    text: str


def read_source(path: Path | str) -> Source:
    """A model or data file, however it was saved."""
    return Source(str(path), decode(read_bytes(Path(path), limit=MAX_FILE_BYTES), str(path)))


@record
class Piece:
    """A part of a document: from `start` on, it is a copy of `source` from `offset` on.

    A `generated` piece is text of our own. An error in it is reported at `offset`.
    """

    start: int
    source: Source
    offset: int
    generated: bool = False


@record
class Document:
    """A text that may be joined from several sources."""

    text: str
    pieces: tuple[Piece, ...]

    @classmethod
    def of(cls, source: Source) -> "Document":
        """One source as it stands."""
        return cls(source.text, (Piece(0, source, 0),))

    def piece_at(self, offset: int) -> Piece:
        """The part of its piece from this offset on."""
        piece = self.pieces[bisect_right(self.pieces, offset, key=lambda x: x.start) - 1]
        skipped = 0 if piece.generated else offset - piece.start
        return replace(piece, start=offset, offset=piece.offset + skipped)

    def rewritten(self, text: str) -> "Document":
        """An edit of the text. Each line is traced to the one that it was, or that it follows."""
        if text == self.text:
            return self
        old, new = self.text.splitlines(keepends=True), text.splitlines(keepends=True)
        old_starts, new_starts = ([0, *accumulate(map(len, lines))] for lines in (old, new))
        pieces = []
        for _, first, end, new_first, new_end in SequenceMatcher(None, old, new).get_opcodes():
            for line in range(new_first, new_end):
                was = first + line - new_first
                piece = self.piece_at(old_starts[min(was, end)])
                generated = piece.generated or was >= end or old[was] != new[line]
                pieces.append(replace(piece, start=new_starts[line], generated=generated))
        return Document(text, tuple(pieces))


@record
class Location:
    """A place as an editor shows it. Lines and columns count from 1."""

    file: str
    line: int
    column: int
    text: str


@record
class Place:
    """A character of a document. Lines are counted only when a message needs them."""

    document: Document
    offset: int

    def locate(self) -> Location:
        """The place in the file that the user wrote."""
        piece = self.document.piece_at(self.offset)
        text = piece.source.text
        offset = min(piece.offset, len(text))
        start, end = text.rfind("\n", 0, offset) + 1, text.find("\n", offset)
        line = text[start : end if end >= 0 else len(text)].rstrip("\r")
        return Location(piece.source.name, text.count("\n", 0, start) + 1, offset - start + 1, line)

    def __str__(self) -> str:
        location = self.locate()
        return f"{location.file}, line {location.line}"

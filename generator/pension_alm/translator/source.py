"""Texts, and places in them."""

from bisect import bisect_right
from dataclasses import dataclass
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
        pieces = self.document.pieces
        piece = pieces[bisect_right(pieces, self.offset, key=lambda piece: piece.start) - 1]
        text = piece.source.text
        offset = min(
            piece.offset + (0 if piece.generated else self.offset - piece.start), len(text)
        )
        start, end = text.rfind("\n", 0, offset) + 1, text.find("\n", offset)
        line = text[start : end if end >= 0 else len(text)].rstrip("\r")
        return Location(piece.source.name, text.count("\n", 0, start) + 1, offset - start + 1, line)

    def __str__(self) -> str:
        location = self.locate()
        return f"{location.file}, line {location.line}"

"""Joining a model with the files that it includes into one self-contained text."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from pension_alm.translator.errors import UnsupportedError, fault
from pension_alm.translator.limits import MAX_FILE_BYTES, MAX_INCLUDES
from pension_alm.translator.parsing import tables
from pension_alm.translator.parsing.outline import Outline, outline
from pension_alm.translator.parsing.scanning import (
    STRING,
    bare_command_end,
    skip_blank,
    unquote,
    word_at,
)
from pension_alm.translator.source import Document, Piece, Place, Source, read_source

_FILE = rf"""({STRING}|[^\s;:{{('"\#][^\s;\#]*)"""
_INCLUDE = re.compile(rf"include\s+{_FILE}(?:[ \t]*;)?|(?:model|data)\s+{_FILE}\s*;")


def flatten(path: Path | str, search: Sequence[Path] = ()) -> Document:
    """The file, with each `include`, `model FILE;`, `data FILE;` and `read table` written in."""
    joiner = _Joiner(search)
    joiner.add_file(Path(path), "model", ())
    return Document("".join(joiner.parts), tuple(joiner.pieces))


def flatten_model(path: Path | str, search: Sequence[Path] = ()) -> str:
    """The self-contained text of a model. It works on models that the translator refuses, too."""
    return flatten(path, search).text


class _Joiner:
    def __init__(self, search: Sequence[Path]) -> None:
        self.search = search
        self.parts: list[str] = []
        self.pieces: list[Piece] = []
        self.length = self.files = 0
        self.tables: dict[str, tuple[tables.Table, Path]] = {}

    def add(self, text: str, source: Source, offset: int, generated: bool = False) -> None:
        self.pieces.append(Piece(self.length, source, offset, generated))
        self.parts.append(text)
        self.length += len(text)

    def add_file(self, path: Path, mode: str, parents: tuple[Path, ...]) -> str:
        """Append a file that starts in `mode`, "model" or "data". Returns the mode at its end."""
        source = read_source(path)
        text, copied, start = source.text, 0, 0
        chain = (*parents, path.resolve())
        while (start := skip_blank(text, start)) < len(text):
            word = word_at(text, start)
            if word in ("model", "data", "end") and bare_command_end(text, start):
                if word == "end":
                    # In an included file it ends that file alone, so it must not be copied.
                    text = text[:start] if parents else text
                    break
                mode = word
            elif match := _INCLUDE.match(text, start):
                self.add(text[copied:start], source, copied)
                name, at = match[1] or match[2], Place(Document.of(source), start)
                target = self.find(unquote(name) if name[0] in "'\"" else name, path, chain, at)
                if word == "data" or (word, mode) == ("model", "data"):
                    self.add(f"{word};\n", source, start)
                last = self.add_file(target, mode if word == "include" else word, chain)
                mode = last if word == "include" else "model"
                self.add(f"\n{mode};\n" if last != mode else "\n", source, start)
                copied = start = match.end()
                continue
            statement = outline(text, start)
            if name := tables.declared_name(text, statement):
                with suppress(UnsupportedError):  # Such a table is left for AMPL to read.
                    self.tables[name] = tables.parse_table(Document.of(source), statement), path
            elif self.tables:
                copied = self.add_tables(source, statement, copied)
            # Any statement but one of data ends the data mode.
            mode = mode if word in ("", "set", "param", "var", "data") else "model"
            start = statement.end
        self.add(text[copied:], source, copied)
        return mode

    def add_tables(self, source: Source, statement: Outline, copied: int) -> int:
        """Write in the tables that a statement reads, and return how far the source is copied."""
        text, commands = source.text, {}
        for leaf in statement.leaves():
            if (name := tables.requested_name(text, leaf)) in self.tables:
                table, parent = self.tables[name]
                file = self.find(table.file, parent, (), table.at)
                cells, commands[leaf] = tables.transcribe(table, file, self.files)
                self.add(text[copied : statement.start], source, copied)
                self.add(cells, source, leaf.start, generated=True)
                copied = statement.start
        for leaf, lets in commands.items():
            self.add(text[copied : leaf.start], source, copied)
            block = lets if leaf is statement else f"for {{1..1}} {{ {lets} }}"
            self.add(block, source, leaf.start, generated=True)
            copied = leaf.end
        return copied

    def find(self, name: str, parent: Path, chain: tuple[Path, ...], at: Place) -> Path:
        folders = [parent.parent, *self.search]
        try:
            path = next((folder / name for folder in folders if (folder / name).is_file()), None)
        except OSError as error:
            raise fault(at, f"Cannot read {name}: {error.strerror}.") from error
        if path is None:
            places = " or ".join(str(folder) for folder in folders)
            raise fault(at, f"There is no file {name} in {places}. Check the name.")
        if path.resolve() in chain:
            raise fault(at, f"{name} includes itself. Give one of the files another name.")
        self.files += 1
        if self.files > MAX_INCLUDES or self.length > MAX_FILE_BYTES:
            limit = f"{MAX_INCLUDES} files or {MAX_FILE_BYTES // 10**6:,} MB"
            raise fault(at, f"The model includes more than the limit of {limit}.")
        return path

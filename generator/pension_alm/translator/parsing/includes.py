"""Joining a model with the files that it includes into one self-contained text."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from pension_alm.translator.errors import UnsupportedError, fault
from pension_alm.translator.limits import MAX_FILE_BYTES, MAX_INCLUDES
from pension_alm.translator.parsing import tables
from pension_alm.translator.scanner import Statement, statements
from pension_alm.translator.scanner.cutting import DATA_WORDS
from pension_alm.translator.source import Document, Piece, Place, Source, read_source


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
        self.tables: dict[str, tuple[tables.TableDeclaration, Path]] = {}

    def add(self, text: str, source: Source, offset: int, generated: bool = False) -> None:
        self.pieces.append(Piece(self.length, source, offset, generated))
        self.parts.append(text)
        self.length += len(text)

    def add_file(self, path: Path, mode: str, parents: tuple[Path, ...]) -> str:
        """Append a file that starts in `mode`, "model" or "data". Returns the mode at its end."""
        source = read_source(path)
        text, copied = source.text, 0
        chain = (*parents, path.resolve())
        for statement in statements(text):
            word, start = statement.word, statement.start
            if word == "end" and statement.bare:
                # In an included file it ends that file alone, so it must not be copied.
                text = text[:start] if parents else text
            elif word in ("model", "data") and statement.bare:
                mode = word
            elif statement.kind == "include":
                self.add(text[copied:start], source, copied)
                target = self.find(statement.name, path, chain, Place(Document.of(source), start))
                if word == "data" or (word, mode) == ("model", "data"):
                    self.add(f"{word};\n", source, start)
                last = self.add_file(target, mode if word == "include" else word, chain)
                mode = last if word == "include" else "model"
                self.add(f"\n{mode};\n" if last != mode else "\n", source, start)
                copied = statement.end
            else:
                if statement.kind == "table" and statement.name:
                    with suppress(UnsupportedError):  # Such a table is left for AMPL to read.
                        table = tables.parse_table(Document.of(source), statement)
                        self.tables[statement.name] = table, path
                elif self.tables:
                    copied = self.add_tables(source, statement, copied)
                # Any statement but one of data ends the data mode.
                mode = mode if word in ("", "data", *DATA_WORDS) else "model"
        self.add(text[copied:], source, copied)
        return mode

    def add_tables(self, source: Source, statement: Statement, copied: int) -> int:
        """Write in the tables that a statement reads, and return how far the source is copied."""
        text, commands = source.text, {}
        for leaf in statement.leaves():
            if leaf.kind == "read table" and leaf.name in self.tables:
                table, parent = self.tables[leaf.name]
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

"""`table` and `read table`, for CSV files and workbooks.

A table is read as a file is included: its cells are written into the model's text as data, and
`read table` becomes the `let` commands that hand them out. That text needs no other file, so a
run folder, a worker and AMPL itself all get the same numbers from it.
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from pension_alm.base.records import record
from pension_alm.translator.errors import fault, unsupported
from pension_alm.translator.parsing.data.tokens import NUMBER
from pension_alm.translator.scanner import Statement, quote, unquote, without_comments
from pension_alm.translator.scanner.lexing import STRING, WORD
from pension_alm.translator.source import Document, Place
from pension_alm.translator.symbols import number_text

# Few models have tables, so the patterns are compiled only where they are used.
_NAME, _USE = WORD.pattern, r"(?:\b(?P<use>IN|OUT|INOUT)\b)?"
_DECLARATION = (
    rf"(?s)table\s+{_NAME}\s*{_USE}(?P<strings>(?:[\s,]*(?:{STRING}))*)\s*:"
    rf"\s*(?:(?P<set>{_NAME})\s*(?P<arrow><->|<-|->)\s*)?\[(?P<keys>[^\]]+)\]"
    r"\s*(?:(?P<key_use>IN|OUT|INOUT)\b)?(?P<columns>.*);"
)
_KEY = rf"(?:(?P<dummy>{_NAME})\s*~\s*)?(?P<heading>{_NAME}|{STRING})"
_COLUMN = (
    rf"(?s)(?P<name>{_NAME})\s*(?P<subscripts>\[.*?\])?"
    rf"\s*(?:~\s*(?P<heading>{_NAME}|{STRING}|\(.*\)))?\s*{_USE}"
)
# Columns in a loop, as in {j in ASSETS} <ret[n,j] ~ (j)>.
_GROUP = r"(?s)(\{.*\})\s*<(.*)>"
_BRACKET_OR_COMMA = rf"{STRING}|\}}\s*<|[(\[{{}}\]),>]"
_SUFFIXES = {"amplcsv": ".csv", "amplxl": ".xlsx"}
# The handlers' options that have no bearing on what is read.
_IDLE_OPTION = r"verbose(?:=.*)?|sep=.*|quote=.*|header=true|overwrite|backup=.*"


@record
class ColumnTarget:
    """`target ~ heading`, inside any number of `{indexing} < ... >`."""

    loops: tuple[str, ...]
    name: str
    subscripts: str | None
    heading: str
    computed: bool
    """Whether the heading is an expression, as in `{j in ASSETS} <ret[n,j] ~ (j)>`."""


@record
class TableDeclaration:
    """What a declaration reads, and from where."""

    at: Place
    name: str
    file: str
    sheet: str | None
    key_set: str | None
    """The set that takes the keys as its members, as in `SET <- [KEY]`."""
    keys: dict[str, str | None]
    """For the heading of each key column, its dummy index if it has one."""
    columns: tuple[ColumnTarget, ...]


def parse_table(document: Document, statement: Statement) -> TableDeclaration:
    """A table declaration whose file is named in quotes."""
    at, name = Place(document, statement.start), statement.name
    match = re.fullmatch(_DECLARATION, without_comments(statement.written))
    keys = [re.fullmatch(_KEY, key) for key in _split_at_commas(match["keys"])] if match else []
    if not match or not keys or not all(keys):
        advice = f'Write table {name} IN "amplcsv" "FILE.csv": SET <- [KEY, ...], COLUMN, ...;.'
        raise unsupported(at, "this form of table", advice)
    strings = [unquote(string) for string in re.findall(STRING, match["strings"])]
    suffix = _SUFFIXES.get(strings[0]) if strings else None
    strings = [
        string for string in strings[bool(suffix) :] if not re.fullmatch(_IDLE_OPTION, string)
    ]
    files = [string for string in strings if string.lower().endswith((".csv", ".xlsx"))]
    others = [string for string in strings if string not in files]
    if not suffix and (not files or files[0] != strings[0]):
        raise unsupported(at, "tables other than amplcsv's and amplxl's", "Save it as CSV or xlsx.")
    if odd := [string for string in others if "=" in string or string == "2D"] + others[1:]:
        raise unsupported(at, f"the table option '{odd[0]}'", "Give each column a heading.")
    alias, headings = next(iter(others), None), [key for key in keys if key]
    key_set = match["set"] if match["arrow"] != "->" else None
    if not match["set"] and match["key_use"] in ("IN", "INOUT") and len(headings) == 1:
        key_set = _unquoted(headings[0]["heading"])
    return TableDeclaration(
        at,
        name,
        files[0] if files else f"{alias or name}{suffix}",
        alias,
        key_set,
        {_unquoted(key["heading"]): key["dummy"] for key in headings},
        tuple(_columns(at, match["columns"], (), match["use"])),
    )


def _unquoted(heading: str) -> str:
    return unquote(heading) if heading[0] in "'\"" else heading


def _split_at_commas(text: str) -> list[str]:
    """The parts between the commas that no brackets enclose."""
    parts, start, opened = [], 0, [""]
    for mark in re.finditer(_BRACKET_OR_COMMA, text):
        if mark[0] in "([{":
            opened.append(mark[0])
        elif mark[0].endswith("<") and opened[1:]:
            opened[-1] = "<"
        elif opened[1:] and (mark[0] in ")]}" or (mark[0], opened[-1]) == (">", "<")):
            opened.pop()
        elif mark[0] == "," and not opened[1:]:
            parts.append(text[start : mark.start()])
            start = mark.end()
    return [part.strip() for part in (*parts, text[start:]) if part.strip()]


def _columns(
    at: Place, text: str, loops: tuple[str, ...], use: str | None
) -> Iterator[ColumnTarget]:
    for part in _split_at_commas(text):
        if group := re.fullmatch(_GROUP, part):
            yield from _columns(at, group[2], (*loops, group[1]), use)
        elif match := re.fullmatch(_COLUMN, part):
            heading = match["heading"] or match["name"]
            if (match["use"] or use) != "OUT":
                computed = heading.startswith("(")
                yield ColumnTarget(
                    loops, match["name"], match["subscripts"], _unquoted(heading), computed
                )
        elif not part.endswith("OUT"):
            raise unsupported(at, f"the table column '{part}'", "Write NAME or NAME ~ HEADING.")


def transcribe(table: TableDeclaration, path: Path, number: int) -> tuple[str, str]:
    """The cells as declarations with their data, and the commands that `read table` stands for.

    The new names hold the `number`, which keeps apart two readings of one table.
    """
    cells, prefix = _read_cells(table, path), f"{table.name}_{number}"
    keys = list(zip(*(cells.pop(heading) for heading in table.keys), strict=True))
    headings = " ".join(map(quote, cells))
    lines = [
        f"# The table {table.name}, as read from {quote(path.name)}.",
        f"set {prefix}_rows dimen {len(table.keys)}; set {prefix}_columns;",
        f"param {prefix}_cell {{{prefix}_rows, {prefix}_columns}} symbolic default '';",
        f"data;\nset {prefix}_columns := {headings};\nset {prefix}_rows :=",
        *map(" ".join, keys),
    ]
    if cells:
        lines.append(f";\nparam {prefix}_cell : {headings} :=")
        lines += [" ".join((*key, *row)) for key, *row in zip(keys, *cells.values(), strict=True)]
    dummies = ",".join(d or f"{prefix}_{k}" for k, d in enumerate(table.keys.values()))
    rows = f"{f'({dummies})' if len(table.keys) > 1 else dummies} in {prefix}_rows"
    commands = [f"let {table.key_set} := {prefix}_rows;"] if table.key_set else []
    for column in table.columns:
        heading = f"'' & {column.heading}" if column.computed else quote(column.heading)
        cell = f"{prefix}_cell[{dummies},{heading}]"
        commands.append(
            "".join(f"for {loop} " for loop in column.loops)
            + f"let {{{rows}: {cell} != ''}} {column.name}{column.subscripts or f'[{dummies}]'}"
            + f" := {cell};"
        )
    return "\n".join([*lines, ";\nmodel;\n"]), "\n".join(commands)


def is_transcribed(name: str, declared: Iterable[str]) -> bool:
    """Whether the names of a model show that it reads this table."""
    return any(re.fullmatch(rf"{name}_\d+_rows", other) for other in declared)


def _read_cells(table: TableDeclaration, path: Path) -> dict[str, list[str]]:
    """Each column as words of a data statement, with `.` for an empty cell."""
    from pension_alm.tables import read_numbers, read_table, sheet_names

    named = [*table.keys, *(column.heading for column in table.columns if not column.computed)]
    sheets = sheet_names(path)
    sheet = (table.sheet or (table.name if table.name in sheets else None)) if sheets else None
    others = any(column.computed for column in table.columns)
    read = read_table(path, dict.fromkeys(named, ()), others=others, text_rows=True, sheet=sheet)
    cells = {}
    for heading in read.columns:
        texts = read.texts(heading)
        if heading in table.keys:
            words = [text if NUMBER.fullmatch(text) else quote(text) for text in texts]
            if "" in texts:
                raise read.fault(texts.index(""), heading, "a key cannot be empty. Fill it in.")
        else:
            numbers = read_numbers(read, heading, "share", blanks=True, words=True).tolist()
            words = list(map(_data_word, texts, numbers))
        cells[heading] = words
    first: dict[tuple[str, ...], int] = {}
    for position, key in enumerate(zip(*(cells[heading] for heading in table.keys), strict=True)):
        if (earlier := first.setdefault(key, position)) != position:
            message = f"{' '.join(key)} is also in row {read.rows[earlier]}. Remove one."
            raise read.fault(position, next(iter(table.keys)), message)
    if clash := [column for column in table.columns if column.heading in table.keys]:
        raise fault(table.at, f"{clash[0].heading} is both a key and a column of {table.name}.")
    return cells


def _data_word(text: str, number: float) -> str:
    if number == number:  # A cell of text has NaN for its number.
        return number_text(number)
    return "." if text in ("", ".") else text if NUMBER.fullmatch(text) else quote(text)

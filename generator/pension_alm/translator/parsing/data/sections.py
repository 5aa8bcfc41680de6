"""The data sections of a text, cut into statements; and the same data from arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pension_alm.base.arrays import Floats, Indexed
from pension_alm.base.errors import did_you_mean
from pension_alm.base.records import record
from pension_alm.translator.errors import fault, unsupported
from pension_alm.translator.parsing import skipping
from pension_alm.translator.parsing.commands import COMMANDS
from pension_alm.translator.parsing.data.tokens import DataStatement, read_statement
from pension_alm.translator.scanner import Statement, skip_blank, statement_at, word_at
from pension_alm.translator.scanner.cutting import DATA_WORDS
from pension_alm.translator.source import Document, Place, Source
from pension_alm.translator.symbols import Symbols


@record
class Array:
    """A set's members, or a parameter's subscripts and `values`, with strings as numbers."""

    name: str
    columns: tuple[Floats, ...]
    values: Floats | None


@record
class Data:
    """Values for sets and parameters. They can be used with any number of models."""

    strings: tuple[str, ...]
    statements: tuple[DataStatement, ...] = ()
    arrays: tuple[Array, ...] = ()
    notices: tuple[str, ...] = ()
    script: tuple["tuple[Document, Statement] | Data", ...] = ()
    """The commands of a data file, not yet parsed, and the data sections that follow them."""


def parse_data(source: Source) -> Data:
    """The data in a .dat file."""
    document, text = Document.of(source), source.text
    data, start = read_data_section(document, 0)
    skipped: dict[str, list[Place]] = {}
    script: list[tuple[Document, Statement] | Data] = []
    while (start := skip_blank(text, start)) < len(text):
        at, statement = Place(document, start), statement_at(text, start)
        word, bare, start = statement.word, statement.bare, statement.end
        if bare and word == "end":
            break
        if bare and word == "data":
            section, start = read_data_section(document, start)
            script.append(section)
        elif (bare and word == "solve") or skipping.is_harmless(document, statement):
            skipped.setdefault(word or ";", []).append(at)
        elif word in COMMANDS and "solve" in skipped:
            raise unsupported(at, "scripts that change the model after 'solve'")
        elif word in COMMANDS:
            script.append((document, statement))
        elif word in ("model", "data", "include", "table"):
            raise unsupported(at, f"'{word}' in a data file", "Put it in the model file.")
        elif word in DATA_WORDS:
            raise fault(at, "A command ends the data. Write 'data;' before this statement.")
        else:
            hint = did_you_mean(word, DATA_WORDS)
            raise fault(at, f"A data statement starts with 'set' or 'param'.{hint}")
    skipped.pop(";", None)
    notices = tuple(skipping.notice(word, places) for word, places in skipped.items())
    return Data(data.strings, data.statements, notices=notices, script=tuple(script))


def read_data_section(document: Document, start: int) -> tuple[Data, int]:
    """The data statements from `start` on, and the offset of the first other statement."""
    text, symbols, statements = document.text, Symbols(), []
    while (start := skip_blank(text, start)) < len(text):
        word = word_at(text, start)
        if word in DATA_WORDS:
            statement, start = read_statement(Place(document, start), word, symbols)
            statements.append(statement)
        elif (word == "data" or text[start] == ";") and (idle := statement_at(text, start)).bare:
            start = idle.end
        else:
            break
    return Data(tuple(symbols.strings), tuple(statements)), start


def data_from_arrays(sets: Mapping[str, NDArray[Any]], parameters: Mapping[str, Indexed]) -> Data:
    """The data that a .dat with these values would give. A set of tuples has a row for each."""
    symbols = Symbols()
    done: dict[int, tuple[NDArray[Any], Floats]] = {}  # Parameters often share a column.

    def encode(name: str, column: NDArray[Any]) -> Floats:
        if id(column) not in done:
            done[id(column)] = column, symbols.encode(np.asarray(column))
            if np.isnan(done[id(column)][1]).any():
                raise fault(None, f"The data for {name} holds NaN. Give it a number.")
        return done[id(column)][1]

    arrays = []
    for name, members in sets.items():
        columns = members.T if np.ndim(members) == 2 else [members]
        arrays.append(Array(name, tuple(encode(name, column) for column in columns), None))
    for name, parameter in parameters.items():
        index = tuple(encode(name, column) for column in parameter.index)
        if {len(column) for column in index} - {len(parameter.values)}:
            raise fault(None, f"The subscripts and the values of {name} differ in number.")
        arrays.append(Array(name, index, encode(name, parameter.values)))
    return Data(tuple(symbols.strings), arrays=tuple(arrays))

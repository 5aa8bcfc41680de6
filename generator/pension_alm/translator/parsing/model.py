"""Reading a model, statement by statement."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field, replace
from pathlib import Path

from pension_alm.base.records import record
from pension_alm.translator.errors import unsupported
from pension_alm.translator.parsing import skipping, syntax
from pension_alm.translator.parsing.commands import COMMANDS, build_commands, refusal
from pension_alm.translator.parsing.data import Data, read_data_section
from pension_alm.translator.parsing.declarations import build_declaration, build_redeclaration
from pension_alm.translator.parsing.expressions import Builder
from pension_alm.translator.parsing.grammar import parse_declaration
from pension_alm.translator.parsing.includes import flatten
from pension_alm.translator.parsing.syntax import (
    CheckDeclaration,
    Command,
    ConstraintDeclaration,
    Declaration,
)
from pension_alm.translator.parsing.tables import (
    is_transcribed,
    parse_table,
)
from pension_alm.translator.scanner import Statement, find_in_code, skip_blank, statement_at
from pension_alm.translator.source import Document, Place, Source

_SOLVE = r"\bsolve\b(?=[ \t]*\w*[ \t]*[;}])"
_NEEDS_NO_DATA = re.compile(r"(?:drop|restore|objective)\s+\w+\s*;")


@record
class Model:
    """A parsed model. It can be translated with any number of data sets."""

    text: str
    """The model with the files that it includes, which AMPL reads to the same effect."""
    declarations: Mapping[str, Declaration]
    checks: tuple[CheckDeclaration, ...]
    data: tuple[Data, ...]
    """The model's own data sections that come before its first command."""
    script: tuple[Command | Data, ...]
    """Its commands and its later data sections. They run in order, after all other data is read."""
    notices: tuple[str, ...]
    """A sentence for each kind of command that was skipped."""
    warnings: tuple[str, ...]
    skipped: frozenset[str]
    """Sets and parameters declared after `solve`, whose data is not needed."""
    _dependents: dict[str, set[str]] = field(default_factory=dict)

    @property
    def constraints(self) -> tuple[ConstraintDeclaration, ...]:
        """All declared constraints, including any that a command drops."""
        return tuple(
            item for item in self.declarations.values() if isinstance(item, ConstraintDeclaration)
        )

    def dependents(self, name: str) -> set[str]:
        """The name, and every declaration that refers to it, directly or through others."""
        if name not in self._dependents:
            found = {name}
            for other, declaration in self.declarations.items():
                if not found.isdisjoint(declaration.names):
                    found.add(other)
            self._dependents[name] = found
        return self._dependents[name]


def parse_model(source: Source) -> Model:
    """A model that includes no other file."""
    return _ModelReader(Document.of(source)).read()


def read_model(
    path: Path | str, search: Sequence[Path] = (), *, rewritten: str | None = None
) -> Model:
    """A model file. Files that it includes are sought beside it, and then in `search`.

    `rewritten` is an edit of its whole text to read in its place. Errors still point at the files.
    """
    document = flatten(path, search)
    return _ModelReader(document if rewritten is None else document.rewritten(rewritten)).read()


class _ModelReader:
    def __init__(self, document: Document) -> None:
        self.document, self.text = document, document.text
        self.declared: dict[str, Declaration] = {}
        self.checks: list[CheckDeclaration] = []
        self.data: list[Data] = []
        self.script: list[Command | Data] = []
        # After a command that reads or sets data, later data sections must run in their turn.
        self.data_must_wait = False
        self.relaxed = False  # by the option relax_integrality
        self.tables: dict[str, Statement] = {}
        # Once `solve` has been met, the names on which the problem depends.
        self.used_by_solve: set[str] | None = None
        self.reserved: dict[str, Place] = {}  # names that AMPL would refuse
        self.skipped_names: set[str] = set()
        self.skipped: dict[str, list[Place]] = {}  # the skipped commands, by their first word

    def read(self) -> Model:
        start = 0
        while (start := skip_blank(self.text, start)) < len(self.text):
            start = self.statement(Place(self.document, start))
        for name, item in self.declared.items():
            if self.relaxed and isinstance(item, syntax.VariableDeclaration):
                self.declared[name] = replace(item, integer=False)
        return Model(
            text=self.text,
            declarations=self.declared,
            checks=tuple(self.checks),
            data=tuple(self.data),
            script=tuple(self.script),
            notices=tuple(skipping.notice(word, places) for word, places in self.skipped.items()),
            warnings=tuple(self.warnings()),
            skipped=frozenset(self.skipped_names),
        )

    def warnings(self) -> Iterator[str]:
        for name, at in self.reserved.items():
            yield f"{at}: '{name}' is a reserved word, so AMPL will refuse this model. Rename it."
        for name, table in self.tables.items():
            written = re.search(r"\bOUT\b", table.written.partition(":")[0])
            if not written and not is_transcribed(name, self.declared):
                at = Place(self.document, table.start)
                yield f"{at}: the table {name} gives no data, as no 'read table {name};' follows."

    def statement(self, at: Place) -> int:
        """Take in the statement here, and return the offset after it."""
        text, start = self.text, at.offset
        if text[start] == ";":
            return start + 1
        statement = statement_at(text, start)
        word, bare = statement.word, statement.bare
        if statement.kind == "constraint" and statement.name_start == start:
            word = ""  # With no `subject to`, it may be named like a command.
        if bare and word == "data":
            data, end = read_data_section(self.document, statement.end)
            (self.script if self.data_must_wait else self.data).append(data)
            return end
        if bare and (word == "model" or (word == "reset" and not self.declared)):
            return statement.end
        if word in ("model", "data", "include"):
            raise unsupported(at, f"this form of '{word}'", "Name one file, from a model file.")
        if word == "table" and statement.name:
            self.tables[statement.name] = statement
            return statement.end
        if self.used_by_solve is not None and word in ("set", "param", "check"):
            self.skipped_names.add(statement.name)
            word += " after solve"
        elif bare and word == "solve":
            self.used_by_solve = self.names_in_use()
        elif not (bare and word == "end") and not skipping.is_harmless(
            self.document, statement, self.used_by_solve
        ):
            return self.change(at, word, statement)
        self.skipped.setdefault(word, []).append(at)
        return len(text) if word == "end" else statement.end

    def change(self, at: Place, word: str, statement: Statement) -> int:
        """Take in a declaration, or a command that changes the problem."""
        text = self.text
        if self.used_by_solve is not None:
            raise self.late_change(at, statement)
        if word == "option":
            value = skipping.RELAXATION.findall(text, at.offset, statement.end)[-1]
            if not re.fullmatch(r"[-+]?(?:\d+\.?\d*|\.\d+)", value):
                raise unsupported(at, f"relax_integrality {value}", "Write 0 or 1.")
            self.relaxed = float(value) != 0
            return statement.end
        if word == "repeat" and (solve := self.next_solve(at)):
            raise refusal(solve, "solve")
        for leaf in statement.leaves():
            # `flatten` has replaced every `read table` that it could. Say why this one is left.
            if leaf.kind == "read table" and (table := self.tables.get(leaf.name)):
                parse_table(self.document, table)
        builder, end = Builder(self.document, self.declared, word in COMMANDS), statement.end
        if word == "redeclare":
            parse, end = parse_declaration(self.document, at.offset + len(word), self.declared)
            declaration = build_redeclaration(parse, builder)
            self.declared[declaration.name] = declaration
        elif builder.command:
            self.script += build_commands(statement, builder)
            self.data_must_wait |= not _NEEDS_NO_DATA.fullmatch(text, at.offset, end)
        else:
            parse, end = parse_declaration(self.document, at.offset, self.declared)
            declaration = build_declaration(parse, builder)
            if isinstance(declaration, CheckDeclaration):
                self.checks.append(declaration)
            else:
                self.declared[declaration.name] = declaration
        self.reserved = builder.reserved | self.reserved
        return end

    def late_change(self, at: Place, statement: Statement) -> Exception:
        """The refusal of a statement after `solve`, at the next `solve` if there is one."""
        if solve := self.next_solve(at):
            return refusal(solve, "solve")
        if statement.word in ("shell", "write", "call"):
            return refusal(at, statement.word)
        advice = "Move this before the 'solve', or remove the 'solve'."
        return unsupported(at, "scripts that change the model after 'solve'", advice)

    def next_solve(self, at: Place) -> Place | None:
        """Where the next `solve` stands, inside whatever command."""
        found = next(find_in_code(_SOLVE, self.text, at.offset), None)
        return Place(self.document, found.start()) if found else None

    def names_in_use(self) -> set[str]:
        """The names of the variables, constraints and objectives, and of all that they use."""
        roots = [item for item in self.declared.values() if not isinstance(item, syntax.Datum)]
        used_by_solve = {name for item in roots for name in (item.name, *item.names)}
        for name, item in reversed(self.declared.items()):
            if name in used_by_solve:
                used_by_solve |= item.names
        return used_by_solve

"""What the data gives to each of the model's sets and parameters."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.base.errors import did_you_mean
from pension_alm.base.records import record
from pension_alm.translator.errors import counted, fault
from pension_alm.translator.evaluating.members import Columns, Members, pick
from pension_alm.translator.parsing import syntax
from pension_alm.translator.parsing.data import Array, Data
from pension_alm.translator.parsing.data import tokens as marks
from pension_alm.translator.parsing.data.records import Cursor
from pension_alm.translator.parsing.model import Model
from pension_alm.translator.source import Place
from pension_alm.translator.symbols import Symbols


@record
class Given:
    """One statement's members of a set, or its subscripts and values of a parameter."""

    name: str
    columns: tuple[Floats, ...]
    values: Floats
    """A parameter's value for each row of `columns`. For an indexed set, its own subscripts."""
    default: float | None = None
    statement: marks.DataStatement | None = None
    positions: Ints | None = None
    """The token of the statement at which each row stands, for errors."""
    at: Place | None = None
    """The command that gives it, if no data statement does."""
    replaces: bool = False
    """Whether it may take the place of earlier values."""

    def replacing(self) -> "Given":
        """A copy that takes the place of any earlier values."""
        return replace(self, replaces=True)

    def only(self, rows: Bools) -> "Given":
        """These values of a parameter."""
        columns = tuple(column[rows] for column in self.columns)
        positions = None if self.positions is None else self.positions[rows]
        return replace(self, columns=columns, values=self.values[rows], positions=positions)

    def place(self, row: int | None = None) -> Place | None:
        """Where the statement stands, or one row of it. Data from arrays has no place."""
        if self.statement is None or self.positions is None:
            return self.at
        return self.statement.at if row is None else self.statement.place(self.positions[row])


def assigned(name: str, keys: Columns, values: Floats, at: Place) -> Given:
    """The values that a command gives. Of several for one entry, the last counts."""
    rows = np.arange(len(values))[::-1][: None if keys else 1]
    if len(rows) > 1:
        rows = rows[Members(pick(keys, rows)).firsts() == np.arange(len(rows))]
    return Given(name, pick(keys, rows[::-1]), values[rows[::-1]], at=at, replaces=True)


def joined(data: Iterable[Given]) -> Iterator[Given]:
    """A parameter's data, with what one command gave in the passes of a loop as one part."""
    for at, group in groupby(data, lambda given: given.at):
        parts = list(group)
        if at and len(parts) > 1:
            keys = tuple(map(np.concatenate, zip(*(g.columns for g in parts), strict=True)))
            parts = [assigned(parts[0].name, keys, np.concatenate([g.values for g in parts]), at)]
        yield from parts


def gather(model: Model, sources: Iterable[Data], symbols: Symbols) -> dict[str, list[Given]]:
    """All the data, by name, with its strings entered in `symbols`."""
    result: dict[str, list[Given]] = {}
    for data in sources:
        codes = np.array([symbols.code(string) for string in data.strings])
        same = symbols.strings[: len(codes)] == list(data.strings)

        def recode(values: Floats, same: bool = same, codes: Floats = codes) -> Floats:
            return values if same else symbols.recode(values, codes)

        parts = []
        for array in data.arrays:
            values = None if array.values is None else recode(array.values)
            parts.append(
                _array(model, Array(array.name, tuple(map(recode, array.columns)), values))
            )
        for statement in data.statements:
            cursor = Cursor(statement, recode(statement.tokens), symbols)
            parts.extend((_set if statement.keyword == "set" else _parameters)(model, cursor))
        for part in parts:
            result.setdefault(part.name, []).append(part)
    return result


def _problem(model: Model, name: str, is_set: bool) -> str:
    """Why this name cannot take such data, or nothing if it can."""
    declaration = model.declarations.get(name)
    if declaration is None:
        hint = did_you_mean(name, model.declarations) or " Declare it, or remove its data."
        return f"The data gives {name}, which the model does not declare.{hint}"
    if isinstance(declaration, syntax.SetDeclaration) != is_set:
        return f"{name} is {'not ' if is_set else ''}a set in the model ({declaration.at})."
    if isinstance(declaration, syntax.Datum) and declaration.computed:
        return (
            f"The model computes {name} ({declaration.at}), so it takes no data. "
            "Declare it with 'default' to allow both."
        )
    return ""


def _array(model: Model, array: Array) -> Given:
    if problem := _problem(model, array.name, array.values is None):
        raise fault(None, problem)
    declaration, columns = model.declarations[array.name], array.columns
    wanted = len(declaration.dummies)
    if isinstance(declaration, syntax.SetDeclaration):
        if wanted:
            raise fault(declaration.at, f"{array.name} is indexed, so give its data in a .dat.")
        wanted = declaration.dimen
    if not len(columns[0] if array.values is None else array.values):
        columns = (np.zeros(0),) * wanted
    if len(columns) != wanted:
        message = f"{array.name} has {counted(wanted, 'dimension')}, its data {len(columns)}."
        raise fault(declaration.at, message)
    return Given(array.name, columns, np.zeros(0) if array.values is None else array.values)


def _target(model: Model, cursor: Cursor, is_set: bool) -> syntax.Declaration | None:
    """Read a name, and return its declaration unless that was skipped."""
    name = cursor.name()
    if name in model.skipped:
        return None
    if problem := _problem(model, name, is_set):
        raise cursor.error(problem, cursor.position - 1)
    return model.declarations[name]


def _set(model: Model, cursor: Cursor) -> Iterator[Given]:
    declaration = _target(model, cursor, True)
    if not isinstance(declaration, syntax.SetDeclaration):
        return
    name, wanted = declaration.name, len(declaration.dummies)
    subscripted = cursor.takes(marks.OPEN_SQUARE)
    subscripts = cursor.bracketed(marks.CLOSE_SQUARE) if subscripted else np.zeros(0)
    if len(subscripts) != wanted or marks.STAR in subscripts or marks.DOT in subscripts:
        raise cursor.error(f"{name} takes {counted(wanted, 'subscript')}.", 0)
    records = cursor.records(name, declaration.dimen, 0)
    columns = tuple(records.keys.T.copy())
    yield Given(name, columns, subscripts, None, cursor.statement, records.positions)


def _default(cursor: Cursor) -> float | None:
    return cursor.value("the default value") if cursor.takes(marks.DEFAULT) else None


def _parameters(model: Model, cursor: Cursor) -> Iterator[Given]:
    """What a `param` or `var` statement gives. `param: S: a b := ...` gives the set S too."""
    default, index = _default(cursor), None
    if cursor.takes(marks.COLON):
        start = cursor.position
        names_set = len(cursor.run()) == 1 and cursor.sees(marks.COLON)
        cursor.position = start
        if names_set:
            index = _target(model, cursor, True)
            cursor.takes(marks.COLON)
        found = [_target(model, cursor, False)]
        while not cursor.sees(marks.ASSIGN) and not cursor.sees(marks.DEFAULT):
            found.append(_target(model, cursor, False))
    else:
        found = [_target(model, cursor, False)]
    default = _default(cursor) if default is None else default
    targets = [target for target in found if target]
    if not targets and not index:
        return
    names = ", ".join(target.name for target in (index, *targets) if target)
    dimens = {len(target.dummies) for target in targets}
    if isinstance(index, syntax.SetDeclaration):
        dimens.add(-1 if index.dummies else index.dimen)
    if len(dimens) > 1:
        raise cursor.error(f"The columns of this table ({names}) differ in their subscripts.", 0)
    records = cursor.records(names, dimens.pop(), len(found))
    keys, statement = records.keys.T.copy(), cursor.statement
    if index:
        yield Given(index.name, tuple(keys), np.zeros(0), None, statement, records.positions - 1)
    for column, target in enumerate(found):
        alone = statement.keyword == "param" and len(found) == 1
        if alone and target and not isinstance(target, syntax.ParameterDeclaration):
            raise cursor.error(f"{target.name} is not a parameter ({target.at}).", 0)
        # Data for a constraint is only a start value for its dual, which is not needed.
        if isinstance(target, syntax.ParameterDeclaration | syntax.VariableDeclaration):
            present = records.cells[:, column] != marks.DOT
            rows = slice(None) if present.all() else present
            values, positions = records.cells[rows, column], records.positions[rows] + column
            yield Given(target.name, tuple(keys[:, rows]), values, default, statement, positions)

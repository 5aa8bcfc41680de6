"""The lists, slices and tables of a data statement, as columns of subscripts and values."""

from collections.abc import Iterator

import numpy as np

from pension_alm.base.arrays import Floats, Ints
from pension_alm.base.records import record
from pension_alm.translator.errors import TranslationError, counted, fault, unsupported
from pension_alm.translator.parsing.data import tokens as marks
from pension_alm.translator.parsing.data.tokens import DataStatement
from pension_alm.translator.symbols import Symbols, is_string


@record
class Records:
    """Rows of subscripts, the cells that go with each, and the token at which each row stands."""

    keys: Floats
    cells: Floats
    positions: Ints


class Cursor:
    """Reads the tokens of one statement from left to right."""

    def __init__(self, statement: DataStatement, tokens: Floats, symbols: Symbols) -> None:
        self.statement, self.tokens, self.symbols = statement, tokens, symbols
        self.position = 0
        self._marks = np.append(np.flatnonzero(marks.is_mark(tokens)), len(tokens))

    def error(self, message: str, position: int | None = None) -> TranslationError:
        """An error at a token, by default the next one."""
        return fault(self.statement.place(self.position if position is None else position), message)

    def sees(self, *tokens: float) -> bool:
        """Whether these tokens come next."""
        return tuple(self.tokens[self.position : self.position + len(tokens)].tolist()) == tokens

    def takes(self, *tokens: float) -> bool:
        """Read these tokens if they come next."""
        found = self.sees(*tokens)
        self.position += found * len(tokens)
        return found

    def run(self) -> Floats:
        """Read the values up to the next mark."""
        start = self.position
        self.position = int(self._marks[self._marks.searchsorted(start)])
        return self.tokens[start : self.position]

    def value(self, what: str) -> float:
        """Read one value."""
        token = self.tokens[self.position : self.position + 1]
        if not token.size or marks.is_mark(token)[0] or token[0] == marks.DOT:
            raise self.error(f"Here {what} should come.")
        self.position += 1
        return float(token[0])

    def name(self) -> str:
        """Read the name of a set or parameter."""
        token = self.value("a name")
        if not is_string(np.array(token)):
            raise self.error("Here a name should come.", self.position - 1)
        return self.symbols.text(token)

    def bracketed(self, closing: float) -> Floats:
        """Read values and stars, and the bracket that closes them."""
        start = self.position
        self.run()
        while self.takes(marks.STAR):
            self.run()
        if self.sees(marks.COLON):
            place = self.statement.place(self.position)
            raise unsupported(place, "':' in a template", "Write '*' and use (tr), or a list.")
        if not self.takes(closing):
            raise self.error(f"A '{')' if closing == marks.CLOSE else ']'}' should come here.")
        return self.tokens[start : self.position - 1]

    def records(self, name: str, dimen: int, width: int) -> Records:
        """The rest of the statement: keys of `dimen` parts with `width` values each, 0 in a set."""
        parts = list(self._parts(name, dimen, width))
        parts.append(Records(np.zeros((0, dimen)), np.zeros((0, width)), np.zeros(0, np.int64)))
        keys = np.concatenate([part.keys for part in parts])
        positions = np.concatenate([part.positions for part in parts])
        if (dots := (keys == marks.DOT).any(axis=1)).any():
            message = "A '.' stands for a missing value, but here a member is due."
            raise self.error(message, positions[dots.argmax()])
        return Records(keys, np.concatenate([part.cells for part in parts]), positions)

    def _parts(self, name: str, dimen: int, width: int) -> Iterator[Records]:
        """Each list and table of the statement.

        A template, such as [cash,*], fixes some subscripts for what follows, which fills in its
        stars. `(tr)` swaps the rows and the columns of the tables after it.
        """
        opening, closing = (
            (marks.OPEN_SQUARE, marks.CLOSE_SQUARE) if width else (marks.OPEN, marks.CLOSE)
        )
        whole = np.full(dimen, marks.STAR)
        template, transposed, may_assign = whole, False, True
        transpose = (marks.OPEN, self.symbols.code("tr"), marks.CLOSE)
        while (start := self.position) < len(self.tokens):
            if may_assign and self.takes(marks.ASSIGN):
                continue
            may_assign = False
            if dimen > 1 and self.takes(*transpose):
                transposed = True
                if not self.sees(marks.COLON) and not self.sees(marks.ASSIGN):
                    yield self._table(name, template, transposed, width)
                may_assign = True
            elif self.takes(opening):
                template, transposed, may_assign = self.bracketed(closing), False, True
                if len(template) != dimen:
                    wanted = counted(dimen, "subscript" if width else "component")
                    raise self.error(f"{name} takes {wanted}, not {len(template)}.", start)
                if not width and marks.STAR not in template:
                    yield Records(template[None], np.zeros((1, 0)), np.array([start]))
                    template = whole
            elif self.takes(marks.COLON):
                yield self._table(name, template, transposed, width)
            elif (run := self.run()).size:
                self._refuse_next_statement()
                stars = int((template == marks.STAR).sum())
                rows = self._rows(name, run, stars + width, start)
                positions = start + stars + np.arange(len(rows)) * rows.shape[1] - (not width)
                yield Records(_filled(template, rows[:, :stars]), rows[:, stars:], positions)
            else:
                hint = " If it is a name, put it in quotes." if self.sees(marks.DEFAULT) else ""
                raise self.error(f"This cannot stand here in the data for {name}.{hint}")

    def _refuse_next_statement(self) -> None:
        """`param` or `set` just before a mark is the next statement, run into this one."""
        if self.position == len(self.tokens):
            return
        for position in range(max(0, self.position - 2), self.position):
            if self.symbols.text(self.tokens[position]) in ("param", "set"):
                raise self.error("Is a ';' missing before this?", position)

    def _rows(self, name: str, run: Floats, length: int, start: int) -> Floats:
        if len(run) % length == 0:
            return run.reshape(-1, length)
        raise self.error(
            f"Each row of the data for {name} needs {counted(length, 'item')}, but the "
            f"{len(run):,} from here on leave {len(run) % length} over. "
            "Look for a missing or extra item, and write '.' for a missing value.",
            start,
        )

    def _table(self, name: str, template: Floats, transposed: bool, width: int) -> Records:
        """Column labels up to `:=`, on one line or several, and then the rows."""
        start, headers = self.position, [self.run()]
        while self.takes(marks.COLON):
            headers.append(self.run())
        count = len(headers[0])
        if not self.takes(marks.ASSIGN) or not count or {len(line) for line in headers} != {count}:
            raise self.error("A table needs its column labels, and then ':='.", start)
        labels = int((template == marks.STAR).sum()) - len(headers)
        if labels < 1 or width > 1:
            raise self.error(f"A table does not fit the subscripts of {name}. Use a list.", start)
        start, run = self.position, self.run()
        self._refuse_next_statement()
        rows = self._rows(name, run, labels + count, start)
        sides = [
            rows[:, :labels].repeat(count, axis=0),
            np.tile(np.array(headers).T, (len(rows), 1)),
        ]
        keys = _filled(template, np.hstack(sides[::-1] if transposed else sides))
        cells = rows[:, labels:].reshape(-1, 1)
        positions = start + np.arange(rows.size).reshape(rows.shape)[:, labels:].ravel()
        if width:
            return Records(keys, cells, positions)
        present = cells[:, 0] == self.symbols.code("+")
        if (wrong := ~present & (cells[:, 0] != self.symbols.code("-"))).any():
            raise self.error("The table of a set holds only + and -.", positions[wrong.argmax()])
        return Records(keys[present], cells[present, :0], positions[present])


def _filled(template: Floats, parts: Floats) -> Floats:
    """The whole keys: the template, with each row of `parts` in place of its stars."""
    if parts.shape[1] == len(template):
        return parts
    keys = np.tile(template, (len(parts), 1))
    keys[:, template == marks.STAR] = parts
    return keys

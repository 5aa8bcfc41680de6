"""The text of a model, in other units for its variables, constraints and objective.

With the unit 10^4, each use of `Hold[n,j]` becomes `(TEN^4 * Hold[n,j])`, and both sides of a
constraint get a factor such as `TEN^(-4)`. That is a change of variables and no more: parameters,
data and written numbers stay in the user's unit, so the problem is the same whatever the units
are. Setting the parameter TEN from 10 to 1 gives the model back. Every line stays where it was.
"""

import re
from collections.abc import Iterator
from dataclasses import field
from itertools import pairwise

from pension_alm.ampl.staging import is_script
from pension_alm.ampl.units import ModelUnits
from pension_alm.base.records import record
from pension_alm.translator.scanner import Statement, Token, statements, without_comments
from pension_alm.translator.scanner import tokens as tokens_of
from pension_alm.translator.scanner.cutting import OUTPUT_WORDS

_RELATIONS = {"<=", ">=", "=", "=="}
_LOGIC = {"==>", "<==", "<==>", "and", "or", "not", "&&", "||", "!", "complements"}
_LOGIC |= {"forall", "exists"}
# In a `var` statement, the phrases that give a value in the variable's unit; and those that keep
# the variable in the model's own unit.
_VALUE_PHRASES = {"<=", ">=", ":=", "default"}
_UNSCALABLE_PHRASES = {
    "=",
    "in",
    "integer",
    "binary",
    "symbolic",
    "coeff",
    "cover",
    "obj",
    "suffix",
}
# In these statements, a name stands for the thing itself and not for its value.
_BY_NAME = {"table", "problem", "redeclare", "reset", "update", "delete", "purge", "read", "arc"}
# AMPL's names for all variables, constraints or objectives by number, such as _var[3].
_GENERIC_NAME = re.compile(r"_s?(var|con|obj)")


class NotRescalableError(Exception):
    """The model uses a name in a way that a change of units could alter. The text says how."""


@record
class Rescaled:
    """A model in other units. By default it is the model as it was written."""

    text: str
    units: ModelUnits = field(default_factory=ModelUnits)
    """The units that the text was given. They may be fewer than were asked for."""
    ten: str = ""
    """The name of the parameter TEN, which the text declares."""
    restoring: tuple[str, ...] = ()
    """The commands that turn a solution back into the model's own units."""


def rescaled(text: str, units: ModelUnits) -> Rescaled:
    """The model in these units, as far as its declarations can take them."""
    if is_script(text):
        raise NotRescalableError("it acts on its own solves")
    ten = "TEN"
    while re.search(rf"\b{ten}\b", text):
        ten += "_"
    editor = _Editor(text, units, ten)
    for statement in statements(text):
        if statement.in_data:
            refuse_values(statement.written, units)
        else:
            editor.edit(statement)
    return Rescaled(
        f"param {ten} default 10; {editor.result()}",
        ModelUnits(editor.variables, editor.constraints, units.objective),
        ten,
        (*editor.restoring, f"let {ten} := 1;"),
    )


def refuse_values(data: str, units: ModelUnits) -> None:
    """Raise if data give values to a variable, as those would be in the model's own unit."""
    names = "|".join(name for name, exponent in units.variables.items() if exponent)
    # A quick test first, on the distinct words less their digits: a large file is mostly numbers.
    words = data.encode().translate(None, b"0123456789").decode()
    words = " ".join(set(words.split()))
    if not re.search(rf"(?<!\w)(?:{re.sub('[0-9]', '', names)})(?!\w)", words):
        return
    code = without_comments(data, keep_strings=False)
    setting = rf"\b(?:(?:var|let|fix)\b[^;]*?|param\s*(?::[^;=]*?)?)\b({names})\b"
    if names and (found := re.search(setting, code)):
        raise NotRescalableError(f"its data give values to the variable {found[1]}")


class _Editor:
    """Collects the insertions, a statement at a time. AMPL declares each name before its use."""

    def __init__(self, text: str, units: ModelUnits, ten: str) -> None:
        self.text, self.units, self.ten = text, units, ten
        self.variables: dict[str, int] = {}
        self.constraints: dict[str, int] = {}
        self.objectives: set[str] = set()
        self.restoring: list[str] = []
        self.insertions: list[tuple[int, str]] = []

    def result(self) -> str:
        parts, copied = [], 0
        # Of two insertions at one offset, a closing bracket comes first.
        for offset, text in sorted(self.insertions, key=lambda it: (it[0], it[1] != ")")):
            parts += [self.text[copied:offset], text]
            copied = offset
        return "".join(parts) + self.text[copied:]

    def edit(self, statement: Statement) -> None:
        if statement.head is not None:
            self._scale_uses(list(tokens_of(self.text, *statement.head)), None)
            for part in statement.parts:
                self.edit(part)
            return
        if statement.kind in (*OUTPUT_WORDS, "include"):
            return
        tokens = list(tokens_of(self.text, statement.start, statement.end))
        tokens = [it for it in tokens if it.text != ";"]
        if len(tokens) < 2:
            return
        if statement.word in _BY_NAME or not statement.name:
            self._scale_uses(tokens, 0)
            return
        kind, name = statement.kind, statement.name
        subject = [it.start for it in tokens].index(statement.name_start)
        rest = tokens[subject + 1 :]
        if kind == "var":
            self._variable(name, rest)
        elif kind in ("maximize", "minimize"):
            self._objective(name, rest)
        elif kind in ("let", "fix") and name in self.variables:
            if any(it.kind == "SUFFIX" and not it.depth for it in rest[: _position(rest, ":=")]):
                raise NotRescalableError(f"it sets a suffix of {name}")
            self._scale(_after(rest, ":="), -self.variables[name])
        elif kind == "constraint" and self.units.constraints.get(name):
            self._constraint(name, rest)
        self._scale_uses(tokens, subject)

    def _variable(self, name: str, tokens: list[Token]) -> None:
        """Give a declared variable its unit. `tokens` are those after its name."""
        exponent = self.units.variables.get(name, 0)
        if not exponent or any(it.text in _UNSCALABLE_PHRASES for it in tokens if not it.depth):
            return
        self.variables[name] = exponent
        for mark, phrase in _split(tokens, {*_VALUE_PHRASES, ","}):
            if mark in _VALUE_PHRASES:
                self._scale(phrase, -exponent)
        entry, indexing = name, ""
        if count := self.units.subscripts[name]:
            first = _position(tokens, "{")
            own = self.text[tokens[first].start : tokens[_after_indexing(tokens, first) - 1].end]
            dummies = ",".join(f"{self.ten}_{k}" for k in range(1, count + 1))
            entry = f"{name}[{dummies}]"
            indexing = f"{{{f'({dummies})' if count > 1 else dummies} in {own}}} "
        self.restoring.append(f"let {indexing}{entry} := {self._power(exponent)} * {entry};")

    def _constraint(self, name: str, tokens: list[Token]) -> None:
        body = _after(tokens, ":")
        outer = [it.text for it in body if not it.depth]
        if _RELATIONS.isdisjoint(outer) or outer[0] == "if" or not _LOGIC.isdisjoint(outer):
            return  # It may be a logical statement, which has no sides to multiply.
        self.constraints[name] = self.units.constraints[name]
        for _, side in _split(body, _RELATIONS):
            self._scale(side, -self.constraints[name])

    def _objective(self, name: str, tokens: list[Token]) -> None:
        self.objectives.add(name)
        if not (body := _after(tokens, ":")) or any(it.text == "to_come" for it in body):
            raise NotRescalableError(f"the objective {name} is given by columns")
        self._scale(body, -self.units.objective)

    def _scale_uses(self, tokens: list[Token], subject: int | None) -> None:
        """Multiply each use of a variable by its unit.

        The token at `subject` is the name that the statement declares or changes, and no use.
        """
        by_name = bool(tokens) and tokens[0].text in _BY_NAME
        for place, token in enumerate(tokens):
            name = token.text
            if place == subject and not _GENERIC_NAME.fullmatch(name):
                continue
            if name in self.constraints or name in self.objectives or _GENERIC_NAME.fullmatch(name):
                raise NotRescalableError(f"it refers to {name}")
            if name not in self.variables:
                continue
            last = _after_indexing(tokens, place + 1, "[") - 1
            bare = last == place and self.units.subscripts[name]
            if by_name or bare or any(it.kind == "SUFFIX" for it in tokens[last + 1 : last + 2]):
                raise NotRescalableError(f"it uses {name} other than for its value")
            opening = f"({self._power(self.variables[name])} * "
            self.insertions += [(token.start, opening), (tokens[last].end, ")")]

    def _scale(self, expression: list[Token], exponent: int) -> None:
        """Multiply an expression by TEN to this power."""
        if exponent and expression and [it.text for it in expression] != ["0"]:
            opening = f"{self._power(exponent)} * ("
            self.insertions += [(expression[0].start, opening), (expression[-1].end, ")")]

    def _power(self, exponent: int) -> str:
        return f"{self.ten}^{exponent}" if exponent > 0 else f"{self.ten}^({exponent})"


def _position(tokens: list[Token], mark: str) -> int:
    """The place of the first such token outside all brackets, or the end."""
    places = (k for k, it in enumerate(tokens) if it.text == mark and not it.depth)
    return next(places, len(tokens))


def _after(tokens: list[Token], mark: str) -> list[Token]:
    return tokens[_position(tokens, mark) + 1 :]


def _after_indexing(tokens: list[Token], place: int, opening: str = "{") -> int:
    """The place after the brackets that open here, if any do."""
    if place >= len(tokens) or tokens[place].text != opening:
        return place
    inside = (k for k in range(place + 1, len(tokens)) if tokens[k].depth <= tokens[place].depth)
    return next(inside, len(tokens) - 1) + 1


def _split(tokens: list[Token], marks: set[str]) -> Iterator[tuple[str, list[Token]]]:
    """The runs between marks outside all brackets, each with the mark before it."""
    cuts = [k for k, it in enumerate(tokens) if it.text in marks and not it.depth]
    for start, end in pairwise([-1, *cuts, len(tokens)]):
        yield tokens[start].text if start >= 0 else "", tokens[start + 1 : end]

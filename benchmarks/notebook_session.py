"""The part of amplpy that the notebooks of the MO book use, on the built-in engine.

Whatever Python assigns becomes AMPL text, so the translator sees an ordinary script.
"""

import re
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pension_alm.base.errors import InputError
from pension_alm.engines.choice import Engine, solve_builtin
from pension_alm.engines.outcome import Outcome
from pension_alm.translator import Data, Instance, Model, Source, parse_data, parse_model, translate
from pension_alm.translator.evaluating.domain import Domain
from pension_alm.translator.evaluating.evaluation import Evaluation
from pension_alm.translator.evaluating.script import set_up
from pension_alm.translator.parsing.syntax import ObjectiveDeclaration, SetDeclaration
from pension_alm.translator.scanner import quote, skip_blank, statement_at
from pension_alm.translator.symbols import number_text

MOST_ASKED = 10  # expressions for one model; each reads all its data again


def words(value: Any, gap: str = " ") -> str:
    """A number, a string or a tuple of them, as AMPL spells it."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(value, tuple | list):
        return gap.join(words(part, gap) for part in value)
    return quote(value) if isinstance(value, str) else number_text(value)


def keyed(indexed: Any) -> dict[Any, Any]:
    """Values by their subscripts, which are bare if there is just one."""
    keys = map(indexed.key, range(len(indexed.values)))
    keys = (key[0] if len(key) == 1 else key for key in keys)
    return dict(zip(keys, indexed.values.tolist(), strict=True))


class Entity:
    """A set, parameter, variable, constraint or objective, or one entry of it."""

    def __init__(self, session: "AMPL", name: str, key: Any = ()) -> None:
        self.session, self.name, self.key = session, name, key

    def __getitem__(self, key: Any) -> "Entity":
        return Entity(self.session, self.name, key)

    def __setitem__(self, key: Any, value: Any) -> None:
        self.session.assign(f"{self.name}[{words(key, ',')}]", value)

    def __iter__(self) -> Any:
        return iter(self.to_list())

    def to_dict(self) -> dict[Any, Any]:
        return self.session.values(self.name)

    def to_list(self) -> list[Any]:
        pairs = self.to_dict().items()
        if self.session.is_set(self.name):
            return [key for key, _ in pairs]
        return [(*key, value) if isinstance(key, tuple) else (key, value) for key, value in pairs]

    def to_pandas(self) -> pd.DataFrame:
        return pd.Series(self.to_dict()).to_frame(f"{self.name}.val")

    def value(self) -> Any:
        return self.to_dict()[self.key]

    def get_values(self, suffixes: Any = None) -> "Entity":
        return self

    def fix(self, value: float) -> None:
        subscripts = f"[{words(self.key, ',')}]" if self.key != () else ""
        self.session.eval(f"fix {self.name}{subscripts} := {words(value)};")

    members, toPandas, toDict, toList, getValues = to_list, to_pandas, to_dict, to_list, get_values


class Entities:
    """`ampl.set`, `ampl.param` and the like."""

    def __init__(self, session: "AMPL") -> None:
        self.session = session

    def __getitem__(self, name: str) -> Entity:
        return Entity(self.session, name)

    def __setitem__(self, name: str, value: Any) -> None:
        self.session.assign(name, value)

    __call__ = __getitem__


@lru_cache(maxsize=16)
def parsed(text: str) -> Model:
    return parse_model(Source("the model", text))


class AMPL:
    """A session. The benchmark sets `run`, which gets the model's text and a way to solve it."""

    run: Callable[[str, Callable[[], Outcome], bool], Outcome]

    def __init__(self) -> None:
        self.option: dict[str, Any] = {}
        self.set = self.param = self.var = self.con = self.obj = Entities(self)
        self.get_variable = self.get_objective = self.get_parameter = self.get_set = self.var
        self.get_constraint = self.getConstraint = self.getVariable = self.var
        self.reset()

    def reset(self, data_only: bool = False) -> None:
        self.text = self.text if data_only else ""
        self.data: dict[str, str] = {}  # the latest statement for each name
        self.commands, self.asked = "", 0
        self.known: dict[str, dict[Any, Any]] = {}

    def read(self, path: str) -> None:
        self.eval(Path(path).read_text("utf-8"))

    def eval(self, text: str, printed: bool = True) -> None:
        start = 0
        while (start := skip_blank(text, start)) < len(text):
            statement = statement_at(text, start)
            part, start = text[start : statement.end], statement.end
            if statement.word == "solve":
                self.solve(verbose=printed)
            elif statement.word == "reset":
                self.reset(data_only="data" in part)
            elif statement.word in ("let", "fix", "unfix", "drop", "restore"):
                self.commands += f"{part}\n"
            elif statement.word not in ("display", "show", "expand", "option"):
                self.text += f"{part}\n"

    def get_output(self, text: str) -> str:
        self.eval(text, printed=False)
        return ""

    def declared(self, name: str) -> Any:
        try:
            return parsed(self.text).declarations.get(name)
        except InputError:
            self.solve()  # This reports the refusal.
            raise

    def is_set(self, name: str) -> bool:
        return isinstance(self.declared(name), SetDeclaration)

    def assign(self, target: str, value: Any) -> None:
        name = target.partition("[")[0]
        if self.is_set(target) and self.declared(name).indexing:
            for key, members in value.items():
                Entity(self, name)[key] = members
        elif self.is_set(name):
            self.data[target] = f"set {target} := {words(list(value))};"
        elif target != name:
            self.commands += f"let {target} := {words(value)};\n"
        elif np.isscalar(value):
            self.data[name] = f"param {name} := {words(value)};"
        else:
            if isinstance(value, pd.DataFrame):
                wide = len(self.declared(name).dummies) > value.index.nlevels
                value = value.stack() if wide else value.iloc[:, 0]
            elif not isinstance(value, dict | pd.Series):
                domain = Domain(self._evaluation(), self.declared(name))
                value = keyed(domain.indexed(np.asarray(value).ravel()))
            pairs = [pair for pair in value.items() if not pd.isna(pair[1])]
            self.data[name] = f"param {name} := {words(pairs)};"

    def set_data(self, frame: pd.DataFrame, name: str | None = None) -> None:
        if name:
            self.assign(name, frame.index)
        for column in frame.columns:
            before = self.data.pop(column, "")  # Several frames may each give a part.
            self.assign(column, frame[column])
            self.data[column] = f"{before} update data {column}; data; {self.data[column]}"

    def solve(self, verbose: bool = True, **options: Any) -> None:
        relax = "option relax_integrality 1;" * int(self.option.get("relax_integrality", 0))

        def translated() -> Instance:
            return translate(parsed(self.text + relax), self._data())

        outcome = AMPL.run(self.text, lambda: solve_builtin(translated, Engine("builtin")), verbose)
        self.solve_result = "solved" if outcome.optimal else str(outcome.status)
        self.known = {name: keyed(x) for name, x in {**outcome.variables, **outcome.duals}.items()}
        self.known["solve_result"] = self.known["solve_message"] = {(): self.solve_result}
        for name, item in parsed(self.text).declarations.items():
            if isinstance(item, ObjectiveDeclaration):
                self.known[name] = {(): outcome.objective}

    def values(self, name: str) -> dict[Any, Any]:
        if name in self.known:
            return self.known[name]
        if self.is_set(name):
            members = (evaluation := self._evaluation()).named_set(name)
            members.fill(np.flatnonzero(~members.known), members.domain.at)
            columns = [evaluation.symbols.decode(x).tolist() for x in members.whole.columns]
            return dict.fromkeys(zip(*columns, strict=True) if columns[1:] else columns[0])
        more = ""
        if not self.declared(name):  # An expression is computed with the solution as start values.
            self.asked += 1
            if self.asked > MOST_ASKED:
                raise RuntimeError("The cell asks for too many expressions.")
            indexing, body = re.fullmatch(r"\s*(\{.*?\})?(.*)", name, re.DOTALL).groups("")
            dummies = ",".join(re.findall(r"(\w+) in ", indexing))
            more = "data;" + "".join(
                f"var {key} := {words(list(values.items()))};"
                for key, values in self.known.items()
                if getattr(self.declared(key), "definition", True) is None
            )
            name, subscripts = "asked", f"[{dummies}]" if indexing else ""
            more += f"model; param asked {indexing}; let {indexing} asked{subscripts} := {body};"
        parameter = self._evaluation(more).named_parameter(name)
        return keyed(parameter.domain.indexed(parameter.at(np.arange(parameter.domain.size))))

    def get_value(self, expression: str) -> Any:
        return self.values(expression)[()]

    def get_data(self, expression: str) -> Entity:
        return Entity(self, expression)

    def display(self, *expressions: str) -> None:
        for name in expressions:
            if () in self.known.get(name, {}):
                print(f"{name} = {self.known[name][()]:g}")

    def _data(self) -> Data:
        return parse_data(Source("the data", "\n".join([*self.data.values(), self.commands])))

    def _evaluation(self, more: str = "") -> Evaluation:
        model = parsed(self.text + more)
        return set_up(model, (*model.data, self._data()))

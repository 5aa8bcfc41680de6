"""The modeler's files as text, so that they travel to workers and into run folders."""

import re
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Self

from pension_alm import translator
from pension_alm.ampl.data import model_data
from pension_alm.ampl.render import DATA_TEMPLATE, read_template, render_data
from pension_alm.case import Case
from pension_alm.errors import InputError
from pension_alm.scenarios.tree import Tree
from pension_alm.shipped import MODELS
from pension_alm.translator import Instance, Source

# `end;` would hide whatever is appended after it.
_END = re.compile(r"(?:(?<=;)|^)[ \t]*end\s*;?(?=(?:\s|#[^\n]*\n?)*+\Z)", re.M)

# A command ends the data mode, so that any data after it need a new `data;`.
_COMMAND = re.compile(
    r"(?:\A|;)(?:\s|#[^\n]*\n)*+(?:let|fix|unfix|drop|restore|objective|for|if|update|reset)\b"
)
_COMMENT = re.compile(r"#[^\n]*|/\*.*?\*/", re.S)
_ASSIGNMENT = re.compile(
    r"\blet\b\s*(?:\{[^;]*?\}\s*)?(\w+)\s*(?:\[[^;]*?\]\s*)?:=|\b(?:update|reset)\s+data\b([^;]*)"
)

# Reports take these from the case and its tree, and a backtest gives them anew each year.
_FACTS = {"NODES", "ASSETS", "LOANS", "root", "parent", "stage", "probability", "period"}
_FACTS |= {"opening", "reserves", "previous_bonus", "previous_sponsor"}

# The names that alm.mod has gained since release 0.1: first those that a case can give data for.
_GAINED_DATA = (
    "CASE_GROUPS|in_case_group|case_group_m(?:in|ax)|decree_(?:floor|reserve_(?:mean|loading))"
)
_GAINED = (
    f"{_GAINED_DATA}|EMPTY_(?:PAIRS|TRIPLES)|PaidOut|BonusPayment|BorderAboveFloor"
    "|CaseGroupM(?:in|ax)|NoRoom(?:Weight|Group)|FullPaceTrade|SoldOutHolding|FullySpent"
    "|OneWayTrade"
)
_DECLARES_GAINED = re.compile(
    rf"(?:\A|;)\s*(?:(?:var|param|set|subj(?:ect)?\s+to|s\.t\.|m..imize)\s+)?({_GAINED})\b"
)

_MARKS = {"solvency": "ruin_penalty", "funding": "sponsor_cap"}  # a parameter of each kind alone

_MOST_KEPT = 20_000  # nodes; the data of a larger tree is freed while the solver needs the memory
_latest: list[tuple["Formulation", Case, Tree, tuple[translator.Data, ...]]] = []  # at most one


@dataclass(frozen=True)
class Formulation:
    """A model, the template of its data, and any further data."""

    model: Source
    """Self-contained: what it includes is written in."""
    template: str
    extra_data: tuple[Source, ...] = ()
    origin: Path | None = None
    """Where the model was read, so that errors point into the user's own files."""
    easing: str = ""
    """Data that eases the limits which are out of reach on one tree. It ends alm.dat."""

    @classmethod
    def of(cls, case: Case) -> Self:
        """The files that a case names, or else the shipped ones."""
        path = case.model.file or shipped_model(case)
        written = translator.flatten_model(path, (MODELS,))
        text = _yielding_names(written)
        found = cls(
            Source(str(path), text),
            read_template(case.model.template or DATA_TEMPLATE),
            tuple(map(translator.read_source, case.model.data)),
            origin=path if text == written else None,
        )
        found._check_fit(case)
        return found

    def _check_fit(self, case: Case) -> None:
        """Refuse files that would leave out what the case asks for."""
        kind, model, rules = case.objective.kind, self.model, case.solvency
        if facts := sorted(self.assigned & _FACTS):
            raise InputError(
                f"A command in the model or its data changes {' and '.join(facts)}, which the "
                "reports take from the case and its tree. Make the change in the case, or with "
                "--set. For a model on its own, use `pension-alm run`."
            )
        needs = {"[[groups]]": "case_group_min"} if case.groups else {}
        if kind == "solvency" and (rules.reserve_exposures or rules.floor):
            needs["solvency.floor or solvency.reserve_exposures"] = "decree_floor"
        if needs and (taken := re.search(rf"\b({_GAINED_DATA})_\b", model.text)):
            raise InputError(
                f"{model.name} declares {taken[1]}, which alm.mod needs for the case's "
                f"{' and '.join(needs)}. Give yours another name."
            )
        for name, text in ((model.name, model.text), (case.model.template, self.template)):
            kinds = [key for key, parameter in _MARKS.items() if parameter in text]
            if kinds and kind not in kinds:
                raise InputError(
                    f"The case has objective.kind = '{kind}', but {name} is written for "
                    f"'{kinds[0]}'. Change the key, or start from the files of `pension-alm init`."
                )
            for key, parameter in needs.items():
                if parameter not in text:
                    raise InputError(
                        f"The case has {key}, but {name} lacks the parameter {parameter}. Make "
                        "your edits anew in the files that `pension-alm init` writes."
                    )

    def portable(self) -> Self:
        """The same, for a worker that cannot see our disk."""
        return replace(self, origin=None)

    def extended(self, declarations: str, data: str = "") -> Self:
        """With more AMPL declarations after the model, and their data."""
        text = _END.sub("", self.model.text)
        back = "model;\n" if re.search(r"^\s*data\b", text, re.M) else ""
        model = Source(self.model.name, f"{text}\n{back}{declarations}\n")
        more = (Source("added data", data),) if data else ()
        return replace(self, model=model, extra_data=self.extra_data + more, origin=None)

    def is_shipped(self, case: Case) -> bool:
        """Whether the model is the shipped one of the case's kind."""
        return self.model.text == _shipped_text(shipped_model(case))

    def declares(self, parameter: str) -> bool:
        """Whether the model has a parameter of this name. The model is not parsed."""
        return bool(re.search(rf"^[^#\n]*\bparam\s+{parameter}\b", self.model.text, re.M))

    @property
    def assigned(self) -> frozenset[str]:
        """The names to which commands such as `let` give values. The model is not parsed."""
        texts = (self.model.text, self.template, *(source.text for source in self.extra_data))
        return frozenset().union(*map(_assigned, texts))

    def data_text(self, case: Case, tree: Tree) -> str:
        """The whole of alm.dat."""
        text = render_data(case, tree, self.template)
        if not (self.extra_data or self.easing):
            return text
        parts = [text] + [
            f"\n### The modeler's data file {number} ###\n\n{source.text}\n"
            for number, source in enumerate(self.extra_data, start=1)
        ]
        back = ["", *("data;\n" * bool(_COMMAND.search(x.text)) for x in self.extra_data)]
        return "".join(_END.sub("", a) + b for a, b in zip(parts, back, strict=True)) + self.easing

    def translate(self, case: Case, tree: Tree) -> Instance:
        """The program for a tree."""
        return translator.translate(self.parsed(), *self.data(case, tree))

    def data(self, case: Case, tree: Tree) -> tuple[translator.Data, ...]:
        """What alm.dat holds. The accounts ask again right after a solve, and get the same."""
        for formulation, its_case, its_tree, data in _latest.copy():
            if its_case is case and its_tree is tree and formulation == self:
                return data
        data = self._read_data(case, tree)
        _latest[:] = [(self, case, tree, data)] if tree.size <= _MOST_KEPT else []
        return data

    def _read_data(self, case: Case, tree: Tree) -> tuple[translator.Data, ...]:
        """With the shipped template, no text is written or read."""
        if self.template == _shipped_template():
            arrays = model_data(case, tree)
            data = translator.data_from_arrays(arrays.sets, arrays.parameters)
        else:
            text = render_data(case, tree, self.template)
            data = translator.parse_data(Source("the generated alm.dat", text))
        eased = (
            [translator.parse_data(Source("the eased limits", self.easing))] if self.easing else []
        )
        return (data, *map(_parse_data, self.extra_data), *eased)

    def parsed(self) -> translator.Model:
        """The model's syntax tree, parsed once in each process."""
        return _parse_model(self.model, self.origin)


def shipped_model(case: Case) -> Path:
    """The model of the case's kind."""
    return MODELS / ("funding.mod" if case.aims_at_funding else "alm.mod")


@lru_cache(maxsize=32)
def _assigned(text: str) -> set[str]:
    found = _ASSIGNMENT.findall(_COMMENT.sub(" ", text))
    return {name for names in found for name in re.findall(r"\w+", " ".join(names))}


def _yielding_names(text: str) -> str:
    """A variant keeps a name of its own that alm.mod has gained: alm.mod's gets an underscore."""
    before, shipped, after = text.partition(_shipped_text(MODELS / "alm.mod"))
    for name in _DECLARES_GAINED.findall(_COMMENT.sub(" ", f"{before};{after}")) if shipped else ():
        shipped = re.sub(rf"\b{name}\b", f"{name}_", shipped)
    return before + shipped + after


@cache
def _shipped_text(path: Path) -> str:
    return translator.flatten_model(path)


@lru_cache(maxsize=1)
def _shipped_template() -> str:
    return read_template(DATA_TEMPLATE)


@lru_cache(maxsize=8)
def _parse_model(source: Source, origin: Path | None) -> translator.Model:
    if origin is None:
        return translator.parse_model(source)
    return translator.read_model(origin, (MODELS,))


_parse_data = lru_cache(maxsize=8)(translator.parse_data)

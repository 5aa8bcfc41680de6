"""The modeler's files as text, so that they travel to workers and into run folders."""

from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Self

from pension_alm import translator
from pension_alm.aims import Aim, known_aims
from pension_alm.ampl.data import model_data
from pension_alm.ampl.render import DATA_TEMPLATE, read_template, render_data
from pension_alm.base.errors import InputError
from pension_alm.base.shipped import MODELS
from pension_alm.case import Case
from pension_alm.modeling import upgrading
from pension_alm.modeling.charging import charged, pays_charges
from pension_alm.modeling.contents import Contents, contents
from pension_alm.modeling.editing import ends_in_data, fingerprint, has_commands, without_end, words
from pension_alm.scenarios.tree import Tree
from pension_alm.translator import Instance, Source

# Reports take these from the case and its tree, and a backtest gives them anew each year.
_FACTS = {"NODES", "ASSETS", "LOANS", "root", "parent", "stage", "probability", "period"}
_FACTS |= {"opening", "reserves", "previous_bonus", "previous_sponsor"}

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
    limit_data: str = ""
    """The data for soft_limits.mod on one tree, which ends alm.dat. Without it, every limit is
    hard. `limits.prepared` gives it, and the next."""
    likely_zero: tuple[str, ...] = ()
    """The variables that a solver may first try to hold at 0. It has no bearing on the optimum."""

    @classmethod
    def of(cls, case: Case) -> Self:
        """The files that a case names, or else the shipped ones."""
        path, template = case.model.file or shipped_model(case), case.model.template
        template_text = read_template(template or DATA_TEMPLATE)
        if upgrading.release_of(template_text) == "0.2":  # It writes the same data as ours.
            template_text = _shipped_template()
        extra_data = tuple(map(translator.read_source, case.model.data))
        data_names = {*case.model.sets, *case.model.parameters}
        for data in (template_text, *(source.text for source in extra_data)):
            data_names.update(x for x in upgrading.names_of(upgrading.RETIRED) if x in data)

        written = translator.flatten_model(path, (MODELS,))
        text = charged(upgrading.upgraded(written, shipped_model(case), data_names), _aim_of(case))
        if text != written and fingerprint(text) == fingerprint(shipped_text(case)):
            text = shipped_text(case)  # An unedited copy from an earlier release.
        found = cls(Source(str(path), text), template_text, extra_data, origin=path)
        found._check_fit(case)
        return found

    def _check_fit(self, case: Case) -> None:
        """Refuse files that would leave out what the case asks for."""
        kind, model = case.objective.kind, self.model
        if facts := sorted(self.assigned & _FACTS):
            raise InputError(
                f"A command in the model or its data changes {' and '.join(facts)}, which the "
                "reports take from the case and its tree. Make the change in the case, or with "
                "--set. For a model on its own, use `pension-alm run`."
            )
        needs = {"[[groups]]": "case_group_min"} if case.groups else {}
        needs |= (of_aim := case.aim.needed_parameters())
        if needs and (taken := sorted(x for x in upgrading.GAINED_DATA if self.named(x) != x)):
            raise InputError(
                f"{model.name} declares {taken[0]}, which alm.mod needs for the case's "
                f"{' and '.join(needs)}. Give yours another name."
            )
        for name, text in ((model.name, model.text), (case.model.template, self.template)):
            kinds = [key for key, aim in known_aims().items() if aim.mark in text]
            if kinds and kind not in kinds:
                raise InputError(
                    f"The case has objective.kind = '{kind}', but {name} is written for "
                    f"'{kinds[0]}'. Change the key, or start from the files of `pension-alm init`."
                )
            for key, parameter in needs.items():
                written_for_it = key in of_aim and "{{ aim_data(" in text
                if parameter not in text and not written_for_it:
                    raise InputError(
                        f"The case has {key}, but {name} lacks the parameter {parameter}. Make "
                        "your edits anew in the files that `pension-alm init` writes."
                    )

    def portable(self) -> Self:
        """The same, for a worker that cannot see our disk."""
        return replace(self, origin=None)

    def extended(self, declarations: str, data: str = "") -> Self:
        """With more AMPL declarations after the model, and their data."""
        text = without_end(self.model.text)
        back = "model;\n" if ends_in_data(text) else ""
        model = Source(self.model.name, f"{text}\n{back}{declarations}\n")
        more = (Source("added data", data),) if data else ()
        return replace(self, model=model, extra_data=self.extra_data + more, origin=None)

    def says_the_same(self, other: Self) -> bool:
        """Whether the two differ in nothing but their files' names and the model's layout."""
        mine, theirs = (
            (fingerprint(x.model.text), x.template, [data.text for data in x.extra_data])
            for x in (self, other)
        )
        return mine == theirs

    def is_shipped(self, case: Case) -> bool:
        """Whether the model is the shipped one of the case's kind."""
        return self.model.text == shipped_text(case)

    @property
    def contents(self) -> Contents:
        """What the model declares and drops."""
        return contents(self.model.text)

    @property
    def assigned(self) -> set[str]:
        """The names to which commands such as `let` give values, in the model or its data."""
        texts = (self.model.text, self.template, *(source.text for source in self.extra_data))
        return {name for text in texts for name in contents(text).assigned}

    def named(self, name: str) -> str:
        """What a declaration of the shipped model is called here, where a variant may have taken
        its name."""
        return upgrading.name_in(name, self.contents.declared)

    @property
    def has_soft_limits(self) -> bool:
        """Whether the model holds soft_limits.mod. Copies from release 0.1 do not, and nor do the
        models in run folders of earlier releases."""
        return upgrading.has_soft_limits(self.model.text)

    def pays_charges(self, case: Case) -> bool:
        """Whether a missed limit would lower this model's objective."""
        return pays_charges(self.model.text, _aim_of(case))

    def own_names(self, case: Case) -> dict[str, tuple[str, str]]:
        """The kind and the text of each declaration in force that is the modeler's own."""
        found, lent = self.contents, (upgrading.RETIRED, upgrading.SCORED_WEALTH)
        shipped = {*contents(shipped_text(case)).declared, *upgrading.names_of(*lent)}
        known = {*map(self.named, shipped), *found.dropped}
        return {name: entry for name, entry in found.declared.items() if name not in known}

    def edited_names(self, case: Case) -> set[str]:
        """The shipped sets, variables and constraints that are reworded, dropped or given other
        data."""
        kinds, assigned = ("set", "var", "constraint"), self.assigned
        ours = self.contents.in_force(*kinds)
        return self.contents.partly_dropped | {
            name
            for name, text in contents(shipped_text(case)).in_force(*kinds).items()
            if words(ours.get(name, "")) != words(text) or assigned.intersection(words(text))
        }

    def data_text(self, case: Case, tree: Tree) -> str:
        """The whole of alm.dat."""
        text = render_data(case, tree, self.template)
        if not (self.extra_data or self.limit_data):
            return text
        whole = without_end(text)
        for number, source in enumerate(self.extra_data, start=1):
            part = without_end(f"\n### The modeler's data file {number} ###\n\n{source.text}\n")
            whole += part + ("data;\n" if has_commands(part) else "")
        return whole + self.limit_data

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
        limits = [Source("the data for the limits", self.limit_data)] if self.limit_data else []
        return (data, *map(_parse_data, [*self.extra_data, *limits]))

    def parsed(self) -> translator.Model:
        """The model's syntax tree, parsed once in each process."""
        return _parse_model(self.model, self.origin)


def shipped_model(case: Case) -> Path:
    """The model of the case's kind."""
    return case.aim.model


def shipped_text(case: Case) -> str:
    """Its text, with what it includes."""
    return charged(upgrading.shipped_file(shipped_model(case)), _aim_of(case))


def _aim_of(case: Case) -> type[Aim]:
    """The class, which unlike `case.aim` can be the key of a cache."""
    return known_aims()[case.objective.kind]


@cache
def _shipped_template() -> str:
    return read_template(DATA_TEMPLATE)


@lru_cache(maxsize=8)
def _parse_model(source: Source, origin: Path | None) -> translator.Model:
    """From the user's own files where they are known, so that errors point into them."""
    if origin is None:
        return translator.parse_model(source)
    return translator.read_model(origin, (MODELS,), rewritten=source.text)


_parse_data = lru_cache(maxsize=8)(translator.parse_data)

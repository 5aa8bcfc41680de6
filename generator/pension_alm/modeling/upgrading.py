"""Reading a copy or a variant that was written for an earlier release of the shipped models.

Three things are done to its text, and the run folder's alm.mod shows the result.

- A copy of a model of release 0.2 gets soft_limits.mod, and the new form of each statement that
  its owner has not edited.
- A model that names a retired set or constraint gets their declarations.
- Where a model declares a name that the shipped one has gained since, the shipped one gives way,
  and gets an underscore.
"""

import hashlib
from collections.abc import Collection
from functools import cache
from pathlib import Path

from pension_alm.base.shipped import MODELS
from pension_alm.modeling.contents import contents
from pension_alm.modeling.editing import (
    declarations,
    line_end,
    replaced,
    with_underscores,
    words,
)
from pension_alm.translator import flatten_model
from pension_alm.translator.scanner import Statement, statements

SOFT_LIMITS = MODELS / "soft_limits.mod"
RETIRED = MODELS / "compat" / "retired.mod"
SCORED_WEALTH = MODELS / "compat" / "scored_wealth.mod"
_REPLACED = MODELS / "compat" / "replaced.mod"

_GROUP_DATA = ("CASE_GROUPS", "in_case_group", "case_group_min", "case_group_max")
GAINED_DATA = {*_GROUP_DATA, "decree_floor", "decree_reserve_mean", "decree_reserve_loading"}
"""The sets and parameters that release 0.2 gained, and that a case's template gives data for."""
_GAINED = {"PaidOut", "BonusPayment", "BorderAboveFloor", "CaseGroupMin", "CaseGroupMax"}
_RELEASES = {"cfc49f582dadfb57": "0.1", "17f632a8bffaff0e": "0.1", "9ac116cbd0d146b2": "0.2"}
"""By a digest of their words: the model and the template of 0.1, and the template of 0.2."""


def release_of(text: str) -> str:
    """The earlier release that shipped this model or template, if it is one and unedited."""
    return _RELEASES.get(hashlib.sha256(" ".join(text.split()).encode()).hexdigest()[:16], "")


@cache
def shipped_file(path: Path) -> str:
    """A shipped model with what it includes."""
    return flatten_model(path, (MODELS,))


@cache
def names_of(*paths: Path) -> frozenset[str]:
    """What these shipped files declare."""
    return frozenset(name for path in paths for name in contents(shipped_file(path)).declared)


def gained_names() -> frozenset[str]:
    """The names that a model written for an earlier release may have taken for its own."""
    return names_of(SOFT_LIMITS, RETIRED, SCORED_WEALTH) | GAINED_DATA | _GAINED


def name_in(name: str, declared: Collection[str]) -> str:
    """What a shipped declaration is called in a model that declares these names."""
    return f"{name}_" if f"{name}_" in declared and name in gained_names() else name


def has_soft_limits(text: str) -> bool:
    """Whether the model holds soft_limits.mod, as all do but copies from before it."""
    declared = contents(text).declared
    return name_in("LimitChargesSoFar", declared) in declared


def upgraded(text: str, shipped: Path, data_names: Collection[str]) -> str:
    """The model for this release. `shipped` is that of its aim, and `data_names` are the words of
    its data, which may name a retired set too."""
    text = (
        _yielding_names(text, shipped) if has_soft_limits(text) else _upgraded_copy(text, shipped)
    )
    named = {*data_names, *words(text)} - contents(text).declared.keys()
    if has_soft_limits(text) and not named.isdisjoint(names_of(RETIRED)):
        return with_file(text, RETIRED)
    return text


def with_file(text: str, path: Path) -> str:
    """A model that has soft_limits.mod, with another shipped file right after that."""
    declared = contents(text).declared
    last = name_in(declarations(shipped_file(SOFT_LIMITS))[-1].name, declared)
    end = line_end(next(x for x in declarations(text) if x.name == last))
    taken = {name for name in gained_names() if name_in(name, declared) != name}
    added = with_underscores(shipped_file(path), taken | (names_of(path) & declared.keys()))
    return f"{text[:end]}\n\n{added}\n{text[end:]}"


def _yielding_names(text: str, shipped: Path) -> str:
    """A variant in which the shipped model that it includes has given up the variant's names."""
    included = [x for x in map(shipped_file, (shipped, MODELS / "assets.mod")) if x in text]
    if not included:
        return text
    before, ours, after = text.partition(included[0])
    own = contents(f"{before};{after}")
    taken = gained_names() & own.declared.keys() - own.redeclared
    return before + with_underscores(ours, taken) + after


def _upgraded_copy(text: str, shipped: Path) -> str:
    """A copy with soft_limits.mod after its variables. It is left as it is if it lacks a name that
    the file needs, as a copy from release 0.1 does."""
    first = {x.name: x for x in reversed(declarations(text))}
    soft = shipped_file(SOFT_LIMITS)
    needed = names_of(MODELS / "assets.mod").intersection(words(soft)) - names_of(SOFT_LIMITS)
    if not first.keys() >= {*needed, "PaidOut"}:
        return text
    place = max(line_end(first[name]) for name in needed.difference(_GROUP_DATA))
    groups = [first[name] for name in _GROUP_DATA if first[name].start >= place]
    taken = names_of(SOFT_LIMITS) & first.keys()
    new = {x.name: x.written for x in declarations(shipped_file(shipped))}
    old, retired = _forms_in(_REPLACED), _forms_in(RETIRED)

    moving, changes, start = {x.start for x in groups}, {}, 0
    for statement in statements(text):
        form = _form(statement)
        if (
            form in retired and not statement.in_data
        ) or statement.start in moving:  # The comments before it go too.
            changes[start, line_end(statement)] = ""
        elif (
            form in old
            and statement.word != "redeclare"
            and statement.start >= place
            and statement.name in new
        ):
            changes[statement.start, statement.end] = with_underscores(new[statement.name], taken)
        start = line_end(statement)
    moved = "".join(map(_with_comment, groups))
    return replaced(text, changes | {(place, place): f"\n{moved}\n{with_underscores(soft, taken)}"})


def _forms_in(path: Path) -> set[tuple[str, ...]]:
    return set(map(_form, declarations(shipped_file(path))))


def _form(statement: Statement) -> tuple[str, ...]:
    """What a declaration says, whether or not it starts with `subject to` or `s.t.`."""
    return statement.kind, statement.name, *words(statement.after_name)


def _with_comment(statement: Statement) -> str:
    return statement.text[statement.start : line_end(statement)]

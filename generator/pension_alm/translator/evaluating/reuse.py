"""Keeping what a change of the data leaves as it was.

A backtest translates one model thousands of times, and from one time to the next the sets and
most parameters stay. Whatever rests on those alone is taken over from the last translation.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pension_alm.translator.evaluating import relations
from pension_alm.translator.evaluating.evaluation import Evaluation
from pension_alm.translator.evaluating.given import Given
from pension_alm.translator.evaluating.linearize import Linearizer
from pension_alm.translator.evaluating.relations import Relation
from pension_alm.translator.parsing import syntax

# With more numbers of data than this, keeping them would cost much memory and save little time.
_MOST_KEPT = 1_000_000


@dataclass(eq=False)
class Evaluated:
    """A model's variables, bounds and constraints, with the data from which they come."""

    linearizer: Linearizer
    inputs: Mapping[str, Sequence[Given]] | None
    """None if the data is too large to keep."""
    relations: dict[str, list[Relation]] = field(default_factory=dict)


_latest: list[Evaluated] = []  # at most one, and none after a large translation


def _latest_of_model(evaluation: Evaluation) -> Evaluated | None:
    same = (x for x in _latest.copy() if x.linearizer.evaluation.model is evaluation.model)
    return next(same, None)


def unchanged(evaluation: Evaluation) -> Evaluated | None:
    """The latest translation, if it was of the same model and data."""
    now, last = Evaluated(Linearizer(evaluation), evaluation.inputs()), _latest_of_model(evaluation)
    return last if _stale(now, last) == set() else None


def evaluate(evaluation: Evaluation) -> Evaluated:
    """Test the data, and evaluate every variable and constraint that differs from last time."""
    inputs, last = evaluation.inputs(), _latest_of_model(evaluation)
    size = sum(len(x) for parts in inputs.values() for g in parts for x in (g.values, *g.columns))
    result = Evaluated(Linearizer(evaluation), inputs if size <= _MOST_KEPT else None)
    del inputs  # Large data is freed as it is taken in.
    stale = _stale(result, last)
    if last and stale is not None:
        evaluation.take_over(last.linearizer.evaluation, stale)
    evaluation.validate(stale)
    linearizer, declarations = result.linearizer, evaluation.model.declarations.values()
    variables = [item for item in declarations if isinstance(item, syntax.VariableDeclaration)]
    items: list[syntax.VariableDeclaration | syntax.ConstraintDeclaration]
    items = [*variables, *evaluation.constraints]
    for item in items:
        if isinstance(item, syntax.VariableDeclaration):
            variable = linearizer.declare(item)
            domain, found = variable.domain, relations.bounds(linearizer, item)
            if last and variable.start != last.linearizer.variables[item.name].start:
                stale = None  # The columns have moved.
        else:
            domain, found = linearizer.domain(item.name), relations.constraints(linearizer, item)
        kept = last.relations.get(item.name) if last and stale is not None else None
        if kept is not None and stale is not None and _still_right(item, kept, stale):
            found = (replace(old, origin=replace(old.origin, domain=domain)) for old in kept)
        result.relations[item.name] = list(found)
    _latest[:] = [result] if result.inputs is not None else []
    return result


def _still_right(item: syntax.Declaration, kept: list[Relation], stale: set[str]) -> bool:
    """Whether the kept relations of a declaration can be used again.

    Nonlinear ones cannot, since nonlinear terms are numbered anew in each translation.
    """
    if item.name in stale or not stale.isdisjoint(item.names):
        return False
    if isinstance(item, syntax.ConstraintDeclaration) and (item.awaits or not item.relation):
        # Variables declared later may add to it, or it is a condition, which may give warnings.
        return False
    return all(relation.excess.is_linear for relation in kept)


def _stale(now: Evaluated, last: Evaluated | None) -> set[str] | None:
    """The names whose meaning in an expression may have changed. None stands for all."""
    if last is None or last.inputs is None or now.inputs is None:
        return None
    new, old = now.linearizer.evaluation, last.linearizer.evaluation
    if new.symbols.strings != old.symbols.strings[: len(new.symbols.strings)]:
        return None
    stale: set[str] = set()
    for name, item in new.model.declarations.items():
        names = item.names
        if isinstance(item, syntax.VariableDeclaration) and not item.definition:
            # Its bounds have no bearing on the constraints in which it stands.
            names = frozenset().union(*(x.names for x in (item.indexing, item.start) if x))
        pairs = ((now.inputs, last.inputs), (new.marks, old.marks))
        if not stale.isdisjoint(names) or not all(
            _same(a.get(name, ()), b.get(name, ())) for a, b in pairs
        ):
            stale.add(name)
    return stale


def _same(new: Sequence[Given], old: Sequence[Given]) -> bool:
    return len(new) == len(old) and all(
        (a.default, a.replaces, len(a.columns)) == (b.default, b.replaces, len(b.columns))
        and all(map(np.array_equal, (a.values, *a.columns), (b.values, *b.columns)))
        for a, b in zip(new, old, strict=True)
    )

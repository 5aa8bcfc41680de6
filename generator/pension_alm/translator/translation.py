"""A model and its data, translated."""

from itertools import islice

import numpy as np

from pension_alm.translator.errors import fault
from pension_alm.translator.evaluating import relations
from pension_alm.translator.evaluating.affine import Affine
from pension_alm.translator.evaluating.reuse import evaluate
from pension_alm.translator.evaluating.script import set_up
from pension_alm.translator.instance import Instance
from pension_alm.translator.lowering.rows import Rows
from pension_alm.translator.lowering.terms import TermLowering
from pension_alm.translator.parsing.data import Data
from pension_alm.translator.parsing.model import Model
from pension_alm.translator.parsing.syntax import ObjectiveDeclaration


def translate(model: Model, *data: Data) -> Instance:
    """The conic program of a model, with its own data sections and then `data`."""
    try:
        # Infinite and undefined numbers are found by tests that know their place in the model.
        with np.errstate(all="ignore"):
            return _translate(model, (*model.data, *data))
    except RecursionError:
        message = "The model's definitions rest on one another in too long a chain. Shorten it."
        raise fault(None, message) from None


def _translate(model: Model, data: tuple[Data, ...]) -> Instance:
    evaluation = set_up(model, data)
    evaluated = evaluate(evaluation)
    linearizer = evaluated.linearizer
    found = [relation for part in evaluated.relations.values() for relation in part]
    notices = [*model.notices, *(notice for part in data for notice in part.notices)]
    origin, objective, maximize = None, Affine.fixed(np.zeros(1)), False
    for goal, entries in islice(relations.objectives(linearizer), 1):
        origin, maximize = entries.take(np.zeros(1, np.int64)), goal.maximize
        objective = relations.objective(linearizer, goal, origin)
        rivals = (
            item for item in model.declarations.values() if isinstance(item, ObjectiveDeclaration)
        )
        if len(entries.entries) > 1 or sum(not evaluation.is_dropped(r.name) for r in rivals) > 1:
            notices.append(
                f"{goal.at}: of several objectives, the first is solved: {origin.label(0)}."
            )

    rows = Rows(linearizer.columns)
    terms = TermLowering(rows, linearizer.atoms, found)
    placements = {relation: terms.relation(relation) for relation in found}
    cost = -objective if maximize else objective
    return Instance(
        program=rows.assemble(terms.above(cost, origin) if origin else cost, linearizer.integers),
        maximize=maximize,
        notices=notices,
        warnings=[*model.warnings, *dict.fromkeys(linearizer.warnings), *terms.warnings.values()],
        _linearizer=linearizer,
        _objective=objective,
        _constraints={item.name: linearizer.domain(item.name) for item in evaluation.constraints},
        _relations=placements,
        _rows=rows,
    )

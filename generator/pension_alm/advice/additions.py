"""The variables and constraints that a modeler added to the shipped model, summed up by stage."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pension_alm.base.arrays import Floats, Indexed, Ints
from pension_alm.case import Case
from pension_alm.engines.choice import Outcome
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.tree import Tree
from pension_alm.translator.scanner import names_in, tokens

_NOISE = 1e-6
"""The share of the objective below which a price, for a move as large as the reserves, is 0."""


@dataclass(frozen=True)
class OwnVariable:
    """A variable's values over the nodes of one stage."""

    variable: str
    """Its name, with any subscripts other than the node."""
    stage: int | None
    """None if the variable does not belong to a node."""
    mean: float
    lowest: float
    highest: float


@dataclass(frozen=True)
class OwnConstraint:
    """A constraint's rows at the nodes of one stage. Both figures are NaN without duals."""

    constraint: str
    stage: int | None
    price: float
    """The objective's gain if each row moves by 1, in its own unit, the way that helps."""
    binds: float
    """The probability of the nodes at which it has a price."""


def additions(
    case: Case, formulation: Formulation, tree: Tree, outcome: Outcome
) -> tuple[list[OwnVariable], list[OwnConstraint]]:
    """The modeler's variables and constraints in an optimal solution, in the model's order."""
    node_sets = _node_sets(formulation)
    least_price = _NOISE * max(1.0, abs(outcome.objective or 0)) / max(1.0, tree.reserves[0])
    variables, constraints = [], []
    for name, (kind, text) in formulation.own_names(case).items():
        place = _place_of_node(text, node_sets)
        if kind == "var" and name in outcome.variables:
            for label, stage, chance, values in _by_stage(
                name, outcome.variables[name], place, tree
            ):
                figures = np.average(values, weights=chance), values.min(), values.max()
                variables.append(OwnVariable(label, stage, *map(float, figures)))
        elif kind == "constraint" and name not in outcome.duals:
            constraints.append(OwnConstraint(name, None, np.nan, np.nan))
        elif kind == "constraint":
            for label, stage, chance, duals in _by_stage(name, outcome.duals[name], place, tree):
                size = np.abs(duals)
                binds = np.where(np.isnan(size), np.nan, size > least_price * chance)
                constraints.append(
                    OwnConstraint(label, stage, float(binds @ size), float(binds @ chance))
                )
    return variables, constraints


def _node_sets(formulation: Formulation) -> set[str]:
    """NODES, and the sets that are declared from it or within it."""
    names = {"NODES"}
    for name, text in formulation.contents.in_force("set").items():
        if names.intersection(names_in(text)):
            names.add(name)
    return names


def _place_of_node(text: str, node_sets: set[str]) -> int | None:
    """Which subscript of a declaration runs over nodes, if any."""
    if not text.lstrip().startswith("{"):
        return None
    position = 0
    for token in tokens(text):
        if token.text in node_sets:
            return position
        if (token.text, token.depth) in (("}", 0), (":", 1)):  # The sets of the indexing end here.
            break
        if (token.text, token.depth) == (",", 1):
            position += 1
    return None


def _by_stage(
    name: str, entry: Indexed, place: int | None, tree: Tree
) -> Iterator[tuple[str, int | None, Floats, Floats]]:
    """For each combination of the other subscripts and each stage: probabilities and values."""
    nodes = None if place is None else _nodes(entry, place, tree)
    if nodes is None:
        for k in range(len(entry.values)):
            yield entry.label(name, k), None, np.ones(1), entry.values[k : k + 1]
        return
    others = Indexed(tuple(c for k, c in enumerate(entry.index) if k != place), entry.values)
    # Number the combinations of the other subscripts and the stage, and go through them in turn.
    codes = [np.unique(column.astype(str), return_inverse=True)[1] for column in others.index]
    _, group = np.unique([*codes, tree.stage[nodes]], axis=1, return_inverse=True)
    order = np.argsort(group.ravel(), kind="stable")
    for rows in np.split(order, np.cumsum(np.bincount(group.ravel()))[:-1]):
        stage = int(tree.stage[nodes[rows[0]]])
        yield others.label(name, rows[0]), stage, tree.probability[nodes[rows]], entry.values[rows]


def _nodes(entry: Indexed, place: int, tree: Tree) -> Ints | None:
    """The subscripts at this place, if they are all nodes of the tree."""
    if place >= len(entry.index) or not len(entry.values) or entry.index[place].dtype == object:
        return None
    column = entry.index[place]
    return column.astype(np.int64) if np.isin(column, np.arange(tree.size)).all() else None

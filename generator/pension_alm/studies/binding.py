"""The case's limits on weights and trades, and where in a solved tree each of them binds.

A limit binds where its constraint has a price, so a limit that an edited model drops never does.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pension_alm.base.arrays import Floats, Indexed
from pension_alm.case import Case
from pension_alm.scenarios.tree import Tree

_NOISE = 1e-4
"""A limit does not bind at a node if moving it by the whole reserves would gain less than this."""

_UNSEEN = 5e-5
"""A breach this small would not show in per cent with two decimals, so it is not reported."""

# For each list of the case and each of its keys: the constraint, and its name for a reader.
_LIMITS = {
    ("assets", "min_weight"): ("MinWeight", "Least weight of {}"),
    ("assets", "max_weight"): ("MaxWeight", "Greatest weight of {}"),
    ("assets", "max_buy"): ("BuyLimit", "Limit on yearly purchases of {}"),
    ("assets", "max_sell"): ("SellLimit", "Limit on yearly sales of {}"),
    ("groups", "min_weight"): ("CaseGroupMin", "Least weight of the group {}"),
    ("groups", "max_weight"): ("CaseGroupMax", "Greatest weight of the group {}"),
}


@dataclass(frozen=True)
class CaseLimit:
    """A key of the case, and the constraint that it enters."""

    section: str
    """The list or table of the case that holds the key, such as "assets"."""
    subject: str | None
    """The asset class or the group, if the key belongs to one."""
    key: str
    value: float
    constraint: str
    label: str

    def prices(self, tree: Tree, duals: Mapping[str, Indexed]) -> Floats | None:
        """By node, the objective's gain for each unit of money that the limit gives way."""
        dual = duals.get(self.constraint)
        subscripts = 1 if self.subject is None else 2
        if dual is None or len(dual.index) != subscripts or dual.index[0].dtype == object:
            return None
        rows = slice(None) if self.subject is None else dual.index[1] == self.subject
        nodes = dual.index[0][rows].astype(int)
        return np.bincount(nodes, np.abs(dual.values[rows]), tree.size).astype(float)


@dataclass(frozen=True)
class Binding:
    """A limit that holds the plan back."""

    limit: CaseLimit
    chances: tuple[float, ...]
    """For each stage that has decisions, the probability that it does so there."""


def case_limits(case: Case) -> Iterator[CaseLimit]:
    """The limits of each traded class, then those of each group."""
    subjects: dict[str, Any] = {
        "assets": [asset for asset in case.assets if asset.traded],
        "groups": case.groups,
    }
    for section, entries in subjects.items():
        for entry in entries:
            for (owner, key), (constraint, label) in _LIMITS.items():
                if owner == section:
                    value, name = getattr(entry, key), entry.name
                    yield CaseLimit(section, name, key, value, constraint, label.format(name))


def binding_limits(case: Case, tree: Tree, duals: Mapping[str, Indexed]) -> list[Binding]:
    """The limits that have a price anywhere, first those that have one today."""
    found = []
    for limit in case_limits(case):
        if (prices := limit.prices(tree, duals)) is not None:
            binds = prices * tree.reserves[0] > _NOISE * tree.probability
            chances = np.bincount(tree.stage, tree.probability * binds)[:-1]
            if chances.any():
                found.append(Binding(limit, tuple(chances.tolist())))
    return sorted(found, key=lambda entry: entry.chances, reverse=True)


def broken_limit(case: Case, weights: Mapping[str, float]) -> str:
    """A sentence on the first limit on weights that a mix breaks. The mix may be partial."""
    limits = [(a.name, [a.name], a.min_weight, a.max_weight) for a in case.assets]
    limits += [
        (f"the group {g.name}", [*g.assets], g.min_weight, g.max_weight) for g in case.groups
    ]
    for name, members, low, high in limits:
        if low is None or high is None:
            continue
        share = sum(weights.get(member, 0) for member in members)
        complete = weights.keys() >= set(members)  # If not, the others may yet reach the floor.
        if share > high + _UNSEEN or (complete and share < low - _UNSEEN):
            bounds = f"{100 * low:g}% and {100 * high:g}%"
            return f"It holds {share:.2%} in {name}, and the limits are {bounds}."
    return ""

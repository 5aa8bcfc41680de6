"""The nodes whose children let a costless mix of long and short positions win and never lose."""

import numpy as np

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.case import Case
from pension_alm.scenarios.tree import Tree

_ROUNDING = 1e-8
_NEWTON_STEPS = 60
_UNBOUNDED_WEALTH = 1e6
"""A trade that multiplies wealth by this in one child, and ruins it in none, is an arbitrage."""


def arbitrage_nodes(case: Case, tree: Tree) -> Bools:
    """For each decision node, whether the traded assets admit arbitrage, costs and limits aside."""
    return admits_arbitrage(traded_payoffs(case, tree.growth, tree.dividend)[1:], tree.parent[1:])


def traded_payoffs(case: Case, growth: Floats, dividend: Floats) -> Floats:
    """The *payoff* of each traded class: what 1 held in it grows to, plus its cash income."""
    return (growth + dividend)[:, [asset.traded for asset in case.assets]]


def admits_arbitrage(payoffs: Floats, parent: Ints) -> Bools:
    """Whether each of the parents 0, 1, ... admits arbitrage, from a row of payoffs a child."""
    children = np.bincount(parent)
    found = np.zeros(len(children), bool)
    for count in np.unique(children):  # Siblings are side by side.
        alike = children == count
        found[alike] = ~free_of_arbitrage(
            payoffs[alike[parent]].reshape(-1, count, payoffs.shape[1])
        )
    return found


def free_of_arbitrage(payoffs: Floats) -> Bools:
    """For each parent, whether it is free of arbitrage. `payoffs` is by parent, child and class.

    It is free if its children have positive prices at which all classes are worth the same.
    Newton's method looks for the trade that maximises the mean logarithm of wealth. If there is
    one, 1 / wealth gives such prices. If there is an arbitrage, wealth grows without bound. This
    runs for all parents at once, and is far quicker than a linear program for each.
    """
    free = np.zeros(len(payoffs), bool)
    if payoffs.shape[2] < 2:
        return ~free
    excess = np.nan_to_num(payoffs[..., 1:] - payoffs[..., :1], posinf=0, neginf=0)
    basis, sizes, _ = np.linalg.svd(excess, full_matrices=False)
    # The gains that trades can make, without those that are only rounding.
    basis *= sizes[:, None] > _ROUNDING * np.sqrt(payoffs.shape[1])
    undecided, wealth = np.arange(len(payoffs)), np.ones((*payoffs.shape[:2], 1))
    for _ in range(_NEWTON_STEPS):
        relative = basis / wealth
        curvature = relative.swapaxes(1, 2) @ relative + 1e-16 * np.eye(basis.shape[2])
        step = relative @ np.linalg.solve(curvature, relative.sum(axis=1)[..., None])
        # The prices (1 - step) / wealth value every trade at exactly 0. Are they all positive?
        proved = step.max(axis=(1, 2)) < 0.9
        free[undecided[proved]] = True
        wealth *= 1 + step / np.maximum(1, -2 * step.min(axis=1, keepdims=True))
        continuing = ~proved & (wealth.max(axis=(1, 2)) < _UNBOUNDED_WEALTH)
        undecided, basis, wealth = undecided[continuing], basis[continuing], wealth[continuing]
        if not len(undecided):
            break
    return free


def arbitrage_groups(payoffs: Floats, classes: list[int]) -> list[list[int]]:
    """The minimal sets of classes that admit arbitrage at one node.

    Removing the last class of each set leaves no arbitrage. `payoffs` is by child and class.
    """

    def admit(chosen: list[int]) -> bool:
        return not free_of_arbitrage(payoffs[None, :, chosen])[0]

    kept: list[int] = []
    groups = []
    for added in classes if admit(classes) else ():
        if not admit(group := [*kept, added]):
            kept = group
            continue
        for spared in kept:
            if admit(rest := [j for j in group if j != spared]):
                group = rest
        groups.append(group)
    return groups

"""The nodes whose children let a costless mix of long and short positions win and never lose."""

import numpy as np

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.case import Case
from pension_alm.scenarios.tree import Tree

_ROUNDING = 1e-8
_NEWTON_STEPS = 60
_RICHEST = 1e6
"""A trade that multiplies wealth by this in one child, and ruins it in none, is all but sure."""


def arbitrage_nodes(case: Case, tree: Tree) -> Bools:
    """For each decision node, whether the traded assets admit arbitrage, costs and limits aside."""
    return admits_arbitrage(traded_payoffs(case, tree.growth, tree.dividend)[1:], tree.parent[1:])


def traded_payoffs(case: Case, growth: Floats, dividend: Floats) -> Floats:
    """R + D of the assets that the fund chooses."""
    return (growth + dividend)[:, [asset.traded for asset in case.assets]]


def admits_arbitrage(payoffs: Floats, parent: Ints) -> Bools:
    """The verdict for parents 0, 1, ..., from a row of payoffs for each child."""
    children = np.bincount(parent)
    found = np.zeros(len(children), bool)
    for count in np.unique(children):  # Siblings are side by side.
        alike = children == count
        found[alike] = ~priced(payoffs[alike[parent]].reshape(-1, count, payoffs.shape[1]))
    return found


def priced(payoffs: Floats) -> Bools:
    """Whether positive prices of the children value all classes alike, which rules out arbitrage.

    `payoffs` is by parent, child and class. Newton's method looks for the trade that maximises
    the mean logarithm of wealth: if there is one, 1 / wealth are such prices. That is done for
    all parents at once, and far sooner than a linear program decides.
    """
    found = np.zeros(len(payoffs), bool)
    if payoffs.shape[2] < 2:
        return ~found
    excess = np.nan_to_num(payoffs[..., 1:] - payoffs[..., :1], posinf=0, neginf=0)
    basis, sizes, _ = np.linalg.svd(excess, full_matrices=False)
    # The gains that trades can make, without those that are only rounding.
    basis *= sizes[:, None] > _ROUNDING * np.sqrt(payoffs.shape[1])
    open_, wealth = np.arange(len(payoffs)), np.ones((*payoffs.shape[:2], 1))
    for _ in range(_NEWTON_STEPS):
        relative = basis / wealth
        curvature = relative.swapaxes(1, 2) @ relative + 1e-16 * np.eye(basis.shape[2])
        step = relative @ np.linalg.solve(curvature, relative.sum(axis=1)[..., None])
        proved = step.max(axis=(1, 2)) < 0.9  # (1 - step) / wealth values every trade at exactly 0.
        found[open_[proved]] = True
        wealth *= 1 + step / np.maximum(1, -2 * step.min(axis=1, keepdims=True))
        going = ~proved & (wealth.max(axis=(1, 2)) < _RICHEST)
        open_, basis, wealth = open_[going], basis[going], wealth[going]
        if not len(open_):
            break
    return found


def arbitrage_groups(payoffs: Floats, classes: list[int]) -> list[list[int]]:
    """Sets of classes that admit arbitrage at one node, each with no class that it could spare.

    Without the last class of each set, none is left. `payoffs` is by child and class.
    """

    def admit(chosen: list[int]) -> bool:
        return not priced(payoffs[None, :, chosen])[0]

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

"""The funding model in CVXPY, as a second opinion on funding.mod.

It shares no code with the product but the case and the tree, and states the utility by its kinks
where the model has lines. Money is in units of today's liabilities.
"""

import cvxpy as cp
import numpy as np

from tests.reference import asset_block, trading_years


def funding_problem(case, tree, today=None):
    """The problem, with its holdings and the sponsor's contributions."""
    n, unit, up, aim = tree.decision_nodes, tree.reserves[0], tree.parent, case.objective
    L, tau = tree.reserves / unit, trading_years(case, tree)
    extra = cp.Variable(n, nonneg=True)
    block = asset_block(case, tree, -extra, today)
    h, rules = block.h, [*block.rules, extra <= aim.sponsor.max_rate * L[:n]]

    # The utility is the last slope throughout, less a hinge at each fall in the slope.
    over = block.scored[1:] - aim.target_ratio * L[1:]
    slopes = [*aim.shortfall_slopes[::-1], *aim.surplus_slopes]
    kinks = [*(-b for b in aim.shortfall_breakpoints[::-1]), 0, *aim.surplus_breakpoints]
    utility = slopes[-1] * over
    for fall, kink in zip(-np.diff(slopes), kinks, strict=True):
        utility = utility - fall * (cp.pos(kink * L[1:] - over) - max(kink, 0) * L[1:])

    weight = tree.probability / (1 + aim.discount_rate) ** tree.time
    before = cp.hstack([np.array([aim.sponsor.previous / unit]), extra[up[1:n]]])
    goal = (weight * tau)[1:] @ (
        utility / tree.time[-1] - aim.sponsor.cost * extra[up[1:]]
    ) - aim.sponsor.change_cost * weight[:n] @ cp.abs(extra - before)
    return cp.Problem(cp.Maximize(goal), rules), h, extra

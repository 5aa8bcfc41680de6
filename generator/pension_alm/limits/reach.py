"""How near to its weight limits a fund can trade from a given position, wasting nothing.

A small linear program minimises the sum of the gaps to the limits. The constraints that have a
price in it are what holds the fund back. By duality, trades that use up those same constraints
are as good as any from other positions too, so the big program can be told just that.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import SolveError
from pension_alm.base.records import record
from pension_alm.limits.easing import Easing
from pension_alm.limits.rules import Rules

OUT_OF_REACH = 1e-9
"""The least gap that counts, as a share of wealth."""

# The prices in the linear program, beside 1 for each unit by which a limit is missed.
_UNPLACED_PRICE = 100.0
_COST_PRICE = 1.5  # above 1, so that it never pays to shrink the fund by trading
_TIE_PRICE = 0.04  # for a trade against the leaning, and for breaking a limit that was met


@record
class Position:
    """Where the first decision nodes stand before trading, a row each."""

    start: Floats
    """The holdings, but the loans as they will be."""
    wealth: Floats
    """With the cash to invest."""
    leaning: Floats
    """By asset: a trade has this sign unless a limit calls for the other."""


@record
class Reach:
    """A row for each position. The numbers are shares of the wealth after trading."""

    trades: Floats
    """Net purchases, by asset."""
    weights: Floats
    gaps: Floats
    """By limit: how far it is still missed; negative where there is room."""
    unplaced: Floats
    """Cash that the trade limits leave no way to invest; if negative, no way to raise."""
    easing: Easing
    """The limits that are out of reach, and what is used up in approaching them."""


def opening_position(rules: Rules) -> Position:
    """Today's, by the case's own figures, for when no solution of the model gives it."""
    held = np.array([asset.holding for asset in rules.case.assets], float)
    start = np.where(rules.traded, held, rules.model.loans_today())[None]
    wealth = np.array([held.sum() + rules.tree.cash_flow[0] - rules.case.fund.previous_bonus])
    return Position(start, wealth, np.zeros(start.shape))


def reach(rules: Rules, at: Position, tighter: Floats | None = None) -> Reach:
    """The trades that leave the least sum of gaps.

    `tighter` adds shares of wealth to the limits, and then to each asset's least holding of 0.
    """
    (count, assets), limits = at.start.shape, len(rules.limits)
    unit = np.maximum(np.abs(at.wealth), np.abs(at.start).sum(axis=1)).clip(min=1e-300)
    at = replace(at, start=at.start / unit[:, None], wealth=at.wealth / unit)
    tighter = np.zeros((count, limits + assets)) if tighter is None else tighter

    most = np.full((count, 2 * assets + limits + 3), np.inf)
    x, prices = _nearest(rules, at, tighter, most)
    buy, sell = x[:, :assets], x[:, assets : 2 * assets]
    if (np.minimum(buy, sell) * rules.costs[:, :count].sum(axis=0)).sum(axis=1).max() > 1e-12:
        most[:, : 2 * assets][np.hstack([buy < sell, buy >= sell])] = 0
        x, prices = _nearest(rules, at, tighter, most)
    buy, sell, gaps, _, spare, lacking = np.split(x, np.cumsum([assets, assets, limits, 1, 1]), 1)

    # A price is near a whole number of gaps, less what the costs and the ties add.
    blur = _COST_PRICE * rules.costs.max(axis=(1, 2)).sum() + 3 * _TIE_PRICE
    eased = gaps > OUT_OF_REACH
    used_up = (prices > min(0.5, 0.9 * (1 - blur))) & eased.any(axis=1, keepdims=True)
    buys, sells, no_room, sold_out = np.split(used_up, np.cumsum([assets, assets, limits]), 1)
    easing = replace(
        Easing.none(rules, count),
        eased=eased,
        no_room=no_room | eased,
        full_pace=(1.0 * buys - sells) * rules.traded,
        sold_out=sold_out & rules.traded,
    )
    held = at.start + buy - sell
    after = held.sum(axis=1, keepdims=True).clip(min=1e-9)
    unplaced = ((spare - lacking) / after)[:, 0]
    return Reach((buy - sell) / after, held / after, rules.gaps(held), unplaced, easing)


def _nearest(rules: Rules, at: Position, tighter: Floats, most: Floats) -> tuple[Floats, Floats]:
    """The variables and the inequalities' prices of one program, with a block for each position."""
    from scipy.optimize import linprog

    (count, assets), limits = at.start.shape, len(rules.limits)
    # Each of these picks some of a block's variables out of all of them.
    buy, sell, gap, after, spare, lacking = np.split(
        np.eye(most.shape[1]), np.cumsum([assets, assets, limits, 1, 1])
    )
    net, each = buy - sell, sparse.eye_array(count)
    costs = rules.costs[0, :count] @ buy + rules.costs[1, :count] @ sell

    fixed = np.vstack([buy, sell, rules.bounds[:, None] * after - rules.members @ net - gap, -net])
    paces = np.hstack([*rules.paces[:, :count], np.zeros((count, limits + assets))])
    wealths = sparse.kron(each, after.repeat(len(fixed), axis=0))
    room = np.hstack([at.start @ rules.members.T, at.start]) - tighter
    room[:, limits:] = np.where(rules.long_only[:count], room[:, limits:].clip(min=0), 1e6)
    equations = np.vstack([after - net.sum(axis=0), after + spare - lacking])
    budgets = sparse.kron(each, np.outer([0, 1], np.ones(most.shape[1])))

    met = at.start @ rules.members.T >= np.outer(at.wealth, rules.bounds)
    ties = (at.leaning <= 0) @ buy + (at.leaning >= 0) @ sell + met @ gap
    prices = gap.sum(axis=0) + _COST_PRICE * costs + _UNPLACED_PRICE * (spare + lacking)
    found = linprog(
        (prices + _TIE_PRICE * ties).ravel(),
        sparse.kron(each, fixed) - sparse.diags_array(paces.ravel()) @ wealths,
        np.hstack([np.zeros((count, 2 * assets)), room]).ravel(),
        sparse.kron(each, equations) + budgets @ sparse.diags_array(costs.ravel()),
        np.column_stack([at.start.sum(axis=1), at.wealth]).ravel(),
        bounds=np.column_stack([np.zeros(most.size), most.ravel()]),
        options={"primal_feasibility_tolerance": 1e-10},
    )
    if not found.success:
        raise SolveError(f"The weights that trading can reach were not found: {found.message}")
    return found.x.reshape(count, -1), -found.ineqlin.marginals.reshape(count, -1)

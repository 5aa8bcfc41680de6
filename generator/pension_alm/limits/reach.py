"""How near to its weight limits a fund can trade from a given position, wasting nothing.

One decision on its own is a small linear program. It ranks its aims by their prices: first to pay
what is due, then to keep the trade limits, and then to leave the least sum of gaps.
"""

import numpy as np
from scipy import sparse

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.base.errors import SolveError
from pension_alm.base.records import record
from pension_alm.limits.rules import UNLIMITED, TradingRules, magnification

OUT_OF_REACH = 1e-9
"""The least gap that counts, as a share of wealth."""

# Beside a price of 1 for each unit by which a weight limit is missed.
_UNPAID_PRICE = 1e4
_FORCED_PRICE = 100.0
_TIE_PRICE = 0.04  # more for missing a limit that was met
_TRADE_PRICE = 1e-4  # so that no trade is made without need
_DISTANCE_PRICE = 0.2  # for each unit by which a holding differs from one that is wanted

_AT_PACE = 1e-6  # share of wealth, within which a trade or a weight is at its limit
_LAG = 1e-4  # share of wealth, within which a plan counts as coming as near as it can

_Block = tuple[Floats, Floats, Floats, Floats, Floats]
"""A linear program: its prices, inequalities and their right sides, and equations and theirs."""


@record
class Reach:
    """A row for each position, in money."""

    holdings: Floats
    """After trading."""
    trades: Floats
    """Net purchases, by asset."""
    forced_purchases: Floats
    """By asset, the part of the trades that is beyond the trade limits. So is the next."""
    forced_sales: Floats
    unpaid: Floats
    """What is due and cannot be raised at all."""

    @property
    def forced(self) -> Bools:
        """Whether each position trades beyond a trade limit."""
        return np.asarray((self.forced_purchases + self.forced_sales).any(axis=1))


def reach(
    rules: TradingRules,
    nodes: Ints,
    start: Floats,
    wealth: Floats,
    wanted: Floats | None = None,
    *,
    any_pace: bool = False,
) -> Reach:
    """The trades at some nodes that leave the least sum of gaps, and of those the nearest to the
    `wanted` holdings, or else the fewest.

    `start` has the holdings before trading, but the loans as they will be. `wealth` adds the cash
    at hand to them. With `any_pace` there are no trade limits or costs, even for the loans.
    """
    unit = np.maximum(np.abs(wealth), np.abs(start).sum(axis=1)).clip(min=1e-300)[:, None]
    aims = (start if wanted is None else wanted) / unit
    pull = _TRADE_PRICE if wanted is None else _DISTANCE_PRICE
    positions = zip(nodes, start / unit, wealth / unit[:, 0], aims, strict=True)
    blocks = [_block(rules, n, h, w, aim, pull, any_pace=any_pace) for n, h, w, aim in positions]
    x, most = _solved(blocks), np.full((len(nodes), len(blocks[0][0])), np.inf)
    buy, sell = (x @ part.T for part in _parts(rules)[:2])
    if (np.minimum(buy, sell) * rules.costs[:, nodes].sum(axis=0)).any():
        # Cash with nowhere to go was burnt in costs. Keep each class to the side that was larger.
        most[:, : 2 * len(rules.assets)][np.hstack([buy < sell, buy >= sell])] = 0
        x = _solved(blocks, most)
    x = x * unit
    buy, sell, forced_buy, forced_sell, _, _, _, unpaid = (x @ part.T for part in _parts(rules))
    return Reach(start + buy - sell, buy - sell, forced_buy, forced_sell, unpaid[:, 0])


def lagging(
    rules: TradingRules, nodes: Ints, holdings: Floats, trades: Floats, spent: Floats
) -> Ints:
    """Those of these nodes at which a plan misses its limits by more than it must.

    The arrays are by decision node. `spent` is the money that went into anything but the holdings.
    """
    nodes = nodes[~_at_full_pace(rules, nodes, holdings[nodes], trades[nodes])]
    if not len(nodes):
        return nodes
    held, wealth = holdings[nodes], holdings[nodes].sum(axis=1) + spent[nodes]
    found = reach(rules, nodes, held - trades[nodes], wealth)
    nearest, unforced = found.holdings, ~found.forced
    lag = (rules.gaps(held).clip(min=0) - rules.gaps(nearest).clip(min=0)).sum(axis=1)
    # The costs of any trade move every weight a little.
    costs = (2 * wealth - (held + nearest).sum(axis=1)) / wealth.clip(min=1e-300)
    return nodes[unforced & (lag > _LAG * magnification(holdings)[nodes, 0] + 2 * costs)]


def _at_full_pace(rules: TradingRules, nodes: Ints, held: Floats, trades: Floats) -> Bools:
    """Where every class of every missed limit is traded toward it as fast as it may be.

    That is the usual case, and needs no linear program to show that the plan can do no better.
    """
    wealth = held.sum(axis=1, keepdims=True)
    slow = np.array([trades, -trades]) < (rules.paces[:, nodes] - _AT_PACE) * wealth
    could_buy, could_sell = slow * rules.traded
    could_do_more = could_buy @ (rules.members > 0).T | could_sell @ (rules.members < 0).T
    return ~(could_do_more & (rules.gaps(held) > _AT_PACE)).any(axis=1)


def _solved(blocks: list[_Block], most: Floats | None = None) -> Floats:
    """Each position's variables, from one program for all. `most` are their upper bounds."""
    from scipy.optimize import linprog

    prices, rows, room, equations, totals = zip(*blocks, strict=True)
    found = linprog(
        np.concatenate(prices),
        sparse.block_diag(list(map(sparse.coo_array, rows))),
        np.concatenate(room),
        sparse.block_diag(list(map(sparse.coo_array, equations))),
        np.concatenate(totals),
        bounds=(0, None) if most is None else [(0, bound) for bound in most.ravel()],
        options={"primal_feasibility_tolerance": 1e-10},
    )
    if not found.success:
        raise SolveError(f"The weights that trading can reach were not found: {found.message}")
    return np.where(found.x > OUT_OF_REACH / 10, found.x, 0.0).reshape(len(blocks), -1)


def _parts(rules: TradingRules) -> list[Floats]:
    """A matrix for each kind of variable, which picks it out of one position's variables."""
    sizes = [len(rules.assets)] * 5 + [len(rules.limits), 1, 1]
    return np.split(np.eye(sum(sizes)), np.cumsum(sizes[:-1]))


def _block(
    rules: TradingRules,
    node: int,
    start: Floats,
    wealth: float,
    aim: Floats,
    pull: float,
    *,
    any_pace: bool,
) -> _Block:
    """The program for one position, in units of its wealth.

    The trade limits and the budget are those of assets.mod. `after` is the wealth after trading,
    and `pull` the price of the distance from the holdings `aim`.
    """
    buy, sell, forced_buy, forced_sell, distance, gap, after, unpaid = _parts(rules)
    most_bought, most_sold = rules.paces[:, node, :, None]
    buy_cost, sell_cost = rules.costs[:, node] * (not any_pace)
    if any_pace:
        most_bought = most_sold = np.full((len(start), 1), UNLIMITED)
    net, all_forced = buy - sell, forced_sell.sum(axis=0)
    costs = buy_cost @ buy + sell_cost @ sell + rules.discount * all_forced
    cash, caps = wealth - start.sum(), np.array([x.noun == "cap" for x in rules.limits], bool)
    placed, raised = (
        (1 + buy_cost) @ forced_buy,
        (1 - sell_cost - rules.discount).clip(min=0.01) @ forced_sell,
    )
    held = rules.members @ start
    room = held - rules.bounds * wealth

    inequalities = [
        (buy - most_bought * after - forced_buy, 0),
        (sell - most_sold * (after + all_forced) - forced_sell, 0),
        (-net[rules.long_only[node]], start[rules.long_only[node]].clip(min=0)),
        (rules.bounds[:, None] * after - rules.members @ net - gap, held),
        # Cash goes beyond a trade limit, rather than into a class that is at its cap.
        (-rules.members[caps] @ (net - forced_buy), room[caps].clip(min=0) + UNLIMITED * any_pace),
        (np.vstack([forced_buy[~rules.overflow], forced_sell[~rules.traded]]), 0),
        (placed[None], max(cash, 0)),
        (raised[None], max(-cash, 0)),
        (net - distance, aim - start),
        (-net - distance, start - aim),
    ]
    equations = np.vstack([after - net.sum(axis=0), after + costs - unpaid])

    # Losing 1 in costs takes up to the sum of the floors off the gaps. That must not pay.
    cost_price = 0.1 + max(1, rules.bounds.clip(min=0).sum())
    prices = (1 + _TIE_PRICE * (room >= 0)) @ gap + cost_price * costs + _UNPAID_PRICE * unpaid[0]
    prices += _FORCED_PRICE * (placed + raised)  # by the cash, so that no class is favoured
    prices += pull * distance.sum(axis=0)
    sides = [np.broadcast_to(side, len(rows)) for rows, side in inequalities]
    matrix = np.vstack([rows for rows, _ in inequalities])
    return prices, matrix, np.concatenate(sides), equations, np.array([start.sum(), wealth])

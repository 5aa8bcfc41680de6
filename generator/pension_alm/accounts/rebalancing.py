"""Moving many portfolios toward target shares, with or without costs and trade limits."""

import numpy as np

from pension_alm.accounts import Arrival, Ledger
from pension_alm.base.arrays import Floats
from pension_alm.case import Case

_MAX_ROUNDS = 60
_SETTLED = 1e-13  # share of the greatest wealth, or of today's reserves if more


def rebalance(
    ledger: Ledger,
    at: Arrival,
    shares: Floats,
    strategies: slice = slice(None),
    *,
    costs: bool,
    limits: bool,
) -> Floats:
    """New holdings at the ledger's date: the loans, and the rest of the wealth in `shares`.

    `at` is where these `strategies` of the ledger stand.
    `costs` pays the model's trading costs, and `limits` moves only as far as its trade limits let.
    A fund whose loans exceed its wealth sells everything, and borrows the gap as cash.
    """
    case, wealth, loans = ledger.case, at.wealth, at.loans
    start = np.where([asset.traded for asset in case.assets], at.holdings, loans)
    # `paid` is the money set aside for costs, and `step` and `last` serve the search for it.
    paid = step = last = np.zeros(wealth.shape)
    for _ in range(_MAX_ROUNDS):  # The costs depend on the trades, and the trades on the costs.
        free = (wealth - paid - loans.sum(axis=-1))[..., None]
        aims = shares if (free >= 0).all() else np.where(free >= 0, shares, _overdraft(case))
        new = loans + free * aims
        if limits:
            most_bought, most_sold = ledger.trade_limits(np.maximum(wealth - paid, 0))
            # No purchase can exceed all that the fund has, so that stands in for no limit.
            high = np.minimum(most_bought, abs(free) + abs(start).sum(axis=-1, keepdims=True))
            low = -np.maximum(np.minimum(most_sold, start), 0)
            limited = _within(new - start, low, np.maximum(high, 0))
            solvent = (free >= 0) & (start >= 0).all(axis=-1, keepdims=True)
            new = np.where(solvent, start + limited, new)
        if not costs:
            break
        unspent = ledger.spare_after(new, strategies)
        if np.abs(unspent).max() <= _SETTLED * np.abs(wealth).max(initial=case.fund.reserves):
            break
        # The secant method. Each unit set aside for costs leaves about one more unit unspent.
        slope = np.divide(unspent - last, step, out=np.ones(step.shape), where=step != 0)
        step, last = -unspent / slope.clip(0.5, 2), unspent
        paid = paid + step
    return new


def top_up(ledger: Ledger, holdings: Floats, strategies: slice = slice(None)) -> Floats:
    """A sponsor's simple rule: pay in the shortfall within a year, as far as the model allows."""
    return np.nan_to_num(np.minimum(*ledger.shortfall_and_cap(holdings, strategies)))


def _overdraft(case: Case) -> Floats:
    """The shares that put a whole debt into one traded class: cash, if the fund has that."""
    rank = [(asset.kind != "cash") + (not asset.traded) for asset in case.assets]
    return np.eye(len(rank))[np.argmin(rank)]


def _within(wanted: Floats, low: Floats, high: Floats) -> Floats:
    """Trades with the same sum, between the limits. Only a flow beyond all limits breaks them."""
    trades = np.minimum(np.maximum(wanted, low), high)

    def unmet() -> Floats:
        return wanted - trades

    def part_of(room: Floats, gap: Floats) -> Floats:
        """The gap, shared among the classes in proportion to their room, as far as that goes."""
        total = room.sum(axis=-1, keepdims=True)
        return room * np.divide(gap, total, out=np.zeros_like(total), where=total != 0).clip(0, 1)

    # What cannot be sold is not spent, and what cannot be bought is not raised.
    gap = unmet().sum(axis=-1, keepdims=True)
    trades += part_of(-trades * (gap * trades < 0), gap)
    # The cash that is still over, or lacking, goes to the classes with room left.
    gap = unmet().sum(axis=-1, keepdims=True)
    trades += part_of(np.where(gap > 0, high, low) - trades, gap)
    # If there is no room at all, the limits give way.
    gap = unmet().sum(axis=-1, keepdims=True)
    if np.abs(gap).max() > _SETTLED * np.abs(wanted).max():
        trades += part_of(unmet() * (gap * unmet() > 0), gap)
    return trades

"""Moving many portfolios toward target shares, with or without costs and trade limits."""

from collections.abc import Callable

import numpy as np

from pension_alm.arrays import Floats
from pension_alm.case import Case
from pension_alm.pipeline.accounts import Positions

_MAX_ROUNDS = 60
_SETTLED = 1e-13  # share of the reserves


def rebalance(
    case: Case,
    holdings: Floats,
    wealth: Floats,
    loans: Floats,
    shares: Floats,
    spare: Callable[[Floats], Floats] | None,
    limits: bool,
) -> Floats:
    """New holdings, a row each: `loans`, and the rest of `wealth` after costs in `shares`.

    `spare` gives the money that new holdings leave unspent, and without it trading is free.
    A fund whose loans exceed its wealth sells everything, and borrows the gap as cash.
    """
    start = np.where([asset.traded for asset in case.assets], holdings, loans)
    paid = step = last = np.zeros(len(holdings))
    for _ in range(_MAX_ROUNDS):  # The costs depend on the trades, and the trades on the costs.
        left = (wealth - paid)[:, None]
        free = left - loans.sum(axis=-1, keepdims=True)
        aims = shares if (free >= 0).all() else np.where(free >= 0, shares, _overdraft(case))
        new = loans + free * aims
        if limits:
            max_buy, max_sell = (
                np.outer([getattr(asset, key) or 0 for asset in case.assets], left.clip(min=0)).T
                for key in ("max_buy", "max_sell")
            )
            limited = _within(new - start, -np.minimum(max_sell, start.clip(min=0)), max_buy)
            solvent = (free >= 0) & (start >= 0).all(axis=1, keepdims=True)
            new = np.where(solvent, start + limited, new)
        if spare is None:
            break
        unspent = spare(new)
        if np.abs(unspent).max() <= _SETTLED * case.fund.reserves:
            break
        # The secant method. Each unit set aside for costs leaves about one more unit unspent.
        slope = np.divide(unspent - last, step, out=np.ones(len(step)), where=step != 0)
        step, last = -unspent / slope.clip(0.5, 2), unspent
        paid = paid + step
    return new


def top_up(position: Positions) -> Floats:
    """A sponsor's simple rule: pay in the shortfall within a year, as far as the model allows."""
    return np.nan_to_num(np.minimum(position.shortfall, position.payment_cap))


def _overdraft(case: Case) -> Floats:
    rank = [(asset.kind != "cash") + (not asset.traded) for asset in case.assets]
    return np.eye(len(rank))[np.argmin(rank)]


def _within(wanted: Floats, low: Floats, high: Floats) -> Floats:
    """Trades with the same sum, between the limits. Only a flow beyond all limits breaks them."""
    trades = wanted.clip(low, high)

    def gap() -> Floats:
        return (wanted - trades).sum(axis=1, keepdims=True)

    def take(room: Floats) -> Floats:
        total = room.sum(axis=1, keepdims=True)
        return room * np.divide(gap(), total, out=np.zeros_like(total), where=total != 0).clip(0, 1)

    # What cannot be sold is not spent, and what cannot be bought is not raised.
    trades += take(np.where(gap() * trades < 0, -trades, 0))
    trades += take(np.where(gap() > 0, high, low) - trades)
    unmet = wanted - trades
    return trades + take(np.where(gap() * unmet > 0, unmet, 0))

"""What a sudden rise in yields asks of a fund that holds levered bonds.

A tree meets calls for cash only at its nodes, years apart, while a manager makes them within days.
"""

from collections.abc import Iterator

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.cautions import WARNING, Caution
from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.markets import Stress
from pension_alm.scenarios.returns import repriced
from pension_alm.text.formatting import listed, money, percent

RISE = 2.5
"""The rise in yields that the call is measured after, in percentage points."""
LIQUID_COST = 0.01
"""A class that costs more than this share to sell is not taken to sell at once."""
MOST_RISE = 20
_STEPS = 4


@record
class Collateral:
    """The levered classes of one portfolio. Amounts are money, after yields rise by RISE."""

    levered_classes: list[str]
    beyond_holdings: float
    """The loss beyond the holdings, which must be paid in any case."""
    call: float
    """The cash that keeps the bonds and restores the leverage. It includes that loss."""
    saleable: float
    """What the liquid classes raise within today's limits on sales."""
    liquid_classes: list[str]


def collateral(case: Case, holdings: Floats) -> Collateral | None:
    """None if the portfolio holds no levered class, or the case cannot move yields."""
    leverage = np.array([asset.exposure for asset in case.assets])
    levered = (leverage > 1) & (holdings > 1e-4 * holdings.sum())
    if case.tree.file is not None or not levered.any():
        return None
    try:
        prices = _prices(case, RISE)
    except InputError:  # The economy has no yields that a stress can move.
        return None
    values = holdings * prices
    # The loan stays as it was, so the bonds are worth the class's value plus that loan.
    needed = (values + (leverage - 1) * holdings) / leverage
    most = case.fund.trading_period * max(values.sum(), 0)
    liquid = {
        asset.name: min(value, most * asset.max_sell) * (1 - (asset.sell_cost or 0))
        for asset, value, times in zip(case.assets, values.tolist(), leverage, strict=True)
        if times == 1 and asset.max_sell and asset.kind != "property"
        if (asset.sell_cost or 0) <= LIQUID_COST
    }
    return Collateral(
        [case.assets[j].name for j in np.flatnonzero(levered)],
        float(np.maximum(-values, 0).sum()),
        float((needed - values)[levered].sum()),
        sum(liquid.values()),
        list(liquid),
    )


def exhausting_rise(case: Case, name: str) -> float | None:
    """The points that take all of a levered class's value, or None if MOST_RISE would not."""
    place, rise = case.asset_names.index(name), RISE
    leverage = case.assets[place].exposure
    # The logarithm of its bonds' price is nearly linear in the rise, so a few steps are enough.
    for _ in range(_STEPS):
        bonds = 1 + (_prices(case, rise)[place] - 1) / leverage
        if bonds >= 1:
            return None
        rise = min(MOST_RISE, rise * np.log1p(-1 / leverage) / np.log(bonds))
    return float(rise) if rise < MOST_RISE else None


def leverage_cautions(case: Case, holdings: Floats) -> Iterator[Caution]:
    """A call that these holdings could not meet, and spreads that leverage multiplies."""
    found, size = collateral(case, holdings), case.fund.reserves
    if found and found.call > found.saleable:
        yield Caution(
            "call-exceeds-liquid-assets",
            WARNING,
            f"If yields rose {RISE} points at once, {listed(found.levered_classes)} would "
            f"call for {money(found.call, size)} {case.fund.money_unit}, and only "
            f"{money(found.saleable, size)} could be sold at once. The fund would lose part of its "
            "hedge. Lower the leverage or that max_weight, or set a min_weight on liquid classes.",
        )
    for asset in case.assets:
        if asset.exposure > 1 and (spread := getattr(asset.return_rule, "spread", 0)) > 0:
            yield Caution(
                "spread-levered",
                WARNING,
                f"'{asset.name}' borrows at the rate of cash and earns its spread on all its "
                f"bonds: {percent(asset.exposure * spread, 2)} a year, with no credit risk. "
                "The program will like it for that. Lower the spread or the leverage.",
            )


def _prices(case: Case, rise: float) -> Floats:
    """What 1 in each class is worth just after yields rise. A levered one may be worth below 0."""
    _, growth, calls = repriced(case, Stress(name="Yields rise", yields=rise))
    return growth + calls

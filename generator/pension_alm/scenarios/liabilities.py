"""Rolling the case's liabilities through a period, and how far a portfolio hedges them."""

import numpy as np
from numpy.typing import ArrayLike

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.case import Case
from pension_alm.liabilities.discounted import Discounted
from pension_alm.markets import Markets, Period, Stress
from pension_alm.scenarios.returns import repriced

_SMALL_SHOCKS = {
    "interest": Stress(name="Yields rise", yields=0.01),
    "inflation": Stress(name="Inflation rises", inflation=0.01),
}
_ROUNDING = 1e-9  # A change in the reserves below this share of them is rounding.


def roll_liabilities(case: Case, reserves: Floats, period: Period) -> tuple[Floats, Floats]:
    """The reserves after a period, and its net cash flow, each with a value for each row."""
    model, rolled = case.liability_model, np.empty((2, len(period)))
    returned = model.roll(reserves, period)
    try:
        rolled[0], rolled[1] = returned
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{type(model).__name__}.roll must return the reserves and the cash flow, each with "
            f"{len(period)} values, one a row of the period: {error}"
        ) from error
    if (np.isfinite(rolled[0]) & ~np.isfinite(rolled[1])).any():
        raise InputError(f"The liability model gives no finite cash flow: {model.describe()}.")
    return rolled[0], rolled[1]


def granted_increases(case: Case, period: Period) -> Floats | None:
    """What caps, floors and longevity have made of the benefits by the period's end, or None."""
    model = case.liability_model
    return model.granted_after(period) if isinstance(model, Discounted) else None


def hedge_ratios(case: Case, holdings: ArrayLike) -> dict[str, float | None]:
    """The change in the holdings over that in the reserves, when a rate moves by 0.01 points.

    The keys are "interest" and "inflation". None means that today's reserves do not move with
    that rate, or that the case cannot tell.
    """
    return {risk: _hedge_ratio(case, holdings, move) for risk, move in _SMALL_SHOCKS.items()}


def _hedge_ratio(case: Case, holdings: ArrayLike, move: Stress) -> float | None:
    if case.tree.file is not None:
        return None
    try:
        economy, prices, _ = repriced(case, move)
        markets = map(Markets.today, (case.economy, economy))
        before, after = map(case.liability_model.value_today, markets)
    except InputError:  # The economy has no such rate.
        return None
    if before is None or after is None or abs(after - before) < _ROUNDING * before:
        return None
    return float(np.asarray(holdings) @ (prices - 1) / (after - before)) + 0.0  # never -0.0

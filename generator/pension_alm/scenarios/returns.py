"""The returns and cash income of a fund's asset classes over a period."""

from dataclasses import replace

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.case import Case
from pension_alm.liabilities.discounted import Discounted
from pension_alm.markets import Economy, Markets, Period, Stress


def asset_returns(case: Case, period: Period) -> tuple[Floats, Floats]:
    """What 1 held grows to, and its cash income. Each is by row of the period and by asset."""
    if isinstance(liabilities := case.liability_model, Discounted):
        period = replace(period, matched=liabilities.matched)
    growth, dividend = np.empty((2, len(period), len(case.assets)))
    for j, asset in enumerate(case.assets):
        returned = asset.return_rule.returns(period, asset.name)
        try:
            growth[:, j], dividend[:, j] = returned
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The rule of '{asset.name}' must return its growth and its income, each with "
                f"{len(period)} values, one a row of the period: {error}"
            ) from error
    return growth, dividend


def repriced(case: Case, stress: Stress) -> tuple[Economy, Floats, Floats]:
    """The economy just after a shock to it; and by class, what 1 is then worth and the cash due.

    The cash is negative, where a levered class has lost more than its holding, and otherwise 0.
    """
    economy = case.economy.stressed(stress, {asset.name: asset.kind for asset in case.assets})
    at_once = Period(Markets.today(case.economy), Markets.today(economy), years=0)
    growth, dividend = asset_returns(case, at_once)
    return economy, growth[0], np.minimum(dividend[0], 0)

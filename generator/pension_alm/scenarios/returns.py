"""The returns and cash income of a fund's asset classes over a period."""

from collections.abc import Sequence

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.case import Asset
from pension_alm.markets import Period


def asset_returns(assets: Sequence[Asset], period: Period) -> tuple[Floats, Floats]:
    """What 1 held grows to, and its cash income. Each is by row of the period and by asset."""
    growth, dividend = np.empty((2, len(period), len(assets)))
    for j, asset in enumerate(assets):
        returned = asset.return_rule.returns(period, asset.name)
        try:
            growth[:, j], dividend[:, j] = returned
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The rule of '{asset.name}' must return its growth and its income, each with "
                f"{len(period)} values, one a row of the period: {error}"
            ) from error
    return growth, dividend

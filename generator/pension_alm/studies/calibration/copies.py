"""Refusing a history in which one series is a copy of another, since no fit can part the two."""

from itertools import combinations

import numpy as np

from pension_alm.base.errors import InputError
from pension_alm.case.history import MarketHistory
from pension_alm.markets.economies.equilibrium.series import RATE_COUNT
from pension_alm.tables.numbers import last_decimal_place

_MOST_DECIMALS = 8
"""A series with more decimals is taken as rounded to this many."""
_CLEARLY_MOVING = 30
"""A series that spans fewer steps of its rounding than this may match another by chance."""


def refuse_copies(history: MarketHistory) -> None:
    """Refuse two series that are equal up to rounding: indices on any base, rates at any spread."""
    columns = history.levels.T
    steps = [last_decimal_place(x, _MOST_DECIMALS) or 10.0**-_MOST_DECIMALS for x in columns]
    for i, j in combinations(range(len(columns)), 2):
        one, other = columns[i], columns[j]
        if j < RATE_COUNT:
            scale, misses = 1.0, other - one - np.mean(other - one)
        else:
            scale = float(one @ other / (one @ one)) if one.any() else 0.0
            misses = other - scale * one
        # Rounding misses by half a step at most. The other half allows for the fitted scale.
        slack = steps[j] + abs(scale) * steps[i]
        if np.abs(misses).max() <= slack < np.ptp(other) / _CLEARLY_MOVING:
            how = f"plus {np.mean(other - one):.4g}" if j < RATE_COUNT else f"times {scale:.4g}"
            raise InputError(
                f"In {history.name}, {history.factors[j]} is a copy of {history.factors[i]}: the "
                f"same series {how}, but for rounding. Give observed figures for both, or leave "
                "out a series that you do not have."
            )

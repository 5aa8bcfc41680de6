"""What a fit forecasts, and how good such forecasts have been out of sample."""

from contextlib import suppress

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.markets import Markets, Period
from pension_alm.markets.economies.equilibrium import EquilibriumEconomy
from pension_alm.markets.economies.equilibrium.series import TYPICAL_CLASSES
from pension_alm.markets.linear import spectral_root
from pension_alm.studies.calibration.estimate import Calibration, estimate_economy
from pension_alm.studies.calibration.shrinkage import YEAR

FIRST_CHECK = 40
"""The quarters that the earliest fit of the check has."""
_MOST_CHECKS = 30
_FAR_YEARS = 200
"""After so many years without shocks, the economy is at its equilibria."""
_DRAWS = 10_000


@record
class ForecastErrors:
    """Root mean squared errors a year ahead, by factor, as shares: 0.01 is a point of a rate, or
    1% of an index."""

    years: int
    fitted: Floats
    random_walk: Floats
    refused: int
    """The years whose fit was refused. They count neither in `years` nor in the errors."""


def yearly_returns(economy: EquilibriumEconomy, *, long_run: bool = False) -> dict[str, Floats]:
    """Draws of each class's total return next year, or in a year that starts at the equilibria."""
    start, year = economy.start()[None], economy.step(1)
    if long_run:
        start = economy.step(_FAR_YEARS).mean(start)
    root = spectral_root(year.covariance)
    noise = np.random.default_rng(0).normal(size=(_DRAWS, root.shape[1])) @ root.T
    ends = year.mean(start) + np.vstack([noise, -noise])
    period = Period(Markets(economy, start.repeat(len(ends), axis=0)), Markets(economy, ends), 1)
    return {
        name: np.add(*rule.returns(period, name)) - 1
        for name, (factor, rule) in TYPICAL_CLASSES.items()
        if factor in period.after
    }


def out_of_sample(calibration: Calibration) -> ForecastErrors | None:
    """Repeat the whole calibration at each past anniversary, and forecast the year after it.

    The random walk goes on from the last level, with the mean change of the quarters so far.
    None if the history is too short.
    """
    history = calibration.history
    is_rate = np.array([factor.is_rate for factor in calibration.economy.factors])

    def comparable(levels: Floats) -> Floats:
        return np.where(is_rate, levels / 100, np.log(np.where(is_rate, 1, levels)))

    observed, fit_errors, random_walk_errors = comparable(history.levels), [], []
    ends = range(len(observed) - YEAR, FIRST_CHECK - 1, -YEAR)[:_MOST_CHECKS]
    for end in ends:
        with suppress(InputError):
            economy = estimate_economy(
                history.first(end), calibration.choices, anchored=True
            ).economy
            median = economy.levels(economy.step(1).mean(economy.start()))
            drift = (observed[end - 1] - observed[0]) / (end - 1)
            fit_errors.append(comparable(median) - observed[end + YEAR - 1])
            random_walk_errors.append(observed[end - 1] + YEAR * drift - observed[end + YEAR - 1])
    if not fit_errors:
        return None
    errors = np.sqrt(np.square([fit_errors, random_walk_errors]).mean(axis=1))
    return ForecastErrors(len(fit_errors), errors[0], errors[1], len(ends) - len(fit_errors))

"""The increases of an index from date to date, as normal variables. Caps and floors need them."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from pension_alm.base.arrays import Floats
from pension_alm.markets.economy import Economy
from pension_alm.markets.linear import LinearEconomy, spectral_root
from pension_alm.markets.period import Markets, Period
from pension_alm.markets.roles import INDICES, Indexation

_SIMULATED_PATHS = 2000


def future_increases(
    markets: Markets, indexation: Indexation, dates: ArrayLike
) -> tuple[Floats, Floats]:
    """The means and the covariance of the logarithms of the increases still to come.

    `dates` are years ahead, rising. The first increase runs from now to the first of them. The
    means are by state and date, and the covariance by two dates. They price the index:
    exp(mean + variance / 2) multiplies up to `markets.expected_growth`.
    """
    covariance = _covariance(markets, indexation, dates)
    logs = np.log(markets.expected_growth(indexation, dates))
    return np.diff(logs, prepend=0) - covariance.diagonal() / 2, covariance


def past_increases(
    period: Period, indexation: Indexation, dates: ArrayLike
) -> tuple[Floats, Floats]:
    """The same for increases within a period, given the index at both of its ends.

    `dates` are years from its start, rising to `period.years`. Each row of means adds up to the
    logarithm of the index's growth over the period, so a single increase has no variance left.
    """
    expected, covariance = future_increases(period.before, indexation, dates)
    total = np.zeros(len(period))
    if indexation != "none":
        total = np.log(period.growth(INDICES[indexation]))
    with_total = covariance.sum(axis=1)
    # Each increase takes the share of the surprise that a regression gives it.
    shares = with_total if with_total.sum() > 0 else np.diff(np.atleast_1d(dates), prepend=0)
    shares = shares / shares.sum()
    surprise = total - expected.sum(axis=1)
    return expected + surprise[:, None] * shares, covariance - np.outer(shares, with_total)


def _covariance(markets: Markets, indexation: Indexation, dates: ArrayLike) -> Floats:
    """Of the increases' logarithms, with each date at its nearest quarter."""
    quarters = np.append(0, np.rint(4 * np.asarray(dates)).astype(int))
    if indexation == "none":
        return np.zeros((len(quarters) - 1,) * 2)
    markets.index(indexation)  # It refuses an economy that lacks the index.
    economy = markets.economy
    if economy_of := getattr(economy, "economy_of", None):  # A history has no shocks of its own.
        economy = economy_of(markets.states[0])
    place = [factor.name for factor in economy.factors].index(INDICES[indexation])
    if isinstance(economy, LinearEconomy):
        levels = _exact(economy, place, int(quarters.max()))[np.ix_(quarters, quarters)]
    else:
        levels = _simulated(economy, place, quarters)
    return np.diff(np.diff(levels, axis=0), axis=1)


@lru_cache(maxsize=8)
def _exact(economy: LinearEconomy, factor: int, quarters: int) -> Floats:
    """The covariance of a factor's logarithm between any two of the quarters from now."""
    quarter, rows = economy.step(0.25), [economy.loadings()[factor]]
    for _ in range(quarters):
        rows.append(rows[-1] @ quarter.matrix)
    responses = np.array(rows[:-1]).reshape(quarters, len(quarter.matrix))
    covariance = np.pad(responses @ quarter.covariance @ responses.T, (1, 0))
    for later in range(1, quarters + 1):  # Two dates share the shocks before the earlier one.
        covariance[later, 1:] += covariance[later - 1, :-1]
    return covariance


def _simulated(economy: Economy, factor: int, quarters: Floats) -> Floats:
    """The same between some quarters, from paths of an economy that has no formula for it."""
    rng = np.random.default_rng(0)
    states = Markets.today(economy).states.repeat(_SIMULATED_PATHS, axis=0)
    logs = [np.log(economy.levels(states)[:, factor])]
    for years in (np.diff(quarters) / 4).tolist():
        if years:
            root = spectral_root(np.atleast_2d(np.asarray(economy.noise(years), float)))
            noise = rng.normal(size=(_SIMULATED_PATHS, 1, root.shape[1])) @ root.T
            states = np.asarray(economy.advance(states, years, noise))[:, 0]
        logs.append(np.log(economy.levels(states)[:, factor]))
    return np.cov(logs)

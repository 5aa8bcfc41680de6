"""Economies in the form of the paper's equation 2: logarithms that move linearly, by quarters."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import field, replace
from functools import lru_cache

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.records import record
from pension_alm.markets.economy import StatedEconomy

_RANK_TOLERANCE = 1e-13


@record
class Noise:
    """The normal shocks of one period, and what the sampler should know about them."""

    covariance: Floats
    order: Sequence[int] = field(default=(), kw_only=True)
    """The shocks' positions, those that matter most to returns first. A node with few children
    can match the covariance of only the first few."""
    quarter_size: int = field(default=0, kw_only=True)
    """If the state holds past quarters too, the number of entries that one quarter has."""
    stacked_size: int = field(default=0, kw_only=True)
    """The number of entries that all those quarters have, if others follow them."""
    martingales: Floats | None = field(default=None, kw_only=True)
    """A row for each bond whose mean return a sample must keep: the loadings of its logarithm."""
    log_returns: Sequence[int] = field(default=(), kw_only=True)
    """The entries that are logarithms of returns whose own moments the user has stated."""
    likely_mix: Floats | None = field(default=None, kw_only=True)
    """A weight for each shock, close to those of the portfolio that the fund is likely to hold.
    The sampler spreads the return of this mix most evenly over a node's children."""


@record
class LinearStep(Noise):
    """A move of the state: next = matrix @ state + constant + noise."""

    matrix: Floats = field(kw_only=True)
    constant: Floats = field(kw_only=True)

    def mean(self, states: Floats) -> Floats:
        """The expected next state for each row of `states`."""
        return states @ self.matrix.T + self.constant

    def then(self, later: "LinearStep") -> "LinearStep":
        """This move and a later one, as one."""
        return replace(
            later,
            matrix=later.matrix @ self.matrix,
            constant=later.mean(self.constant),
            covariance=later.matrix @ self.covariance @ later.matrix.T + later.covariance,
        )


class LinearEconomy(StatedEconomy):
    """An economy that `quarter` defines. Its state begins with each log(factor + shift)."""

    @property
    @abstractmethod
    def shifts(self) -> Floats:
        """What is added to each factor inside the logarithm, so that a rate may be negative."""

    @abstractmethod
    def quarter(self) -> LinearStep:
        """The move over one quarter."""

    def step(self, years: float) -> LinearStep:
        """The exact move over a whole number of quarters (the paper's equation 3)."""
        return _cached_step(self, round(4 * years))

    def noise(self, years: float) -> Floats:
        """The covariance of the state after `years`."""
        return self.step(years).covariance

    def advance(self, states: Floats, years: float, noise: Floats) -> Floats:
        """The expected states, plus the noise."""
        return self.step(years).mean(states)[:, None] + noise

    def levels(self, states: Floats) -> Floats:
        """The factors in each state, rates in per cent."""
        return np.exp(self.log_levels(states)) - self.shifts

    def log_levels(self, states: Floats) -> Floats:
        """Each log(factor + shift). Whoever overrides this must override `loadings` too."""
        return states[..., : len(self.factors)]

    def logs(self, levels: Floats) -> Floats:
        """From `levels` back to `log_levels`."""
        return np.log(levels + self.shifts)

    def loadings(self) -> Floats:
        """How each log(factor + shift) moves with the state, by factor and entry."""
        return np.eye(len(self.factors), len(self.start()))

    def log_moments(self, years: float) -> tuple[Floats, Floats]:
        """The mean and the covariance of `log_levels` after `years`, as seen from today."""
        step, rows = self.step(years), self.loadings()
        return self.log_levels(step.mean(self.start())), rows @ step.covariance @ rows.T

    def outlook(self, states: Floats, factor: int, years: Floats) -> Floats:
        """A factor's median at each horizon, log-linear between quarters."""
        weights, constants = _outlook_coefficients(self, factor, tuple(years.tolist()))
        return np.exp(states @ weights + constants) - self.shifts[factor]


@lru_cache(maxsize=64)
def _cached_step(economy: LinearEconomy, quarters: int) -> LinearStep:
    quarter = total = economy.quarter()
    for _ in range(quarters - 1):
        total = total.then(quarter)
    return total


@lru_cache(maxsize=256)
def _outlook_coefficients(
    economy: LinearEconomy, factor: int, years: tuple[float, ...]
) -> tuple[Floats, Floats]:
    """The expected logarithm at each horizon is state @ weights + constant."""
    quarter, quarters = economy.step(0.25), 4 * np.array(years)
    rows, constants = [np.eye(len(quarter.matrix))[factor]], [0.0]
    for _ in range(int(quarters.max(initial=0)) + 1):
        constants.append(constants[-1] + rows[-1] @ quarter.constant)
        rows.append(rows[-1] @ quarter.matrix)
    grid = np.arange(len(rows))
    weights = np.array([np.interp(quarters, grid, column) for column in np.transpose(rows)])
    return weights, np.interp(quarters, grid, constants)


def spectral_root(covariance: Floats) -> Floats:
    """C with C C' = covariance: a column for each nonzero eigenvalue, the largest first."""
    values, vectors = np.linalg.eigh(covariance)
    keep = np.flatnonzero(values > _RANK_TOLERANCE * max(values[-1], 0))[::-1]
    values, vectors = values[keep], vectors[:, keep]
    # An eigenvector's sign depends on the machine; a seed must give the same tree on all.
    signs = np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(keep))])
    root = vectors * signs * np.sqrt(values)
    root[covariance.diagonal() == 0] = 0
    return root

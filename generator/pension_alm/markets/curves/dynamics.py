"""How the state moves in a quarter: its entries, its transition, and the size of its shocks."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.records import record
from pension_alm.markets.correlations import nearest_covariance
from pension_alm.markets.roles import (
    BOND_YIELD,
    BOND_YIELD_INDEX,
    CASH_INDEX,
    IMPLIED_INFLATION,
    INFLATION,
    PRICE_INDEX,
    SHORT_RATE,
    WAGE_GROWTH,
    WAGE_INDEX,
)

Growth = Callable[[Floats], Floats]
"""The logarithm of what an index grows to by each of some dates, in years from today."""

TEN_YEARS = 40
"""In quarters."""
RATE_OF = {
    BOND_YIELD: (CASH_INDEX, TEN_YEARS),
    SHORT_RATE: (CASH_INDEX, 1),
    IMPLIED_INFLATION: (PRICE_INDEX, TEN_YEARS),
    INFLATION: (PRICE_INDEX, 1),
    WAGE_GROWTH: (WAGE_INDEX, 1),
}
"""Each rate is the growth of an index over so many quarters. An index's slow rate comes first."""

_PULL = 0.05
"""What a quarter adds to a fast factor for each unit of the slow one. It only sets the slow one's
unit, so it need not be the fast one's reversion, which may be 0."""


@record
class Dynamics:
    """A state: some entries of another model, a factor for each rate, and the rates' indices.

    The factors are deviations from a path that `CurveModel` works out, so they have no drift.
    """

    matrix: Floats
    factors: dict[str, int]
    """The entry of each rate's factor."""
    indices: dict[str, int]
    """The entry of each index's logarithm."""

    @classmethod
    def beside(cls, other: Floats, reversions: Mapping[str, float]) -> "Dynamics":
        """The rates with these yearly reversions, after the entries whose transition is `other`."""
        factors = {name: len(other) + j for j, name in enumerate(reversions)}
        families = {
            index: [name for name in RATE_OF if name in factors and RATE_OF[name][0] == index]
            for index in (RATE_OF[name][0] for name in factors)
        }
        names = [*families, *[BOND_YIELD_INDEX] * (CASH_INDEX in families)]
        indices = {name: len(other) + len(factors) + j for j, name in enumerate(names)}
        matrix = np.eye(len(other) + len(factors) + len(indices))
        matrix[: len(other), : len(other)] = other
        for name, entry in factors.items():
            matrix[entry, entry] = (1 - reversions[name]) ** 0.25
        for index, (*slow, fast) in families.items():
            matrix[indices[index], factors[fast]] = 1 / 4
            matrix[factors[fast], [factors[name] for name in slow]] = _PULL
        made = cls(matrix, factors, indices)
        if CASH_INDEX in families:
            matrix[indices[BOND_YIELD_INDEX]] += made.loading(BOND_YIELD) / 4
        return made

    def loading(self, rate: str) -> Floats:
        """How log(1 + rate) moves with each entry."""
        index, quarters = RATE_OF[rate]
        now = np.eye(len(self.matrix))[self.indices[index]]
        return (now @ np.linalg.matrix_power(self.matrix, quarters) - now) * 4 / quarters

    def shocks(self, yearly: Floats, rates: Sequence[str], returns: int = 0) -> Floats:
        """The covariance of a quarter's shocks that gives a year's changes the covariance `yearly`.

        Both are of the first `returns` entries, and then of the `rates` or their factors. If no
        shocks can do that, the result has the nearest valid correlations.
        """
        entries = [*range(returns), *(self.factors[name] for name in rates)]
        rows = np.array([*np.eye(len(self.matrix))[:returns], *map(self.loading, rates)])
        # By quarter, what a shock has done to each series by the end of the year.
        effects = np.array(
            [(rows @ np.linalg.matrix_power(self.matrix, k))[:, entries] for k in range(4)]
        )
        on_rates, on_returns = effects[:, returns:, returns:], effects[:, :returns, returns:]
        own, theirs = slice(returns), slice(returns, None)

        def summed(left: Floats, middle: Floats, right: Floats) -> Floats:
            return (left @ middle @ right.swapaxes(1, 2)).sum(axis=0)

        # The rates do not depend on the returns, so the equations are solved block by block.
        shocks = np.zeros_like(yearly)
        if rates:
            equations = sum(np.kron(effect, effect) for effect in on_rates)
            solved = np.linalg.solve(equations, yearly[theirs, theirs].ravel())
            shocks[theirs, theirs] = _valid(solved.reshape(len(rates), -1).astype(float))
            left = yearly[own, theirs] - summed(on_returns, shocks[theirs, theirs], on_rates)
            shocks[own, theirs] = np.linalg.solve(on_rates.sum(axis=0), left.T).T
            shocks[theirs, own] = shocks[own, theirs].T
        through_rates = summed(effects[:, own], shocks, effects[:, own])
        shocks[own, own] = (yearly[own, own] - through_rates) / 4
        return _valid(shocks)


def _valid(covariance: Floats) -> Floats:
    valid = (covariance + covariance.T) / 2
    np.fill_diagonal(valid, valid.diagonal().clip(min=0))
    return nearest_covariance(valid)


def powers(start: Floats, matrix: Floats, count: int) -> Floats:
    """The rows start @ matrix ** k, for k from 0 up to `count`."""
    rows = start[None]
    while len(rows) < count:
        rows, matrix = np.vstack([rows, rows @ matrix]), matrix @ matrix
    return rows[:count]

"""Prices, and expected paths, of a state that moves linearly with normal shocks.

The state y moves by y' = A y + constant + shock. Cash, and any other index, is the exponential of
one entry plus a function of time. So a payment that is due in k quarters, over what cash has grown
to by then, is the exponential of a normal variable, and its price is exp(mean + variance / 2).
The functions of time are those that reprice today's curves.

Premiums and views make the shocks' real mean differ from the 0 at which they are priced. A stored
state leaves out that drift, which is the same on every path, and ends with a clock.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pension_alm.base.arrays import Floats, Ints
from pension_alm.base.records import record
from pension_alm.markets.curves.dynamics import RATE_OF, TEN_YEARS, Dynamics, Growth, powers
from pension_alm.markets.linear import LinearStep
from pension_alm.markets.roles import BOND_YIELD, BOND_YIELD_INDEX, CASH_INDEX

_DATES = np.arange(4 * 300 + 1) / 4
"""The quarters that are tabulated, in years. A later payment has the risk of the last."""
_LOG_100 = np.log(100)


@record
class View:
    """A rate's expected path: each year it closes the share `reversion` of its gap."""

    long_run: float
    reversion: float


@record
class Follower:
    """An index that no curve of its own prices."""

    leader: str | None = None
    """The index whose fit to today's curve it shares."""
    extra_growth: float = 0.0
    """A share a year."""


@record
class _Claim:
    """A payment of 1, or of an index, by the quarters until it is due. All is in logarithms."""

    loadings: Floats
    """How its price moves with each entry, as a multiple of cash and not of the index."""
    convexity: Floats
    """What the constants and half the variance add to its price."""
    unfitted: Floats
    """Its price today, without the functions of time."""


@record
class CurveModel:
    """An economy's rates and indices, and the prices of all payments that follow them."""

    dynamics: Dynamics
    move: LinearStep
    """A quarter of the entries of `dynamics`."""
    opening: Floats
    """Those entries today."""
    growths: Mapping[str, Growth | Follower]
    """Today's curve of cash and of each other index."""
    priced: Sequence[int]
    """The entries whose shocks move a bond's price. A state has each one's sum so far."""
    term_premium: float
    views: Mapping[str, View]

    @cached_property
    def quarter(self) -> LinearStep:
        """The move of a whole state: the entries, the sums of shocks, and the clock."""
        size, sums = len(self.opening), len(self.priced)
        matrix = np.eye(size + sums + 1)
        matrix[:size, :size] = self.move.matrix
        spread = np.vstack([np.eye(size), np.eye(size)[list(self.priced)], np.zeros(size)])
        return replace(
            self.move,
            matrix=matrix,
            constant=np.concatenate([self.move.constant, np.zeros(sums), [0.25]]),
            covariance=spread @ self.move.covariance @ spread.T,
            order=(*self.move.order, *(j for j in range(size + sums) if j not in self.move.order)),
            likely_mix=None if (mix := self.move.likely_mix) is None else self._padded(mix),
        )

    def start(self) -> Floats:
        """Today's state."""
        return self._padded(self.opening)

    def log_prices(self, states: Floats, years: Floats, index: str | None) -> Floats:
        """By state and maturity, of 1 that grows with the index from now on."""
        claim, (dates, rows) = self._claims[index], np.unique(states[:, -1], return_inverse=True)
        loadings = _between(claim.loadings, years) - claim.loadings[0]
        fitted = self._fit(index, dates[:, None] + years) - self._fit(index, dates[:, None])
        fixed = fitted + _between(claim.convexity, years)
        fixed += self._drift[_quarters(dates), : len(self.opening)] @ loadings.T
        return states[:, : len(self.opening)] @ loadings.T + fixed[rows]

    def rolled_loading(self, duration: float, index: str | None) -> Floats:
        """How a bond that is rolled each quarter moves with a state's entries, over cash."""
        loading = _between(self._claims[index].loadings, max(duration - 0.25, 0))
        return np.concatenate([np.zeros_like(loading), loading[list(self.priced)], [0]])

    def held_loading(self, maturity: float, index: str | None) -> Floats:
        """The same for a payment that is held, and still has `maturity` to run at the end."""
        return self._padded(_between(self._claims[index].loadings, maturity))

    def rolled_excess(
        self, before: Floats, after: Floats, duration: float, index: str | None
    ) -> Floats:
        """The logarithm of what that rolled bond grows to, over what cash does."""
        loading = self.rolled_loading(duration, index)
        drift, (first, last) = self._drift @ loading, (_quarters(s[:, -1]) for s in (before, after))
        variance = (last - first) * (loading @ self.quarter.covariance @ loading)
        return (after - before) @ loading + drift[last] - drift[first] - variance / 2

    def series(self, name: str) -> tuple[Floats, Floats]:
        """A rate's log(100 + per cent) or an index's logarithm, as its loadings on a state and
        what is added to that in each quarter."""
        if name in RATE_OF:
            loading = self._padded(self.dynamics.loading(name))
            return loading, _LOG_100 + self._neutral_path(name) + self._drift @ loading
        loading = np.eye(len(self.quarter.matrix))[self.dynamics.indices[name]]
        if name == BOND_YIELD_INDEX:
            return loading, _sums(self.series(BOND_YIELD)[1] - _LOG_100) / 4
        return loading, self._added(name, _DATES) + self._drift @ loading

    def fixed_series(self, entry: int) -> tuple[Floats, Floats]:
        """The same for an entry that is a series as it stands, whatever the views are."""
        return np.eye(len(self.quarter.matrix))[entry], np.zeros(len(_DATES))

    def _padded(self, entries: Floats) -> Floats:
        return np.pad(entries, (0, len(self.opening) + len(self.priced) + 1 - len(entries)))

    @cached_property
    def _claims(self) -> dict[str | None, _Claim]:
        unit, entries = np.eye(len(self.opening)), self.dynamics.indices
        cash = unit[entries[CASH_INDEX]] if CASH_INDEX in entries else 0 * self.opening
        paid = {name: unit[entries[name]] - cash for name in self.growths if name != CASH_INDEX}
        claims: dict[str | None, _Claim] = {}
        for index, payment in [(None, -cash), *paid.items()]:
            loadings = powers(payment, self.move.matrix, len(_DATES))
            variances = (loadings @ self.move.covariance * loadings).sum(axis=1)
            convexity = _sums(loadings @ self.move.constant + variances / 2)
            unfitted = (loadings - payment) @ self.opening + convexity
            claims[index] = _Claim(loadings, convexity, unfitted)
        return claims

    def _added(self, index: str | None, dates: Floats) -> Floats:
        """The function of time in an index's logarithm, which makes today's curve hold."""
        growth = self.growths.get(index or "")
        if growth is None:
            return np.zeros_like(dates)
        if isinstance(growth, Follower):
            return self._added(growth.leader, dates) + np.log1p(growth.extra_growth) * dates
        nominal = _between(self._claims[None].unfitted, dates)
        if index == CASH_INDEX:
            return growth(dates) + nominal
        return growth(dates) + nominal - _between(self._claims[index].unfitted, dates)

    def _fit(self, index: str | None, dates: Floats) -> Floats:
        return self._added(index, dates) - self._added(CASH_INDEX, dates)

    def _neutral_path(self, rate: str) -> Floats:
        """By quarter, the expected log(1 + rate) with no premium and no view."""
        index, quarters = RATE_OF[rate]
        growth = self._added(index, _DATES + quarters / 4) - self._added(index, _DATES)
        growth -= self._claims[None].convexity[quarters]
        if index != CASH_INDEX:
            growth += self._claims[index].convexity[quarters]
        return growth * 4 / quarters

    @cached_property
    def _drift(self) -> Floats:
        """By quarter, how far premiums and views have moved each entry of a state."""
        size, factors = len(self.opening), list(self.dynamics.factors.values())
        drift = np.zeros((len(_DATES), len(self.quarter.matrix)))
        if not self.term_premium and not self.views:
            return drift
        own = self.move.matrix[np.ix_(factors, factors)]
        path = _sums(powers(self._premium_push(factors), own.T, len(_DATES)))
        if self.views:  # Each moves its own rate, and leaves the other rates on their paths.
            rows = np.array([self.dynamics.loading(n)[factors] for n in self.dynamics.factors])
            rates = path @ rows.T
            for j, name in enumerate(self.dynamics.factors):
                if view := self.views.get(name):
                    neutral, aim = self._neutral_path(name), np.log1p(view.long_run)
                    gap = (neutral[0] - aim) * (1 - view.reversion) ** _DATES
                    rates[:, j] = aim + gap - neutral
            path = np.linalg.solve(rows, rates.T).T
        drift[:, factors] = path
        for entry in set(self.dynamics.indices.values()):
            drift[:, entry] = _sums(path @ self.move.matrix[entry, factors])
        pushes = np.zeros((len(_DATES), size))
        pushes[:-1, factors] = path[1:] - path[:-1] @ own.T
        drift[:, size:-1] = _sums(pushes[:, list(self.priced)])
        return drift

    def _premium_push(self, factors: list[int]) -> Floats:
        """The mean of a quarter's shocks to the factors that pays the ten-year bond its premium.

        It lies along their covariance with that bond, so any other bond earns by its beta.
        """
        if not self.term_premium:
            return np.zeros(len(factors))
        bond = self._claims[None].loadings[TEN_YEARS - 1, factors]
        direction = self.move.covariance[np.ix_(factors, factors)] @ bond
        if not bond @ direction > 0:  # Without risk there are no betas: move the slowest factor.
            direction = np.eye(len(factors))[np.flatnonzero(bond)[0]]
        return direction * np.log1p(self.term_premium) / 4 / (bond @ direction)


def quarters_of(states: Floats) -> Ints:
    """The row of each state in a table by quarter."""
    return _quarters(states[..., -1])


def _quarters(years: Floats) -> Ints:
    return np.rint(4 * years).astype(int).clip(0, len(_DATES) - 1)


def _sums(terms: Floats) -> Floats:
    """In each row, the sum of the rows before it."""
    return np.concatenate([np.zeros_like(terms[:1]), terms[:-1].cumsum(axis=0)])


def _between(table: Floats, years: ArrayLike) -> Floats:
    """The rows of a table by quarter at any dates, on a straight line between two quarters."""
    places = np.clip(4 * np.asarray(years, float), 0, len(table) - 1)
    below = np.minimum(places.astype(int), len(table) - 2)
    share = (places - below)[(..., *[None] * (table.ndim - 1))]
    return table[below] * (1 - share) + table[below + 1] * share

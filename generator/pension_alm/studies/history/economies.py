"""Each year's economy on a walk, and what really happened as one economy that joins them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.case import Case
from pension_alm.case.economy.formats import LAST_FLAT_FORMAT
from pension_alm.case.history import MarketHistory
from pension_alm.case.inherited import is_own_fund
from pension_alm.markets import Economy, Factor, Markets
from pension_alm.markets.curves.economy import OnCurve
from pension_alm.markets.curves.fitted import FittedOnCurve
from pension_alm.markets.economies.equilibrium import EquilibriumEconomy
from pension_alm.markets.period import BOND_MATURITY, PER_CENT
from pension_alm.markets.roles import BOND_YIELD_INDEX, CASH_INDEX, INTEREST_RATES
from pension_alm.studies.calibration.shrinkage import YEAR

VIEWS = {
    None: "There is no view on yields and no term premium, so bonds are expected to earn cash.",
    "average": "As --view asks, both rates are expected to revert to their average so far.",
    "case": "As --view asks, the case's long-run rates and term premium apply in every year.",
}
"""The values of --view, and what a reader is told of each."""
_MATURITIES = np.arange(1, YEAR * BOND_MATURITY + 2) / YEAR
"""Each quarter up to the bond's maturity, and one more, which makes the curve flat from there."""


def on_curves(case: Case) -> bool:
    """Whether the walk prices on arbitrage-free curves.

    It does not for a case of format 1 or 2, nor for the paper's company in the paper's economy.
    """
    own = is_own_fund([asset.holding for asset in case.assets])
    return isinstance(case.economy, OnCurve) or (own and case.format_version > LAST_FLAT_FORMAT)


def check_view(case: Case, view: str | None) -> None:
    """Refuse a view that the walk cannot take."""
    if view not in VIEWS:
        raise InputError(f"--view must be 'average' or 'case', not {view!r}.")
    if view and not on_curves(case):
        raise InputError(
            "--view needs a fund of your own, in format 3. For an older format, and for the "
            "paper's case, the rates follow each year's fit."
        )
    if view == "case" and not any(_views_of(case)):
        raise InputError(
            "--view case needs a view in the case. Set economy.rates.bond_yield.long_run, "
            "economy.rates.short_rate.long_run or economy.curve.term_premium."
        )


def economy_of_year(
    case: Case, fit: EquilibriumEconomy, known: MarketHistory, view: str | None
) -> EquilibriumEconomy:
    """The economy after the `known` quarters: their fit, on the curve of their last two rates."""
    if not on_curves(case):
        return fit
    rates = PER_CENT * known.levels[:, [known.factors.index(name) for name in INTEREST_RATES]]
    views, premium = _views_of(case) if view == "case" else ({}, 0.0)
    if view == "average":
        averages = rates.mean(axis=0).tolist()
        views = {name: {"long_run": x} for name, x in zip(INTEREST_RATES, averages, strict=True)}
    yields = np.expm1(np.interp(_MATURITIES, [1 / YEAR, BOND_MATURITY], np.log1p(rates[-1])))
    curve = {
        "rates": np.column_stack([_MATURITIES, yields]).tolist(),
        "source": f"a line through the history's two rates in {fit.as_of}, flat after ten years",
        "term_premium": premium,
    }
    return FittedOnCurve.of(fit, curve=curve, rates=views)


def _views_of(case: Case) -> tuple[dict[str, dict[str, float]], float]:
    """The keys of the case's views on interest rates, and its term premium."""
    if not isinstance(case.economy, OnCurve):
        return {}, 0.0
    views = case.economy.views()
    keys = {name: dict(vars(views[name])) for name in INTEREST_RATES if name in views}
    return keys, case.economy.term_premium


@dataclass(frozen=True, eq=False)
class Observed(Economy):
    """The history at the start of each year. A state is the number of years since the walk began.

    The years' economies have states that mean nothing to each other. Here each year has the levels
    that were seen, and the prices and the outlook of its own economy.
    """

    economies: Sequence[Economy]
    seen: Floats
    """By year and factor."""
    year: int = 0
    """Where it starts."""

    @classmethod
    def of(cls, economies: Sequence[Economy], history: MarketHistory, known: int) -> Self:
        """The walk that begins after `known` quarters of the history."""
        series = dict(zip(history.factors, history.levels.T, strict=True))
        for rate, index in zip(INTEREST_RATES, (CASH_INDEX, BOND_YIELD_INDEX), strict=True):
            # Each quarter earns the mean of the rate at its two ends.
            logs = np.log1p(PER_CENT * series[rate]) / YEAR
            series[index] = np.exp(logs.cumsum() - logs / 2)
        levels = np.column_stack([series[factor.name] for factor in economies[0].factors])
        return cls(economies, levels[known - 1 :: YEAR][: len(economies)])

    @property
    def factors(self) -> Sequence[Factor]:
        return self.economies[0].factors

    def economy_of(self, state: Floats) -> Economy:
        """That of one year. Caps and floors are valued on its volatilities."""
        return self.economies[int(state[0])]

    def start(self) -> Floats:
        return np.array([float(self.year)])

    def at(self, state: Floats, label: str) -> Self:
        return replace(self, year=int(state[0]))

    def levels(self, states: Floats) -> Floats:
        return self.seen[states[:, 0].astype(int)]

    def outlook(self, states: Floats, factor: int, years: Floats) -> Floats:
        return np.vstack([m.economy.outlook(m.states, factor, years) for m in self._own(states)])

    def zero_prices(self, states: Floats, years: Floats, index: str | None) -> Floats | None:
        prices: Any = [m.economy.zero_prices(m.states, years, index) for m in self._own(states)]
        return None if prices[0] is None else np.vstack(prices)

    def noise(self, years: float) -> Floats:
        """A history has no shocks: it only goes on as it did."""
        return np.zeros((0, 0))

    def advance(self, states: Floats, years: float, noise: Floats) -> Floats:
        return (states + years)[:, None].repeat(noise.shape[1], axis=1)

    def describe(self) -> str:
        return self.economies[self.year].describe()

    def _own(self, states: Floats) -> list[Markets]:
        return [Markets.today(self.economy_of(state)) for state in states]

"""An economy that was fitted to a history, on today's curve."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.base.fields import Section, Share
from pension_alm.markets.curves.dynamics import Dynamics, Growth
from pension_alm.markets.curves.economy import CurveRate, OnCurve
from pension_alm.markets.curves.model import CurveModel, Follower
from pension_alm.markets.economies.assumed import RateLevel, RateVolatility
from pension_alm.markets.economies.equilibrium import EquilibriumEconomy
from pension_alm.markets.economy import Factor, Kind, Stress
from pension_alm.markets.roles import (
    BOND_YIELD,
    BOND_YIELD_INDEX,
    CASH_INDEX,
    INDICES,
    PRICE_INDEX,
    SHORT_RATE,
    WAGE_INDEX,
)

_REVERSIONS = {BOND_YIELD: 0.02, SHORT_RATE: 0.2}
"""A history says little of these, and a fast one for the bond yield hides the risk of long
liabilities. With 0.02, yields of 10 to 50 years are about equally volatile."""
_INDICES = (Factor(BOND_YIELD_INDEX), Factor(CASH_INDEX))
_PER_CENT = 100.0


class FittedRate(Section):
    """The keys of a `CurveRate`. The fit, or a default, supplies those that are left out."""

    today: RateLevel | None = None
    long_run: RateLevel | None = None
    volatility: RateVolatility | None = None
    reversion: Share | None = None


class FittedRates(Section):
    bond_yield: FittedRate = FittedRate()
    short_rate: FittedRate = FittedRate()


class FittedOnCurve(OnCurve, EquilibriumEconomy):
    """The fit moves all but the interest rates, and gives those their volatility and correlations.

    A state begins with the fit's own. The two rates in that part go on driving the fit's other
    series, and their shocks drive the curve, but nothing is priced on them.
    """

    rates: FittedRates = FittedRates()

    @classmethod
    def of(cls, fit: EquilibriumEconomy, **keys: Any) -> Self:
        """A fit on a curve, with no premium and no view unless `keys` state one.

        `keys` are those of [economy]: `curve` and `inflation_curve`, each a table or a section,
        and `rates`. Without a curve, the fit's last two rates draw one. For example:

            FittedOnCurve.of(fit, curve={"rates": [[1, 0.04], [30, 0.05]], "compounding": "par"})

        Its states mean nothing in another year's economy. To value a year of history, give a
        `Period` the markets of two economies, or an economy of your own that has `zero_prices`:
        the rule "bonds" then holds its zero-coupon bond from the one curve to the other.
        """
        own = {key: getattr(fit, key) for key in EquilibriumEconomy.model_fields}
        return cls.model_validate(own | keys)

    @property
    def fit(self) -> EquilibriumEconomy:
        """The economy as it was fitted."""
        keys: dict[str, Any] = {key: getattr(self, key) for key in EquilibriumEconomy.model_fields}
        return EquilibriumEconomy.model_construct(**keys)

    @property
    def curve_rates(self) -> Mapping[str, CurveRate]:
        """The two interest rates, completed from the fit."""
        return _completed(self.fit, self.rates)

    @property
    def factors(self) -> Sequence[Factor]:
        """The fit's, and the indices that compound the two rates."""
        return (*super().factors, *_INDICES)

    @property
    def shifts(self) -> Floats:
        """A rate is read as log(100 + per cent), and an index is not shifted."""
        return _PER_CENT * np.array([factor.is_rate for factor in self.factors])

    def build(self) -> tuple[CurveModel, list[tuple[Floats, Floats]]]:
        """The model, whose factors take the shocks of the fit's two rates."""
        fit, rates = self.fit, self.curve_rates
        own, places = fit.quarter(), self._places(*rates)
        dynamics = Dynamics.beside(own.matrix, {n: rate.reversion for n, rate in rates.items()})
        factors, size = list(dynamics.factors.values()), len(dynamics.matrix)
        yearly = fit.noise(1)[np.ix_(places, places)]
        wanted = [rate.volatility / (1 + self.rate_today(name)) for name, rate in rates.items()]
        scale = wanted / np.sqrt(yearly.diagonal().clip(min=1e-300))
        shocks = dynamics.shocks(yearly * np.outer(scale, scale), list(rates))
        # The bond yield's shock is the fit's own, rescaled, so it keeps its correlations.
        rows = np.array([dynamics.loading(name)[factors] for name in rates])
        theirs = np.linalg.pinv(_triangular_root(own.covariance[np.ix_(places, places)]))
        spread = np.eye(size, len(own.matrix))
        spread[np.ix_(factors, places)] = np.linalg.solve(
            rows, _triangular_root(rows @ shocks @ rows.T) @ theirs
        )
        growths: dict[str, Growth | Follower] = {CASH_INDEX: self.growth(CASH_INDEX)}
        for index in (index for index in INDICES.values() if index in self._names):
            dynamics.indices[index] = self._names.index(index)
            growths[index] = Follower(PRICE_INDEX if index == WAGE_INDEX else None)
        if self.inflation_curve:
            growths[PRICE_INDEX] = self.growth(PRICE_INDEX)
        # A linked bond moves with every shock that the fit passes on to prices.
        priced = [*factors, *range(len(self._names) * (PRICE_INDEX in growths))]
        first, *others = (j for j in own.order if j not in places)
        leading = [j for j in others if j < len(self._names)]
        move = replace(
            own,
            matrix=dynamics.matrix,
            constant=np.pad(own.constant, (0, size - len(own.matrix))),
            covariance=spread @ own.covariance @ spread.T,
            stacked_size=len(own.matrix),
            order=(first, *factors, *leading, size, size + 1, *others[len(leading) :]),
        )
        opening = np.pad(fit.start(), (0, size - len(own.matrix)))
        model = CurveModel(
            dynamics, move, opening, growths, priced, self.term_premium, self.views()
        )
        return model, [
            model.series(f.name)
            if f.name in rates or f.name in dynamics.indices
            else model.fixed_series(j)
            for j, f in enumerate(self.factors)
        ]

    def stressed(self, stress: Stress, kinds: Mapping[str, Kind]) -> Self:
        """Yields move the curve, and the rest of the stress moves the fit."""
        fit = self.fit.stressed(stress.model_copy(update={"yields": 0.0}), kinds)
        state, change = self.start(), fit.start() - self.fit.start()
        state[: len(change)] += change
        moved = self._with_curves_moved(stress).at(state, stress.name)
        return moved.model_copy(update={"history": fit.history, "delta": fit.delta})

    def describe(self) -> str:
        """The fit, the curves, and any premium or view."""
        return "; ".join([self.fit.describe(), *self._curve_words()])

    def series(self, levels: Floats) -> dict[str, Floats]:
        """What a chart shows."""
        return self.fit.series(levels[:, : len(self._names)])

    def check(self) -> None:
        """Raise InputError if the keys do not fit together."""
        self.fit.check()
        if missing := [name for name in _REVERSIONS if name not in self._names]:
            raise InputError(f"economy.factor_names lacks {missing[0]}, which the curve needs.")
        if self.inflation_curve and PRICE_INDEX not in self._names:
            raise InputError(
                "economy.inflation_curve needs prices, and the economy was fitted without them. "
                f"Calibrate it on a history that has the series {PRICE_INDEX}."
            )
        self._check_state()


@lru_cache(maxsize=64)
def _completed(fit: EquilibriumEconomy, stated: FittedRates) -> dict[str, CurveRate]:
    names, rates = [factor.name for factor in fit.factors], {}
    for name, reversion in _REVERSIONS.items():
        j = names.index(name)
        level = fit.history[-1][j]
        # The fit is of a logarithm, so its volatility in points grows with the rate.
        volatility = (level + fit.rate_shift) * float(np.sqrt(fit.noise(1)[j, j])) / _PER_CENT
        keys = {"today": level / _PER_CENT, "volatility": volatility, "reversion": reversion}
        keys |= getattr(stated, name).model_dump(exclude_none=True)
        rates[name] = CurveRate.model_construct(None, **keys)
    return rates


def _triangular_root(covariance: Floats) -> Floats:
    """Cholesky's root of two rows, which may be singular."""
    first = covariance[0] / np.sqrt(covariance[0, 0]) if covariance[0, 0] > 0 else np.zeros(2)
    return np.column_stack([first, [0, np.sqrt(max(covariance[1, 1] - first[1] ** 2, 0))]])

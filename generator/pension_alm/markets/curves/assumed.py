"""Market assumptions on today's curve."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.base.fields import Section
from pension_alm.markets.correlations import correlations_of
from pension_alm.markets.curves.dynamics import RATE_OF, Dynamics, Growth
from pension_alm.markets.curves.economy import CurveRate, OnCurve
from pension_alm.markets.curves.model import CurveModel, Follower
from pension_alm.markets.economies.assumed import RATES, AssumedEconomy, factors_of
from pension_alm.markets.economy import Factor, Kind, Stress
from pension_alm.markets.linear import LinearStep
from pension_alm.markets.roles import (
    BOND_YIELD,
    CASH_INDEX,
    IMPLIED_INFLATION,
    INFLATION,
    PRICE_INDEX,
    RETURN_INDEX,
    SHORT_RATE,
    WAGE_GROWTH,
    WAGE_INDEX,
)
from pension_alm.markets.vendor import VendorPaths
from pension_alm.text.formatting import percent

_NOTABLE_GAP = 0.05
"""In a correlation, or as a share of a volatility, between what is stated and what is drawn."""
_JITTER = 1e-16
"""A variance that lets a vendor's paths move even a series that the fit holds still."""


class CurveRates(Section):
    bond_yield: CurveRate | None = None
    short_rate: CurveRate | None = None
    inflation: CurveRate | None = None
    implied_inflation: CurveRate | None = None
    """At ten years."""
    wage_growth: CurveRate | None = None


class AssumedOnCurve(OnCurve, AssumedEconomy):
    """A state begins with the classes' indices. Each also earns any surprise in the short rate."""

    rates: CurveRates = CurveRates()  # type: ignore[assignment]

    @property
    def curve_rates(self) -> Mapping[str, CurveRate]:
        """The rates that the case states."""
        return {name: rate for name in RATES if (rate := getattr(self.rates, name))}

    @property
    def factors(self) -> Sequence[Factor]:
        """One interest rate makes a whole curve, and so gives the other too."""
        both = (BOND_YIELD, SHORT_RATE) * self.has_yields
        return factors_of(self.classes, tuple(dict.fromkeys([*both, *self.curve_rates])))

    def usual_level(self, rate: str) -> float:
        """The level at which a rate has its stated volatility."""
        return self.rate_today(rate)

    def build(self) -> tuple[CurveModel, list[tuple[Floats, Floats]]]:
        """The model, in which the first year has the stated moments."""
        rates, classes = self.curve_rates, len(self.classes)
        dynamics = Dynamics.beside(np.eye(classes), {n: r.reversion for n, r in rates.items()})
        growths: dict[str, Growth | Follower] = {
            index: self.growth(index) for index in dynamics.indices if self.rates_of(index)
        }
        if INFLATION in rates and WAGE_GROWTH not in rates:
            dynamics.indices[WAGE_INDEX] = dynamics.indices[PRICE_INDEX]
            growths[WAGE_INDEX] = Follower(PRICE_INDEX, self.real_wage_growth or 0)
        matrix, size, shocked = dynamics.matrix, len(dynamics.matrix), classes + len(rates)
        if self.has_yields:
            matrix[:classes] += dynamics.loading(SHORT_RATE) / 4
        yearly = self.yearly_shocks()
        covariance = np.pad(dynamics.shocks(yearly, list(rates), classes), (0, size - shocked))
        year = quarter = LinearStep(covariance, matrix=matrix, constant=np.zeros(size))
        for _ in range(3):
            year = year.then(quarter)
        drifts = np.log1p(self.expected_returns) - year.covariance.diagonal()[:classes] / 2
        riskiest = np.argsort(-yearly.diagonal()[:classes], kind="stable").tolist()
        move = LinearStep(
            covariance,
            matrix=matrix,
            constant=np.pad(drifts / 4, (0, size - classes)),
            order=(*riskiest[:1], *range(classes, shocked), *riskiest[1:]),
            log_returns=tuple(range(classes)),
            likely_mix=self._likely_mix(yearly[:classes, :classes]),
        )
        levels = dict(self.index_levels)
        opening = np.zeros(size)
        opening[:classes] = np.log([levels.get(RETURN_INDEX + name, 1) for name in self.classes])
        priced = range(classes, shocked)
        model = CurveModel(
            dynamics, move, opening, growths, priced, self.term_premium, self.views()
        )
        of_rates = (model.series(factor.name) for factor in self.factors[classes:])
        return model, [*map(model.fixed_series, range(classes)), *of_rates]

    def _safe_return(self) -> float | None:
        return self.rate_today(SHORT_RATE) if self.has_yields else None

    def at(self, state: Floats, label: str) -> Self:
        """The same economy, starting from another state. A vendor's paths do not start there."""
        return super().at(state, label).model_copy(update={"paths": None})

    def stressed(self, stress: Stress, kinds: Mapping[str, Kind]) -> Self:
        """A change in yields is a surprise in cash, so every class is expected to earn it."""
        self._refuse_missing_rates(stress)
        state, returns = self.start(), []
        state[: len(self.classes)] += np.log1p(self._price_changes(stress, kinds))
        for name, mean in zip(self.classes, self.expected_returns, strict=True):
            own = stress.equity_return * (kinds.get(name) == "growth")
            returns.append(mean + stress.yields / 100 + own)
        moved = self._with_curves_moved(stress).at(state, stress.name)
        return moved.model_copy(update={"expected_returns": tuple(returns)})

    def follow(self, before: Floats, drawn: Floats, paths: VendorPaths, year: int) -> Floats:
        """The states `drawn` from this model, conditioned on what a vendor's paths give."""
        places = {factor.name: j for j, factor in enumerate(self.factors)}
        was, known = self.log_levels(before), {}
        for name, values in paths.series.items():
            gain = np.log1p(values[:, year])
            if name in self.classes:
                known[RETURN_INDEX + name] = was[:, places[RETURN_INDEX + name]] + gain
                continue
            known[name], (index, quarters) = np.log(100) + gain, RATE_OF[name]
            if name == SHORT_RATE:  # It is given at the year's end, and inflation over the year.
                gain = (gain + was[:, places[name]] - np.log(100)) / 2
            if quarters == 1:
                known[index] = was[:, places[index]] + gain
        columns = [places[name] for name in known]
        gaps = np.transpose(list(known.values())) - self.log_levels(drawn)[:, columns]
        rows, covariance = self.loadings()[columns], self.noise(1)
        covariance = covariance + _JITTER * np.diag(np.arange(len(covariance))[::-1] > 0)
        scale = 1 / np.sqrt((rows @ covariance * rows).sum(axis=1))
        rows = rows * scale[:, None]
        weights = np.linalg.pinv(rows @ covariance @ rows.T, rtol=1e-12) @ rows @ covariance
        return drawn + (gaps * scale) @ weights

    def describe(self) -> str:
        """The source, the curves, and any premium or view."""
        fitted = f"fitted to {len(self.paths):,} paths in" if self.paths else "the assumptions in"
        parts = [f"{fitted} {self.source}", *self._curve_words()]
        if self.classes and self.has_yields:
            parts.append("assumed returns are lognormal, and move with surprises in cash")
        if self.rates.inflation and not self.rates.wage_growth:
            parts.append(f"wages outgrow prices by {percent(self.real_wage_growth or 0)} a year")
        return "; ".join(parts)

    def notes(self) -> Sequence[str]:
        """What reading the file found, and the stated moments that the model cannot have."""
        names = [*self.classes, *self.curve_rates]
        places = [factor.name for factor in self.factors]
        rows = self.loadings()[[*range(len(self.classes)), *map(places.index, self.curve_rates)]]
        stated, drawn = self.yearly_shocks(), rows @ self.noise(1) @ rows.T
        wanted, got = np.sqrt(stated.diagonal()), np.sqrt(drawn.diagonal().clip(min=0))
        gaps = [
            f"the volatility of {names[j]} is {percent(got[j], 2)}, not {percent(wanted[j], 2)}"
            for j in np.flatnonzero(np.abs(got - wanted) > _NOTABLE_GAP * wanted + 1e-6)
        ]
        asked, reached = correlations_of(stated), correlations_of(drawn)
        misfit = np.abs(asked - reached) * np.outer(wanted > 0, wanted > 0)
        if misfit.max() > _NOTABLE_GAP:
            i, j = np.unravel_index(misfit.argmax(), misfit.shape)
            gaps.append(
                f"the correlation of {names[i]} and {names[j]} is {reached[i, j]:.2f}, "
                f"not {asked[i, j]:.2f}"
            )
        unmet = (
            f"In the scenarios {'; '.join(gaps)}. A long rate pulls its short one along, and each "
            "assumed class moves with cash, which leaves no room for the stated figures."
        )
        return [*self._reading_notes(), *[unmet] * bool(gaps)]

    def check(self) -> None:
        """Raise InputError if the keys do not fit together."""
        super().check()
        rates = self.curve_rates
        if IMPLIED_INFLATION in rates and INFLATION not in rates:
            raise InputError("economy.rates.implied_inflation needs economy.rates.inflation too.")
        for index, key, rate in (
            (CASH_INDEX, "curve", BOND_YIELD),
            (PRICE_INDEX, "inflation_curve", INFLATION),
        ):
            if self.stated_curve(index) and not self.rates_of(index):
                raise InputError(
                    f"economy.{key} gives today's rates, but not how they move. Add "
                    f"economy.rates.{rate}, with its volatility and reversion."
                )
        for name, stated in rates.items():
            index = RATE_OF[name][0]
            needed = name != IMPLIED_INFLATION or stated.long_run is not None
            if needed and stated.today is None and not self.stated_curve(index):
                curve = {
                    CASH_INDEX: ", or economy.curve",
                    PRICE_INDEX: ", or economy.inflation_curve",
                }
                raise InputError(
                    f"economy.rates.{name}.today is missing. Add it{curve.get(index, '')}."
                )
        if self.factors:
            self._check_state()

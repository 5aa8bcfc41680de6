"""What every economy on today's curve has: its keys, its curves, and the economy's protocol."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.base.fields import Level, Number, Section, Share
from pension_alm.markets.curves.dynamics import RATE_OF, Growth
from pension_alm.markets.curves.model import CurveModel, View, quarters_of
from pension_alm.markets.economies.assumed import RATES, RateLevel, RateVolatility
from pension_alm.markets.economy import Economy, Stress
from pension_alm.markets.linear import LinearEconomy, LinearStep
from pension_alm.markets.period import bond_yield_weight
from pension_alm.markets.roles import CASH_INDEX, PRICE_INDEX
from pension_alm.markets.zero_curve import NominalCurve, StatedCurve
from pension_alm.text.formatting import percent

TERM_PREMIUM = "term_premium"
_CURVE_KEYS = {CASH_INDEX: "curve", PRICE_INDEX: "inflation_curve"}


class CurveRate(Section):
    """The keys of one rate under [economy.rates]. Each is a share a year."""

    today: RateLevel | None = None
    """Not used if a curve is stated."""
    long_run: RateLevel | None = None
    """A view: the level that the rate is expected to revert to, whatever the curve implies."""
    volatility: RateVolatility
    reversion: Share


class OnCurve(LinearEconomy):
    """An economy in which bonds and liabilities are priced by a `CurveModel`."""

    arbitrage_free: Literal[True] = True
    """Loading a case of format 3 sets this. It tells the economy from the one of format 2."""
    curve: NominalCurve | None = None
    inflation_curve: StatedCurve | None = None
    stressed_by: Annotated[tuple[Number, ...], Field(min_length=2, max_length=2)] | None = None
    """What stresses have added to yields and to inflation, as shares a year."""
    state: tuple[Level, ...] | None = None
    """Where the economy starts, if that is not where its other keys say."""

    @property
    @abstractmethod
    def curve_rates(self) -> Mapping[str, CurveRate]:
        """The rates that have a factor each, by name."""

    @abstractmethod
    def build(self) -> tuple[CurveModel, list[tuple[Floats, Floats]]]:
        """The model, and `CurveModel.series` of each factor."""

    @property
    def model(self) -> CurveModel:
        """The prices and the paths."""
        return _compiled(self)[0]

    @property
    def has_yields(self) -> bool:
        """Whether there are interest rates."""
        return bool(self.rates_of(CASH_INDEX))

    def rates_of(self, index: str) -> list[str]:
        """The names of the rates that drive an index, the slow one first."""
        return [name for name in RATE_OF if name in self.curve_rates and RATE_OF[name][0] == index]

    def start(self) -> Floats:
        """Today's state."""
        return self.model.start() if self.state is None else np.array(self.state)

    def quarter(self) -> LinearStep:
        """The move over one quarter."""
        return self.model.quarter

    def loadings(self) -> Floats:
        """How each log(factor + shift) moves with the state."""
        return _compiled(self)[1]

    def log_levels(self, states: Floats) -> Floats:
        """Each log(factor + shift)."""
        _, loadings, by_quarter = _compiled(self)
        return states @ loadings.T + by_quarter[quarters_of(states)]

    def outlook(self, states: Floats, factor: int, years: Floats) -> Floats:
        """A factor's median at the quarter nearest to each horizon."""
        return Economy.outlook(self, states, factor, np.rint(4 * years) / 4)

    def zero_prices(self, states: Floats, years: Floats, index: str | None) -> Floats | None:
        """By state and maturity, the price of 1, or of 1 that grows with an index.

        Without interest rates there are none.
        """
        if not self.has_yields:
            return None
        return np.exp(self.model.log_prices(states, years, index))

    def rolled_excess(
        self, before: Floats, after: Floats, duration: float, index: str | None
    ) -> Floats:
        """What a bond of constant duration grows to between two states, over what cash does."""
        return np.exp(self.model.rolled_excess(before, after, duration, index))

    def at(self, state: Floats, label: str) -> Self:
        """The same economy from another state, whose clock says how far along the curves it is."""
        return self.model_copy(update={"state": tuple(state.tolist())})

    def reasons(self) -> dict[str, str]:
        """Why a bond may be expected to beat cash: each key that says so, with its title."""
        premium = {TERM_PREMIUM: "Term premium"} if self.term_premium else {}
        return premium | {name: f"View on {RATES[name][0].lower()}" for name in self.views()}

    def only(self, reasons: list[str]) -> Self:
        """The economy with these of its `reasons`, and without the others."""
        curve, dropped = self.curve, self.views().keys() - reasons
        if curve and TERM_PREMIUM not in reasons:
            curve = curve.model_copy(update={TERM_PREMIUM: 0.0})
        stated: Section = getattr(self, "rates")  # noqa: B009 (each subclass has its own type)
        rates = {n: getattr(stated, n).model_copy(update={"long_run": None}) for n in dropped}
        return self.model_copy(update={"curve": curve, "rates": stated.model_copy(update=rates)})

    @property
    def term_premium(self) -> float:
        """What the ten-year bond is expected to earn over cash."""
        return self.curve.term_premium if self.curve else 0.0

    def views(self) -> dict[str, View]:
        """The rates whose `long_run` departs from today's curve, and does not make that curve."""
        return {
            name: View(rate.long_run + self._stress_on(RATE_OF[name][0]), rate.reversion)
            for name, rate in self.curve_rates.items()
            if rate.long_run is not None and not self._follows_own_path(RATE_OF[name][0])
        }

    def growth(self, index: str) -> Growth:
        """Today's curve of an index, after any stress."""
        unstressed, change = self._unstressed_growth(index), self._stress_on(index)

        def stressed(years: Floats) -> Floats:
            rates = np.expm1(unstressed(years) / np.where(years > 0, years, 1))
            return years * np.log1p(rates + change)

        return stressed if change else unstressed

    def rate_today(self, name: str) -> float:
        """A rate on today's curve."""
        index, quarters = RATE_OF[name]
        return float(np.expm1(self.growth(index)(np.array(quarters / 4)) * 4 / quarters))

    def stated_curve(self, index: str) -> StatedCurve | None:
        """The curve that the case gives for an index, if it gives one."""
        return getattr(self, _CURVE_KEYS.get(index, ""), None)

    def _levels_today(self, index: str) -> list[float]:
        levels = (self.curve_rates[name].today for name in self.rates_of(index))
        return [level for level in levels if level is not None]

    def _follows_own_path(self, index: str) -> bool:
        """With no market price for inflation or wages, the market expects what the case does."""
        no_market = not self.stated_curve(index) and len(self._levels_today(index)) < 2
        return no_market and index != CASH_INDEX

    def _unstressed_growth(self, index: str) -> Growth:
        if stated := self.stated_curve(index):
            return lambda years: -stated.zero_curve.log_discount(years)
        logs = np.log1p(self._levels_today(index))
        long, short = logs[0], logs[-1]
        rate = self.curve_rates[self.rates_of(index)[-1]]
        if not self._follows_own_path(index) or rate.long_run is None:
            return lambda years: (
                years * (short + (long - short) * bond_yield_weight(years).reshape(years.shape))
            )
        aim, kept = np.log1p(rate.long_run), (1 - rate.reversion) ** 0.25
        if kept == 1:
            return lambda years: short * years
        # Each quarter earns the mean of the rate at its two ends.
        gap = (short - aim) * (1 + kept) / 8 / (1 - kept)
        return lambda years: aim * years + gap * (1 - kept ** (4 * years))

    def _stress_on(self, index: str) -> float:
        return self.stressed_by[index != CASH_INDEX] if self.stressed_by else 0.0

    def _with_curves_moved(self, stress: Stress) -> Self:
        """The change lasts: the curves move at every maturity, and the views with them."""
        yields, inflation = self.stressed_by or (0.0, 0.0)
        moved = (yields + stress.yields / 100, inflation + stress.inflation / 100)
        return self.model_copy(update={"stressed_by": moved})

    def _curve_words(self) -> list[str]:
        """Clauses for `describe`."""
        curves = {"yield curve": self.curve, "implied inflation": self.inflation_curve}
        words = [f"{name}: {curve.describe()}" for name, curve in curves.items() if curve]
        views = self.views()
        for name, rate in self.curve_rates.items():
            level = rate.today if not self.stated_curve(RATE_OF[name][0]) else None
            level = self.rate_today(name) if level is None else level
            words.append(f"{RATES[name][0].lower()} {percent(level, 2)} today")
            if rate.long_run is not None:
                words[-1] += f", {percent(rate.long_run, 2)} in the long run"
                words[-1] += " (a view)" * (name in views)
        if self.term_premium:
            words.append(f"a term premium of {percent(self.term_premium, 2)}")
        elif self.has_yields and not views:
            words.append("no term premium and no view, so bonds earn cash and their spread")
        return words

    def _check_state(self) -> None:
        if self.state is not None and len(self.state) != len(self.model.start()):
            raise InputError("economy.state does not fit the economy's other keys. Remove it.")


@lru_cache(maxsize=64)
def _compiled(economy: OnCurve) -> tuple[CurveModel, Floats, Floats]:
    """The model, the factors' loadings, and what is added to them by quarter."""
    if economy.state is not None:  # Every date of a backtest shares today's model.
        return _compiled(economy.model_copy(update={"state": None}))
    model, series = economy.build()
    loadings, added = zip(*series, strict=True)
    return model, np.array(loadings), np.transpose(added)

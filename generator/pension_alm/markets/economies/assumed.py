"""Market assumptions: total-return indices that drift, and rates that revert.

They compile to the paper's equation 2, so one sampler serves both. A rate enters it as
log(100 + per cent), which is all but normal and lets the rate be negative. Each rate also has an
index that compounds it quarter by quarter, such as the price index of inflation.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, InstanceOf, PlainSerializer

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.base.fields import (
    Label,
    Level,
    Matrix,
    Number,
    Rate,
    Section,
    Share,
    check_covariance,
)
from pension_alm.markets.correlations import nearest_covariance
from pension_alm.markets.economy import Factor, Kind, Stress
from pension_alm.markets.linear import LinearEconomy, LinearStep
from pension_alm.markets.roles import RETURN_INDEX
from pension_alm.markets.vendor import VendorPaths
from pension_alm.text.formatting import listed, percent

RATES: dict[str, tuple[str, Factor | None]] = {
    "bond_yield": ("Bond yield", Factor("bond_yield_index")),
    "short_rate": ("Short rate", Factor("short_rate_index")),
    "inflation": ("Inflation", Factor("price_index", "Prices")),
    "implied_inflation": ("Implied inflation", None),
    "wage_growth": ("Wage growth", Factor("wage_index")),
}
"""Each rate's label, and any index that compounds it."""

RULE = "assumed"
"""The rule of the classes whose returns this economy states."""

PATHS_FILE = "paths.csv"
"""What a run folder calls its copy of a vendor's paths."""

MOST_VOLATILITY = 1.0
_RATE_SHIFT = 100.0
_ASCENT_STEPS = 200
_STRESSED_RATES = {
    "yields": ("short_rate", "bond_yield"),
    "inflation": ("inflation", "wage_growth"),
}
RateLevel = Annotated[Number, Field(ge=-0.1, le=0.5)]
RateVolatility = Annotated[Number, Field(ge=0, le=0.1)]


class RevertingRate(Section):
    """Each key is a share a year."""

    today: RateLevel
    long_run: RateLevel
    volatility: RateVolatility
    """The standard deviation of one year's change."""
    reversion: Share
    """The share of the gap from the long run that closes in a year."""


class Rates(Section):
    bond_yield: RevertingRate | None = None
    short_rate: RevertingRate | None = None
    inflation: RevertingRate | None = None
    wage_growth: RevertingRate | None = None


class AssumedEconomy(LinearEconomy):
    """The moments of one year's total returns, and the rates.

    Loading a case reads the file under `assumptions` or `paths` into the other keys. A state has
    the classes' indices, then the rates, then the indices that compound the rates.
    """

    assumptions: None = Field(None, exclude=True)
    paths: (
        Annotated[InstanceOf[VendorPaths], PlainSerializer(lambda _: PATHS_FILE, when_used="json")]
        | None
    ) = None
    source: Label = "the case file"
    classes: tuple[Label, ...] = ()
    expected_returns: tuple[Rate, ...] = ()
    volatilities: tuple[Annotated[Number, Field(ge=0, le=MOST_VOLATILITY)], ...] = ()
    correlated_rates: tuple[Label, ...] = ()
    correlations: Matrix = ()
    """Of the classes, then the `correlated_rates`. Any other rate is uncorrelated."""
    rates: Rates = Rates()
    real_wage_growth: Rate | None = None
    """How much faster than prices wages grow, unless they have a rate of their own."""
    index_levels: tuple[tuple[Label, Annotated[Level, Field(gt=0)]], ...] = ()
    """The indices that do not start at 1."""
    remarks: tuple[str, ...] = ()
    """What reading the file found."""

    @property
    def stated_rates(self) -> dict[str, RevertingRate]:
        """The rates that the economy has, by name."""
        return {name: rate for name in RATES if (rate := getattr(self.rates, name, None))}

    @property
    def factors(self) -> Sequence[Factor]:
        """The classes' indices, the rates, and the indices that compound the rates."""
        return factors_of(self.classes, tuple(self.stated_rates))

    @property
    def shifts(self) -> Floats:
        """A rate enters the state as log(100 + per cent), and an index is not shifted."""
        return _RATE_SHIFT * np.array([factor.is_rate for factor in self.factors])

    def start(self) -> Floats:
        """Today's state."""
        levels = dict(self.index_levels)
        levels |= {name: 100 * rate.today for name, rate in self.stated_rates.items()}
        return self.logs(np.array([levels.get(factor.name, 1.0) for factor in self.factors]))

    def usual_level(self, rate: str) -> float:
        """The level at which a rate has its stated volatility."""
        return self.stated_rates[rate].long_run

    def yearly_shocks(self) -> Floats:
        """The covariance of one year's move in the logarithms of the classes and the rates."""
        rates, classes = self.stated_rates, len(self.classes)
        given = [name for name in rates if name in self.correlated_rates]
        in_state = [*range(classes), *(classes + list(rates).index(name) for name in given)]
        in_table = [
            *range(classes),
            *(classes + self.correlated_rates.index(name) for name in given),
        ]
        correlations = np.eye(classes + len(rates))
        if in_state:
            stated = np.array(self.correlations)[np.ix_(in_table, in_table)]
            correlations[np.ix_(in_state, in_state)] = stated
        volatilities = [*self.volatilities, *(rate.volatility for rate in rates.values())]
        means = [*self.expected_returns, *map(self.usual_level, rates)]
        relative = np.array(volatilities) / (1 + np.array(means))
        covariance = correlations * np.outer(relative, relative)
        # Returns are lognormal, and the table has the moments of the returns themselves.
        covariance[:classes, :classes] = np.log1p(covariance[:classes, :classes].clip(min=-0.99))
        return covariance

    def quarter(self) -> LinearStep:
        """The move over a quarter, such that four of them make a year with the stated moments.

        Only the classes and the rates are shocked. `loading` passes a rate's shock on to its index.
        """
        rates, classes, size = self.stated_rates, len(self.classes), len(self.factors)
        yearly, shocked = self.yearly_shocks(), classes + len(rates)
        persistence = np.array(
            [1.0] * classes + [(1 - r.reversion) ** 0.25 for r in rates.values()]
        )
        long_run = np.log(_RATE_SHIFT + 100 * np.array([rate.long_run for rate in rates.values()]))
        matrix, constant, loading = np.eye(size), np.zeros(size), np.eye(size, shocked)
        matrix[:shocked, :shocked] = np.diag(persistence)
        constant[:classes] = (np.log1p(self.expected_returns) - yearly.diagonal()[:classes] / 2) / 4
        constant[classes:shocked] = (1 - persistence[classes:]) * long_run
        for index, name in enumerate(_rates_with_index(tuple(rates)), start=shocked):
            # The index earns a quarter of the mean of log(1 + rate) at the quarter's two ends.
            rate_place = classes + list(rates).index(name if name in rates else "inflation")
            matrix[index, rate_place] = (1 + persistence[rate_place]) / 8
            constant[index] = constant[rate_place] / 8 - np.log(_RATE_SHIFT) / 4
            constant[index] += 0 if name in rates else np.log1p(self.real_wage_growth or 0) / 4
            loading[index, rate_place] = 1 / 8
        # A year's covariance sums those of four quarterly shocks, each faded by reversion.
        fading = sum(np.outer(persistence, persistence) ** k for k in range(4))
        shocks = nearest_covariance(yearly / fading)
        riskiest = np.argsort(-yearly.diagonal()[:classes], kind="stable").tolist()
        return LinearStep(
            loading @ shocks @ loading.T,
            matrix=matrix,
            constant=constant,
            order=(*riskiest[:1], *range(classes, shocked), *riskiest[1:], *range(shocked, size)),
            log_returns=tuple(range(classes)),
            likely_mix=np.pad(self._likely_mix(yearly[:classes, :classes]), (0, size - classes)),
        )

    def _likely_mix(self, covariance: Floats) -> Floats:
        """Roughly the long-only mix with the best excess return for its risk, at any scale."""
        if not covariance.any():
            return np.zeros(len(covariance))
        means, deviations = np.array(self.expected_returns), np.sqrt(covariance.diagonal())
        safe = means[deviations.argmin()] if (cash := self._safe_return()) is None else cash
        scale = np.divide(1, deviations, out=np.zeros_like(deviations), where=deviations > 0)
        correlations, gains = covariance * np.outer(scale, scale), (means - safe) * scale
        mix, step_size = np.zeros_like(gains), 1 / np.abs(correlations).sum(axis=1).max()
        for _ in range(_ASCENT_STEPS):  # projected gradient ascent
            mix = np.maximum(0, mix + step_size * (gains - correlations @ mix))
        return scale * (mix if mix.max() > 1e-9 else 1)

    def _safe_return(self) -> float | None:
        return self.rates.short_rate.today if self.rates.short_rate else None

    def follow(self, before: Floats, drawn: Floats, paths: VendorPaths, year: int) -> Floats:
        """The states at the end of `year` on a vendor's paths, from those `before` it.

        `drawn` holds states drawn from this model, which supply the rates that the paths lack.
        """
        states, rates = drawn.copy(), list(self.stated_rates)
        for j, name in enumerate(self.classes):
            states[:, j] = before[:, j] + np.log1p(paths.series[name][:, year])
        first_index = len(self.classes) + len(rates)
        for index, name in enumerate(_rates_with_index(tuple(rates)), first_index):
            followed = name if name in rates else "inflation"
            if followed in paths.series:
                rate_place = len(self.classes) + rates.index(followed)
                gain = np.log1p(paths.series[followed][:, year])
                states[:, rate_place] = np.log(_RATE_SHIFT) + gain
                # Interest rates are given at the year's end, so an index earns the mean of the
                # two ends. Inflation and wage growth are given over the year.
                if name in ("short_rate", "bond_yield"):
                    gain = (gain + before[:, rate_place] - np.log(_RATE_SHIFT)) / 2
                real = 0 if name in rates else np.log1p(self.real_wage_growth or 0)
                states[:, index] = before[:, index] + gain + real
        return states

    def at(self, state: Floats, label: str) -> Self:
        """The same economy, starting from another state. A vendor's paths do not start there."""
        levels = dict(zip((f.name for f in self.factors), self.levels(state).tolist(), strict=True))
        rates = {
            name: rate.model_copy(update={"today": levels.pop(name) / 100})
            for name, rate in self.stated_rates.items()
        }
        return self._moved(rates, index_levels=tuple(levels.items()))

    def stressed(self, stress: Stress, kinds: Mapping[str, Kind]) -> Self:
        """A change in yields or inflation lasts: the long run moves with today's level.

        Classes like cash or bonds then earn the new yields. One like bonds loses what its
        correlation with the bond yield implies.
        """
        self._refuse_missing_rates(stress)
        rates = self.stated_rates
        for key, names in _STRESSED_RATES.items():
            change = getattr(stress, key) / 100
            for name in rates.keys() & names:
                levels = {k: getattr(rates[name], k) + change for k in ("today", "long_run")}
                rates[name] = rates[name].model_copy(update=levels)
        levels, returns, points = dict(self.index_levels), [], stress.yields / 100
        gains = {"cash": points, "bonds": points, "growth": stress.equity_return}
        for name, mean, price in zip(
            self.classes, self.expected_returns, self._price_changes(stress, kinds), strict=True
        ):
            levels[RETURN_INDEX + name] = levels.get(RETURN_INDEX + name, 1.0) * (1 + price)
            returns.append(mean + gains.get(kinds.get(name, ""), 0.0))
        return self._moved(rates, index_levels=tuple(levels.items()), expected_returns=(*returns,))

    def _refuse_missing_rates(self, stress: Stress) -> None:
        for key, names in _STRESSED_RATES.items():
            if getattr(stress, key) and not self.stated_rates.keys() & names:
                raise InputError(
                    f"The stress '{stress.name}' moves {key}, but the economy has no such rate. "
                    "Set it under economy.rates, or remove the stress."
                )

    def _price_changes(self, stress: Stress, kinds: Mapping[str, Kind]) -> list[float]:
        """What the stress does to each class at once, as a share."""
        return [
            {
                "bonds": float(np.expm1(-duration * (stress.yields / 100))),
                "growth": stress.stocks,
                "property": stress.property,
            }.get(kinds.get(name, ""), 0.0)
            for name, duration in zip(self.classes, self.implied_durations(), strict=True)
        ]

    def implied_durations(self) -> Floats:
        """How far each class's log return falls, on average, for each unit that yields rise."""
        shocks, count = self.yearly_shocks(), len(self.classes)
        if not (rate := self.rates.bond_yield) or not rate.volatility:
            return np.zeros(count)
        return -shocks[count, :count] / shocks[count, count] / (1 + self.usual_level("bond_yield"))

    def describe(self) -> str:
        """The source, and each rate today and in the long run."""
        fitted = f"fitted to {len(self.paths):,} paths in" if self.paths else "the assumptions in"
        parts = [f"{fitted} {self.source}"]
        parts += [
            f"{RATES[name][0].lower()} {percent(rate.today, 2)} today, "
            f"{percent(rate.long_run, 2)} in the long run"
            for name, rate in self.stated_rates.items()
        ]
        if self.classes and self.stated_rates:
            parts.append("assumed returns are lognormal, with means that do not follow the rates")
        if self.rates.inflation and not self.rates.wage_growth:
            parts.append(f"wages outgrow prices by {percent(self.real_wage_growth or 0)} a year")
        return "; ".join(parts)

    def notes(self) -> Sequence[str]:
        """What reading the file found, and what was assumed where the case is silent."""
        found = self._reading_notes()
        if self.rates.bond_yield and not self.rates.short_rate:
            found.append("There is no economy.rates.short_rate, so the yield curve is flat.")
        return found

    def _reading_notes(self) -> list[str]:
        rates, found = self.stated_rates, list(self.remarks)
        moving = [name for name, rate in rates.items() if rate.volatility]
        independent = [name for name in moving if name not in self.correlated_rates]
        if independent and len(moving) + len(self.classes) > 1:
            each = "each" if independent[1:] else "it"
            found.append(
                f"No correlations are given for {listed(independent)}, so {each} moves "
                f"independently of all else. To change that, give {each} a "
                f"{'column' if self.paths else 'row'} in {self.source}."
            )
        return found

    def check(self) -> None:
        """Raise InputError if the keys do not fit together."""
        for key in ("expected_returns", "volatilities"):
            if len(getattr(self, key)) != len(self.classes):
                raise InputError(f"economy.{key} must have a number for each of economy.classes.")
        if unknown := [name for name in self.correlated_rates if name not in RATES]:
            raise InputError(
                f"economy.correlated_rates: '{unknown[0]}' is none of {', '.join(RATES)}."
            )
        if names := [*self.classes, *self.correlated_rates]:
            check_covariance("economy.correlations", self.correlations, names)
            if not np.allclose(np.diagonal(self.correlations), 1):
                raise InputError("economy.correlations must have 1 all along its diagonal.")
        if self.real_wage_growth and (self.rates.wage_growth or not self.rates.inflation):
            raise InputError(
                "economy.real_wage_growth is added to economy.rates.inflation, and only where "
                "there is no economy.rates.wage_growth. Here it has no effect: remove it."
            )

    def _moved(self, rates: Mapping[str, RevertingRate], **keys: object) -> Self:
        """A copy with other rates and keys. It drops a vendor's paths, which no longer fit it."""
        moved = self.rates.model_copy(update=rates)
        return self.model_copy(update={"rates": moved, "paths": None, **keys})


def _rates_with_index(rates: tuple[str, ...]) -> tuple[str, ...]:
    """The rates that have an index. Without a rate of their own, wages follow inflation."""
    return tuple(dict.fromkeys([*rates, "wage_growth"])) if "inflation" in rates else rates


@lru_cache(maxsize=64)
def factors_of(classes: tuple[str, ...], rates: tuple[str, ...]) -> tuple[Factor, ...]:
    """The classes' indices, the rates, and the indices that compound the rates."""
    return (
        *(Factor(RETURN_INDEX + name, name) for name in classes),
        *(Factor(name, RATES[name][0], is_rate=True) for name in rates),
        *filter(None, (RATES[name][1] for name in _rates_with_index(rates))),
    )


Model = AssumedEconomy

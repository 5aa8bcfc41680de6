"""The paper's economy: a vector equilibrium correction model of seven factors (section 3)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from math import expm1
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.base.fields import (
    Label,
    Level,
    Matrix,
    Number,
    Vector,
    check_covariance,
    check_shape,
)
from pension_alm.markets.economies.equilibrium.series import (
    KNOWN_FACTORS,
    LEADING_FACTORS,
    PAPER_FACTORS,
)
from pension_alm.markets.economy import Factor, Kind, Stress
from pension_alm.markets.linear import LinearEconomy, LinearStep
from pension_alm.text.formatting import percent

UNIT_ROOT_TOLERANCE = 1e-6


class EquilibriumEconomy(LinearEconomy):
    """The parameters of the paper's equation 2, and the quarters that it starts from.

    A state stacks the logarithms of the factors now and at each lag, newest first.
    """

    as_of: Label
    factor_names: tuple[Label, ...] | None = None
    """The factors, if they are not the paper's seven. Any but its two rates is an index."""
    history: tuple[tuple[Level, ...], ...]
    rate_shift: Annotated[Number, Field(ge=0, le=50)]
    delta: Vector
    mu: Vector
    lags: Annotated[tuple[Matrix, ...], Field(max_length=24)]
    alpha: Matrix
    beta: Matrix
    covariance: Matrix

    @property
    def factors(self) -> Sequence[Factor]:
        """The paper's seven, unless the case names others."""
        return _factors(self._names)

    @property
    def _names(self) -> tuple[str, ...]:
        return self.factor_names or PAPER_FACTORS

    def _places(self, *names: str) -> list[int]:
        """The positions of those of these factors that the economy has."""
        return [self._names.index(name) for name in names if name in self._names]

    @property
    def shifts(self) -> Floats:
        """`rate_shift` for the two rates."""
        return self.rate_shift * np.array([factor.is_rate for factor in self.factors], float)

    def start(self) -> Floats:
        """Today's state."""
        return self.state_of(np.array(self.history))

    def state_of(self, history: Floats) -> Floats:
        """The state after some quarters of levels, oldest first."""
        return self.logs(history[-len(self.history) :])[::-1].ravel()

    def companion(self) -> LinearStep:
        """One quarter: x(t) = (I + A1 + Gamma) x(t-1) + ... - Ak x(t-k-1) + c + noise."""
        count = len(self._names)
        lags = np.array(self.lags).reshape(-1, count, count)
        alpha, beta = np.array(self.alpha), np.array(self.beta)
        size = count * (len(lags) + 1)

        matrix = np.eye(size, k=-count)
        matrix[:count, :count] = np.eye(count) + alpha @ beta.T
        for lag, weights in enumerate(lags):
            matrix[:count, count * lag : count * (lag + 2)] += np.hstack([weights, -weights])

        constant = np.zeros(size)
        constant[:count] = (np.eye(count) - lags.sum(axis=0)) @ self.delta - alpha @ self.mu
        covariance = np.zeros((size, size))
        covariance[:count, :count] = self.covariance
        return LinearStep(covariance, matrix=matrix, constant=constant)

    def root_moduli(self) -> Floats:
        """The moduli of the companion matrix's eigenvalues, largest first."""
        return np.sort(np.abs(np.linalg.eigvals(self.companion().matrix)))[::-1]

    def quarter(self) -> LinearStep:
        """The companion form, with the shocks ranked for the sampler. Refused if explosive."""
        if (largest := self.root_moduli()[0]) > 1 + UNIT_ROOT_TOLERANCE:
            raise InputError(
                f"The economy is explosive: it has a root of modulus {largest:.6g}, above 1. "
                "Check economy.lags, economy.alpha and economy.beta."
            )
        count, places = len(self._names), self._places(*LEADING_FACTORS)
        # First come the indices of single classes, then the paper's factors, then the price index.
        last = self._places("price_index")
        leading = [*(j for j in range(count) if j not in places + last), *places, *last]
        # Past quarters matter through growth that persists, as that of wages and rents does and
        # that of stocks does not. So their factors are ranked in the opposite order.
        starts = range(count, count * len(self.history), count)
        past = [start + factor for start in starts for factor in leading[::-1]]
        return replace(self.companion(), order=(*leading, *past), quarter_size=count)

    def at(self, state: Floats, label: str) -> Self:
        """The same economy, starting from another state."""
        history = self.levels(state.reshape(-1, len(self._names))[::-1])
        return self.model_copy(update={"history": _as_tuples(history), "as_of": label})

    def stressed(self, stress: Stress, kinds: Mapping[str, Kind]) -> Self:
        """Every quarter of the history moves alike, so that the lags see no trend in the shock.

        Dividends and rents do not move at once. Inflation speeds up both wages and prices.
        """
        history = np.array(self.history)
        rates = self._places("short_rate", "bond_yield")
        history[:, self._places("stock_price")] *= 1 + stress.stocks
        history[:, self._places("property_price")] *= 1 + stress.property
        history[:, rates] += stress.yields
        if (lowest := history[:, rates].min(initial=np.inf)) <= -self.rate_shift:
            raise InputError(
                f"The stress '{stress.name}' takes an interest rate to {lowest:.2f}%, and the "
                f"economy admits only rates above {0 - self.rate_shift:g}%. Make its yields "
                "smaller, or calibrate with a larger shift."
            )
        delta, extra_growth = np.array(self.delta), np.log1p(stress.inflation / 100) / 4
        delta[self._places("stock_price", "dividend_index")] += stress.equity_return / 4
        indices = self._places("wage_index", "price_index")
        delta[indices] += extra_growth
        history[:, indices] *= np.exp(extra_growth * np.arange(1 - len(history), 1))[:, None]
        return self.model_copy(
            update={"history": _as_tuples(history), "delta": tuple(delta.tolist())}
        )

    def describe(self) -> str:
        """The date, and the long-run growth."""
        words = {"stock_price": "stock prices", "wage_index": "wages", "price_index": "prices"}
        growth = [
            (words[self._names[j]], percent(expm1(4 * self.delta[j]))) for j in self._places(*words)
        ]
        clauses = [f"{what} grow {rate} a year in the long run" for what, rate in growth[:1]]
        clauses += [f"{what} {rate}" for what, rate in growth[1:]]
        return "; ".join(filter(None, (f"as of {self.as_of}", ", ".join(clauses))))

    def series(self, levels: Floats) -> dict[str, Floats]:
        """What a chart shows: dividends and rents read better as yields."""
        level = dict(zip(self._names, levels.T, strict=True))
        today = {name: values[0] for name, values in level.items()}
        charts = (
            ("Short rate, %", "short_rate", None),
            ("Bond yield, %", "bond_yield", None),
            ("Wages, today = 1", "wage_index", today.get("wage_index")),
            ("Stock price, today = 1", "stock_price", today.get("stock_price")),
            ("Dividend yield, %", "dividend_index", level.get("stock_price")),
            ("Property price, today = 1", "property_price", today.get("property_price")),
            ("Rental yield, %", "rent_index", level.get("property_price")),
            ("Prices, today = 1", "price_index", today.get("price_index")),
        )
        return {
            title: level[name] if base is None else level[name] / base
            for title, name, base in charts
            if name in level
        }

    def check(self) -> None:
        """Raise InputError if the keys do not fit together."""
        count = len(self._names)
        if len(self.delta) != count:
            raise InputError(f"economy.delta must have {count} numbers, one a factor.")
        for lag, matrix in enumerate(self.lags):
            check_shape(f"economy.lags[{lag}]", matrix, count, count, "one for each factor")
        for key, matrix in (("alpha", self.alpha), ("beta", self.beta)):
            reason = "a column for each of economy.mu"
            check_shape(f"economy.{key}", matrix, count, len(self.mu), reason)
        rows = len(self.lags) + 1
        check_shape("economy.history", self.history, rows, count, "one more row than lags")
        check_covariance("economy.covariance", self.covariance, self._names)
        for row, place in np.argwhere(np.array(self.history) + self.shifts <= 0):
            factor, level = self.factors[place], self.history[row][place]
            remedy = (
                f"Set economy.rate_shift above {-level:g}." if factor.is_rate else "Correct it."
            )
            raise InputError(
                f"economy.history: {factor.name} is {level:g}, which has no logarithm. {remedy}"
            )


@lru_cache(maxsize=64)
def _factors(names: tuple[str, ...]) -> tuple[Factor, ...]:
    return tuple(KNOWN_FACTORS.get(name) or Factor(name) for name in names)


def _as_tuples(matrix: Floats) -> Matrix:
    return tuple(map(tuple, matrix.tolist()))


Model = EquilibriumEconomy

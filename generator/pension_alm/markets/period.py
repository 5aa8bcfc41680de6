"""The markets at one date, and over one period, as return rules and liabilities read them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.markets.economy import Economy
from pension_alm.markets.roles import (
    BOND_YIELD,
    CASH_INDEX,
    INDICES,
    INTEREST_RATES,
    SHORT_RATE,
    Indexation,
)
from pension_alm.text.formatting import first_of

PER_CENT = 0.01
BOND_MATURITY = 10
"""The years at which the curve reaches the bond yield. It is flat after that."""
_AT_ONCE = 1e-4
"""The maturity, in years, whose yield stands for that of a payment that is due now."""


class MissingFactorError(InputError):
    """Something reads a factor that the economy does not have."""


@dataclass(frozen=True, eq=False)
class Markets:
    """Possible states of an economy at one date. Every result has a row for each state.

    Attributes:
        economy: The economy that they are states of.
        states: A row for each state.
    """

    economy: Economy
    states: Floats

    @classmethod
    def today(cls, economy: Economy) -> Self:
        """The one state that the economy starts from."""
        return cls(economy, np.asarray(economy.start(), float)[None])

    def __len__(self) -> int:
        return len(self.states)

    def __contains__(self, factor: str) -> bool:
        return factor in self._places

    def __getitem__(self, factor: str) -> Floats:
        """A factor's level as tree.csv has it: a rate is in per cent."""
        return self.levels[:, self._place(factor)]

    @cached_property
    def levels(self) -> Floats:
        """All the factors, a column each."""
        return self.economy.levels(self.states)

    def yields(self, maturities: ArrayLike) -> Floats:
        """Zero-coupon yields as shares a year, with a column for each maturity in years."""
        return np.expm1(self._log_yields(maturities))

    def discount(self, maturities: ArrayLike, spread: float = 0.0) -> Floats:
        """The value of 1 that is due at each maturity, with `spread` added to the curve."""
        return (1 + self.yields(maturities) + spread) ** -np.atleast_1d(maturities).astype(float)

    def price(self, indexation: Indexation, maturities: ArrayLike, spread: float = 0.0) -> Floats:
        """The value of 1 that is due at each maturity, and grows with the index until then."""
        return self.expected_growth(indexation, maturities) * self.discount(maturities, spread)

    def index(self, indexation: Indexation) -> Floats:
        """Prices or wages, as a multiple of their level when the economy starts."""
        if indexation == "none":
            return np.ones(len(self))
        factor = INDICES[indexation]
        return self[factor] / self._at_start[factor]

    @cached_property
    def has_curve(self) -> bool:
        """Whether the economy prices payments itself, and does not just give two rates."""
        return Markets.today(self.economy)._zero_prices(np.ones(1), None) is not None

    def expected_growth(self, indexation: Indexation, years: ArrayLike) -> Floats:
        """The factor by which the index is expected to grow, with a column for each horizon.

        If the economy has a curve, this is the growth that its prices imply.
        """
        ahead = np.atleast_1d(years).astype(float)
        if indexation == "none":
            return np.ones((len(self), len(ahead)))
        factor = INDICES[indexation]
        place = self._place(factor)
        if (indexed := self._zero_prices(ahead, factor)) is not None:
            return indexed / self._zero_prices(ahead, None)
        return self.economy.outlook(self.states, place, ahead) / self[factor][:, None]

    def _zero_prices(self, years: Floats, index: str | None) -> Any:
        """None unless the economy has a curve of its own. A user's may even lack the method."""
        curve = getattr(self.economy, "zero_prices", None)
        return curve(self.states, years, index) if curve else None

    def _log_yields(self, maturities: ArrayLike) -> Floats:
        """The economy's own curve, or else a straight line, which is flat without a short rate."""
        years = np.atleast_1d(maturities).astype(float)
        years = np.where(years > 0, years, _AT_ONCE)
        if (prices := self._zero_prices(years, None)) is not None:
            return -np.log(prices) / years
        long = np.log1p(PER_CENT * self[BOND_YIELD])[:, None]
        short = np.log1p(PER_CENT * self[SHORT_RATE])[:, None] if SHORT_RATE in self else long
        return short + (long - short) * bond_yield_weight(maturities)

    @cached_property
    def _at_start(self) -> Self:
        return self.today(self.economy)

    @cached_property
    def _places(self) -> dict[str, int]:
        return {factor.name: place for place, factor in enumerate(self.economy.factors)}

    def _place(self, factor: str) -> int:
        if factor not in self._places:
            raise MissingFactorError(f"The economy has no factor {factor}. {self._remedy(factor)}")
        return self._places[factor]

    def _remedy(self, factor: str) -> str:
        fitted = "calibrate the economy on a history that has this series"
        if factor in INTEREST_RATES:
            return f"Set economy.rates.{factor}, or {fitted}."
        if factor in INDICES.values():
            return f"Set economy.rates.inflation, or {fitted}."
        names = first_of(list(self._places), 12)
        return (
            f"It has {names}. State the class's returns in economy.assumptions "
            f'or economy.paths, with the rule "assumed", or {fitted}.'
        )


def bond_yield_weight(maturities: ArrayLike) -> Floats:
    """The weight of the bond yield, against the short rate, in the yield at each maturity."""
    return np.minimum(np.atleast_1d(maturities).astype(float) / BOND_MATURITY, 1)


@dataclass(frozen=True, eq=False)
class Period:
    """The markets at both ends of a period. Row i of `after` follows from row i of `before`.

    Attributes:
        before: The markets at its start.
        after: The markets at its end.
        years: Its length, which is 0 for a shock that strikes at once.
        elapsed: The years from the valuation date to its start.
        granted: What caps, floors and longevity have made of the benefits by its start, by row.
        revision: The factor by which longevity revises the benefits over it, by row.
        matched: Given the period, the price at both its ends of the payments that the fund owes,
            and what falls due between them. None if the fund has no such payments.
    """

    before: Markets
    after: Markets
    years: float
    elapsed: float = 0.0
    granted: Floats | None = None
    revision: Floats | None = None
    matched: Callable[["Period"], tuple[Floats, Floats, Floats]] | None = None

    def __len__(self) -> int:
        return len(self.after)

    def growth(self, factor: str) -> Floats:
        """An index at the end, over its level at the start."""
        return self.after[factor] / self.before[factor]

    def cash_growth(self) -> Floats:
        """The index of the short rate; or else a deposit on the curve, or the rate's mean."""
        if CASH_INDEX in self.after:
            return self.growth(CASH_INDEX)
        if self.before.has_curve:
            return 1 / self.before.discount(self.years)[:, 0]
        before, after = (1 + PER_CENT * m[SHORT_RATE] for m in (self.before, self.after))
        return (before * after) ** (self.years / 2)

    def mean_rate(self, factor: str) -> Floats:
        """The mean of a rate at the two ends, as a share a year."""
        return PER_CENT * (self.before[factor] + self.after[factor]) / 2

    def mean_bond_yield(self) -> Floats:
        """The bond yield over the period, as a share a year."""
        return self.mean_rate(BOND_YIELD)

    def mean_yield(self, income: str, price: str) -> Floats:
        """The yield `income` / `price`, averaged over the two ends, as a share a year."""
        before, after = self.before, self.after
        return PER_CENT * (before[income] / before[price] + after[income] / after[price]) / 2

    def index_at(
        self, indexation: Indexation, years: float, amount: Floats | float = 1.0
    ) -> Floats:
        """The amount indexed to `years` after the start. The index is log-linear in between."""
        if indexation == "none":
            return amount * np.ones(len(self))
        growth = self.growth(INDICES[indexation])
        return amount * self.before.index(indexation) * growth ** (years / self.years)

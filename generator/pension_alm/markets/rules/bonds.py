"""Bonds of a constant duration."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field, StrictBool

from pension_alm.base.arrays import Floats
from pension_alm.base.fields import Number
from pension_alm.markets.economy import Kind
from pension_alm.markets.leverage import Levered
from pension_alm.markets.period import PER_CENT, Period, bond_yield_weight
from pension_alm.markets.roles import INDICES, Indexation


class BondRule(Levered):
    """The holding earns its yield, and its price moves against that yield."""

    kind: ClassVar[Kind] = "bonds"

    duration: Annotated[Number, Field(ge=0, le=100)]
    spread: Annotated[Number, Field(ge=-0.05, le=0.2)] = 0
    """Earned over the curve, after losses from defaults. It carries no risk."""
    inflation_linked: StrictBool = False

    @property
    def history_obstacle(self) -> str | None:
        """A history has no real yields, so it cannot price a linked bond."""
        reason = "is linked to inflation, and nominal yields do not tell what such bonds earned"
        return reason if self.inflation_linked else None

    @property
    def history_caveat(self) -> str | None:
        """A history has no credit spreads, so the stated one stands in."""
        if not self.spread:
            return None
        return (
            "The history has no credit spreads, so {} earned the case's spread every year, "
            "without losses."
        )

    def returns(self, period: Period, name: str) -> tuple[Floats, Floats]:
        """Priced on the economy's curve, or on the line through its two rates.

        That line needs an index that compounds the bond yield. The paper's economy has none, and
        gets the formula of its Table 3.
        """
        if period.before.has_curve:
            growth = self._priced(period) * (1 + self.spread) ** period.years
            return self.levered(period, growth, np.zeros(len(period)))
        on_curve = "bond_yield_index" in period.after
        growth, income = self._on_curve(period) if on_curve else self._from_bond_yield(period)
        if self.inflation_linked:
            growth = growth * self._inflation_surprise(period)
        return self.levered(period, growth, income)

    def _priced(self, period: Period) -> Floats:
        """On the economy's own curve: rolled each quarter if it can tell how, or else held."""
        before, after, years = period.before, period.after, period.years
        indexation: Indexation = "prices" if self.inflation_linked else "none"
        index = INDICES.get(indexation)
        indexed = period.growth(index) if index else 1
        rolled = getattr(before.economy, "rolled_excess", None)
        if rolled and after.economy is before.economy:
            excess = rolled(before.states, after.states, self.duration, index)
            return period.cash_growth() * excess
        bought = max(self.duration, years)
        price = after.price(indexation, bought - years) / before.price(indexation, bought)
        return indexed * price[:, 0]

    def _from_bond_yield(self, period: Period) -> tuple[Floats, Floats]:
        before, after = (1 + PER_CENT * m["bond_yield"] for m in (period.before, period.after))
        income = (period.mean_bond_yield() + self.spread) * period.years
        return (before / after) ** self.duration, income

    def _on_curve(self, period: Period) -> tuple[Floats, Floats]:
        """A zero-coupon bond: its change in price, times the reinvested yield at its duration."""
        carry = period.growth("bond_yield_index")
        if "short_rate_index" in period.after:
            weight = bond_yield_weight(self.duration)
            carry = carry**weight * period.growth("short_rate_index") ** (1 - weight)
        price = period.after.discount(self.duration) / period.before.discount(self.duration)
        # The spread adds to the yearly yield, so that 4% and 1% make 5%.
        yearly_carry = carry ** (1 / period.years) if period.years else 1
        growth = price[:, 0] * carry * (1 + self.spread / yearly_carry) ** period.years
        return growth, np.zeros(len(period))

    def _inflation_surprise(self, period: Period) -> Floats:
        """The revision of the prices expected at the bond's maturity.

        A linked bond is priced to earn what a nominal one does if inflation is as expected.
        """
        expected_after = period.after.expected_growth("prices", self.duration)[:, 0]
        expected_before = period.before.expected_growth("prices", period.years + self.duration)[
            :, 0
        ]
        return period.growth("price_index") * expected_after / expected_before


Rule = BondRule

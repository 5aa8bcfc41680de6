"""Reserves that grow at a technical rate, as a Finnish pension company's do.

The paper's own liability model is published elsewhere. This rule has the properties that its
section 3 names: flows follow wages, and the reserves grow at a rate tied to asset returns.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field, StrictBool

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.base.fields import Label, Number, Rate, Section, Share
from pension_alm.base.records import record
from pension_alm.liabilities.flows import CashFlows
from pension_alm.liabilities.model import LiabilityModel
from pension_alm.markets import Period
from pension_alm.text.formatting import plain


class TechnicalRate(Section):
    """The keys of [liabilities.technical_rate]."""

    floor: Rate
    base: Rate
    bond_share: Annotated[Number, Field(ge=0, le=2)]
    stock_share: Share
    floor_before_stocks: StrictBool = False
    stock_hurdle: Rate = 0
    stock_asset: Label | None = None


@record
class Technical(LiabilityModel):
    """The reserves earn the technical rate, take in the contributions and pay the benefits."""

    flows: CashFlows
    valuation_year: float
    rule: TechnicalRate
    stock_return: Callable[[Period], Floats]
    """What 1 in stocks grows to over a period, with its income."""
    interest_on_flows: bool

    def rate(self, period: Period) -> Floats:
        """The technical rate over the period, as a share a year."""
        rule, rate = self.rule, np.full(len(period), self.rule.base)
        if rule.bond_share:
            rate = rate + rule.bond_share * period.mean_bond_yield()
        if not rule.stock_share:
            return np.maximum(rule.floor, rate)
        stocks = np.log(self.stock_return(period)) / period.years
        if rule.floor_before_stocks:
            linked = rule.stock_share * (np.expm1(stocks) - rule.stock_hurdle)
            return np.maximum(rule.floor, rate) + linked
        return np.maximum(rule.floor, rate + rule.stock_share * (stocks - rule.stock_hurdle))

    def roll(self, reserves: Floats, period: Period) -> tuple[Floats, Floats]:
        """Grow the reserves a year at a time, with each year's flow in its middle.

        If the period ends within a year, that year counts in proportion.
        """
        self.check_horizon(period.elapsed + period.years)
        interest = 1 + self.rate(period)
        cash_interest = interest if self.interest_on_flows else 1.0
        cash = np.zeros(len(period))
        for year in range(math.ceil(period.years)):
            length = min(1.0, period.years - year)
            start = np.array([self.valuation_year + period.elapsed + year])
            middle, flow, other = year + length / 2, np.zeros(len(period)), np.zeros(len(period))
            for part in self.flows.parts:
                indexed = partial(period.index_at, part.indexation, middle)
                built_in = part.built_in_growth(period.elapsed + middle)
                flow += indexed(part.net_flow(start, length) / built_in)
                other += indexed(part.other_flow(start, length) / built_in)
            paid_in = flow + other
            reserves = reserves * interest**length + flow * interest ** (length / 2)
            cash = cash * cash_interest**length + paid_in * cash_interest ** (length / 2)
        return reserves, cash

    def check_horizon(self, years: float) -> None:
        """Refuse to pass the projection's end: the reserves would grow on with nothing paid."""
        last_year = self.flows.last_year
        end = self.valuation_year + years - self.flows.year_start
        if last_year is not None and end > last_year + 1 + 1e-9:
            raise InputError(
                f"The cash-flow projection ends in {last_year:g}, but the horizon goes on past "
                "that year. Extend the projection, shorten the horizon, or set a later "
                "liabilities.last_year to hold the last flow level until then."
            )

    def describe(self) -> str:
        """The rate's formula, and the indexation."""
        rule = self.rule
        rate = f"{plain(rule.base)} + {plain(rule.bond_share)} x bond yield"
        stocks = f"return of {rule.stock_asset or 'stocks'}"
        stocks = stocks if rule.floor_before_stocks else f"log {stocks}"
        stocks = f"({stocks} - {plain(rule.stock_hurdle)})" if rule.stock_hurdle else stocks
        term = f" + {plain(rule.stock_share)} x {stocks}" if rule.stock_share else ""
        before_floor, after_floor = ("", term) if rule.floor_before_stocks else (term, "")
        return (
            f"Reserves that grow at max({plain(rule.floor)}, {rate}{before_floor}){after_floor} "
            f"a year, with cash flows {self.flows.terms_text.rstrip(',')}"
        )

"""Liabilities that are the present value of the remaining cash flows."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Literal

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.records import record
from pension_alm.liabilities.flows import CashFlows
from pension_alm.liabilities.model import LiabilityModel
from pension_alm.markets import Markets, Period
from pension_alm.text.formatting import plain

OPEN_ENDED_YEARS = 150
"""How long a plan without a last year goes on after the last year that it gives."""

_ROWS_AT_ONCE = 10_000  # Bounds the memory of an array of states by payment dates.


@record
class Discounted(LiabilityModel):
    """Years count from the valuation date, and each year's flow falls in its middle.

    The value depends on the date and the markets alone, not on the periods that led there.
    """

    flows: CashFlows
    valuation_year: float
    rate: float | Literal["curve"]
    spread: float
    portfolio_return: Callable[[Period], Floats]
    """What 1 in the fund's mix grows to over a period, with its income."""
    interest_on_flows: bool

    def value_today(self, markets: Markets) -> float:
        """The present value of the whole projection."""
        return float(self.value(markets, 0)[0])

    def value(self, markets: Markets, elapsed: float) -> Floats:
        """In each state, the value of the benefits less contributions after `elapsed` years."""
        dates, net_flows, _ = self._payments
        due = (dates > elapsed) & (net_flows != 0)
        years_ahead, value = dates[due] - elapsed, np.zeros(len(markets))
        for first in range(0, len(markets) if due.any() else 0, _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            batch = Markets(markets.economy, markets.states[rows])
            growth = batch.expected_growth(self.flows.indexation, years_ahead)
            value[rows] = (growth * self._discount(batch, years_ahead)) @ -net_flows[due]
        return value * markets.index(self.flows.indexation)

    def roll(self, reserves: Floats, period: Period) -> tuple[Floats, Floats]:
        """The value at the period's end, and its flows with their interest until then."""
        dates, net_flows, other_flows = self._payments
        end = period.elapsed + period.years
        paid = (dates > period.elapsed) & (dates <= end)
        times = dates[paid] - period.elapsed
        interest = self._yearly_interest(period)[:, None] ** (period.years - times)
        cash = (self._index_within(period, times) * interest) @ (net_flows + other_flows)[paid]
        return self.value(period.after, end), cash

    def describe(self) -> str:
        """The discount rate and the indexation."""
        if self.rate != "curve":
            rate = f"at {plain(100 * self.rate)}% a year"
        elif self.spread:
            rate = f"on the yield curve {100 * self.spread:+.10g} percentage points"
        else:
            rate = "on the yield curve"
        return f"Benefits less contributions, {self.flows.indexation_text} and discounted {rate}"

    @cached_property
    def _payments(self) -> tuple[Floats, Floats, Floats]:
        """By payment: the years from the valuation date, the net flow and the other flow.

        CashFlows.net_flow and CashFlows.other_flow define the two.
        """
        flows = self.flows
        last = flows.plan[-1][0] + OPEN_ENDED_YEARS if flows.last_year is None else flows.last_year
        years = np.arange(math.ceil(last + 1 + flows.year_start - self.valuation_year), dtype=float)
        flows, starts = flows.model_copy(update={"last_year": last}), self.valuation_year + years
        return years + 0.5, flows.net_flow(starts), flows.other_flow(starts)

    def _discount(self, markets: Markets, ahead: Floats) -> Floats:
        if self.rate == "curve":
            return markets.discount(ahead, self.spread)
        return (1 + self.rate) ** -ahead

    def _index_within(self, period: Period, times: Floats) -> Floats:
        """The index at `times` within the period, by row and time.

        It follows its expected path, and the gap to its level at the end opens evenly.
        """
        indexation, before = self.flows.indexation, period.before
        ahead = np.append(times, period.years)
        expected = before.index(indexation)[:, None] * before.expected_growth(indexation, ahead)
        surprise = period.after.index(indexation) / expected[:, -1]
        return expected[:, :-1] * surprise[:, None] ** (times / period.years)

    def _yearly_interest(self, period: Period) -> Floats:
        """1 plus the yearly return of the fund's mix in a period without shocks.

        Money that is paid out stops earning what the assets earn, whatever the discount rate is.
        Shocks are left out, or the flows would hold a risk that the program would hedge.
        """
        if not self.interest_on_flows:
            return np.ones(len(period))
        before, years = period.before, period.years
        no_shocks = np.zeros((len(before), 1, len(before.economy.noise(years))))
        after = Markets(
            before.economy, before.economy.advance(before.states, years, no_shocks)[:, 0]
        )
        return self.portfolio_return(Period(before, after, years, period.elapsed)) ** (1 / years)

"""Liabilities that are the present value of the remaining cash flows."""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np

from pension_alm.base.arrays import Floats, Ints
from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.liabilities.flows import CashFlows
from pension_alm.liabilities.increases import Terms, expected_increases, increases_within
from pension_alm.liabilities.model import LiabilityModel
from pension_alm.markets import Markets, Period
from pension_alm.markets.increases import past_increases
from pension_alm.text.formatting import percent, plain

OPEN_ENDED_YEARS = 150
"""How long a plan without a last year goes on after the last year that it gives."""

_ROWS_AT_ONCE = 1000  # So that an array of states by payment dates fits the processor's cache.
_MOST_ROWS_KEPT = 50_000  # Bounds the memory of `_INCREASES`.
_INCREASES: WeakKeyDictionary[Markets, dict[Hashable, Floats]] = WeakKeyDictionary()
"""Capped increases are slow, and the liabilities and the bonds that match them need the same ones.
So they are kept for as long as the markets that they were found in."""


@record
class _Payments:
    """The flows on one set of terms, by payment date, without any increases."""

    terms: Terms
    net: Floats
    other: Floats
    """CashFlows.net_flow and CashFlows.other_flow define these two."""
    benefits: Floats
    """The outflow within `net` that longevity revises."""


@record
class Discounted(LiabilityModel):
    """Years count from the valuation date, and each year's flow falls in its middle.

    With a cap, a floor or the risk of longevity, the value depends on the path so far. That comes
    as `granted`, which has three figures by state and part of the flows: what 1 had risen to at
    the last anniversary, the level of the index then, and the factor by which longevity has revised
    the benefits. It may be None at the valuation date, and wherever the path does not matter.
    """

    flows: CashFlows
    valuation_year: float
    rate: float | Literal["curve"]
    spread: float
    portfolio_return: Callable[[Period], Floats]
    """What 1 in the fund's mix grows to over a period, with its income."""
    interest_on_flows: bool
    longevity_volatility: float = 0.0

    def value_today(self, markets: Markets) -> float:
        """The present value of the whole projection."""
        return float(self.value(markets, 0)[0])

    def value(self, markets: Markets, elapsed: float, granted: Floats | None = None) -> Floats:
        """In each state, the value of the benefits less contributions after `elapsed` years."""
        value, granted = np.zeros(len(markets)), self._granted(markets, elapsed, granted)
        for place, part in enumerate(self._payments):
            due = (self._dates > elapsed) & ((part.net != 0) | (part.benefits != 0))
            dates, terms = self._dates[due], part.terms
            for first in range(0, len(markets) if due.any() else 0, _ROWS_AT_ONCE):
                rows = slice(first, first + _ROWS_AT_ONCE)
                batch = Markets(markets.economy, markets.states[rows])
                so_far = granted[rows, place]
                if terms.limited:
                    level: Floats | float = 1.0
                    growth = _increases(terms, markets, rows, elapsed, so_far[:, :2], dates)
                else:
                    level = batch.index(terms.indexation)
                    growth = batch.expected_growth(terms.indexation, dates - elapsed)
                prices = growth * self._discount(batch, dates - elapsed)
                owed = prices @ -part.net[due]
                if self.longevity_volatility:
                    owed += (so_far[:, 2] - 1) * (prices @ part.benefits[due])
                value[rows] += owed * level
        return value

    def roll(self, reserves: Floats, period: Period) -> tuple[Floats, Floats]:
        """The value at the period's end, and its flows with their interest until then."""
        end = period.elapsed + period.years
        paid, times = self._paid_within(period)
        indices, granted = self._advance(period)
        interest, cash = self._interest(period, times), np.zeros(len(period))
        for part, index in zip(self._payments, indices, strict=True):
            cash += (index * interest) @ (part.net + part.other)[paid]
            if self.longevity_volatility:
                # The period's revision comes evenly.
                revised = granted[:, :1, 2] / _revision(period) ** (1 - times / period.years)
                cash -= (index * interest * (revised - 1)) @ part.benefits[paid]
        return self.value(period.after, end, granted), cash

    def granted_after(self, period: Period) -> Floats | None:
        """`granted` at the period's end, or None if the path does not matter."""
        return self._advance(period)[1] if self._follows_path else None

    def restatement(
        self, markets: Markets, elapsed: float, granted: Floats | None
    ) -> tuple[list[float], float]:
        """In one state after whole years: what 1 in each part has risen to, and the revision."""
        levels, _, revised = self._granted(markets, elapsed, granted)[0].T
        risen = [
            float(level if part.terms.limited else markets.index(part.terms.indexation)[0])
            for part, level in zip(self._payments, levels, strict=True)
        ]
        return risen, float(revised[0])

    def matched(self, period: Period) -> tuple[Floats, Floats, Floats]:
        """For bonds that pay these flows: their price at both ends, and what they pay between.

        They are priced on the curve with no spread, and do not follow longevity. What they pay
        earns cash until the period's end: at the return of the fund's mix, they would bring the
        premium of its equities without the risk.
        """
        alone: dict[str, tuple[()]] = {"deficit_contributions": (), "expenses": ()}
        tranches = tuple(one.model_copy(update=alone) for one in self.flows.tranches or ())
        flows = self.flows.model_copy(update=alone | {"tranches": tranches})
        bonds = Discounted(
            flows, self.valuation_year, "curve", 0.0, Period.cash_growth, self.interest_on_flows
        )
        # Siblings start from the same state, which is valued once.
        granted = self._granted(period.before, period.elapsed, period.granted)
        starts = np.column_stack([period.before.states, granted.reshape(len(period), -1)])
        new = np.append(True, np.diff(starts, axis=0).any(axis=1))
        parents = replace(period.before, states=period.before.states[new])
        before = bonds.value(parents, period.elapsed, granted[new])[new.cumsum() - 1]
        after, cash = bonds.roll(before, period)
        return before, after, -cash

    def describe(self) -> str:
        """The discount rate, the increases and the risk of longevity."""
        if self.rate != "curve":
            rate = f"at {plain(100 * self.rate)}% a year"
        elif self.spread:
            rate = f"on the yield curve {100 * self.spread:+.10g} percentage points"
        else:
            rate = "on the yield curve"
        if self.longevity_volatility:
            rate += f". Longevity revises the benefits by {percent(self.longevity_volatility, 2)}"
            rate += " a year, as a standard deviation"
        return f"Benefits less contributions, {self.flows.terms_text} and discounted {rate}"

    @property
    def _follows_path(self) -> bool:
        return bool(self.longevity_volatility) or any(x.terms.limited for x in self._payments)

    @cached_property
    def _last_year(self) -> float:
        flows = self.flows
        stated = flows.last_year
        return flows.whole_plan[-1][0] + OPEN_ENDED_YEARS if stated is None else stated

    @cached_property
    def _dates(self) -> Floats:
        """The years from the valuation date to each payment."""
        years = self._last_year + 1 + self.flows.year_start - self.valuation_year
        return np.arange(math.ceil(years), dtype=float) + 0.5

    @cached_property
    def _payments(self) -> list[_Payments]:
        starts, found = self.valuation_year + (self._dates - 0.5), []
        for part in self.flows.model_copy(update={"last_year": self._last_year}).parts:
            amounts = (part.net_flow(starts), part.other_flow(starts), part.benefits(starts))
            found.append(_Payments(part, *(x / part.built_in_growth(self._dates) for x in amounts)))
        return found

    def _granted(self, markets: Markets, elapsed: float, granted: Floats | None) -> Floats:
        if granted is not None:
            return granted
        if elapsed and self._follows_path:
            raise InputError(
                "With a cap, a floor or longevity_volatility, the markets at a later date do not "
                "tell what the benefits have become. Pass what the path has `granted`."
            )
        return np.ones((len(markets), len(self._payments), 3))

    def _discount(self, markets: Markets, ahead: Floats) -> Floats:
        if self.rate == "curve":
            return markets.discount(ahead, self.spread)
        return (1 + self.rate) ** -ahead

    def _paid_within(self, period: Period) -> tuple[Ints, Floats]:
        """The places of the period's payments among the dates, and the years from its start."""
        times = self._dates - period.elapsed
        paid = np.flatnonzero((times > 0) & (times <= period.years))
        return paid, times[paid]

    def _advance(self, period: Period) -> tuple[list[Floats], Floats]:
        """For each part, what 1 has risen to by row and time within the period; and `granted`."""
        granted = self._granted(period.before, period.elapsed, period.granted).copy()
        granted[..., 2] *= _revision(period)
        indices, (_, times) = [], self._paid_within(period)
        for place, part in enumerate(self._payments):
            if not period.years:
                index = np.ones((len(period), 0))
            elif part.terms.limited:
                index, granted[:, place, :2] = increases_within(
                    part.terms, period, granted[:, place, :2], period.elapsed + times
                )
            else:
                index = _index_within(part.terms, period, times)
            indices.append(index)
        return indices, granted

    def _interest(self, period: Period, times: Floats) -> Floats:
        """By row and time, what 1 in the fund's mix grows to by the period's end, without shocks.

        Money that is paid out stops earning what the assets earn, whatever the discount rate is.
        Shocks are left out, or the flows would hold a risk that the program would hedge.
        """
        if not self.interest_on_flows or not len(times):
            return np.ones((len(period), len(times)))
        before, years = period.before, period.years
        no_shocks = np.zeros((len(before), 1, len(before.economy.noise(years))))
        after = Markets(
            before.economy, before.economy.advance(before.states, years, no_shocks)[:, 0]
        )
        total = self.portfolio_return(Period(before, after, years, period.elapsed))[:, None]
        if not before.has_curve:
            return (total ** (1 / years)) ** (years - times)
        # The forward rates say when the interest is earned, and the mix's excess comes evenly.
        at_end = before.discount(years)
        return before.discount(times) / at_end * (total * at_end) ** (1 - times / years)


def _increases(
    terms: Terms, markets: Markets, rows: slice, elapsed: float, granted: Floats, dates: Floats
) -> Floats:
    """`expected_increases` in some rows of the markets, unless they are known already."""
    known = _INCREASES.setdefault(markets, {}) if len(markets) <= _MOST_ROWS_KEPT else {}
    limits = (terms.indexation, terms.increase_cap, terms.increase_floor)
    key = (limits, rows.start, elapsed, granted.tobytes(), dates.tobytes())
    if key not in known:
        batch = Markets(markets.economy, markets.states[rows])
        known[key] = expected_increases(terms, batch, elapsed, granted, dates)
    return known[key]


def _revision(period: Period) -> Floats:
    return np.ones((len(period), 1)) if period.revision is None else period.revision[:, None]


def _index_within(terms: Terms, period: Period, times: Floats) -> Floats:
    """The index by row and time within the period, given its level at both ends."""
    indexation, before = terms.indexation, period.before
    ahead, start = np.append(times, period.years), before.index(indexation)[:, None]
    if before.has_curve:
        return start * np.exp(past_increases(period, indexation, ahead)[0].cumsum(axis=1))[:, :-1]
    # It follows its expected path, and the gap to its level at the end opens evenly.
    expected = start * before.expected_growth(indexation, ahead)
    surprise = period.after.index(indexation) / expected[:, -1]
    return expected[:, :-1] * surprise[:, None] ** (times / period.years)

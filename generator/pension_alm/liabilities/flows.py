"""The yearly cash flows that the shipped liability models start from."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, StrictStr

from pension_alm.base.arrays import Floats
from pension_alm.base.fields import Number, Section, Year
from pension_alm.markets.roles import Indexation

Schedule = tuple[tuple[Year, Number], ...]
"""Pairs of a year and money a year: linear between the years, and level outside them."""

SCHEDULES = ("plan", "deficit_contributions", "expenses")

_INDEXATION_TEXTS = {
    "none": "fixed in money",
    "prices": "indexed to prices",
    "wages": "indexed to wages",
}


class CashFlows(Section):
    """Amounts at today's level of the index. A projection file is read into the schedules."""

    plan: Annotated[Schedule, Field(min_length=1)]
    """Contributions less benefits. They change the assets and the liabilities."""
    deficit_contributions: Schedule = ()
    expenses: Schedule = ()
    last_year: Year | None = None
    year_start: Annotated[Number, Field(ge=0, lt=1)] = 0
    """The share of the calendar year at which each year of the schedules begins."""
    indexation: Indexation = "wages"
    labelled: Literal["nominal", "real"] | None = None
    """What the projection's headings call its amounts."""
    notes: tuple[StrictStr, ...] = ()
    """What reading the projection left in doubt, kept so that a stored run still says it."""

    @property
    def indexation_text(self) -> str:
        """Such as "indexed to wages"."""
        return _INDEXATION_TEXTS[self.indexation]

    def net_flow(self, starts: Floats, length: float = 1.0) -> Floats:
        """Contributions less benefits over `length`, at most a year, from each of these dates."""
        return self._total(self.plan, starts, length)

    def other_flow(self, starts: Floats, length: float = 1.0) -> Floats:
        """Deficit contributions less expenses over the same spans. They change only the assets."""
        income = self._total(self.deficit_contributions, starts, length)
        return income - self._total(self.expenses, starts, length)

    def scaled(self, factor: float) -> Self:
        """The same flows at another level of the index."""
        scaled = {
            key: tuple((year, amount * factor) for year, amount in getattr(self, key))
            for key in SCHEDULES
        }
        return self.model_copy(update=scaled)

    def _total(self, schedule: Schedule, starts: Floats, length: float) -> Floats:
        """What a schedule pays over `length` from each start, which may straddle two years.

        A year's amount is spread evenly over it. There is none after the last year.
        """
        if not schedule:
            return np.zeros_like(starts)
        years, amounts = np.transpose(schedule)
        year = np.floor(starts - self.year_start + 1e-9)
        in_next_year = np.maximum(0, starts - self.year_start + length - (year + 1))
        last_year = np.inf if self.last_year is None else self.last_year
        this_year, next_year = (
            np.interp(y, years, amounts) * (y <= last_year) for y in (year, year + 1)
        )
        return this_year * (length - in_next_year) + next_year * in_next_year

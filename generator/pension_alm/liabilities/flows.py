"""The yearly cash flows that the shipped liability models start from."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, StrictStr

from pension_alm.base.arrays import Floats
from pension_alm.base.fields import Label, Number, Year
from pension_alm.liabilities.increases import Terms
from pension_alm.markets.roles import Indexation
from pension_alm.text.formatting import listed

Schedule = tuple[tuple[Year, Number], ...]
"""Pairs of a year and money a year: linear between the years, and level outside them."""

SCHEDULES = ("plan", "deficit_contributions", "expenses")


class Tranche(Terms):
    """Flows on terms of their own. A term that it does not state is that of [liabilities]."""

    column: Label
    """Its heading in the projection, which is read into the schedules below."""
    indexation: Indexation | None = None  # type: ignore[assignment]
    plan: Schedule = ()
    deficit_contributions: Schedule = ()
    expenses: Schedule = ()
    labelled: Literal["nominal", "real"] | None = None


class CashFlows(Terms):
    """Amounts at today's level of the index. A projection file is read into the schedules."""

    plan: Annotated[Schedule, Field(min_length=1)]
    """Contributions less benefits. They change the assets and the liabilities."""
    deficit_contributions: Schedule = ()
    expenses: Schedule = ()
    contributions_in_plan: Schedule | None = None
    """The part of `plan` that longevity does not revise. Without it, a net outflow is benefits."""
    last_year: Year | None = None
    year_start: Annotated[Number, Field(ge=0, lt=1)] = 0
    """The share of the calendar year at which each year of the schedules begins."""
    tranches: tuple[Tranche, ...] | None = None
    """Further flows, which the schedules above leave out."""
    labelled: Literal["nominal", "real"] | None = None
    """What the projection's headings call its amounts."""
    notes: tuple[StrictStr, ...] = ()
    """What reading the projection left in doubt, kept so that a stored run still says it."""

    @property
    def parts(self) -> tuple[Self, ...]:
        """The flows outside the tranches, and then each tranche's, with all its terms."""
        alone = {"tranches": None, "contributions_in_plan": None, "labelled": None}
        stated = ({k: v for k, v in tranche if v is not None} for tranche in self.tranches or ())
        return (self, *(self.model_copy(update=alone | keys) for keys in stated))

    @property
    def whole_plan(self) -> Schedule:
        """`plan` with the tranches' added in, as stated."""
        plans = [np.transpose(part.plan) for part in self.parts if part.plan]
        years = np.unique(np.concatenate([plan[0] for plan in plans]))
        total = np.sum([np.interp(years, *plan) for plan in plans], axis=0)
        return tuple(zip(years.tolist(), total.tolist(), strict=True))

    @property
    def terms_text(self) -> str:
        """The indexation, and that of each tranche."""
        named = zip(self.tranches or (), self.parts[1:], strict=True)
        others = [f"'{tranche.column}' {part.indexation_text}" for tranche, part in named]
        return self.indexation_text + (f", with {listed(others)}," if others else "")

    def net_flow(self, starts: Floats, length: float = 1.0) -> Floats:
        """Contributions less benefits over `length`, at most a year, from each of these dates."""
        return self._total(self.plan, starts, length)

    def other_flow(self, starts: Floats, length: float = 1.0) -> Floats:
        """Deficit contributions less expenses over the same spans. They change only the assets."""
        income = self._total(self.deficit_contributions, starts, length)
        return income - self._total(self.expenses, starts, length)

    def benefits(self, starts: Floats) -> Floats:
        """The benefits within `net_flow`, over a year from each of these dates."""
        paid_in = self._total(self.contributions_in_plan or (), starts, 1.0)
        return np.maximum(0, paid_in - self.net_flow(starts))

    def restated(self, risen: Sequence[float], elapsed: float, longevity: float) -> Self:
        """The flows as they would be stated after `elapsed` years.

        `risen` is what 1 in each of the `parts` has risen to, and `longevity` the factor by which
        the benefits have been revised.
        """
        own, *others = (
            part._schedules(level / float(part.built_in_growth(elapsed)), longevity)
            for part, level in zip(self.parts, risen, strict=True)
        )
        tranches = tuple(
            tranche.model_copy(update={key: schedules[key] for key in SCHEDULES})
            for tranche, schedules in zip(self.tranches or (), others, strict=True)
        )
        return self.model_copy(update=own | {"tranches": tranches or None})

    def _schedules(self, factor: float, longevity: float) -> dict[str, Schedule]:
        """Each schedule times `factor`, and the benefits in the plan times `longevity` too."""
        stated = {key: getattr(self, key) for key in (*SCHEDULES, "contributions_in_plan")}
        if longevity != 1 and self.plan:
            years, net = np.transpose(self.plan)
            revised = net - (longevity - 1) * self.benefits(years + self.year_start)
            stated["plan"] = zip(years.tolist(), revised.tolist(), strict=True)
        return {
            key: tuple((year, amount * factor) for year, amount in schedule)
            for key, schedule in stated.items()
            if schedule is not None
        }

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

"""The fund's measures, each under the name that its kind of model has for it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pension_alm.accounts import ROUNDING, ZONES, Positions
from pension_alm.advice.advice import Advice
from pension_alm.base.arrays import Floats
from pension_alm.case import Case
from pension_alm.text.formatting import Table, number, percent, plain, rough_money

WITHHELD = "withheld"


@dataclass(frozen=True)
class Measure:
    """One figure of a position."""

    key: str
    """Its name in Python results."""
    label: str
    field: str
    """The attribute of Positions."""
    unit: str = "money"
    needs: tuple[str, ...] = ()
    """Other fields that it is computed from. If one of those is withheld, so is this."""
    decided: bool = False
    """Whether it is a decision, such as the bonus, and so has no value before trading."""

    def value(self, at: Positions) -> Any:
        """Today's value: a number or a zone's name, or None where there is none."""
        value = getattr(at, self.field)[0]
        if self.unit == "zone":
            return ZONES[value] if value >= 0 else None
        return None if np.isnan(value) else float(value)

    def text(self, case: Case, at: Positions) -> str:
        """The value as people read it."""
        if (value := self.value(at)) is None:
            return WITHHELD if at.withheld.keys() & {self.field, *self.needs} else "-"
        if self.unit == "money":
            return rough_money(value, case.fund.reserves)
        styles: dict[str, Callable[[Any], str]] = {"ratio": number, "share": percent, "zone": str}
        return styles[self.unit](value)


_OF_RATIO = ("capital", "border")  # the two parts of the solvency ratio
_SOLVENCY = (
    Measure("wealth", "Wealth", "wealth"),
    Measure("reserves", "Technical reserves", "reserves"),
    Measure("solvency_capital", "Solvency capital", "capital"),
    Measure("solvency_border", "Solvency border", "border"),
    Measure("capital_over_border", "Capital / border", "ratio", "ratio", _OF_RATIO),
    Measure("zone", "Zone", "zone", "zone"),
    Measure("bonus", "New bonus, a year", "payment", decided=True),
    Measure("bonus_cap", "The model's cap on it", "payment_cap", needs=_OF_RATIO, decided=True),
)
_STATUTORY = (
    Measure(
        "statutory_border",
        "Statutory border, computed outside the model",
        "statutory_border",
        needs=("border",),
    ),
    Measure(
        "statutory_bonus_cap",
        "Statutory bonus cap, estimated outside the model",
        "statutory_bonus_cap",
        needs=_OF_RATIO,
        decided=True,
    ),
)
_FUNDING = (
    Measure("wealth", "Assets", "wealth"),
    Measure("liabilities", "Liabilities", "reserves"),
    Measure("surplus", "Surplus", "capital"),
    Measure("funding_ratio", "Funding ratio", "funding_ratio", "share", ("capital",)),
    Measure("shortfall", "Shortfall from the target", "shortfall"),
    Measure("sponsor_contribution", "Extra contributions, a year", "payment", decided=True),
)


def measures(case: Case, *, statutory: bool = False) -> tuple[Measure, ...]:
    """What describes a position of this case. `statutory` adds what the model does not hold."""
    if case.aims_at_funding:
        return _FUNDING
    return _SOLVENCY + (_STATUTORY if statutory else ())


def position_table(advice: Advice, *, statutory: bool = False) -> Table:
    """The measures before and after today's trades."""
    case = advice.case
    rows = [
        [m.label, "" if m.decided else m.text(case, advice.today), m.text(case, advice.planned)]
        for m in measures(case, statutory=statutory)
        if m not in _STATUTORY or m.text(case, advice.planned) != "-"
    ]
    return Table(["Funding" if case.aims_at_funding else "Solvency", "Today", "Recommended"], rows)


def position_values(advice: Advice) -> dict[str, dict[str, Any]]:
    """The measures of `position_table` as numbers, with None for a withheld or undefined one."""
    every = measures(advice.case, statutory=True)
    return {
        "today": {m.key: m.value(advice.today) for m in every if not m.decided},
        "recommended": {m.key: m.value(advice.planned) for m in every},
    }


def outlook_table(advice: Advice) -> Table:
    """At each stage of the tree, the chance of each zone, or else the state of the funding."""
    at, size = advice.planned, advice.case.fund.reserves

    def shares(means: Floats, field: str) -> list[str]:
        return [WITHHELD if np.isnan(x) and field in at.withheld else percent(x) for x in means]

    if advice.case.aims_at_funding:
        title = "The plan on the tree"
        short = np.where(np.isnan(at.shortfall), np.nan, at.is_short)
        columns = {
            "Average funding ratio": shares(advice.by_stage(at.funding_ratio), "capital"),
            "Chance of a shortfall": shares(advice.by_stage(short), "shortfall"),
        }
        if advice.case.has_sponsor or at.payment.max() > ROUNDING * size:
            paid = advice.by_stage(at.payment)[:-1]
            columns["Extra contributions, a year"] = [*(rough_money(x, size) for x in paid), ""]
    else:
        title, chances = "Zone probabilities", advice.zone_probabilities.T
        columns = {zone: shares(row, "zone") for zone, row in zip(ZONES, chances, strict=True)}
    dates = [f"Stage {k}, year {plain(round(years, 2))}" for k, years in enumerate(advice.years)]
    return Table([title, *columns], list(zip(dates, *columns.values(), strict=True)))

"""The valuation date, as a day and as the year with a fraction that all sums use."""

import calendar
import datetime
from contextlib import suppress
from typing import Annotated, Any

from pydantic import BeforeValidator

from pension_alm.base.errors import InputError

_SAME_DATE = 0.01
"""In years. A stored case states both keys, and a leap year can part them by a day or two."""


def as_day(value: object) -> datetime.date | None:
    """A TOML date, or text such as 2025-10-09. None for any other value."""
    if isinstance(value, str) and "-" in value:
        with suppress(ValueError):
            value = datetime.datetime.fromisoformat(value.strip())
    if isinstance(value, datetime.datetime):
        return value.date()
    return value if isinstance(value, datetime.date) else None


def stated_day(value: object, key: str) -> datetime.date:
    """The day that a key states."""
    if (day := as_day(value)) is None or day.year >= 3000:
        raise InputError(f"{key} should be a date such as 2025-12-31, but is {str(value)[:80]}.")
    return day


Day = Annotated[datetime.date, BeforeValidator(lambda day: stated_day(day, "fund.valuation_date"))]


def year_of(day: datetime.date) -> float:
    """Each month is a twelfth. Accounts close at the end of a month's last day and open at the
    start of its first, so both 31 March and 1 April 2026 are 2026.25."""
    days = calendar.monthrange(day.year, day.month)[1]
    passed = 1 if day.day == days else (day.day - 1) / days
    return day.year + (day.month - 1 + passed) / 12


def day_of(year: float) -> datetime.date:
    """The day that starts at this point of a year."""
    months, passed = divmod(12 * max(year, 1) + 1e-6, 1)
    whole, month = divmod(int(months), 12)
    days = calendar.monthrange(whole, month + 1)[1]
    return datetime.date(whole, month + 1, 1 + int(passed * days))


def years_after(day: datetime.date, years: int) -> datetime.date:
    """The anniversary of a day. That of 29 February may be the 28th."""
    year = day.year + years
    return day.replace(year, day=min(day.day, calendar.monthrange(year, day.month)[1]))


def with_valuation(layer: dict[str, Any], default_year: float) -> dict[str, Any]:
    """A layer that gives either key gives both, so that it replaces both of an earlier layer."""
    fund = layer.get("fund")
    if not isinstance(fund, dict) or not fund.keys() & {"valuation_date", "valuation_year"}:
        return layer
    year, day = fund.get("valuation_year"), fund.get("valuation_date")
    if day is None and as_day(year):
        year, day = None, stated_day(year, "fund.valuation_year")
    if day is not None:
        day = stated_day(day, "fund.valuation_date")
        if year in (None, default_year, day):  # `init` spells out the default.
            year = year_of(day)
        elif not isinstance(year, int | float) or abs(year - year_of(day)) > _SAME_DATE:
            raise InputError(
                f"fund.valuation_date is {day}, but fund.valuation_year is {year}. "
                "Remove one of the two."
            )
    keys = {"valuation_date": day} | ({} if year is None else {"valuation_year": year})
    return layer | {"fund": fund | keys}

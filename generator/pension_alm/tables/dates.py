"""Years, quarters, months and days as people write them, and the order of the rows they label."""

import datetime
import re
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from pension_alm.base.arrays import Ints
from pension_alm.tables.reader import Table

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SPREADSHEET_DAY_ZERO = datetime.date(1899, 12, 30)
_TIME_OF_DAY = re.compile(
    r"[t ]\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?\s*(?:[ap]m|z|utc|[+-]\d\d:?\d\d)?$"
)
_PIECES = {
    "_": r"[\s./:,_-]",
    "Y": r"(?P<year>[12]\d{3})",
    "Z": r"(?P<year>[12]\d{3}|\d\d)",
    "Q": r"(?P<quarter>[1-4])",
    "M": r"(?P<month>\d\d?)",
    "N": r"(?P<month>[a-z]{3})[a-z]*",
    "D": r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
}


def _form(text: str) -> re.Pattern[str]:
    """A pattern for dates, from letters that stand for their parts.

    Y is a year, Z a year that may have two digits, Q a quarter, M a month, N a month's name, D a
    day and _ a separator.
    """
    return re.compile(re.sub("[_YZQMND]", lambda piece: _PIECES[piece[0]], text), re.ASCII)


_FORMS = [
    _form(text)
    for text in (
        *("Y", "Y_*qQ", "qQ_*Z", "Qq_*Z"),
        *(
            "Y_M_D",
            r"Y(?P<month>\d\d)(?P<day>\d\d)?",
            "Y(?:[-/m.,]|-m)M",
            "Y_*N(?:_*D)?",
            "M[./-]Y",
        ),
        *(r"D\. ?M\. ?Z", "(?:D_*)?N_*Z", "N_*D_+Z"),
    )
]
_DAY_FIRST, _MONTH_FIRST = _form("D[/-]M[/-]Z"), _form("M[/-]D[/-]Z")
# Years as 2,030 or 2030.0; as 2030/31 or FY30; and counted from the start, as "Year 3".
_GROUPED_YEAR = re.compile(r"([12])[ ,.\u00a0\u202f']?(\d{3})(?:[.,]0+)?", re.ASCII)
_FISCAL_YEAR = re.compile(
    r"(?:fy ?)?(\d{4}) ?[-/\u2013] ?(\d\d|\d{4})|fy ?(\d\d|\d{4})", re.ASCII | re.IGNORECASE
)
_YEAR_NUMBER = re.compile(r"(?:(?:year|yr|y)[ _]?)?(\d{1,3})(?:[.,]0+)?", re.ASCII | re.IGNORECASE)


class Date(NamedTuple):
    """A date as it was written: `span` says how exactly. For 2001Q4, `day` is 1 October."""

    day: datetime.date
    span: Literal["year", "quarter", "month", "day"]

    @property
    def month(self) -> int:
        """The months since the start of the year 0."""
        return 12 * self.day.year + self.day.month - 1


def quarter_label(quarter: int) -> str:
    """A count of quarters since the year 0, written like 2001Q4."""
    return f"{quarter // 4}Q{quarter % 4 + 1}"


def any_date(cell: str, *, earliest: int = 1930) -> Date | None:
    """The date in a cell. A year of two digits falls in the century that starts at `earliest`."""
    return _date(cell, _DAY_FIRST, earliest) or _date(cell, _MONTH_FIRST, earliest)


def any_year(cell: str) -> int | None:
    """The calendar year that a cell names, the first if it names two, or a year's number."""
    if match := _GROUPED_YEAR.fullmatch(cell):
        return int(match[1] + match[2])
    if match := _YEAR_NUMBER.fullmatch(cell):
        return int(match[1])
    if match := _FISCAL_YEAR.fullmatch(cell):
        if match[3]:
            return int(match[3] if len(match[3]) == 4 else f"20{match[3]}")
        if (int(match[2]) - int(match[1])) % 100 == 1:
            return int(match[1])
    date = any_date(cell, earliest=1990)
    return date.day.year if date else None


def read_dates(table: Table, key: str) -> list[Date]:
    """Each row's date."""
    texts = table.texts(key)

    def merit(dates: list[Date | None]) -> tuple[int, int]:
        return -dates.count(None), len({date.month for date in dates if date})

    # 01/04/2001 has two readings, but only one of them suits a whole series.
    readings = ([_date(text, form) for text in texts] for form in (_DAY_FIRST, _MONTH_FIRST))
    dates = max(readings, key=merit)
    if None in dates:
        expected = "a quarter, a month or a day. Write it like 2001Q4, 2001-12 or 2001-12-31"
        raise _unreadable(table, key, dates.index(None), expected)
    return [date for date in dates if date]


def read_days(
    cells: Sequence[str], *, daily: bool, month_first: bool
) -> list[datetime.date | None]:
    """The day in each cell that names one.

    01/04/2001 is read in the order that suits the most cells, then in that which keeps the days of
    a `daily` series closest, and only then as `month_first` says.
    """

    def reading(form: re.Pattern[str]) -> list[datetime.date | None]:
        dates = (_date(cell, form, 1960) for cell in cells)
        return [date.day if date and date.span == "day" else None for date in dates]

    def faults(days: list[datetime.date | None]) -> tuple[int, int]:
        known = [day for day in days if day]
        return days.count(None), (max(known) - min(known)).days if known and daily else 0

    forms = (_MONTH_FIRST, _DAY_FIRST) if month_first else (_DAY_FIRST, _MONTH_FIRST)
    return min(map(reading, forms), key=faults)


def read_years(table: Table, key: str) -> Ints:
    """Each row's year, as `any_year` reads it."""
    years = [any_year(text) for text in table.texts(key)]
    if None in years:
        raise _unreadable(table, key, years.index(None), "a year. Write it like 2030 or 2030/31")
    return np.array(years)


def consecutive_order(table: Table, key: str, dates: Ints, label: Callable[[int], str]) -> Ints:
    """The positions of the rows, oldest first. A date may neither repeat nor be skipped."""
    table.refuse_repeats(key, dates.tolist(), lambda row: label(dates[row]), "Keep one of them.")
    order = np.argsort(dates, kind="stable")
    steps = np.diff(dates[order])
    if (steps > 1).any():
        before, after = order[(steps > 1).argmax() :][:2]
        raise table.fault(
            after,
            key,
            f"there is a gap between {label(dates[before])} and {label(dates[after])}. "
            f"Add a row for {label(dates[before] + 1)}.",
        )
    return order


def _unreadable(table: Table, key: str, position: int, expected: str) -> Exception:
    return table.fault(position, key, f"'{table.texts(key)[position][:40]}' is not {expected}.")


def _date(cell: str, day_month_order: re.Pattern[str], earliest: int = 1930) -> Date | None:
    """The date in a cell. `day_month_order` is _DAY_FIRST or _MONTH_FIRST, for such as 1/4/01."""
    text = _TIME_OF_DAY.sub("", cell[:60].casefold().replace("\u00a0", " "))
    if re.fullmatch(r"[1-7]\d{4}", text, re.ASCII):  # A spreadsheet's date, without its format.
        return Date(_SPREADSHEET_DAY_ZERO + datetime.timedelta(int(text)), "day")
    if re.fullmatch(r"\d{4}[.,]1", text):  # Robert Shiller's October, 1871.10, as a number.
        text += "0"
    match = next(filter(None, (form.fullmatch(text) for form in (*_FORMS, day_month_order))), None)
    if match is None:
        return None
    parts = {name: part for name, part in match.groupdict().items() if part}
    year, month = int(parts["year"]), parts.get("month", "1")
    if year < 100:
        year = earliest + (year - earliest) % 100
    if "quarter" in parts:
        return Date(datetime.date(year, 3 * int(parts["quarter"]) - 2, 1), "quarter")
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month) + 1
        day = datetime.date(year, number, int(parts.get("day", 1)))
    except ValueError:
        return None
    return Date(day, "day" if "day" in parts else "month" if "month" in parts else "year")

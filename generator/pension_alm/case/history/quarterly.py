"""One series as quarters: the last observation of each, or the mean of its observations."""

import datetime
import re

import numpy as np

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.base.cautions import INFO, WARNING, Caution
from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.case.history.series import Series
from pension_alm.tables import Table, Unit, quarter_label, read_numbers
from pension_alm.tables.dated import DATE
from pension_alm.tables.dates import Date, read_dates

_MISSING = re.compile(
    r"(?:[.:\u2013\u2014\u2026-]+(?: ?[a-z@]{1,3})?|#?n/?[ad]|n\.a\.|nan|null|x|\[[a-z]\])", re.I
)
_FLAG = re.compile(r"(?<=[\d%]) ?(?:[bdeprsu]{1,3}|[(\[][a-z]{1,2}[)\]]|\*+|\u2020)$", re.I)
"""A mark for a provisional, estimated or revised value, or for a break in the series."""
_LONGEST_PAUSE = 10
"""The days that a weekend, a holiday or weekly figures may leave between two observations."""
_FALL_TO_ZERO = 0.5
"""If a rate drops by more points than this to zero and stays there, the zeros mean 'unknown'."""


@record
class QuarterlySeries:
    """A value for each quarter that has all the observations it needs, oldest first."""

    series: Series
    quarters: Ints
    values: Floats
    positions: Ints
    """Where in the series' table each quarter's last observation is."""
    frequency: str
    gaps: dict[int, str]
    """For each quarter that lacks an observation: what is missing, and where."""
    flagged: Bools
    """Whether each value is marked as provisional, estimated or revised."""
    cautions: list[Caution]
    """How zeros at the series' end were read, or nothing if it has none."""

    def fault(self, index: int | np.intp, message: str) -> InputError:
        """An error about one quarter's value."""
        return self.series.table.fault(self.positions[index], self.series.key, message)


def to_quarters(series: Series, *, is_rate: bool, average: bool) -> QuarterlySeries:
    """Read a series. An incomplete quarter is left out, and described in `gaps`."""
    table, key = series.table, series.key
    dates = read_dates(table, DATE)
    texts = ["" if _MISSING.fullmatch(text) else text for text in table.texts(key)]
    unflagged = [_FLAG.sub("", text) for text in texts]
    unit: Unit = "per cent" if is_rate else "amount"
    values = read_numbers(table.with_texts(key, unflagged), key, unit, blanks=True)

    rows = _most_frequent_rows(series, dates, ~np.isnan(values))
    days = np.array([date.day.toordinal() for date in dates])
    rows = rows[np.argsort(days[rows], kind="stable")]
    rows, cautions = _without_unknown_zeros(series, rows, values, is_rate=is_rate)
    months = np.array([date.month for date in dates])
    frequency = _frequency(series, dates[rows[0]], days[rows])
    periods = {"quarterly": months // 3, "monthly": months}.get(frequency, days)
    table.only(rows).refuse_repeats(
        DATE, periods[rows].tolist(), lambda k: table.texts(DATE)[rows[k]], "Keep one of them."
    )

    quarter_of = months[rows] // 3
    kept, gaps = [], {}
    for quarter in range(quarter_of[0], quarter_of[-1] + 1):
        in_quarter = rows[
            np.searchsorted(quarter_of, quarter) : np.searchsorted(quarter_of, quarter + 1)
        ]
        lacking, has_end = _lacking(quarter, periods[in_quarter], frequency)
        if lacking:
            gaps[quarter] = _gap_message(table, key, lacking, months // 3 == quarter, values)
        if has_end and not (average and lacking):
            kept.append(
                (
                    quarter,
                    values[in_quarter].mean() if average else values[in_quarter[-1]],
                    in_quarter[-1],
                )
            )
    if not kept:
        raise InputError(f"{table.name}: '{series.heading}' covers no whole quarter.")
    quarters, levels, last = map(np.array, zip(*kept, strict=True))
    flagged = np.array([texts[row] != unflagged[row] for row in last])
    return QuarterlySeries(series, quarters, levels, last, frequency, gaps, flagged, cautions)


def _most_frequent_rows(series: Series, dates: list[Date], filled: Bools) -> Ints:
    """The rows of the most frequent observations. The ONS lists years, quarters and months."""
    for spans in (("day", "month"), ("quarter",)):
        rows = np.flatnonzero(filled & [date.span in spans for date in dates])
        quarters = {dates[row].month // 3 for row in rows}
        others = {
            d.month // 3 for d, x in zip(dates, filled, strict=True) if x and d.span == "quarter"
        }
        # If the two kinds of date never overlap, they are one series whose dates change format.
        if len(rows) and others and not quarters & others:
            return np.flatnonzero(filled & [date.span != "year" for date in dates])
        if len(rows):
            return rows
    problem = "is yearly, but the model moves by quarters" if filled.any() else "has no figures"
    raise InputError(f"{series.table.name}: '{series.heading}' {problem}. Use another series.")


def _without_unknown_zeros(
    series: Series, rows: Ints, values: Floats, *, is_rate: bool
) -> tuple[Ints, list[Caution]]:
    """The rows without the zeros that some files put before and after a series; and cautions."""
    known = np.flatnonzero(values[rows])
    if not len(known):
        return rows, []
    first, last = values[rows[known[[0, -1]]]]
    start = 0 if is_rate and abs(first) <= _FALL_TO_ZERO else known[0]
    zeros, ending = len(rows) - 1 - known[-1], f"'{series.heading}' in {series.path.name} ends in"
    if zeros and is_rate and abs(last) <= _FALL_TO_ZERO:
        text = f"{ending} zeros, taken as real rates. If they are not, set --end."
        return rows[start:], [Caution("zeros-taken-as-rates", WARNING, text)]
    dropped = Caution("zeros-left-out", INFO, f"{ending} zeros, taken as not yet known.")
    return rows[start : known[-1] + 1], [dropped] if zeros else []


def _frequency(series: Series, first: Date, days: Ints) -> str:
    usual_days = np.quantile(np.diff(days), 0.5, method="lower") if len(days) > 1 else 91
    if first.span == "quarter" or 70 < usual_days <= 300:
        return "quarterly"
    if usual_days > 300:
        raise InputError(
            f"{series.table.name}: '{series.heading}' has a figure every {usual_days:.0f} days, "
            "but the model moves by quarters. Use a quarterly, monthly or daily series."
        )
    return "monthly" if usual_days > 20 else "weekly" if usual_days > 4 else "daily"


def _lacking(quarter: int, periods: Ints, frequency: str) -> tuple[str, bool]:
    """What a quarter lacks, if anything, and whether it has its last observation."""
    if not len(periods) or frequency == "quarterly":
        return ("", True) if len(periods) else (quarter_label(quarter), False)
    if frequency == "monthly":
        absent = sorted(set(range(3 * quarter, 3 * quarter + 3)) - set(periods.tolist()))
        labels = [f"{month // 12}-{month % 12 + 1:02}" for month in absent]
        return " and ".join(labels), 3 * quarter + 2 not in absent
    start, end = (
        datetime.date(q // 4, q % 4 * 3 + 1, 1).toordinal() for q in (quarter, quarter + 1)
    )
    edges = np.array([start - 1, *periods, end])
    pauses = np.diff(edges) > _LONGEST_PAUSE
    if not pauses.any():
        return "", True
    before, after = edges[np.flatnonzero(pauses)[-1] :][:2].tolist()
    first, last = map(datetime.date.fromordinal, (before + 1, after - 1))
    return f"{first} to {last}", not pauses[-1]


def _gap_message(table: Table, key: str, lacking: str, in_quarter: Bools, values: Floats) -> str:
    empty = np.flatnonzero(in_quarter & np.isnan(values))
    if not len(empty):
        return f"{table.name}: '{key}' has no figure for {lacking}."
    hint = "" if table.delimiter else " A formula has one once the workbook is opened and saved."
    return str(table.fault(empty[-1], key, f"there is no figure for {lacking}.{hint}"))

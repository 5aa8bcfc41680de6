"""Which of a file's curves is meant: its sheet, and then its column or its date."""

import datetime
import re
from pathlib import Path

from pension_alm.base.errors import InputError, did_you_mean
from pension_alm.base.records import record
from pension_alm.case.curves.publishers import US_TREASURY, USUAL_SHEET, Publisher, eiopa_date
from pension_alm.tables.dates import read_days
from pension_alm.tables.maturities import CurveSheet, find_curves
from pension_alm.tables.reader import heading_key, without_unit
from pension_alm.tables.sheets import MAX_TABLE_BYTES, open_sheets
from pension_alm.text.formatting import first_of

NEAR = datetime.timedelta(days=31)
"""How long before the valuation a curve may be dated. A monthly series always has such a date."""


@record
class CurveRequest:
    """The keys that name a curve in a file. `key` is their table, such as economy.curve."""

    key: str
    file: Path
    sheet: str | None
    column: str | None
    date: datetime.date | None
    valuation: datetime.date | None


def choose_sheet(request: CurveRequest) -> CurveSheet:
    """The named sheet, or a publisher's usual one, or the only one with a curve."""
    sheets = open_sheets(request.file, limit=MAX_TABLE_BYTES, only=request.sheet)
    usual = [sheet for sheet in sheets if USUAL_SHEET.fullmatch(sheet.title or "")]
    found = [curves for sheet in usual or sheets if (curves := find_curves(sheet))]
    if not found:
        raise InputError(
            f"{request.key}: {sheets[0].name if len(sheets) == 1 else request.file} has no "
            "maturities with rates beside them. Give it two columns, maturity in years and rate."
        )
    if found[1:] and found[0].sheet.title:
        titles = first_of([f"'{curves.sheet.title}'" for curves in found], 12)
        raise InputError(f"Set {request.key}.sheet to one of those in {request.file}: {titles}.")
    return max(found, key=lambda curves: curves.likeness)


def choose_curve(
    request: CurveRequest, found: CurveSheet, publisher: Publisher | None
) -> tuple[int, datetime.date | None]:
    """The position of the curve, and its date if the file gives one."""
    curves, name = found.curves(), found.sheet.name
    headings = [found.heading(column) for column in curves]
    days = read_days(headings, daily=publisher is not None, month_first=publisher is US_TREASURY)
    if not any(days):
        column = _by_heading(request, found, curves)
        if day := eiopa_date(found, column, request.file.name):
            return column, _by_date(request, name, [day])
        if request.date:
            raise InputError(f"{name} has no dates to choose from. Remove {request.key}.date.")
        return column, None
    if request.column is not None:
        raise InputError(f"{name} has a curve for each date. Remove {request.key}.column.")
    line = "row" if found.sheet.across else "column"
    for column, heading, day in zip(curves, headings, days, strict=True):
        # Passing over a mistyped date could give an older curve. '#VALUE!' is no attempt at one.
        if day is None and re.match(r"\d", heading):
            raise InputError(
                f"{name}, {line} {column + 1}: '{heading[:40]}' is no day like 2025-12-31."
            )
    day = _by_date(request, name, [day for day in days if day])
    first, *again = (column for column, other in zip(curves, days, strict=True) if other == day)
    if again:
        raise InputError(f"{name} has {day} in {line}s {first + 1} and {again[0] + 1}. Keep one.")
    return first, day


def _by_heading(request: CurveRequest, found: CurveSheet, curves: list[int]) -> int:
    names = {j: found.heading(j) or f"column {j + 1}" for j in curves}
    if request.column is None:
        chosen, problem = curves, f"{found.sheet.name} has {len(curves)} columns of figures."
    else:
        wanted = heading_key(request.column)
        chosen = [j for j in curves if wanted == heading_key(names[j])]
        chosen = chosen or [j for j in curves if wanted == heading_key(without_unit(names[j]))]
        problem = (
            f"{found.sheet.name} has {len(chosen) or 'no'} curves headed '{request.column}'."
            + ("" if chosen else did_you_mean(request.column, list(names.values())))
        )
    if len(chosen) != 1:
        choices = first_of([f"'{name}'" for name in names.values()], 60)
        raise InputError(f"{problem} Set {request.key}.column to one of {choices}.")
    return chosen[0]


def _by_date(request: CurveRequest, name: str, days: list[datetime.date]) -> datetime.date:
    """The stated date, or else the last one up to the valuation."""
    target = request.date or request.valuation or max(days)
    last = max((day for day in days if day <= target), default=None)
    if last and (last == target or (request.date is None and target - last <= NEAR)):
        return last
    nearest = min(days, key=lambda day: abs(day - target))
    if request.date:
        raise InputError(
            f"{request.key}.date is {target}, but {name} has no curve of that day. "
            f"Its nearest is of {nearest}."
        )
    raise InputError(
        f"{name} has no curve in the {NEAR.days} days up to the valuation, {target}. Its nearest "
        f"is of {nearest}. Correct fund.valuation_date, give another file, or set "
        f"{request.key}.date = {nearest} to use that curve all the same."
    )

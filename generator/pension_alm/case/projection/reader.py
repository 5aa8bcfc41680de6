"""A projection's years and amounts, checked."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError, did_you_mean
from pension_alm.base.records import record
from pension_alm.case.projection.headings import (
    COLUMNS_KEY,
    FLOWS,
    TRANCHES_KEY,
    choose_columns,
    choose_table,
    quoted_headings,
    tranche_column,
    wording,
)
from pension_alm.tables import Table, consecutive_order, read_numbers, read_years
from pension_alm.tables.dated import DATE, DATE_HEADING, read_dated
from pension_alm.tables.dates import any_year

_ROUNDING = 0.005
"""How far a stated sum may lie from the sum of its terms, as a share of their sizes."""
_LAST_YEAR_NUMBER = 999
"""A year up to this one counts from the valuation date. A later one is a calendar year."""
_ZERO = re.compile(r"^[€$£¥\s]*(?:[-\u2012-\u2015\u2212]{1,2}|nil)[€\s]*$", re.IGNORECASE)
_CALENDAR_YEAR = re.compile(
    r"^\d\D?\d{3}(?:[.,]0+)?$|31\W*(?:12|dec)|(?:12|dec\w*)\W31|\b0?1\W+(?:0?1\b|jan)",
    re.IGNORECASE,
)
"""A year, or its first or last day. Any other label leaves a doubt about when the year runs."""
_NOMINAL = re.compile(r"(?<!not )\b(?:nominal|current prices|inflated)\b")
_REAL = re.compile(r"\b(?:real|constant|today s|uninflated|(?:wages|prices) of|\d{4} prices)\b")
_SCALES = {
    "thousands": re.compile(r"\b(?:000s?|k|thousands?|teur|keur)\b"),
    "millions": re.compile(r"\b(?:m|mn|mm|mio|millions?|meur)\b"),
    "billions": re.compile(r"\b(?:bn|billions?)\b"),
}


@record
class Projection:
    """Amounts for each of a run of years, oldest first."""

    years: tuple[int, ...]
    """Calendar years, or year numbers."""
    amounts: Mapping[str, Floats]
    """Those of FLOWS that the file gives. Benefits and expenses are positive. `net_flow` stands
    in for contributions less benefits, and never comes with either."""
    calendar: bool
    """Whether the years run from January. Others start when the valuation's year does."""
    nominal: bool | None
    """True if the file calls its amounts nominal, False if real, and None if it does not say."""
    notes: tuple[str, ...]
    """What the user should know about how the file was read."""
    tranches: tuple["Projection", ...] = ()
    """The columns that were asked for apart, each alone. `amounts` include them."""

    def calendar_years(self, valuation_year: float) -> list[int]:
        """The years as calendar years. If they are numbered, the first is the valuation's year."""
        shift = int(valuation_year) - self.years[0] if self.years[0] <= _LAST_YEAR_NUMBER else 0
        return [year + shift for year in self.years]

    @property
    def net_flow(self) -> Floats:
        """Contributions less benefits, without deficit contributions and expenses."""
        given, zero = self.amounts, np.zeros(len(self.years))
        return given.get("net_flow", given.get("contributions", zero) - given.get("benefits", zero))


def load_projection(
    path: Path, columns: object = None, tranches: Sequence[str] = (), *, version_1: bool = False
) -> Projection:
    """The projection in a CSV or xlsx file.

    `columns` is the case's `liabilities.columns`: the heading, or the list of headings to add up,
    for the year or a flow. `tranches` are the headings of columns that have terms of their own.
    With `version_1`, a file that has the columns of that format version gives those alone, so that
    its case keeps its figures.
    """
    stated = _stated_columns(columns)
    tables = read_dated(path, any_year, next(iter(stated.pop("year", ())), None))
    table = choose_table(tables, stated)
    for key in table.others:
        table = table.rewritten(key, _ZERO, "0")
    year_key = _year_column(table)
    years = read_years(table, year_key)
    order = consecutive_order(table, year_key, years, str)
    if 1 < years.min() <= _LAST_YEAR_NUMBER:
        raise table.fault(
            order[0],
            year_key,
            f"the years start at {years.min()}. Number them from 1, or write them like 2030.",
        )

    numeric = {}
    for key in table.others:
        if key != year_key and re.search(r"(?m)^\W*\d", "\n".join(table.texts(key))):
            numeric[key] = np.full(len(years), np.nan)
            with suppress(InputError):  # A faulty cell matters only in a column that is used.
                numeric[key] = read_numbers(table, key, blanks=True)
    found = dict(tranche_column(table, heading, stated) for heading in tranches)
    if len(found) < len(tranches):
        raise InputError(f"{TRANCHES_KEY} names one column twice. Remove one of the two.")
    apart = {key: flow or "benefits" for key, flow in found.items()}
    chosen, redundant = choose_columns(table, numeric, stated, apart, version_1=version_1)
    amounts = {flow: _amounts(table, flow, keys) for flow, keys in chosen.items()}
    _keep_net_flow_or_terms(table, chosen, amounts)
    used = [key for keys in chosen.values() for key in keys]
    _check_one_scale(table, used)

    notes = [
        f"{path.name}: {flow.replace('_', ' ')} are the sum of {quoted_headings(keys)}."
        for flow, keys in chosen.items()
        if len(set(keys) - set(apart)) > 1 and flow not in stated
    ]
    notes += [
        f"{path.name}: the tranche '{key}' is taken as benefits. To confirm or change that, name "
        f"it in {COLUMNS_KEY}."
        for key, flow in found.items()
        if flow is None
    ]
    unused = [key for key in numeric if key not in (*used, *redundant)]
    if unused := [key for key in unused if not DATE_HEADING.fullmatch(key)]:
        notes.append(
            f"{path.name} has figures that were not used, under {quoted_headings(unused)}. "
            f"If they are cash flows, name them in {COLUMNS_KEY}."
        )
    if "net_flow" in amounts and len(amounts) > 1:
        further = quoted_headings(
            [key for flow in amounts if flow != "net_flow" for key in chosen[flow]]
        )
        notes.append(f"{path.name}: the net flow is taken not to include {further}.")
    first = table.texts(year_key)[order[0]]
    dated = bool(years.min() > _LAST_YEAR_NUMBER)
    calendar = dated and bool(_CALENDAR_YEAR.search(first))
    if dated and not calendar:
        notes.append(
            f"{path.name}: '{first}' is taken as the year that starts in {years.min()}, and so on. "
            "Each starts on the valuation's day of the year, unless liabilities.year_start is set."
        )

    def of_columns(amounts: Mapping[str, Floats], keys: Sequence[str]) -> Projection:
        ordered = {flow: values[order] for flow, values in amounts.items()}
        nominal = _is_nominal(table, keys)
        return Projection(tuple(years[order].tolist()), ordered, calendar, nominal, tuple(notes))

    parts = (of_columns({flow: _amounts(table, flow, [key])}, [key]) for key, flow in apart.items())
    whole = of_columns(amounts, [key for key in used if key not in apart])
    return replace(whole, tranches=tuple(parts))


def _stated_columns(columns: object) -> dict[str, list[str]]:
    if columns is None:
        return {}
    if not isinstance(columns, Mapping):
        raise InputError(
            f'{COLUMNS_KEY} should be a table, such as {{ benefits = "Pensions paid" }}.'
        )
    stated, known = {}, ("year", *FLOWS)
    for name, value in columns.items():
        flow = "benefits" if name == "pensions" else name
        if flow not in known:
            hint = did_you_mean(name, known) or f" The keys here: {', '.join(known)}."
            raise InputError(f"{COLUMNS_KEY}.{name} is not a known key.{hint}")
        headings = [value] if isinstance(value, str) else value
        if not isinstance(headings, list | tuple) or not all(isinstance(h, str) for h in headings):
            raise InputError(
                f"{COLUMNS_KEY}.{name} should be a heading in quotes, or a list of them."
            )
        stated[flow] = list(headings)
    return stated


def _year_column(table: Table) -> str:
    """The calendar years, where the file has both those and year numbers."""
    for key in (DATE, *filter(DATE_HEADING.fullmatch, table.others)):
        if (any_year(table.texts(key)[0]) or 0) > _LAST_YEAR_NUMBER:
            return key
    return DATE


def _amounts(table: Table, flow: str, keys: Sequence[str]) -> Floats:
    columns = []
    for key in keys:
        values = read_numbers(table, key)
        if flow.endswith("contributions") and (values < 0).any():
            raise table.fault(
                (values < 0).argmax(), key, "the amount is negative. Correct its sign."
            )
        if flow != "net_flow" and (values < 0).any() and (values > 0).any():
            odd = min(values < 0, values > 0, key=np.count_nonzero)
            raise table.fault(
                odd.argmax(), key, "its sign differs from the other years'. Use one sign for all."
            )
        columns.append(values)
    signs = {np.sign(values.sum()) for values in columns} - {0}
    if flow != "net_flow" and len(signs) > 1:
        raise InputError(
            f"{table.name}: {quoted_headings(keys)} would be added up as {flow}, but differ in "
            f"sign. Use one sign for all, or name the columns that count in {COLUMNS_KEY}.{flow}."
        )
    total: Floats = np.sum(columns, axis=0)
    # Benefits and expenses are paid out, whichever sign the file gives them.
    return total if flow == "net_flow" else np.abs(total)


def _keep_net_flow_or_terms(
    table: Table, chosen: dict[str, list[str]], amounts: dict[str, Floats]
) -> None:
    """Keep either the net flow or its terms, so that nothing counts twice."""
    if "net_flow" not in amounts:
        return
    stated, zero = amounts["net_flow"], np.zeros(len(table.rows))
    income, outgo, deficit, expenses = (amounts.get(flow, zero) for flow in FLOWS[:4])
    net, slack = income - outgo, _ROUNDING * (income + outgo)
    # A file's own net flow may or may not take in the deficit contributions and the expenses.
    misses = [
        np.abs(stated - net - extra) > slack
        for extra in (0, deficit, -expenses, deficit - expenses)
    ]
    wrong = min(misses, key=np.count_nonzero)
    if "benefits" in amounts and not wrong.any():
        del amounts["net_flow"]
    elif "benefits" in amounts and "contributions" in amounts:
        raise table.fault(
            wrong.argmax(),
            chosen["net_flow"][0],
            f"{stated[wrong][0]:,.10g} is not contributions less pensions, {net[wrong][0]:,.10g}. "
            f"Correct it, or name the columns that count in {COLUMNS_KEY}.",
        )
    else:
        for flow in ("benefits", "contributions"):
            amounts.pop(flow, None)


def _check_one_scale(table: Table, keys: Sequence[str]) -> None:
    scales = {
        scale: key for key in keys for scale, mark in _SCALES.items() if mark.search(wording(key))
    }
    if len(set(scales.values())) > 1:
        found = " and ".join(f"'{key}' is in {scale}" for scale, key in scales.items())
        raise InputError(f"{table.name}: {found}. Give all amounts in the fund's money unit.")


def _is_nominal(table: Table, keys: Sequence[str]) -> bool | None:
    headings = {key: wording(f"{table.columns[key].group} {key}") for key in keys}
    nominal = [key for key in keys if _NOMINAL.search(headings[key])]
    real = [key for key in keys if _REAL.search(headings[key]) and key not in nominal]
    if nominal and real:
        raise InputError(
            f"{table.name}: '{nominal[0]}' is nominal and '{real[0]}' is not. "
            "Give all amounts in the same terms."
        )
    if nominal or real:
        return bool(nominal)
    title = wording(table.remarks)
    says_nominal, says_real = bool(_NOMINAL.search(title)), bool(_REAL.search(title))
    return None if says_nominal == says_real else says_nominal

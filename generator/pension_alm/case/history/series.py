"""The series in one file, as FRED, Robert Shiller, the ECB, Eurostat and the ONS lay them out."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pension_alm.base.records import record
from pension_alm.tables import Table, heading_key
from pension_alm.tables.dated import DATE, read_dated
from pension_alm.tables.dates import any_date

_NOT_ABOUT_THE_SERIES = re.compile(r"obs|conf|last")
"""Columns of an SDMX file that describe one observation, such as OBS_FLAG."""
_WITHIN_YEAR = {"quarter": "Q", "qtr": "Q", "period": "Q", "month": "-"}
"""The headings of a column of quarters or months, each with the mark that joins it to a year."""


@record
class Series:
    """One column of figures beside its dates, not yet read."""

    path: Path
    heading: str
    names: tuple[str, ...]
    """The heading, and whatever else the file calls the series, such as its code."""
    table: Table
    key: str


def series_in(path: Path) -> list[Series]:
    """Every series of a CSV file, or of all the sheets of a workbook."""
    tables = map(_with_whole_dates, read_dated(path, any_date))
    return [series for table in tables for series in _series_of(path, table)]


def _series_of(path: Path, table: Table) -> list[Series]:
    values = next((key for key in table.others if heading_key(key) == "obsvalue"), None)
    if values:
        return list(_stacked(path, table, values))
    keys = [key for key in table.others if not _repeats_the_dates(table, key)]
    return [Series(path, key, (key, *table.columns[key].aliases), table, key) for key in keys]


def _stacked(path: Path, table: Table, values: str) -> Iterator[Series]:
    """SDMX, the format of the ECB's and Eurostat's services, has one series below another."""
    labels = [
        table.texts(key)
        for key in table.others[: table.others.index(values)]
        if not _NOT_ABOUT_THE_SERIES.match(heading_key(key))
    ]
    titles = [table.texts(key) for key in table.others if heading_key(key) == "title"]
    varying = [texts for texts in labels if len(set(texts)) > 1]
    rows: dict[str, list[int]] = {}
    for position in range(len(table.rows)):
        rows.setdefault(",".join(texts[position] for texts in varying), []).append(position)
    for heading, positions in rows.items():
        names = [heading or values, *(texts[positions[0]] for texts in (*labels, *titles))]
        yield Series(path, names[0], tuple(names), table.only(np.array(positions)), values)


def _repeats_the_dates(table: Table, key: str) -> bool:
    return heading_key(key) in ("date", "timeperiod", "year", *_WITHIN_YEAR)


def _with_whole_dates(table: Table) -> Table:
    """Join a column of years and one of quarters or months, where the file has them apart."""
    years = table.texts(DATE)
    for key in table.others:
        mark = _WITHIN_YEAR.get(heading_key(key))
        if mark and all(re.fullmatch(r"\d{4}", year) for year in years):
            parts = [text.upper().removeprefix("Q") for text in table.texts(key)]
            dates = [f"{year}{mark}{part}" for year, part in zip(years, parts, strict=True)]
            return table.with_texts(DATE, dates)
    return table

"""A vendor's paths: in long form, or with a sheet or a file for each series."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError, did_you_mean
from pension_alm.base.records import record
from pension_alm.markets.economies.assumed import MOST_VOLATILITY, RATES
from pension_alm.markets.vendor import VendorPaths
from pension_alm.tables import Table, heading_key, read_numbers, read_table, sheet_names
from pension_alm.text.files import MEGABYTE
from pension_alm.text.formatting import first_of, plain

MAX_BYTES = 250 * MEGABYTE
MAX_ROWS = 500_000
"""Scenarios times years."""
LEAST_SCENARIOS = 10

_SCENARIO = {"scenario": ("path", "trial", "simulation", "sim", "run", "scenario id", "")}
_YEAR = {"year": ("time", "t", "period", "step", "projection year")}
_YEAR_HEADING = re.compile(r"(?:year|yr|y|t)?=?(\d{1,4})(?:[.,]0+)?")
_WEIGHTS = ("probability", "weight")
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")

PathsSource = Path | Mapping[str, Path]
"""One table, a workbook or a folder; or a file for each series by its name."""


@record
class PathsReading:
    """The paths, and what else their files tell."""

    paths: VendorPaths
    today: dict[str, float]
    """The rates that have a year 0."""
    unused: list[str]
    """The series that nothing asked for."""


@record
class _PathSeries:
    place: str
    """The file and sheet, for messages."""
    scenarios: list[str]
    first_year: int
    values: Floats
    """By scenario and year."""


def read_paths(source: PathsSource, classes: Sequence[str]) -> PathsReading:
    """The returns of these classes, and the rates that the paths have."""
    wanted = [*classes, *(name for name in RATES if name not in classes)]
    places = _series_locations(source, wanted)
    if places is None:
        assert isinstance(source, Path)
        found, unused = _long_form(source, classes, wanted)
    else:
        found, unused = _read_each_series(source, places, classes, wanted)
    if not found:
        raise InputError(f"{source_name(source)} has no series that the case uses.")
    first, today, series = next(iter(found.values())), {}, {}
    for name, one in found.items():
        if sorted(one.scenarios) != sorted(first.scenarios):
            odd = min(set(one.scenarios) ^ set(first.scenarios))
            raise InputError(f"Scenario {odd} is in only one of {first.place} and {one.place}.")
        row_of = {scenario: row for row, scenario in enumerate(one.scenarios)}
        values = one.values[[row_of[scenario] for scenario in first.scenarios]]
        if one.first_year == 0:
            if name not in classes and not np.isnan(values[:, 0]).all():
                today[name] = float(np.nanmedian(values[:, 0]))
            values = values[:, 1:]
        series[name] = values
    if len(first.scenarios) < LEAST_SCENARIOS:
        raise InputError(
            f"{first.place} has {len(first.scenarios)} scenarios, too few to fit a model to. "
            f"It needs at least {LEAST_SCENARIOS}, and thousands are better."
        )
    years = min(values.shape[1] for values in series.values())
    return PathsReading(
        VendorPaths({k: v[:, :years].copy() for k, v in series.items()}), today, unused
    )


def source_name(source: PathsSource) -> str:
    """What a message calls the source."""
    return source.name if isinstance(source, Path) else "the files of economy.paths"


def paths_text(paths: VendorPaths) -> str:
    """The paths as CSV in long form, with every digit."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["scenario", "year", *paths.series])
    for row, values in enumerate(np.stack(list(paths.series.values()), axis=2), start=1):
        writer.writerows([row, year, *cells] for year, cells in enumerate(values.tolist(), start=1))
    return text.getvalue()


def _series_locations(
    source: PathsSource, wanted: Sequence[str]
) -> dict[str, tuple[Path, str | None]] | None:
    """The file and sheet of each series by its name, or None for one table in long form."""
    if not isinstance(source, Path):
        return {name: (path, None) for name, path in source.items()}
    if source.is_dir():
        files = sorted(path for path in source.iterdir() if path.suffix.lower() in _SUFFIXES)
        return {path.stem: (path, None) for path in files if path.name[0] not in ".~"}
    sheets = sheet_names(source, max_bytes=MAX_BYTES)
    if set(map(heading_key, sheets)) & set(map(heading_key, wanted)):
        return {sheet: (source, sheet) for sheet in sheets}
    return None


def _read_each_series(
    source: PathsSource,
    places: Mapping[str, tuple[Path, str | None]],
    classes: Sequence[str],
    wanted: Sequence[str],
) -> tuple[dict[str, _PathSeries], list[str]]:
    """The wanted series from a sheet or a file each, and the titles of those left unused."""
    titles, found = {heading_key(title): title for title in places}, {}
    for name in wanted:
        if title := titles.pop(heading_key(name), None):
            found[name] = _wide_form(*places[title], is_rate=name not in classes)
        elif name in classes:
            raise InputError(
                f"There is no sheet or file for '{name}' in {source_name(source)}."
                f"{did_you_mean(name, places)} It has {first_of(list(places), 20) or 'none'}."
            )
    return found, list(titles.values())


def _wide_form(path: Path, sheet: str | None, *, is_rate: bool) -> _PathSeries:
    """A row for each scenario, and a column for each year."""
    table = read_table(
        path, _SCENARIO, others=True, sheet=sheet, max_bytes=MAX_BYTES, max_rows=MAX_ROWS
    )
    headed = [
        (int(m[1]), key) for key in table.others if (m := _YEAR_HEADING.fullmatch(heading_key(key)))
    ]
    years = sorted(year for year, _ in headed)
    if not years or years != list(range(years[0], years[-1] + 1)) or 1 < years[0] < 1000:
        raise InputError(
            f"{table.name}: after the scenario, the columns must be the years 1, 2, 3 and so on, "
            f"each once. They are {first_of(table.others, 12) or 'missing'}."
        )
    if len(table.rows) * len(years) > MAX_ROWS:
        raise InputError(f"{table.name} has more than {MAX_ROWS:,} figures, the limit for paths.")
    _refuse_weights(table)
    scenarios = table.texts("scenario")
    table.refuse_repeats("scenario", scenarios, lambda _: "this scenario", "Remove one.")
    columns = [
        _shares(table, key, np.full(len(scenarios), year == 0), is_rate=is_rate)
        for year, key in sorted(headed)
    ]
    return _PathSeries(table.name, scenarios, years[0], np.column_stack(columns))


def _long_form(
    path: Path, classes: Sequence[str], wanted: Sequence[str]
) -> tuple[dict[str, _PathSeries], list[str]]:
    """A row for each scenario and year, and a column for each series."""
    table = read_table(
        path,
        _SCENARIO | _YEAR | dict.fromkeys(classes, ()),
        dict.fromkeys(wanted[len(classes) :], ()),
        others=True,
        max_bytes=MAX_BYTES,
        max_rows=MAX_ROWS,
    )
    _refuse_weights(table)
    labels = table.texts("scenario")
    number = {label: place for place, label in enumerate(dict.fromkeys(labels))}
    if "" in number:
        raise table.fault(labels.index(""), "scenario", "the cell is empty. Fill it in.")
    scenario, year = np.array([number[label] for label in labels]), read_numbers(table, "year")
    first = int(year.min())
    wrong = (year % 1 != 0) | (year < 0) | (year > first + 1000)
    for row in np.flatnonzero(wrong | ((year == first) & (1 < first < 1000))):
        raise table.fault(row, "year", f"{plain(year[row])} does not count whole years from 1.")
    column = (year - first).astype(int)
    years = int(column.max()) + 1
    cells = (scenario * years + column).tolist()
    table.refuse_repeats("scenario", cells, lambda _: "this scenario and year", "Remove one.")
    for short in np.flatnonzero(np.bincount(scenario) < years):
        missing = first + np.setdiff1d(np.arange(years), column[scenario == short])[0]
        row = np.flatnonzero(scenario == short)[-1]
        message = (
            f"scenario {labels[row]} lacks year {missing}, though others have the years {first} "
            f"to {first + years - 1}. Add it, or remove the scenario."
        )
        raise table.fault(row, "year", message)
    found = {}
    for name in (name for name in wanted if name in table.columns):
        values = np.empty((len(number), years))
        values[scenario, column] = _shares(table, name, year == 0, is_rate=name not in classes)
        found[name] = _PathSeries(table.name, list(number), first, values)
    return found, [key for key in table.others if heading_key(key) not in _WEIGHTS]


def _shares(table: Table, key: str, is_today: np.ndarray, *, is_rate: bool) -> Floats:
    """A column of returns or rates. Today's cells may be empty, and today's returns are unused."""
    values = read_numbers(table, key, "share", blanks=True)
    for row in np.flatnonzero(np.isnan(values) & ~is_today):
        raise table.fault(row, key, "the cell is empty. Fill it in.")
    rows = np.flatnonzero(~np.isnan(values) & (is_rate | ~is_today))
    if not len(rows):
        return values
    used = values[rows]
    typical = np.median(np.abs(used))
    if used.min() <= -1 or typical > (0.3 if is_rate else 0.5) or used.std() > MOST_VOLATILITY:
        row = rows[used.argmin() if used.min() <= -1 else np.abs(used).argmax()]
        what = "rate" if is_rate else "total return for one year"
        message = (
            f"{plain(values[row])} is no {what}, and a typical entry is {typical:.3g} in size. "
            "Write 0.05 or 5% for 5 per cent: not 5, nor 1.05, nor the level of an index."
        )
        raise table.fault(row, key, message)
    return values


def _refuse_weights(table: Table) -> None:
    for key in (key for key in table.others if heading_key(key) in _WEIGHTS):
        weights = read_numbers(table, key, "share")
        for row in np.flatnonzero(~np.isclose(weights, weights[0], rtol=1e-3, atol=0)):
            message = "the scenarios must be equally likely. Ask the vendor for unweighted ones."
            raise table.fault(row, key, message)

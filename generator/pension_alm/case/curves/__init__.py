"""The tables [economy.curve] and [economy.inflation_curve], with any file read into plain rates."""

import datetime
from collections.abc import Sequence

from pension_alm.base.errors import InputError
from pension_alm.case.economy.section import CURVES
from pension_alm.case.layers import Layer, merged, table_in
from pension_alm.case.valuation import day_of, stated_day

FILE_KEYS = ("file", "sheet", "column", "date")


def with_curves(defaults: Layer, layers: Sequence[Layer]) -> list[Layer]:
    """The layers, with the whole curve as it was read in each one that has a key of it."""
    resolved = list(layers)
    for name in CURVES:
        tables = {i: table_in(table_in(x, "economy"), name) for i, x in enumerate(layers)}
        tables = {i: table for i, table in tables.items() if table}
        if not tables:
            continue
        # A column goes with its file. If the next file needs one too, reading it says so.
        for i in [i for i, table in tables.items() if "file" in table][:-1]:
            tables[i] = {key: value for key, value in tables[i].items() if key != "column"}
        keys: Layer = {}
        for table in tables.values():
            keys = _over(keys, table, f"economy.{name}")
        keys = _read(keys, name, _valuation_day(table_in(merged(defaults, layers), "fund")))
        for i in tables:
            economy = {key: x for key, x in resolved[i]["economy"].items() if key != name}
            resolved[i] = resolved[i] | {"economy": economy | {name: keys}}
    return resolved


def _over(old: Layer, new: Layer, key: str) -> Layer:
    """One layer's keys over another's. New rates or a new file drop what described the old."""
    if "file" in new and "rates" in new:
        raise InputError(f"{key}.file replaces {key}.rates. Remove one of the two.")
    dropped: tuple[str, ...] = ()
    if "rates" in new:
        dropped = (*FILE_KEYS, "source", "remarks")
    elif "file" in new and "rates" in old:
        dropped = ("rates", "compounding", "source", "remarks")
    return {k: value for k, value in old.items() if k not in dropped} | new


def _valuation_day(fund: Layer) -> datetime.date | None:
    """None for a faulty year, which is refused with the other keys."""
    year = fund.get("valuation_year")
    usable = isinstance(year, int | float) and 0 <= year <= 3000
    return fund.get("valuation_date") or (day_of(fund["valuation_year"]) if usable else None)


def _read(keys: Layer, name: str, valuation: datetime.date | None) -> Layer:
    """The keys, with those that name a file replaced by what it holds."""
    key = f"economy.{name}"
    given = {k: keys[k] for k in FILE_KEYS if keys.get(k) is not None}
    rest = {k: value for k, value in keys.items() if k not in FILE_KEYS}
    if "file" not in given:
        if given:
            raise InputError(f"{key}.{next(iter(given))} needs {key}.file. Add or remove one.")
        if "rates" not in rest:
            raise InputError(f"{key} needs a file, or rates such as [[1, 0.038], [10, 0.047]].")
        return rest
    from pension_alm.case.curves.choice import CurveRequest
    from pension_alm.case.curves.reader import read_curve

    sheet, column = (str(given[k]) if k in given else None for k in ("sheet", "column"))
    date = stated_day(given["date"], f"{key}.date") if "date" in given else None
    request = CurveRequest(key, given["file"], sheet, column, date, valuation)
    return rest | read_curve(request, rest.get("compounding"))

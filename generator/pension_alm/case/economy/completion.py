"""Completing a case whose economy is not the paper's: its tables, and the defaults that suit it."""

import math
from collections.abc import Sequence
from functools import reduce
from pathlib import Path

from pension_alm.base.errors import InputError
from pension_alm.case.economy.defaults import default_stresses, default_tree, guess_kind
from pension_alm.case.economy.formats import has_flat_format
from pension_alm.case.economy.section import KEYS_FROM_TABLES, PAPER_MODEL, Table, model_of
from pension_alm.case.layers import merge, merged, states, table_in
from pension_alm.markets.curves.dynamics import RATE_OF
from pension_alm.markets.economies.assumed import RULE, AssumedEconomy
from pension_alm.markets.roles import CASH_INDEX, IMPLIED_INFLATION, PRICE_INDEX
from pension_alm.markets.vendor import VendorPaths, fit_to_paths
from pension_alm.text.formatting import first_of, percent


def with_markets(defaults: Table, layers: Sequence[Table]) -> Table:
    """The user's layers merged over the defaults, with the market tables read in.

    The stresses are merged last, since an edit by name must find the defaults that suit the
    economy. What is malformed is left for the schema to refuse.
    """
    stated = _with_suitable_defaults(merged(defaults, layers), layers)
    return reduce(merge, ({"stresses": x["stresses"]} for x in layers if "stresses" in x), stated)


def _with_suitable_defaults(stated: Table, layers: Sequence[Table]) -> Table:
    """The merged case with its tables read in, and the tree, kinds and stresses that suit it."""
    assets = stated["assets"] if isinstance(stated["assets"], list) else []
    tree = table_in(stated, "tree")
    entries = [a for a in assets if isinstance(a, dict) and isinstance(a.get("name"), str)]
    economy, periods = stated["economy"], _usable_periods(tree.get("periods"))
    if model_of(economy) is AssumedEconomy:
        horizon = 0 if tree.get("file") else sum(periods)
        economy = _with_tables(economy, entries, horizon, flat=has_flat_format(stated))
    # The paper's tree also suits a fit of other factors, unless the fund has many classes.
    papers_tree_suits = model_of(economy) is PAPER_MODEL and (
        len(assets) <= 8 or "factor_names" not in economy
    )
    if not papers_tree_suits and not states(layers, "tree", "branching"):
        shape = default_tree(len(assets), economy, periods, not states(layers, "tree", "periods"))
        tree = tree | shape
        if "periods" in shape and model_of(economy) is AssumedEconomy:
            remark = (
                f"A tree of {len(periods)} periods would be too large for {len(assets)} classes, "
                f"so tree.periods is {shape['periods']}. With less rebalancing, the advice tends "
                "to be riskier. Join similar classes, or state tree.periods."
            )
            economy = economy | {"remarks": [*economy.get("remarks", ()), remark]}
    assets = [
        {"like": guess_kind(a["name"], economy)} | a
        if a in entries and a.get("rule") == RULE
        else a
        for a in assets
    ]
    parts = {"assets": assets, "tree": tree, "economy": economy}
    stated = stated | {key: part for key, part in parts.items() if type(part) is type(stated[key])}
    if model_of(economy) is PAPER_MODEL:
        return stated
    return stated | {"stresses": default_stresses(economy, assets)}


def _usable_periods(periods: object) -> list[float]:
    """The periods, or a stand-in that lets the schema get as far as refusing them."""
    if not isinstance(periods, list) or not periods:
        return [1]
    return periods if all(isinstance(p, int | float) and 0 < p < 1e3 for p in periods) else [1]


def _with_tables(economy: Table, assets: list[Table], horizon: float, *, flat: bool) -> Table:
    """The [economy] with its assumptions or paths read into its other keys."""
    classes = list(dict.fromkeys(a["name"] for a in assets if a.get("rule") == RULE))
    rates = table_in(economy, "rates")
    economy = {key: value for key, value in economy.items() if value is not None}
    restated = [key for key in KEYS_FROM_TABLES if key in economy]
    # A run folder's case names its copy of the paths, and also states the whole fit to them.
    stored = "paths" in economy and len(restated) == len(KEYS_FROM_TABLES)
    for file in ("assumptions", "paths"):
        if isinstance(economy.get(file), Path | dict) and restated and not stored:
            raise InputError(
                f"economy.{file} replaces economy.{restated[0]}, which the case also states. "
                "Remove one of the two."
            )
    if isinstance(path := economy.pop("assumptions", None), Path):
        from pension_alm.case.economy.assumptions import read_assumptions

        # A rule given from Python may read any row.
        every_row = any(not isinstance(a.get("rule", ""), str) for a in assets)
        return economy | read_assumptions(path, classes, rates, every_row=every_row)
    if isinstance(economy.get("paths"), Path | dict):
        return _with_paths(economy, classes, rates, horizon, flat=flat)
    if isinstance(paths := economy.get("paths"), VendorPaths):
        _check_length(paths, str(economy.get("source")), horizon)
    return economy


def _with_paths(
    economy: Table, classes: list[str], rates: Table, horizon: float, *, flat: bool
) -> Table:
    """The [economy] with a vendor's paths, and with the keys that are fitted to them."""
    from pension_alm.case.economy.paths import read_paths, source_name

    fitted = economy.get("classes")
    source = source_name(economy["paths"])[:200].strip()
    reading = read_paths(
        economy["paths"], list(map(str, fitted)) if isinstance(fitted, list) else classes
    )
    _check_length(reading.paths, source, horizon)
    if fitted is not None:  # a stored case, which keeps its fit
        return economy | {"paths": reading.paths}
    today = reading.today | {
        name: rate["today"]
        for name, rate in rates.items()
        if isinstance(rate, dict) and isinstance(rate.get("today"), float | int)
        if abs(rate["today"]) < 1
    }
    keys = fit_to_paths(reading.paths, classes, today, math.ceil(horizon) or reading.paths.years)
    keys["rates"] = _usable_rates(keys["rates"], economy, flat=flat)
    remarks = [
        f"{source} does not give today's {name}, so it is estimated from the paths as "
        f"{percent(rate['today'], 2)}. Set economy.rates.{name}.today, or add a year 0."
        for name, rate in keys["rates"].items()
        if name not in today and "today" in rate
    ]
    if reading.unused:
        remarks.append(f"These series of {source} are not used: {first_of(reading.unused, 8)}.")
    for name, rate in rates.items():  # What the case states overrides the fit.
        keys["rates"][name] = keys["rates"].get(name, {}) | rate if isinstance(rate, dict) else rate
    return economy | keys | {"paths": reading.paths, "source": source, "remarks": remarks}


def _usable_rates(fitted: Table, economy: Table, *, flat: bool) -> Table:
    """The fitted rates, without the levels that a curve gives instead.

    From format 3 on, a trend in the vendor's yields would be a view that the user never stated.
    """
    if flat:
        return {name: rate for name, rate in fitted.items() if name != IMPLIED_INFLATION}
    curves = {CASH_INDEX: "curve" in economy, PRICE_INDEX: "inflation_curve" in economy}
    usable = {}
    for name, rate in fitted.items():
        index = RATE_OF[name][0]
        has_curve = curves.get(index, False)
        priced = has_curve or index == CASH_INDEX
        priced |= index == PRICE_INDEX and IMPLIED_INFLATION in fitted
        dropped = {"today": has_curve, "long_run": priced}
        usable[name] = {key: value for key, value in rate.items() if not dropped.get(key)}
    return usable


def _check_length(paths: VendorPaths, source: str, horizon: float) -> None:
    if paths.years < max(horizon, 1):
        raise InputError(
            f"The paths in {source} end after year {paths.years}, but tree.periods add up to "
            f"{horizon:g} years. Give longer paths, or shorten tree.periods."
        )

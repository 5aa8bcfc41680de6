"""Tables by stage of the limits that bind, and of what an edited model adds."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from pension_alm.advice.additions import OwnConstraint, OwnVariable
from pension_alm.advice.advice import Advice
from pension_alm.studies.binding import Binding
from pension_alm.text.formatting import DisplayTable, percent, plain, rough_money

MOST_ROWS = 40


def limits_table(advice: Advice, binding: Sequence[Binding]) -> DisplayTable:
    """The chance that each limit binds at each decision. Least weights of 0 are left out."""
    rows = [
        [
            entry.limit.label,
            f"{100 * entry.limit.value:.4g}%",
            "binds" if entry.chances[0] else "no",
        ]
        + [percent(chance, 0) for chance in entry.chances[1:]]
        for entry in binding
        if entry.limit.value or entry.limit.key != "min_weight"
    ]
    return DisplayTable(["Limit", "Set at", *_dates(advice)[:-1]], rows)


def variables_table(advice: Advice, records: Sequence[OwnVariable]) -> DisplayTable:
    """Each variable's mean, and under it the range over the stage's nodes."""
    largest: dict[str, float] = {}  # by variable, so that all its entries are rounded alike
    for one in records:
        name = one.variable.partition("[")[0]
        largest[name] = max(largest.get(name, 0), abs(one.lowest), abs(one.highest))

    def cell(one: OwnVariable) -> str:
        size = largest[one.variable.partition("[")[0]]
        mean, low, high = (_rounded(x, size) for x in (one.mean, one.lowest, one.highest))
        return mean if low == high else f"{mean}\n{low} to {high}"

    return _by_stage(advice, "Variable", [(one.variable, one) for one in records], cell)


def constraints_table(advice: Advice, records: Sequence[OwnConstraint]) -> DisplayTable:
    """Each constraint's price, and under it the chance that it binds."""

    def cell(one: OwnConstraint) -> str:
        if math.isnan(one.price):
            return "not available"
        if not one.binds:
            return "does not bind"
        return f"{one.price:.4g}" + (f"\nbinds in {percent(one.binds, 0)}" if one.stage else "")

    return _by_stage(advice, "Constraint", [(one.constraint, one) for one in records], cell)


def _by_stage(
    advice: Advice, title: str, records: Sequence[tuple[str, Any]], cell: Callable[[Any], str]
) -> DisplayTable:
    """A row for each name, and a column for each stage at which some record has a cell."""
    labels = dict(enumerate(_dates(advice))) | {None: "Whole tree"}
    cells: dict[str, dict[int | None, str]] = {}
    for name, record in records:
        cells.setdefault(name, {})[record.stage] = cell(record)
    stages = [stage for stage in labels if any(stage in row for row in cells.values())]
    # A variable with many subscripts must not crowd out the next one.
    families: dict[str, list[str]] = {}
    for name in cells:
        families.setdefault(name.partition("[")[0], []).append(name)
    rows = []
    for family, names in families.items():
        rows += [[name, *(cells[name].get(k, "") for k in stages)] for name in names[:MOST_ROWS]]
        if len(names) > MOST_ROWS:
            rows.append([f"and {len(names) - MOST_ROWS:,} more of {family}", *[""] * len(stages)])
    return DisplayTable([title, *(labels[stage] for stage in stages)], rows)


def _dates(advice: Advice) -> list[str]:
    return ["Today", *(f"Year {plain(round(years, 2))}" for years in advice.years[1:])]


def _rounded(value: float, size: float) -> str:
    """The value, rounded at the fifth digit of `size` so that a solver's noise does not show."""
    return rough_money(value, max(size, 0.01), digits=5)

"""Tables of where the fund stands, in the measures of its aim."""

from typing import Any

from pension_alm.advice.advice import Advice
from pension_alm.text.formatting import DisplayTable, plain


def position_table(advice: Advice, *, statutory: bool = False) -> DisplayTable:
    """The measures before and after today's trades.

    `statutory` adds those that are computed outside the model, where they are defined.
    """
    aim, size, rows = advice.case.aim, advice.case.fund.reserves, []
    for measure in aim.measures:
        before = "" if measure.decided else measure.text(advice.today, size)
        after = measure.text(advice.planned, size)
        if not measure.outside_model or (statutory and after != "-"):
            rows.append([measure.label, before, after])
    return DisplayTable([aim.words.title, "Today", "Recommended"], rows)


def position_values(advice: Advice) -> dict[str, dict[str, Any]]:
    """The measures of `position_table` as numbers, with None for a withheld or undefined one."""
    measures = advice.case.aim.measures
    return {
        "today": {one.key: one.value(advice.today) for one in measures if not one.decided},
        "recommended": {one.key: one.value(advice.planned) for one in measures},
    }


def outlook_table(advice: Advice) -> DisplayTable:
    """How the plan fares at each stage of the tree."""
    title, columns = advice.case.aim.stage_table(advice.planned, advice.by_stage)
    dates = [f"Stage {k}, year {plain(round(years, 2))}" for k, years in enumerate(advice.years)]
    return DisplayTable([title, *columns], list(zip(dates, *columns.values(), strict=True)))

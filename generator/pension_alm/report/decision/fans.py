"""The fund's ratio over time on the fresh paths, for today's mix and for the recommended one."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pension_alm.accounts import Positions
from pension_alm.case import Case
from pension_alm.report.charts import BLUE, GREY, RED, chart, panels, per_cent

_DARK_GREY = "#56616c"
_BANDS = {0.05: 0.18, 0.25: 0.3}  # the share of the paths beyond each edge, and the opacity


@chart
def fans(case: Case, kept: Positions, changed: Positions) -> Figure:
    """A fan for each mix on one scale, and the chance of a shortfall under both."""
    with_chances = not np.isnan([kept.shortfall, changed.shortfall]).any()
    figure, grid = panels(1, 3 if with_chances else 2, height=3.7)
    years = case.fund.valuation_year + np.arange(len(kept.wealth))
    aim = case.aim
    grid[1].sharey(grid[0])
    mixes = ("Today's mix", kept, _DARK_GREY), ("Recommended", changed, BLUE)
    for axes, (title, at, colour) in zip(grid, mixes, strict=False):
        ratio = at.aim_ratio
        for tail, alpha in _BANDS.items():
            low, high = np.quantile(ratio, [tail, 1 - tail], axis=1)
            axes.fill_between(years, low, high, color=colour, alpha=alpha, linewidth=0)
        axes.plot(years, np.median(ratio, axis=1), color=colour)
        axes.axhline(aim.line, color=RED, linewidth=0.8, linestyle="--")
        axes.set_title(title, color=colour)
        if with_chances:
            grid[2].plot(years[1:], at.is_short.mean(axis=1)[1:], ".-", color=colour, label=title)
    grid[0].set_ylabel(aim.ratio.name.capitalize())
    if with_chances:
        grid[2].set_title("Chance of a shortfall")
        grid[2].set_ylim(0, min(1.02, max(0.05, 1.25 * grid[2].get_ylim()[1])))
        grid[2].legend()
    for axes in grid:
        axes.locator_params(axis="x", integer=True, nbins=4)
        per_cent(axes)
    key = [
        Line2D([], [], color=_DARK_GREY, label="Median"),
        Patch(color=GREY, alpha=0.65, label="50% of the paths"),
        Patch(color=GREY, alpha=0.28, label="90% of the paths"),
        Line2D([], [], color=RED, linewidth=0.8, linestyle="--", label=aim.ratio.line),
    ]
    figure.legend(handles=key, loc="outside lower center", ncols=len(key))
    return figure

"""The sections of a report on the sweeps: the paper's Figures 3, 5 and 6."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pension_alm.base.arrays import Floats
from pension_alm.case import Case
from pension_alm.report.charts import BLUE, GREY, ORANGE, chart, colours, legend, panels, per_cent
from pension_alm.report.page import render_page
from pension_alm.report.tree_charts import weight_bars

Rows = list[dict[str, Any]]

_TITLES = {"SP1": "SP1: with penalties", "SP5": "SP5: no penalties"}


def penalties(case: Case, rows: Rows) -> str:
    """The first stage under each set of penalties."""
    solved = [row for row in rows if row["status"] in (None, "optimal")]
    labels = [row["strategy"] for row in solved]
    bars = chart(weight_bars)(case.asset_names, labels, _weights(case, solved))
    return render_page("study/penalties.html.j2", case=case, rows=rows, chart=bars)


def wealth(case: Case, rows: Rows) -> str:
    """The first stage against today's wealth."""
    today = sum(asset.holding for asset in case.assets) / case.fund.reserves
    failed = [row for row in rows if row["status"] != "optimal"]
    context = {"case": case, "own": today, "failed": failed, "ratio": case.aim.words.wealth_ratio}
    return render_page("study/wealth.html.j2", chart=_stacks(case, rows, today), **context)


def convergence(bands: Rows) -> str:
    """The optimal value against the size of the tree."""
    return render_page("study/convergence.html.j2", bands=bands, chart=_bands(bands))


def _weights(case: Case, rows: Rows) -> Floats:
    return np.array([[row[f"weight_{name}"] for name in case.asset_names] for row in rows], float)


@chart
def _stacks(case: Case, rows: Rows, today: float) -> Figure:
    """The weights against wealth / reserves, with a line at the fund's own ratio `today`."""
    strategies = dict.fromkeys(row["strategy"] for row in rows)
    figure, grid = panels(1, len(strategies), height=4, share_y=True)
    fills, ratio_name = colours(len(case.assets)), case.aim.words.wealth_ratio
    for axes, strategy in zip(grid, strategies, strict=True):
        part = [row for row in rows if row["strategy"] == strategy]
        ratios = [row["wealth_ratio"] for row in part]
        axes.stackplot(ratios, _weights(case, part).T, colors=fills)
        axes.axvline(today, color="black", linestyle="--", linewidth=0.9)
        axes.set(
            xlim=(ratios[0], ratios[-1]), ylim=(0, 1), xlabel=f"{ratio_name.capitalize()} today"
        )
        axes.set_title(_TITLES.get(strategy, ""))
        per_cent(axes)
    legend(figure, case.asset_names, fills)
    return figure


@chart
def _bands(bands: Rows) -> Figure:
    """For each sampler, the optimum and its spread over seeds against the size of the tree."""
    figure, (left, right) = panels(1, 2, height=4)
    samplers, fills = list(dict.fromkeys(row["sampler"] for row in bands)), (GREY, ORANGE, BLUE)
    for sampler, fill in zip(samplers, fills, strict=True):
        part = [row for row in bands if row["sampler"] == sampler]
        size, mean, low, high, deviation = (
            np.array([row[key] for row in part])
            for key in ("scenarios", "mean", "percentile_10", "percentile_90", "standard_deviation")
        )
        left.fill_between(size, low, high, color=fill, alpha=0.22, linewidth=0)
        left.plot(size, mean, color=fill, marker="o", markersize=3)
        shown = deviation > 1e-9
        if shown.any():
            right.loglog(size[shown], deviation[shown], color=fill, marker="o", markersize=3)
    left.set(xlim=(0.7 * bands[0]["scenarios"], 1.4 * bands[-1]["scenarios"]))
    left.set(xscale="log", xlabel="Scenarios", title="Optimal value")
    right.set(xlabel="Scenarios", title="Its standard deviation over seeds")
    for axis in (left.xaxis, right.xaxis, right.yaxis):
        axis.set_major_formatter("{x:,g}")
        axis.set_minor_formatter("")
    legend(figure, samplers, fills)
    return figure

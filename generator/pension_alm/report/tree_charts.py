"""Figures of one solved tree: the paper's Figures 2 and 4, and bars of weights."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pension_alm.advice.advice import Advice
from pension_alm.base.arrays import Floats
from pension_alm.case import Case
from pension_alm.report.charts import (
    BLUE,
    ORANGE,
    RED,
    chart,
    colours,
    legend,
    panels,
    per_cent,
    wrapped,
)
from pension_alm.scenarios.series import chart_series
from pension_alm.scenarios.tree import Tree

_MOST_BRANCHES = 3000  # the most lines drawn for one stage: more would only blur the figure


@chart
def scenario_tree(case: Case, tree: Tree) -> Figure:
    """The main factors and the liabilities along the tree."""
    series = chart_series(case, tree)
    owed = case.aim.words.liabilities
    series[f"{owed.capitalize()}, today = 1"] = tree.reserves / tree.reserves[0]
    years = np.maximum(tree.time - tree.time[tree.parent], 0)
    flow = tree.cash_flow / np.where(years > 0, years, np.nan)
    series[f"Net flow a year, % of {owed}"] = 100 * _share(flow, tree)
    rows = math.ceil(len(series) / 3)
    figure, grid = panels(rows, 3, height=2.3 * rows)
    for axes, (title, values) in zip(grid, series.items(), strict=False):
        _branches(axes, case, tree, values)
        axes.set_title(wrapped(title, 27))
    for axes in grid[len(series) :]:
        axes.remove()
    return figure


@chart
def ratios_along_tree(advice: Advice) -> Figure:
    """At every node, the fund's ratio, and the payment that it decides on if it has any."""
    case, tree, planned = advice.case, advice.tree, advice.planned
    aim = case.aim
    titles = aim.ratio.title, aim.payment.chart_title
    paid = _share(planned.payment, tree)[: tree.decision_nodes].round(6)
    figure, grid = panels(1, 2 if paid.any() or aim.payment.charted_when_zero else 1, height=3.3)
    for axes, title, values in zip(grid, titles, (planned.aim_ratio, paid), strict=False):
        _branches(axes, case, tree, values)
        axes.set_title(title)
        per_cent(axes)
    grid[0].axhline(aim.line, color=RED, linewidth=0.8)
    top = max(np.nanmax(paid), 0.001)
    for axes in grid[1:]:
        axes.set_ylim(-0.05 * top, 1.05 * top)
    return figure


def _share(amounts: Floats, tree: Tree) -> Floats:
    """The amounts as shares of the reserves, or NaN where the reserves have run off."""
    return amounts / np.where(tree.reserves > 0, tree.reserves, np.nan)


def weight_bars(assets: Sequence[str], labels: Sequence[str], weights: Floats) -> Figure:
    """A bar for each row of weights."""
    figure, (axes,) = panels(height=1.1 + 0.42 * len(labels))
    fills, starts = colours(len(assets)), weights.cumsum(axis=1) - weights
    places = np.arange(len(labels))
    for j, fill in enumerate(fills):
        bars = axes.barh(places, weights[:, j], left=starts[:, j], color=fill, height=0.72)
        texts = [f"{share:.0%}" if share >= 0.035 else "" for share in weights[:, j]]
        axes.bar_label(bars, texts, label_type="center", color="white" if j else "black")
    axes.set_yticks(places, labels)
    axes.set(xlim=(0, 1), ylim=(len(labels) - 0.5, -0.5))
    axes.grid(visible=False)
    per_cent(axes, "x")
    legend(figure, assets, fills)
    return figure


def _branches(axes: Axes, case: Case, tree: Tree, values: Floats) -> None:
    """A line from each node to its parent, and the mean. `values` may stop before the leaves."""
    year = case.fund.valuation_year + tree.time
    stages = [tree.nodes_at(stage) for stage in range(tree.stage[len(values) - 1] + 1)]
    for at in stages[1:]:
        nodes = np.arange(at.start, at.stop)
        if len(nodes) > _MOST_BRANCHES:
            # Evenly spaced by value, so that the extremes stay.
            ranks = np.linspace(0, len(nodes) - 1, _MOST_BRANCHES).round().astype(int)
            nodes = nodes[np.argsort(values[nodes])[ranks]]
        # One line for the whole stage, with a NaN after each branch to lift the pen.
        ends = np.array([tree.parent[nodes], nodes, nodes]).T
        heights = values[ends] * [1, 1, np.nan]
        width = np.clip(8 / np.sqrt(len(nodes)), 0.08, 0.8)
        axes.plot(year[ends].ravel(), heights.ravel(), color=BLUE, linewidth=width, alpha=0.6)
    means = np.array([[tree.probability[at] @ v[at] for v in (year, values)] for at in stages])
    axes.plot(*means.T, color=ORANGE, linewidth=1.6, marker="o", markersize=3)
    axes.locator_params(axis="x", integer=True, nbins=5)

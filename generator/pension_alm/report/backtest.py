"""The backtest's section of a report: the paper's Figures 7 to 10."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pension_alm.accounts import ZONES
from pension_alm.aims import Aim
from pension_alm.case import Case
from pension_alm.report import charts
from pension_alm.report.charts import BLUE, GREEN, GREY, ORANGE, RED, chart, panels, per_cent
from pension_alm.report.page import render_page
from pension_alm.studies.backtest.plan import BacktestPlan
from pension_alm.studies.backtest.tables import Tables, is_rule

_MARKS: dict[str, dict[str, Any]] = {
    "fixed-mix": {"marker": "+", "color": GREY, "markersize": 4, "alpha": 0.7},
    "portfolio insurance": {"marker": "^", "color": ORANGE, "markersize": 2.6, "alpha": 0.55},
    "today's mix": {"marker": "D", "color": RED, "markersize": 5},
    "own policy": {"marker": "s", "color": GREEN, "markersize": 6},
    "stochastic program": {"marker": "o", "color": BLUE, "markersize": 6},
}
_LEADER = {"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "relpos": (0, 0.5), "shrinkB": 0}


def backtest_section(plan: BacktestPlan, tables: Tables) -> str:
    """The conclusions, tables and figures of a backtest."""
    by_name = {row["strategy"]: row for row in tables.strategies}
    causes = Counter(
        cause
        for track in tables.tracks.values()
        for cause in track.fallback.ravel().tolist()
        if cause
    )
    aim = plan.case.aim
    bordered = bool(aim.border) and "border" not in tables.withheld
    zoned = bool(aim.border) and "zone" not in tables.withheld
    return render_page(
        aim.risk.template,
        aim=aim,
        plan=plan,
        rows=[by_name[name] for name in tables.tracks],
        by_name=by_name,
        main=by_name[tables.featured[0]],
        comparisons=tables.comparisons,
        counts=Counter(row["kind"] for row in tables.strategies),
        causes=causes,
        frontier=_frontier(aim, tables),
        development=_development(plan.case, tables),
        distribution=_distribution(plan.case, tables, min(1, plan.years - 1)) if bordered else None,
        zones=_zones(plan.case, tables) if zoned else None,
    )


@chart
def _frontier(aim: Aim, tables: Tables) -> Figure:
    """The final ratio against the risk: of all strategies, and close up around the named ones."""
    figure, (whole, near) = panels(1, 2, height=4.4)
    named = [row for row in tables.strategies if not is_rule(row)]
    risk, mean = aim.risk.axis_column, aim.ratio.mean_column
    for kind, style in _MARKS.items():
        rows = [row for row in tables.strategies if row["kind"] == kind]
        x, y = ([row[key] for row in rows] for key in (risk, mean))
        whole.plot(x, y, linestyle="", label=kind if rows else None, **style)
        near.plot(x, y, linestyle="", **style)
    # The close-up spans the named strategies with their intervals, and the circled rule.
    reach = max(0.02, 1.25 * max(_right_end(row, risk) for row in named))
    shown = [row[mean] for row in named]
    for row in tables.strategies:
        x, y = row[risk], row[mean]
        if row in named:
            across = [row[f"{risk}_low"], row[f"{risk}_high"]]
            near.plot(across, [y, y], color=BLUE, linewidth=0.7)
        elif row["strategy"] in tables.featured:
            near.plot(x, y, marker="o", markersize=12, markerfacecolor="none", color="black")
            shown.append(y)
    margin = 0.35 * max(np.ptp(shown), 0.05)
    near.set(xlim=(-0.03 * reach, reach), ylim=(min(shown) - margin, max(shown) + margin))
    height = -np.inf
    for row in sorted(named, key=lambda row: row[mean]):
        end = _right_end(row, risk), row[mean]
        height = max(end[1] - 0.1 * margin, height + 0.22 * margin)  # keeps the labels apart
        place = end[0] + 0.05 * reach, height
        near.annotate(row["strategy"], end, place, color=BLUE, va="center", arrowprops=_LEADER)
    widest = max(0.02, *(row[risk] for row in tables.strategies))
    whole.set_xlim(-0.04 * widest, 1.04 * widest)
    whole.set(title="All strategies", ylabel=f"Mean final {aim.ratio.short}")
    near.set_title("Near the programs, with 95% intervals")
    for axes in (whole, near):
        axes.set_xlabel(aim.risk.axis_label)
        per_cent(axes, "x")
        axes.locator_params(axis="x", nbins=6)
        if aim.ratio.per_cent_axis:
            per_cent(axes)
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def _right_end(row: dict[str, Any], risk: str) -> float:
    """The upper end of the risk's interval, or the risk itself if one path gave no interval."""
    return float(np.fmax(row[f"{risk}_high"], row[risk]))


@chart
def _development(case: Case, tables: Tables) -> Figure:
    """The ratio over the years: its mean, and the band that holds 95% of the paths."""
    figure, grid = panels(1, len(tables.featured), share_y=True)
    for axes, name, fill in zip(grid, tables.featured, (BLUE, ORANGE), strict=False):
        ratio = tables.tracks[name].ratio
        years = case.fund.valuation_year + np.arange(ratio.shape[1])
        axes.fill_between(years, *np.quantile(ratio, [0.025, 0.975], axis=0), color=fill, alpha=0.2)
        axes.plot(years, ratio.mean(axis=0), color=fill)
        axes.axhline(case.aim.line, color=RED, linewidth=0.8)
        axes.set_title(name)
        axes.locator_params(axis="x", integer=True, nbins=6)
    grid[0].set_ylabel(case.aim.ratio.short)
    if case.aim.ratio.per_cent_axis:
        per_cent(grid[0])
    return figure


@chart
def _distribution(case: Case, tables: Tables, year: int) -> Figure:
    """Histograms of capital / border in one year."""
    figure, grid = panels(1, len(tables.featured), height=3.1, share_y=True)
    ratios = [tables.tracks[name].capital_over_border[:, year] for name in tables.featured]
    known = np.concatenate([[0, 4], *(ratio[np.isfinite(ratio)] for ratio in ratios)])
    # An optimal plan often sits at exactly 1 or 2, so round ratios are the centres of bins.
    first, last = np.floor(max(known.min(), -2)), np.ceil(min(known.max(), 8))
    edges = np.arange(first, last + 0.15, 0.1) - 0.05
    for axes, name, ratio, fill in zip(grid, tables.featured, ratios, (BLUE, ORANGE), strict=False):
        inside = np.nan_to_num(ratio, nan=np.inf).clip(edges[0], edges[-1])
        axes.hist(inside, list(edges), weights=np.full(len(ratio), 1 / len(ratio)), color=fill)
        axes.axvline(case.solvency.target_ratio, color="black", linestyle="--", linewidth=0.7)
        axes.set(title=name, xlabel="C/B")
        per_cent(axes)
    grid[0].set_ylabel("Paths")
    return figure


@chart
def _zones(case: Case, tables: Tables) -> Figure:
    figure, grid = panels(1, len(tables.featured), share_y=True)
    for axes, name in zip(grid, tables.featured, strict=True):
        zone = tables.tracks[name].zone
        years = case.fund.valuation_year + np.arange(zone.shape[1])
        for level in reversed(range(len(ZONES))):
            share, below = (zone == level).mean(axis=0), (zone > level).mean(axis=0)
            axes.bar(years, share, bottom=below, color=charts.ZONE_COLOURS[level], width=0.9)
        axes.set(title=name, ylim=(0, 1))
        axes.locator_params(axis="x", integer=True, nbins=6)
        per_cent(axes)
    charts.legend(figure, ZONES, charts.ZONE_COLOURS)
    return figure

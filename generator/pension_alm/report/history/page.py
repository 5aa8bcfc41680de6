"""The page of a walk through history: the fund's ratio and its weights through time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from pension_alm.report import charts
from pension_alm.report.charts import BLUE, GREEN, GREY, ORANGE, RED, chart, panels, per_cent
from pension_alm.report.history.summary import ONE_SAMPLE, summary_table
from pension_alm.report.page import render_page
from pension_alm.studies.backtest.rules import TodaysMix
from pension_alm.studies.history.result import WalkResult, yearly_returns

_TODAYS_MIX = TodaysMix.names[0]


def history_page(walked: WalkResult, cautions: Sequence[str]) -> str:
    """The whole report as one self-contained page."""
    plan, main = walked.plan, walked.tables.featured[0]
    ratios = dict(zip(plan.names, walked.ratios.T, strict=True))
    final_of_rules = walked.ratios[-1, len(plan.followed_names) :]
    return render_page(
        "history.html.j2",
        case=walked.walk.cases[0],
        cautions=cautions,
        plan=plan,
        history=walked.walk.history,
        years=walked.years,
        one_sample=ONE_SAMPLE.text,
        summary=summary_table(walked.tables.strategies),
        main=main,
        ratio=ratios[main],
        kept=ratios.get(_TODAYS_MIX),
        rules=len(final_of_rules),
        rules_ahead=int((final_of_rules > ratios[main][-1]).sum()),
        returns=yearly_returns(walked.walk),
        ratio_chart=_ratios(walked),
        weight_chart=_weights(walked),
    )


@chart
def _ratios(walked: WalkResult) -> Figure:
    plan, main = walked.plan, walked.tables.featured[0]
    figure, (axes,) = panels(height=4.4)
    dates, followed = [*walked.years, walked.years[-1] + 1], len(plan.followed_names)
    if plan.rules:
        low, middle, high = np.quantile(walked.ratios[:, followed:], [0.1, 0.5, 0.9], axis=1)
        axes.fill_between(dates, low, high, color=GREY, alpha=0.2, lw=0, label="80% of the rules")
        axes.plot(dates, middle, color=GREY, linestyle="--", lw=1, label="Their median")
    for name, ratio in zip(plan.followed_names, walked.ratios.T, strict=False):
        if name in (main, _TODAYS_MIX):
            axes.plot(
                dates, ratio, color=BLUE if name == main else ORANGE, lw=2, label=name, zorder=3
            )
        elif name in plan.program.names:
            first = name == next(other for other in plan.program.names if other != main)
            label = "The other programs" if first else None
            axes.plot(dates, ratio, color=BLUE, alpha=0.45, lw=0.8, label=label)
        else:
            axes.plot(dates, ratio, color=GREEN, lw=1.4, label=charts.wrapped(name, 24))
    axes.axhline(plan.case.aim.line, color=RED, linewidth=0.8)
    axes.set_title(plan.case.aim.ratio.title)
    axes.locator_params(axis="x", integer=True)
    per_cent(axes)
    figure.legend(loc="outside lower center", ncols=5)
    return figure


@chart
def _weights(walked: WalkResult) -> Figure:
    names, assets = walked.plan.followed_names, walked.plan.case.asset_names
    names = sorted(names, key=lambda name: name == _TODAYS_MIX)  # Today's mix comes last.
    figure, grid = charts.some_panels(len(names), min(len(names), 3), row_height=2.4, share_y=True)
    figure.set_figheight(figure.get_figheight() + 0.6)  # for the legend
    fills = charts.colours(len(assets))
    for axes, name in zip(grid, names, strict=True):
        weights = np.nan_to_num(walked.tables.tracks[name].weights[0]).T
        for share, top, fill in zip(weights, weights.cumsum(axis=0), fills, strict=True):
            axes.bar(walked.years, share, 1.0, top - share, align="edge", color=fill, linewidth=0)
        axes.set(title=charts.wrapped(name, 28), ylim=(0, 1), xmargin=0)
        axes.locator_params(axis="x", integer=True, nbins=4)
        per_cent(axes)
    charts.legend(figure, assets, fills)
    return figure

"""The report of an assessment."""

import math
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pension_alm.base.cautions import texts
from pension_alm.report.assessment import conclusions as words
from pension_alm.report.charts import BLUE, GREY, ORANGE, chart, panels, per_cent, wrapped
from pension_alm.report.decision.trades import trade_sentences
from pension_alm.report.page import render_page
from pension_alm.studies.assessment.approximation import cap_breaches
from pension_alm.studies.assessment.result import Assessment
from pension_alm.text.formatting import DisplayTable, number, percent, rough_money

_BREACHES_SHOWN = 8
_SHOCKS_ACROSS = 5


def assessment_page(found: Assessment, conclusions: dict[str, str]) -> str:
    """One self-contained page: the conclusions, then the evidence for each."""
    breaches = cap_breaches(found.base.tree, found.advice.planned)
    likeliest = np.lexsort((-breaches["excess"], -breaches["probability"]))[:_BREACHES_SHOWN]
    return render_page(
        "assessment/page.html.j2",
        found=found,
        case=found.case,
        conclusions=conclusions,
        cautions=texts(found.cautions),
        trades=" ".join(trade_sentences(found.advice)),
        shocks=_shocks_table(found),
        advice_after_shocks=_advice_tables(found),
        first_stages=_first_stages_table(found),
        weights_chart=_weights_chart(found) if found.replications else None,
        breach_count=len(breaches["node"]),
        breaches=[{name: column[k] for name, column in breaches.items()} for k in likeliest],
        worth=partial(words.worth, found),
        unit=words.worth_unit(found),
        loosening=words.loosening,
        branching_advice=words.branching_advice,
        isnan=math.isnan,
    )


def _first_stages_table(found: Assessment) -> DisplayTable:
    """A column for each portfolio that the model allows."""
    case = found.case
    allowed = [
        (entry, entry.decisions) for entry in found.portfolios if entry.decisions is not None
    ]
    rows = [
        [name, *(percent(first.weights[j]) for _, first in allowed)]
        for j, name in enumerate(case.asset_names)
    ]
    paid = [first.payment[0] for _, first in allowed if first.payment is not None]
    if paid:
        label = next(m.label for m in case.aim.measures if m.field == "payment")
        rows.append([label, *(rough_money(amount, case.fund.reserves / 10) for amount in paid)])
    rows.append(["Loss on the case's tree", *(words.worth(found, e.loss) for e, _ in allowed)])
    return DisplayTable(["First stage", *(entry.name for entry, _ in allowed)], rows)


def _shocks_table(found: Assessment) -> DisplayTable:
    """The fund's measures just after each shock."""
    shown = [one for one in found.case.aim.measures if not (one.decided or one.outside_model)]
    positions = [("No shock", found.advice.today), *((s.name, s.at_once) for s in found.stresses)]
    rows = [
        [name, *(m.text(at, found.case.fund.reserves) for m in shown)] for name, at in positions
    ]
    return DisplayTable(["Shock", *(measure.label for measure in shown)], rows)


def _advice_tables(found: Assessment) -> list[DisplayTable]:
    """A column for each shock: the recommendation, over the weights that the shock leaves."""
    columns = [("No shock", found.base.objective, found.base.weights, found.advice.today.weights)]
    columns += [
        (stress.name, stress.objective, stress.decisions.weights, stress.at_once.weights)
        for stress in found.stresses
        if stress.decisions is not None
    ]
    tables = []
    for start in range(0, len(columns), _SHOCKS_ACROSS):
        part = columns[start : start + _SHOCKS_ACROSS]
        rows = [
            [name, *(f"{percent(new[j])}\nfrom {percent(old[j])}" for *_, new, old in part)]
            for j, name in enumerate(found.case.asset_names)
        ]
        rows.append(["Objective", *(number(objective, 4) for _, objective, *_ in part)])
        tables.append(DisplayTable(["Asset", *(name for name, *_ in part)], rows))
    return tables


@chart
def _weights_chart(found: Assessment) -> Figure:
    traded = [j for j, asset in enumerate(found.case.assets) if asset.traded]
    figure, (axes,) = panels(height=1.2 + (0.55 if len(traded) < 8 else 0.4) * len(traded))
    rows, key = np.arange(len(traded)), []
    for sample, colour, offset in zip(
        found.replications, (BLUE, GREY), (-0.15, 0.15), strict=False
    ):
        weights = sample.weights[:, traded]
        heights = np.broadcast_to(rows + offset, weights.shape)
        axes.scatter(weights, heights, s=22, color=colour, alpha=0.45, linewidths=0)
        key.append(Line2D([], [], color=colour, marker="o", ls="", label=f"Trees: {sample.kind}"))
    axes.vlines(found.base.weights[traded], rows - 0.38, rows + 0.38, color=ORANGE)
    key.append(Line2D([], [], color=ORANGE, label="Recommendation"))
    axes.set_yticks(rows, [wrapped(found.case.asset_names[j]) for j in traded])
    axes.invert_yaxis()
    axes.set_xlabel("Share of wealth after today's trades")
    per_cent(axes, "x")
    figure.legend(handles=key, loc="outside lower center", ncols=len(key))
    return figure

"""The sections of the reproduction on the solved example: the paper's Figures 2 and 4."""

from pension_alm.accounts import ROUNDING
from pension_alm.advice.advice import Advice
from pension_alm.report import tree_charts
from pension_alm.report.page import render_page

_FULL_BONUS = 0.01  # of the reserves, where the paper's utility stops rising


def tree_section(advice: Advice) -> str:
    """The scenario tree."""
    chart = tree_charts.scenario_tree(advice.case, advice.tree)
    return render_page("study/tree.html.j2", tree=advice.tree, years=advice.years, chart=chart)


def ratios_section(advice: Advice) -> str:
    """The solvency capital and the bonus along the tree, as shares of the reserves."""
    planned = advice.planned
    return render_page(
        "study/ratios.html.j2",
        tree=advice.tree,
        ruined=(planned.capital < -ROUNDING * planned.reserves).sum(),
        full=(planned.bonus >= 0.999 * _FULL_BONUS * planned.reserves).sum(),
        chart=tree_charts.ratios_along_tree(advice),
    )

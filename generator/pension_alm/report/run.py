"""The report of one run, for an investment committee."""

import numpy as np

from pension_alm.pipeline.memory import memory_for_report
from pension_alm.pipeline.solve import Solved
from pension_alm.scenarios.tree import Tree


@memory_for_report()
def run_page(solved: Solved) -> str:
    """report.html. A failed run's page says what failed, and recommends nothing."""
    # The imports are here, so that a run without a report does not load matplotlib.
    from pension_alm.report.page import render_page

    case, tree, outcome, advice = solved.case, solved.tree, solved.outcome, solved.advice
    common = {"case": case, "tree": tree, "outcome": outcome}
    if advice is None:
        return render_page("failed.html.j2", **common)
    from pension_alm.advice.additions import additions
    from pension_alm.report import tree_charts
    from pension_alm.report.decision import comparison, hedge, own, position, trades
    from pension_alm.report.decision.fans import fans
    from pension_alm.studies.binding import binding_limits

    planned = advice.planned
    variables, constraints = additions(case, solved.formulation, tree, outcome)
    compared, hedged = comparison.compare(solved, advice), hedge.hedged_shares(advice)
    return render_page(
        "run.html.j2",
        **common,
        advice=advice,
        compared=compared,
        headlines=comparison.headlines(advice, compared),
        verdicts=comparison.verdicts,
        findings_table=comparison.findings_table,
        fans=None if isinstance(compared, str) else fans(case, compared.kept, compared.changed),
        hedge=hedge.hedge_table(hedged),
        hedge_sentence=hedge.hedge_sentence(hedged),
        collateral=hedge.collateral_table(advice),
        collateral_sentence=hedge.collateral_sentence(advice),
        trade_sentences=trades.trade_sentences(advice),
        trades=trades.trade_table(advice),
        position=position.position_table(advice, statutory=True),
        outlook=position.outlook_table(advice),
        weights=trades.expected_weights(advice),
        limits=own.limits_table(advice, binding_limits(case, tree, outcome.duals)),
        own_variables=own.variables_table(advice, variables),
        own_constraints=own.constraints_table(advice, constraints),
        returns=_first_returns(tree),
        over_cap=int(planned.bonus_exceeds(planned.statutory_bonus_cap).sum()),
        tree_chart=tree_charts.scenario_tree(case, tree),
        ratio_chart=tree_charts.ratios_along_tree(advice),
    )


def _first_returns(tree: Tree) -> list[tuple[float, ...]]:
    """For each asset, the mean, standard deviation and worst of its first-period total return."""
    first = tree.nodes_at(1)
    chance, total = tree.probability[first], tree.growth[first] + tree.dividend[first] - 1
    mean = chance @ total
    return list(zip(mean, np.sqrt(chance @ (total - mean) ** 2), total.min(axis=0), strict=True))

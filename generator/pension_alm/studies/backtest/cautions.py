"""What the reader of a backtest must know about how its programs fared."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pension_alm.accounts import Ledger, chains, withheld_cautions
from pension_alm.base.cautions import WARNING, Caution
from pension_alm.limits.misses import misses_along_paths
from pension_alm.studies.backtest.plan import BacktestPlan
from pension_alm.studies.backtest.store import PathRecord
from pension_alm.studies.backtest.tables import Tables


def backtest_cautions(
    plan: BacktestPlan, records: Sequence[PathRecord], tables: Tables
) -> tuple[list[Caution], dict[str, Any]]:
    """Those on fallbacks, missed limits and withheld measures; and figures for summary.json."""
    cautions = []
    facts: dict[str, Any] = {"fallbacks": sum(row["fallbacks"] for row in tables.strategies)}
    if facts["fallbacks"]:
        years = len(records) * plan.years * len(plan.program.names)
        cautions.append(
            Caution(
                "fallback-years",
                WARNING,
                f"The programs had no optimal solution in {facts['fallbacks']:,} of their "
                f"{years:,} years, so their results are partly those of the fallback.",
            )
        )
    formulation = plan.program.solver.formulation
    held = np.array([one.holdings for one in records])  # by path, year, strategy and asset
    for k, name in enumerate(plan.program.names):
        missed = misses_along_paths(plan.case, formulation, held[:, :, k], name)
        cautions += missed.later
        if found := missed.facts():
            facts.setdefault("missed_limits", {})[name] = found["missed_limits"]
    added = {kind for kind, _ in formulation.own_names(plan.case).values()}
    if plan.rules and "constraint" in added:
        cautions.append(
            Caution(
                "rules-ignore-limits",
                WARNING,
                "Of the model's limits, the simple rules keep those that hold one class to an "
                "amount or a share of the wealth: its holding, and with --rule-limits its trades. "
                "A fixed mix also keeps today's linear limits on sums of holdings. Any other binds "
                "only the programs.",
            )
        )
    year = chains(plan.case, plan.course.worlds(0, 1))
    if Ledger(plan.case, formulation, year, 1).horizon_charge() > 1e-9 * plan.case.fund.reserves:
        cautions.append(
            Caution(
                "horizon-charge-unpaid",
                WARNING,
                "The model charges more at its horizon than in its budget. The funds here move "
                "from year to year by the budget, so they do not pay the difference.",
            )
        )
    return [*cautions, *withheld_cautions(tables.withheld)], facts

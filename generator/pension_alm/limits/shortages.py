"""Where a plan runs short of money or of room for it, and what the program is charged."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from pension_alm.accounts import Accounts, Flows
from pension_alm.accounts.solved import Variables, holdings_of, wealth_of
from pension_alm.base.arrays import Column, Floats
from pension_alm.base.cautions import INFO, WARNING, Caution
from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.limits.rules import TradingRules
from pension_alm.scenarios.tree import Tree
from pension_alm.text.formatting import chance, listed, money, percent, plain

_SHOWN = 1e-5  # share of the reserves, below which an amount would be printed as 0


@record
class Shortages:
    """The arrays are by node, in money."""

    case: Case
    tree: Tree
    forced_sales: Floats
    """The part of the sales that is beyond the trade limits. So is the next, of the purchases."""
    forced_purchases: Floats
    unmet_payments: Floats
    """At a leaf, what the assets fall short of the last period's payments."""
    weight_charge: Floats
    """The program's charge for the node's gaps, which nobody pays. Nor does anybody the next."""
    trade_charge: Floats
    discount: float
    forced_today: dict[str, float]
    """For each class that is traded beyond its limit today, by how much. A sale is negative."""

    @cached_property
    def run_out_by_stage(self) -> Floats:
        """The chance that some payment has gone unmet by each stage."""
        ever = self.tree.along_paths(self.unmet_payments) > 0
        return np.bincount(self.tree.stage, self.tree.probability * ever).clip(max=1)

    def running_out(self) -> str:
        """The chance of running out and when, for the first screen; nothing if there is none."""
        chances = self.run_out_by_stage
        if not chances.any():
            return ""
        rises = np.flatnonzero(np.diff(chances, prepend=0) > 1e-12)
        dates = [f"{chance(chances[t])} by year {self._year(t)}" for t in rises.tolist()]
        before = (
            f" In none do they run out by year {self._year(rises[0] - 1)}." if rises[0] > 1 else ""
        )
        return (
            f"The assets run out in {chance(chances[-1])} of the plan's scenarios: "
            f"{listed(dates)}.{before}"
        )

    def forced_trades_today(self) -> str:
        """Today's trades beyond the trade limits, in words; or nothing."""
        amounts = [f"{self._money(abs(x))} of {name}" for name, x in self.forced_today.items()]
        if not amounts:
            return ""
        if max(self.forced_today.values()) > 0:
            return (
                "The limits leave no room for all of today's cash, so the advice buys "
                f"{listed(amounts)} beyond max_buy."
            )
        return (
            f"Sales within the limits cannot meet today's payments, so the advice sells "
            f"{listed(amounts)} beyond max_sell. At a discount of {percent(self.discount, 0)}, "
            f"that loses {self._money(self.discount * self.forced_sales[0])}."
        )

    def cautions(self) -> Iterator[Caution]:
        """The gravest first."""
        if text := self.running_out():
            unmet = self._expected(self.unmet_payments) / self.run_out_by_stage[-1]
            yield Caution(
                "assets-run-out",
                WARNING,
                f"{text} Where they do, {self._money(unmet)} of payments goes unmet on average. "
                "It counts as a debt, so the wealth there is below 0. Before the horizon, the "
                "program counts it at many times its amount, which makes the advice cautious.",
            )
        if text := self.forced_trades_today():
            yield Caution("forced-trades-today", WARNING, text)
        if later := self._chance_later(self.forced_sales):
            yield Caution(
                "forced-sales",
                WARNING,
                f"To meet payments, the plan later sells beyond max_sell in {chance(later)} of the "
                f"scenarios, at a discount of {percent(self.discount, 0)} "
                "(limits.forced_sale_discount). The fresh paths pay no such discount.",
            )
        if later := self._chance_later(self.forced_purchases):
            yield Caution(
                "forced-purchases",
                WARNING,
                f"In {chance(later)} of the scenarios, the plan later holds income as cash beyond "
                "max_buy, for want of room within the limits.",
            )

    def charges(self) -> Iterator[Caution]:
        """What the program is charged, if that is enough to show."""
        charges = {"gaps": self.weight_charge}
        charges["forced trades or unmet payments"] = self.trade_charge
        means = {what: self._expected(amounts) for what, amounts in charges.items()}
        least = _SHOWN * self.case.fund.reserves
        if named := [
            f"{self._money(mean)} for {what}" for what, mean in means.items() if mean > least
        ]:
            yield Caution(
                "limit-charges",
                INFO,
                f"The program is charged for the limits it misses: on average {listed(named)}. "
                "Nobody pays these charges. They steer the advice and lower the objective, and are "
                "in no other figure.",
            )

    def facts(self) -> dict[str, Any]:
        """What summary.json says. A plan that misses nothing has none of these keys."""
        facts: dict[str, Any] = {}
        if self.run_out_by_stage.any():
            facts["running_out"] = {
                "probability_by_stage": self.run_out_by_stage.tolist(),
                "expected_unmet_payments": self._expected(self.unmet_payments),
            }
        for name in ("forced_sales", "forced_purchases"):
            if (amounts := getattr(self, name)).any():
                facts[name] = {
                    "today": float(amounts[0]),
                    "probability_later": self._chance_later(amounts),
                    "expected_total": self._expected(amounts),
                }
        if self.weight_charge.any() or self.trade_charge.any():
            facts["limit_charges"] = {
                "weights": self._expected(self.weight_charge),
                "trades": self._expected(self.trade_charge),
            }
        return facts

    def columns(self) -> dict[str, Column]:
        """Those of solution.csv that are not 0 throughout."""
        names = (
            "forced_sales",
            "forced_purchases",
            "unmet_payments",
            "weight_charge",
            "trade_charge",
        )
        return {name: values for name in names if (values := getattr(self, name)).any()}

    def _expected(self, amounts: Floats) -> float:
        """Of their sum along a scenario, undiscounted."""
        return float(self.tree.probability @ amounts)

    def _chance_later(self, amounts: Floats) -> float:
        tree = self.tree
        ever = tree.along_paths(amounts * (tree.stage > 0)) > 0
        return min(1.0, float((tree.probability * ever)[tree.decision_nodes :].sum()))

    def _year(self, stage: int) -> str:
        at = self.tree.nodes_at(stage)
        return plain(round(np.average(self.tree.time[at], weights=self.tree.probability[at]), 2))

    def _money(self, amount: float) -> str:
        fund = self.case.fund
        return f"{money(amount, max(fund.reserves / 10, amount))} {fund.money_unit}"


def shortages(
    accounts: Accounts, rules: TradingRules, variables: Variables, flows: Flows
) -> Shortages:
    """Those of a solution."""
    tree, nodes = accounts.tree, accounts.tree.decision_nodes
    sales = accounts.amounts(variables, "ForcedSale", by_asset=True)
    purchases = accounts.amounts(variables, "ForcedPurchase", by_asset=True)
    unmet, wealth = accounts.amounts(variables, "UnmetPayment"), wealth_of(tree, variables)
    weight_charge, trade_charge = (
        accounts.amounts(variables, f"{x}Charge") for x in ("Weight", "Trade")
    )

    # Where an objective does not value money, these variables can take any value at no loss. So
    # each counts only where the holdings and the trades bear it out.
    held, rounding = holdings_of(tree, variables), flows.rounding[:, None]
    if purchases.any() or sales.any():
        most_bought, most_sold = rules.paces * wealth[:nodes, None]
        purchases = np.minimum(purchases, flows.trades - most_bought)
        purchases[purchases <= rounding] = 0
        sales[-flows.trades - most_sold <= rounding] = 0
    in_debt = wealth < tree.along_paths(unmet)
    for stage in range(tree.stages, 0, -1):  # A node counts if the fund is in debt there or later.
        here = tree.nodes_at(stage)
        in_debt[tree.parent[here][in_debt[here]]] = True
    unmet *= in_debt
    unmet[nodes:] = np.where(wealth[nodes:] < -flows.rounding[0], -wealth[nodes:], 0)
    trade_charge[:nodes] *= (sales + purchases).any(axis=1) | (unmet[:nodes] > 0)
    if weight_charge.any():
        weight_charge[:nodes] *= (
            rules.gaps(held, wealth[:nodes]) * wealth[:nodes, None] > rounding / 10
        ).any(axis=1)
    today = zip(tree.assets, (purchases[0] - sales[0]).tolist(), strict=True)
    return Shortages(
        accounts.case,
        tree,
        forced_sales=np.pad(sales.sum(axis=1), (0, tree.scenarios)),
        forced_purchases=np.pad(purchases.sum(axis=1), (0, tree.scenarios)),
        unmet_payments=unmet,
        weight_charge=weight_charge,
        trade_charge=trade_charge,
        discount=rules.discount,
        forced_today={name: amount for name, amount in today if amount},
    )

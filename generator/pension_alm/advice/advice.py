"""From a solution to the recommendation and what must be said with it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pension_alm.accounts import (
    ZONES,
    Accounts,
    Flows,
    Positions,
    withholdings,
    zone_names,
)
from pension_alm.base.arrays import Column, Floats, Indexed
from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.tree import Tree
from pension_alm.text.formatting import money, percent

if TYPE_CHECKING:
    from pension_alm.limits.misses import Misses


@record
class Advice:
    """Today's position, and the planned one at every node, in the model's own measures."""

    case: Case
    tree: Tree
    today: Positions
    planned: Positions
    flows: Flows
    misses: "Misses | None"
    """The weight limits that the plan misses, if any was eased."""
    caveats: tuple[str, ...] = ()

    @property
    def funding(self) -> bool:
        """Whether the model speaks of a funding ratio, and not of solvency."""
        return self.case.aims_at_funding

    @property
    def trades(self) -> Floats:
        """Net purchases today. At no cost, gross purchases and sales are not unique."""
        return self.planned.holdings[0] - self.today.holdings[0]

    @property
    def trading_cost(self) -> float:
        """What the model charges for today's net trades; NaN if that is withheld."""
        return float(self.flows.costs[0])

    @property
    def zone_probabilities(self) -> Floats:
        """By stage and zone; NaN for a stage whose zones are withheld."""
        zone = self.planned.zone
        inside = np.where(zone[:, None] < 0, np.nan, zone[:, None] == np.arange(len(ZONES)))
        return np.column_stack([self.by_stage(column) for column in inside.T])

    @property
    def years(self) -> Floats:
        """The expected years from today to each stage."""
        return self.by_stage(self.tree.time)

    def by_stage(self, values: Floats) -> Floats:
        """The expected value at each stage of a figure that is given by node."""
        stage, probability = self.tree.stage, self.tree.probability
        return np.bincount(stage, probability * values) / np.bincount(stage, probability)

    def warnings(self) -> list[str]:
        """Faults of this solution first, then what is withheld, then the caveats."""
        return [
            *self._faults(),
            *(self.misses.sentences if self.misses else ()),
            *withholdings(self.withheld),
            *self.caveats,
        ]

    def waste(self) -> str:
        """Where the plan's money does not add up, in words; or nothing."""
        nodes, fund = self.flows.wasteful, self.case.fund
        if not len(nodes):
            return ""
        worst = nodes[np.abs(self.flows.unspent[nodes]).argmax()]
        amount = money(self.flows.unspent[worst], fund.reserves / 10)
        return (
            f"The money does not add up at {len(nodes):,} of {self.tree.decision_nodes:,} "
            f"decisions. The most is at node {worst}, where {amount} {fund.money_unit} is left "
            "unspent, or burnt by buying and selling one class at once."
        )

    def _faults(self) -> Iterator[str]:
        planned = self.planned
        if waste := self.waste():
            yield waste
        if self.funding:
            last = self.tree.decision_nodes
            if chance := float(self.tree.probability[last:] @ (planned.wealth[last:] < 0)):
                yield (
                    f"The assets run out by the horizon in {percent(chance)} of the scenarios. "
                    "There the funding ratio is below 0: it counts unpaid benefits as a debt."
                )
            return
        if (over := planned.bonus_exceeds(planned.bonus_cap)).any():
            yield (
                f"The bonus exceeds the model's cap at {over.sum():,} nodes, first at node "
                f"{over.argmax()}. Only a penalty enforces the cap: raise the second penalty."
            )
        if planned.bonus_exceeds(planned.statutory_bonus_cap)[0]:
            amounts = planned.bonus[0], planned.statutory_bonus_cap[0]
            bonus, cap = (money(amount, self.case.fund.reserves / 10) for amount in amounts)
            yield (
                f"Today's bonus of {bonus} is above {cap}, our estimate of the statutory cap. The "
                "estimate is computed outside the model, and the rate between the paper's two end "
                "points is ours. Check the bonus against the rule itself."
            )

    @property
    def withheld(self) -> dict[str, str]:
        """For each measure that the model does not give, at some node or at all, the reason."""
        budget = (
            ("trading costs", "the check that the money adds up") if self.flows.withheld else ()
        )
        found = {**self.today.withheld, **self.planned.withheld}
        return found | dict.fromkeys(budget, self.flows.withheld)

    def facts(self) -> dict[str, Any]:
        """What summary.json says of the solution."""
        planned = self.planned
        if self.funding:
            short = np.where(np.isnan(planned.shortfall), np.nan, planned.is_short)
            figures = {
                "mean_funding_ratio": planned.funding_ratio,
                "shortfall_probability": short,
                "mean_shortfall": planned.shortfall,
            }
            key, names = "funding_by_stage", tuple(figures)
            table = np.column_stack([self.by_stage(values) for values in figures.values()])
        else:
            key, names, table = "zone_probabilities", ZONES, self.zone_probabilities
        return {
            "first_stage": self.first_stage(),
            key: [dict(zip(names, map(_number, row), strict=True)) for row in table],
            "before_trading": self._measures(self.today),
            "trading_cost": _number(self.trading_cost),
            "withheld": self.withheld,
            **(self.misses.facts() if self.misses else {}),
        }

    def first_stage(self) -> dict[str, Any]:
        """The recommendation."""
        planned, names = self.planned, self.case.asset_names
        by_asset = {
            "weights": planned.weights,
            "holdings": planned.holdings[0],
            "trades": self.trades,
        }
        return (
            {key: dict(zip(names, row.tolist(), strict=True)) for key, row in by_asset.items()}
            | {self._payment: float(planned.payment[0])}
            | self._measures(planned)
        )

    def columns(self) -> dict[str, Column]:
        """solution.csv. A leaf makes no decision, so its holdings and payments are empty."""
        planned, nodes = self.planned, np.arange(self.tree.size)

        def decided(values: Floats) -> Floats:
            return np.where(nodes < self.tree.decision_nodes, values, np.nan)

        holdings = zip(self.case.asset_names, planned.holdings.T, strict=True)
        columns: dict[str, Column] = {
            "node": nodes,
            "stage": self.tree.stage,
            **{f"holding_{name}": decided(values) for name, values in holdings},
            self._payment: decided(planned.payment),
            **self._amounts(planned),
        }
        if self.funding:
            return columns
        return columns | {
            "statutory_border": planned.statutory_border,
            "bonus_cap": decided(planned.bonus_cap),
            "statutory_bonus_cap": decided(planned.statutory_bonus_cap),
            "zone": zone_names(planned.zone),
        }

    @property
    def _payment(self) -> str:
        return "sponsor_contribution" if self.funding else "bonus"

    def _amounts(self, at: Positions) -> dict[str, Floats]:
        if self.funding:
            own = {"liabilities": at.reserves, "funding_ratio": at.funding_ratio}
            return {"wealth": at.wealth, **own, "shortfall": at.shortfall}
        return {"wealth": at.wealth, "solvency_capital": at.capital, "solvency_border": at.border}

    def _measures(self, at: Positions) -> dict[str, Any]:
        zone = {} if self.funding else {"zone": zone_names(at.zone)[0] or None}
        return {name: _number(values[0]) for name, values in self._amounts(at).items()} | zone


def advise(
    case: Case,
    formulation: Formulation,
    tree: Tree,
    variables: Mapping[str, Indexed],
    caveats: Sequence[str] = (),
    flows: Flows | None = None,
) -> Advice:
    """Read the advice from the variables of a solution. `flows` saves working them out again."""
    accounts = Accounts(case, formulation, tree)
    planned, flows = accounts.positions(variables), flows or accounts.flows(variables)
    missed = None
    if formulation.easing:
        from pension_alm.limits.misses import misses

        missed = misses(case, tree, planned.holdings, formulation)
    elif len(flows.wasteful):
        from pension_alm.limits import easing, refusals

        caveats = caveats if easing.can_ease(formulation) else [refusals.UPGRADE, *caveats]
    return Advice(case, tree, accounts.opening(), planned, flows, missed, tuple(caveats))


def _number(value: float) -> float | None:
    return None if np.isnan(value) else float(value)

"""From a solution to the recommendation and what must be said with it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pension_alm.accounts import Accounts, Flows, Positions, withheld_cautions
from pension_alm.base.arrays import Column, Floats, Indexed
from pension_alm.base.cautions import INFO, SERIOUS, WARNING, Caution
from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.tree import Tree
from pension_alm.text.formatting import money

if TYPE_CHECKING:
    from pension_alm.limits.misses import Misses


@record
class Advice:
    """Today's position, and the planned one at every node, in the model's own measures."""

    case: Case
    tree: Tree
    today: Positions
    """One row, before trading."""
    planned: Positions
    """A row for each node, after its trades."""
    flows: Flows
    misses: "Misses | None"
    """The weight limits that the plan misses, if any was eased."""
    case_cautions: tuple[Caution, ...] = ()
    """Those that were known before the solve."""

    @property
    def trades(self) -> Floats:
        """Net purchases today. At no cost, gross purchases and sales are not unique."""
        return self.planned.holdings[0] - self.today.holdings[0]

    @property
    def trading_cost(self) -> float:
        """What the model charges for today's net trades; NaN if that is withheld."""
        return float(self.flows.costs[0])

    @property
    def years(self) -> Floats:
        """The expected years from today to each stage."""
        return self.by_stage(self.tree.time)

    def by_stage(self, values: Floats) -> Floats:
        """The expected value at each stage of a figure that is given by node."""
        stage, probability = self.tree.stage, self.tree.probability
        return np.bincount(stage, probability * values) / np.bincount(stage, probability)

    def cautions(self) -> list[Caution]:
        """Faults of this solution first, then what is withheld, then those about the case."""
        missed = self.misses.sentences if self.misses else ()
        return [
            *self._faults(),
            *(Caution("limit-missed", WARNING, text) for text in missed),
            *withheld_cautions(self.withheld),
            *self.case_cautions,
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

    def _faults(self) -> Iterator[Caution]:
        if waste := self.waste():
            yield Caution("money-unspent", SERIOUS, waste)
        leaf_chances = self.tree.probability[self.tree.decision_nodes :]
        yield from self.case.aim.faults(self.planned, leaf_chances)

    @property
    def withheld(self) -> dict[str, str]:
        """For each measure that the model does not give, at some node or at all, the reason."""
        reasons = {**self.today.withheld, **self.planned.withheld}
        if self.flows.withheld:
            of_budget = "trading costs", "the check that the money adds up"
            reasons |= dict.fromkeys(of_budget, self.flows.withheld)
        return reasons

    def facts(self) -> dict[str, Any]:
        """What summary.json says of the solution."""
        key, figures = self.case.aim.stage_facts(self.planned, self.by_stage)
        stages = zip(*figures.values(), strict=True)
        return {
            "first_stage": self.first_stage(),
            key: [dict(zip(figures, map(_number, row), strict=True)) for row in stages],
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
            | {self.case.aim.payment.column: float(planned.payment[0])}
            | self._measures(planned)
        )

    def columns(self) -> dict[str, Column]:
        """solution.csv. A leaf makes no decision, so its holdings and payments are empty."""
        aim, planned, nodes = self.case.aim, self.planned, np.arange(self.tree.size)

        def decided(values: Floats) -> Floats:
            return np.where(nodes < self.tree.decision_nodes, values, np.nan)

        holdings = zip(self.case.asset_names, planned.holdings.T, strict=True)
        return {
            "node": nodes,
            "stage": self.tree.stage,
            **{f"holding_{name}": decided(values) for name, values in holdings},
            aim.payment.column: decided(planned.payment),
            **{
                one.key: decided(one.column(planned)) if one.decided else one.column(planned)
                for one in aim.measures_named(aim.in_solution)
            },
        }

    def _measures(self, at: Positions) -> dict[str, Any]:
        aim = self.case.aim
        return {measure.key: measure.value(at) for measure in aim.measures_named(aim.in_summary)}


def advise(
    case: Case,
    formulation: Formulation,
    tree: Tree,
    variables: Mapping[str, Indexed],
    case_cautions: Sequence[Caution] = (),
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

        if not easing.can_ease(formulation):
            case_cautions = [Caution("model-outdated", INFO, refusals.UPGRADE), *case_cautions]
    return Advice(case, tree, accounts.opening(), planned, flows, missed, tuple(case_cautions))


def _number(value: float) -> float | None:
    """As JSON takes it, which has no NaN."""
    return None if np.isnan(value) else float(value)

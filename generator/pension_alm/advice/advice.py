"""From a solution to the recommendation and what must be said with it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pension_alm.accounts import Accounts, Flows, Positions, withheld_cautions
from pension_alm.accounts.solved import wealth_of
from pension_alm.advice.collateral import leverage_cautions
from pension_alm.base.arrays import Column, Floats, Indexed
from pension_alm.base.cautions import INFO, SERIOUS, WARNING, Caution
from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.limits import refusals
from pension_alm.limits.misses import Misses, misses
from pension_alm.limits.rules import rules_of
from pension_alm.limits.shortages import Shortages, shortages
from pension_alm.limits.today import spent_today
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.tree import Tree
from pension_alm.text.formatting import money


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
    misses: Misses
    shortages: Shortages
    case_cautions: tuple[Caution, ...] = ()
    """Those on the case and its model."""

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
        return [
            *self._faults(),
            *self.shortages.cautions(),
            *self.misses.today,
            *self.misses.later,
            *self.shortages.charges(),
            *leverage_cautions(self.case, self.planned.holdings[0]),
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
        yield from self.case.aim.faults(self.planned)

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
            **self.misses.facts(),
            **self.shortages.facts(),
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
            **self.shortages.columns(),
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
    accounts, rules = Accounts(case, formulation, tree), rules_of(case, formulation, tree)
    solved = flows or accounts.flows(variables)
    variables, flows = spent_today(case, formulation, tree, variables, solved)
    planned = accounts.positions(variables)
    decided = planned.holdings[: tree.decision_nodes]
    own_wealth = formulation.has_soft_limits and "TotalWealth" in formulation.edited_names(case)
    base = wealth_of(tree, variables)[: len(decided)] if own_wealth else None
    return Advice(
        case,
        tree,
        accounts.opening(),
        planned,
        flows,
        misses(rules, decided, flows, base) if formulation.limit_data else Misses(),
        shortages(accounts, rules, variables, flows),
        (*_of_waste(case, formulation, solved), *case_cautions),
    )


def _of_waste(case: Case, formulation: Formulation, solved: Flows) -> Iterator[Caution]:
    """What was done, or can be, about money that the solver's own plan throws away."""
    if solved.thrown_away.any() and not formulation.has_soft_limits:
        yield Caution("model-outdated", INFO, refusals.UPGRADE)
    elif solved.thrown_away[0]:
        amount = money(solved.unspent[0], case.fund.reserves / 10)
        yield Caution(
            "money-placed-today",
            WARNING,
            f"The solver left {amount} {case.fund.money_unit} unspent today, as the objective had "
            "no use for it within the limits. The advice is the nearest mix that invests it, and "
            "so differs a little from variables.csv.",
        )


def _number(value: float) -> float | None:
    """As JSON takes it, which has no NaN."""
    return None if np.isnan(value) else float(value)

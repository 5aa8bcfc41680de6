"""A solution as the search sees it, and the easing that its positions call for."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from pension_alm.accounts import Accounts, Flows, holdings_of
from pension_alm.accounts.solved import Variables, wealth_of
from pension_alm.base.arrays import Bools, Floats
from pension_alm.base.records import record
from pension_alm.limits.easing import Easing
from pension_alm.limits.reach import Position, Reach, reach
from pension_alm.limits.rules import Rules, magnification

# All are shares of wealth.
_ROUNDING = 1e-6  # within which a weight is at its limit
_EDGE = 1e-5  # within which a position is on the edge of what its easing allows
_LAG = 1e-5  # by which a plan may fall behind what trading can reach


@record
class Plan:
    """Its arrays have a row for each decision node."""

    rules: Rules
    variables: Variables
    flows: Flows

    @cached_property
    def holdings(self) -> Floats:
        """After trading, in money."""
        return holdings_of(self.rules.tree, self.variables)

    @property
    def wasteful(self) -> Bools:
        """The nodes at which money is thrown away."""
        return self.flows.thrown_away

    @cached_property
    def trades(self) -> Floats:
        """Net purchases, as shares of wealth."""
        return self.flows.trades / self.holdings.sum(axis=1, keepdims=True).clip(min=1e-300)

    @cached_property
    def gaps(self) -> Floats:
        """By limit: the share of wealth by which it is missed; negative where there is room."""
        return self.rules.gaps(self.holdings)

    @cached_property
    def reach(self) -> Reach:
        """The nearest that the limits can be approached from the same positions."""
        return reach(self.rules, self._position)

    @cached_property
    def lagging(self) -> Bools:
        """The nodes that miss their limits by more than they must."""
        lag = self.gaps.clip(min=0).sum(axis=1) - self.reach.gaps.clip(min=0).sum(axis=1)
        # The costs of any trade move every weight a little.
        costs = self.rules.cost(self.trades) + self.rules.cost(self.reach.trades)
        return np.asarray(lag > _LAG * magnification(self.holdings)[:, 0] + 2 * costs)

    @property
    def faulty(self) -> Bools:
        """The nodes that waste money or lag."""
        return self.wasteful | self.lagging

    def revised(self, old: Easing, *, crossing: bool) -> Easing:
        """The easing that these positions call for, after a solve with `old`.

        A position on the edge between two easings is held there by the one that it has. With
        `crossing` it gets the other, which frees the nodes before it.
        """
        found = reach(self.rules, self._position, self._across(old)) if crossing else self.reach
        new = replace(found.easing, one_way=old.one_way, besides=old.besides)
        # Waste where no limit presses is mere indifference, which a binding budget cures.
        idle = self.wasteful & (self.gaps < -_ROUNDING).all(axis=1) & ~old.waived
        return new if old.budgets_bind else new.taking(old, idle)

    def closed(self, easing: Easing, *, one_way: bool) -> Easing:
        """With every budget binding and, if asked, each costly trade held to one direction."""
        easing = replace(easing, besides=self._besides[:, None])
        if not one_way:
            return easing
        needed = self.faulty[:, None] & (np.abs(self.reach.trades) > 1e-9)
        way = np.where(np.where(needed, self.reach.trades, self.trades) < 0, -1.0, 1.0)
        return replace(easing, one_way=way * self.rules.costs.any(axis=0))

    @cached_property
    def _position(self) -> Position:
        wealth = self.holdings.sum(axis=1) + self.flows.costs + self.flows.unspent
        return Position(self.holdings - self.flows.trades, wealth, self.trades)

    def _across(self, old: Easing) -> Floats:
        """Limits a little tighter where they had room, and looser where they had none."""
        edge = _EDGE * magnification(self.holdings)
        # The costs of the plan's other trades have moved each weight a little.
        step = edge + 1.5 * np.outer(self.rules.cost(self.trades), np.abs(self.rules.bounds))
        limits = np.where(old.no_room, -step, step) * (np.abs(self.gaps) < edge)
        holdings = np.where(old.sold_out | (self.rules.paces[1] == 0), -edge, edge)
        tighter = np.hstack([limits, holdings])
        tighter[0] = 0  # Today's position is given.
        return tighter

    @cached_property
    def _besides(self) -> Floats:
        """The `fully_spent_besides` with which FullySpent finds the waste that the budget does."""
        rules, tree, flows = self.rules, self.rules.tree, self.flows
        nodes = tree.decision_nodes
        everywhere = replace(Easing.none(rules, nodes), besides=np.zeros((nodes, 1)))
        model = replace(rules.formulation, easing=everywhere.text(rules))
        accounts = Accounts(rules.case, model, tree)
        left = accounts.excess(model.named("FullySpent"), self.variables, flows.trades)
        besides = left - flows.unspent if len(left) == nodes else np.zeros(nodes)
        besides[np.abs(besides) < flows.rounding / 10] = 0
        before = wealth_of(tree, self.variables)[tree.parent[1:nodes]]
        return np.asarray(besides / np.append(1, before.clip(min=1e-300)))

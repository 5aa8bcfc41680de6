"""The accounts of one tree: today's position, and a solution's at every node."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pension_alm.accounts.leaves import one_node_sheet
from pension_alm.accounts.names import reported_names
from pension_alm.accounts.positions import measure
from pension_alm.accounts.real_money import real_outline
from pension_alm.accounts.sheet import TRADES, Sheet
from pension_alm.aims.measures import Positions
from pension_alm.base.arrays import Bools, Floats, Indexed, Ints
from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.tree import Tree
from pension_alm.translator import Data, Model, Source, TranslationError, parse_model
from pension_alm.translator.equations import GREATEST

Variables = Mapping[str, Indexed]

_UNSPENT = 1e-5  # the share of the fund below which leftover money is a solver's rounding
_SMALL_TRADE = 0.01  # of today's reserves


@record
class Flows:
    """The money of each decision node, by the model's budget. NaN if that cannot be read."""

    trades: Floats
    """Net purchases by asset; 0 for the loans."""
    costs: Floats
    """What the budget charges for them."""
    unspent: Floats
    """Income that nothing uses, with what buying and selling one class at once has burnt."""
    rounding: Floats
    """The most of `unspent` that is a solver's rounding."""
    withheld: str = ""

    @property
    def thrown_away(self) -> Bools:
        """Whether each node leaves money unspent."""
        return self.unspent > self.rounding

    @property
    def wasteful(self) -> Ints:
        """The nodes at which the money does not add up."""
        return np.flatnonzero(np.abs(self.unspent) > self.rounding)


class Accounts:
    """Measures on a tree, by the case's model. Each part is read from the model on first use."""

    def __init__(self, case: Case, formulation: Formulation, tree: Tree) -> None:
        self.case, self.formulation, self.tree = case, formulation, tree
        self.reported, self._unreadable = reported_names(case), ""

    def opening(self, holdings: Floats | None = None) -> Positions:
        """Today, before any trade and before last year's bonus is paid.

        There is a row for each row of `holdings`, or else one for the case's own.
        """
        held = np.array([[a.holding for a in self.case.assets]] if holdings is None else holdings)
        root = np.zeros(1, np.int64)
        entered = {"Hold": held.astype(float), self.reported.payment: np.zeros(len(held))}
        wealth = self._at_root(entered).wealth + self._as_modeled("cash_flow", root)
        return self._at_root(entered | {"Wealth": wealth})

    def decided(self, variables: Variables) -> Positions:
        """A solution's position at each decision node, after its trades, and with no charge."""
        held, paid = holdings_of(self.tree, variables), payments_of(self.case, self.tree, variables)
        nodes, entered = np.arange(len(held)), {"Hold": held, self.reported.payment: paid}
        if (debt := self._unpaid(variables)[nodes]).any():
            entered["Wealth"] = wealth_of(self.tree, variables)[nodes] - debt
        final = wealth_of(self.tree, variables)[self._leaves, None]
        sheet = self._measures
        sheet.clear()
        sheet.put_solution(variables, self._chosen)
        sheet.put("Wealth", self._leaves, final)
        return self._measured(sheet, nodes, entered, variables)

    def positions(self, variables: Variables) -> Positions:
        """A solution's position at every node.

        A leaf holds what its parent's holdings have grown to. The model gives it no border, so it
        is measured as if it were a decision node, with the solution's wealth and capital.
        """
        decided, leaves, reported = self.decided(variables), self._leaves, self.reported
        held = self._as_modeled("growth", leaves) * decided.holdings[self.tree.parent[leaves]]
        entered = {"Hold": held, reported.payment: np.zeros(len(leaves))}
        entered["Wealth"] = (wealth_of(self.tree, variables) - self._unpaid(variables))[leaves]
        sheet = self._measures
        sheet.put("Wealth", leaves, entered["Wealth"][:, None])
        sheet.derive({reported.capital: GREATEST}, leaves)
        entered[reported.capital] = sheet.get(reported.capital, leaves)[:, 0]
        as_cases = False
        if reported.border:
            statements = self._statements(reported.measures, entered)
            if short := one_node_sheet(
                self._model, self._data, self.tree, reported, statements, leaves
            ):
                (sheet, parameters), as_cases = short, True
                entered |= parameters
            else:
                sheet = self._sheet(statements, {"DECISION_NODES": "NODES"})
        final = self._measured(sheet, leaves, entered, variables, as_cases=as_cases)
        return decided.mapped(lambda *parts: np.concatenate(parts), final)

    def flows(self, variables: Variables) -> Flows:
        """A solution's trades, with their costs and whatever money is left over."""
        nodes, costs = np.arange(self.tree.decision_nodes), self._cost_variables
        sheet = self._budget_sheet(given := variables.keys() - costs)
        # The budget is read twice, in two cases: without the trades, and with them. What the
        # trades take from it beyond their own amounts is their cost.
        sheet.clear(2)
        sheet.put_solution(variables, given)
        trades = np.nan_to_num(sheet.get("Buy", nodes) - sheet.get("Sell", nodes))
        trades[:, 0] = 0
        sheet.put_trades(nodes, trades)
        # A budget may hold variables for costs. Derive them, or else take the solver's values.
        if np.isnan(spare := sheet.spare(nodes)).any():
            sheet.derive({}, nodes, budget=True)
            if np.isnan(spare := sheet.spare(nodes)).any():
                sheet.put_solution(variables, costs)
                sheet.derive({}, nodes, budget=True)
                spare = sheet.spare(nodes)
        reason = sheet.why_no_spare(nodes) if np.isnan(spare).any() else ""
        size = abs(holdings_of(self.tree, variables)).sum(axis=1)
        return Flows(
            trades=trades[:, 1],
            costs=spare[:, 0] - spare[:, 1] - trades[:, 1].sum(axis=1),
            unspent=spare[:, 1],
            rounding=_UNSPENT * np.maximum(size, self.tree.reserves[0]),
            withheld=reason and (self._unreadable or reason),
        )

    def unit_costs(self) -> tuple[Floats, Floats]:
        """By decision node and asset: what the budget charges for buying 1, and for selling 1.

        They are those of a small trade, and 0 where the budget cannot be read.
        """
        nodes, count = np.arange(self.tree.decision_nodes), len(self.tree.assets)
        given = real_outline(self._model).variables.keys() - self._cost_variables
        sheet, size = self._budget_sheet(given), _SMALL_TRADE * self.tree.reserves[0]
        traded = np.diag([float(asset.traded) for asset in self.case.assets])
        trades = np.vstack([np.zeros(count), traded, -traded])
        sheet.clear(len(trades))
        sheet.put_zeros(given)
        sheet.put_trades(nodes, size * trades[None])
        sheet.derive({}, nodes, budget=True)
        spare = sheet.spare(nodes)
        costs = (spare[:, :1] - spare) / size - trades.sum(axis=1)
        costs = np.nan_to_num(costs).round(10).clip(min=0)
        return costs[:, 1 : count + 1], costs[:, count + 1 :]

    def amounts(self, variables: Variables, name: str, *, by_asset: bool = False) -> Floats:
        """A variable of soft_limits.mod by node. It is 0 where the model has no entry, and where
        it is within a solver's rounding of that."""
        tree = self.tree
        shape = (tree.decision_nodes, len(tree.assets)) if by_asset else (tree.size,)
        if not self.formulation.has_soft_limits:
            return np.zeros(shape)
        values = _dense(tree, variables, self.formulation.named(name), shape)
        return np.where(values > _UNSPENT * tree.reserves[0], values, 0.0)

    def _unpaid(self, variables: Variables) -> Floats:
        """By node, the payments that have gone unmet on the way to it. They count as a debt."""
        return self.tree.along_paths(self.amounts(variables, "UnmetPayment"))

    def _at_root(self, entered: dict[str, Floats]) -> Positions:
        """Measure each row of `entered` as another case of the root."""
        rows = len(entered["Hold"])
        self._measures.clear(rows)
        root = np.zeros(rows, np.int64)
        return self._measured(self._measures, root, entered, None, as_cases=True)

    def _measured(
        self,
        sheet: Sheet,
        nodes: Ints,
        entered: dict[str, Floats],
        solution: Variables | None,
        *,
        as_cases: bool = False,
    ) -> Positions:
        """The positions at `nodes`, a row each. `entered` has the values of some variables by row.

        With `as_cases`, the rows are cases of the sheet's first node, and not nodes of their own.
        """
        reported = self.reported
        places, axis = (np.zeros(1, np.int64), 0) if as_cases else (nodes, 1)

        def put(name: str, values: Floats) -> None:
            if not np.isnan(values).any():
                sheet.put(name, places, np.expand_dims(values, axis))

        for name, values in entered.items():
            put(name, values)
        # Where the wealth or the capital cannot be derived, the solver's value stands in. That is
        # safe for these two: the objective rewards them, so they are never left below their bound.
        for name in ("Wealth", reported.capital) if solution else ():
            sheet.derive(reported.sides, places)
            if solution and np.isnan(sheet.get(name, places)).any():
                put(name, _dense(self.tree, solution, name, (self.tree.size,))[nodes])
        rows = entered["Hold"], entered[reported.payment], self.tree.reserves[nodes]
        found = measure(self.case, sheet, places, *(np.expand_dims(x, axis) for x in rows))
        if self._unreadable:
            found = replace(found, withheld=dict.fromkeys(found.withheld, self._unreadable))
        return found.mapped(lambda x: x.squeeze(axis))

    def _as_modeled(self, name: str, nodes: Ints) -> Floats:
        """A column of the tree, which a `let` in the model may have changed."""
        values: Floats = getattr(self.tree, name)[nodes]
        if name not in self.formulation.assigned:
            return values
        if name not in self._model.declarations:
            return values * np.nan
        keys = self._measures.by_asset(nodes) if values.ndim == 2 else (nodes,)
        return self._measures.equations.parameter(name, *keys).reshape(values.shape)

    @cached_property
    def _leaves(self) -> Ints:
        return np.arange(self.tree.decision_nodes, self.tree.size)

    @cached_property
    def _measures(self) -> Sheet:
        """The sheet that gives every measure, and the cap on the payment, from the holdings."""
        return self._sheet(self._caps | self._statements(self.reported.measures))

    @property
    def _caps(self) -> set[str]:
        """The inequalities that may limit the payment."""
        shape = real_outline(self._model)
        found = shape.using(self.reported.payment) - shape.equations
        return {name for name in found if not shape.variables_in([name]) & self._chosen}

    @cached_property
    def _chosen(self) -> set[str]:
        """The decisions besides the holdings and the payment.

        A variable that enters both the wealth and a budget, as a debt does, is one of them.
        """
        shape = real_outline(self._model)
        debts = shape.variables_in(self._totals) & shape.variables_in(shape.using(*TRADES))
        return self.reported.decisions(shape).union(TRADES, debts - {"Hold", "Wealth"})

    @cached_property
    def _totals(self) -> set[str]:
        """The equations that give a decision's wealth from its own holdings."""
        shape = real_outline(self._model)
        return (shape.using("Wealth", "Hold") & shape.equations) - shape.using("parent")

    @property
    def _cost_variables(self) -> set[str]:
        """The modeler's variables in a budget. They follow the trades, if they can be derived."""
        shape, reported = real_outline(self._model), self.reported
        core = {"Hold", "PaidOut", reported.payment, *reported.measures, *self._chosen}
        return shape.variables_in(shape.using(*TRADES)) - core

    def _budget_sheet(self, given: Collection[str]) -> Sheet:
        shape = real_outline(self._model)
        budgets = shape.using(*TRADES)
        return self._sheet(budgets | self._statements(shape.variables_in(budgets), given))

    def _statements(self, wanted: Collection[str], given: Collection[str] = ()) -> set[str]:
        """Those that lead from the decisions and the `given` variables to the `wanted` ones."""
        known = {"Hold", *TRADES, self.reported.payment, *given}
        shape = real_outline(self._model)
        found = shape.connected(wanted, known, self.reported.totals)
        # A floor on a weight also bounds the wealth from above, but must never be taken to give it.
        limits = shape.using("Wealth", "Hold") - shape.equations if self._totals else set()
        return found - {x for x in limits if shape.variables_in([x]) == {"Wealth", "Hold"}}

    def _sheet(self, statements: set[str], same_sets: Mapping[str, str] | None = None) -> Sheet:
        return Sheet(self._model, self._data, self.tree, self.reported, statements, same_sets)

    @cached_property
    def _model(self) -> Model:
        """A model that only AMPL can read gives no measures."""
        try:
            return self.formulation.parsed()
        except TranslationError as error:
            self._unreadable = f"only AMPL can read this model ({str(error).splitlines()[0]})"
            return parse_model(Source("no model", ""))

    @cached_property
    def _data(self) -> tuple[Data, ...]:
        readable = self._model.declarations
        return self.formulation.data(self.case, self.tree) if readable else ()


def holdings_of(tree: Tree, variables: Variables) -> Floats:
    """Hold, by decision node and asset."""
    shape = (tree.decision_nodes, len(tree.assets))
    return _complete(_dense(tree, variables, "Hold", shape), "Hold")


def wealth_of(tree: Tree, variables: Variables) -> Floats:
    """Wealth, by node."""
    return _complete(_dense(tree, variables, "Wealth", (tree.size,)), "Wealth")


def payments_of(case: Case, tree: Tree, variables: Variables) -> Floats:
    """Bonus or Sponsor, by decision node; 0 in a model that has none."""
    name = reported_names(case).payment
    if name not in variables:
        return np.zeros(tree.decision_nodes)
    return _complete(_dense(tree, variables, name, (tree.decision_nodes,)), name).clip(min=0)


def with_decision_today(
    tree: Tree, variables: Variables, holdings: Floats, trades: Floats
) -> Variables:
    """A solution with other holdings and net trades at the root, both by asset."""
    changed = dict(variables)
    for name, values in (
        ("Hold", holdings),
        ("Buy", trades.clip(min=0)),
        ("Sell", -trades.clip(max=0)),
    ):
        (nodes, assets), new = variables[name].index, variables[name].values.copy()
        today = _node_numbers(nodes) == 0
        new[today] = values[[tree.assets.index(asset) for asset in assets[today]]]
        changed[name] = Indexed(variables[name].index, new)
    return changed


def _complete(values: Floats, name: str) -> Floats:
    if np.isnan(values).any():
        raise InputError(
            f"The model's variable {name} is missing or incomplete. The advice is made from "
            "Hold {DECISION_NODES, ASSETS}, Wealth {NODES} and, if there is one, "
            "Bonus or Sponsor {DECISION_NODES}. For other models, use `pension-alm run`."
        )
    return values


def _dense(tree: Tree, variables: Variables, name: str, shape: tuple[int, ...]) -> Floats:
    values = np.full(shape, np.nan)
    variable = variables.get(name)
    if variable is not None and len(variable.index) == len(shape):
        place = [_node_numbers(variable.index[0])]
        if len(shape) == 2:
            order = {asset: j for j, asset in enumerate(tree.assets)}
            place.append(np.fromiter(map(order.get, variable.index[1].tolist(), repeat(-1)), int))
        inside = (np.min(place, axis=0) >= 0) & (place[0] < shape[0])
        values[tuple(part[inside] for part in place)] = variable.values[inside]
    return values


def _node_numbers(column: NDArray[Any]) -> Ints:
    if column.dtype == object:
        column = np.array([-1 if isinstance(member, str) else member for member in column])
    return np.where(column % 1 == 0, column, -1).astype(np.int64)

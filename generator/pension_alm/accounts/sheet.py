"""A worksheet for a model's variables on one tree.

A caller enters some values, such as the holdings. The sheet then works out others, such as the
capital, from the model's own constraints. translator/equations says how.
"""

from collections.abc import Collection, Iterable, Mapping
from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pension_alm.accounts.budgets import BudgetRows, find_budgets
from pension_alm.accounts.names import ReportedNames
from pension_alm.accounts.real_money import real_outline, soft_names
from pension_alm.base.arrays import Bools, Floats, Indexed, Ints
from pension_alm.scenarios.tree import Tree
from pension_alm.translator import Data, Model
from pension_alm.translator.equations import Deriver, Equations

TRADES = ("Buy", "Sell")
NO_BUDGET = (
    "the model has no budget at each decision, which is a constraint in money that every Buy "
    "tightens and every Sell eases"
)


class Sheet:
    """The model's variables for several `cases` at once, such as the strategies of a backtest.

    Values go in and come out by node, case and, for Hold, Buy and Sell, asset. Only the chosen
    `statements` of the model are read. `same_sets` gives a set the members of another, as when
    the leaves are to be measured as if they were decision nodes.
    """

    def __init__(
        self,
        model: Model,
        data: Iterable[Data],
        tree: Tree,
        reported: ReportedNames,
        statements: Collection[str],
        same_sets: Mapping[str, str] | None = None,
    ) -> None:
        self.tree, self.reported, self.outline = tree, reported, real_outline(model)
        named = ("Hold", *TRADES, reported.payment, *reported.measures)
        used = self.outline.variables_in(statements) | {"Wealth", reported.capital}
        self.equations = Equations(model, data, statements, used.intersection(named), same_sets)
        self._assets = np.array(tree.assets, object)
        self.decisions = reported.decisions(self.outline)
        self._soft = self.equations.all_columns(soft_names(model))
        self.clear()

    def clear(self, cases: int = 1) -> None:
        """Forget every value, but that nothing is charged or forced."""
        # An entry that the model lacks has the column -1. A spare last row takes its values.
        self._x = np.empty((self.equations.size + 1, cases))
        self.known = np.zeros(self.equations.size + 1, bool)
        self._x[self._soft], self.known[self._soft] = 0, True

    @property
    def cases(self) -> int:
        """How many cases the sheet holds."""
        return int(self._x.shape[1])

    def draft(self, cases: slice, known: Bools) -> Self:
        """A sheet for trying out values in some cases. It may overwrite what is not `known`."""
        _ = self._deriver, self._chosen, self._stages  # Made here, so that all drafts share them.
        draft = copy(self)
        draft._x, draft.known = self._x[:, cases], known.copy()
        return draft

    def columns(self, name: str, nodes: Ints) -> Ints:
        """By node, and by asset for a variable that has one; -1 where there is no entry."""

        def located() -> Ints:
            if name not in ("Hold", *TRADES):
                return self.equations.columns(name, [nodes])
            return self.equations.columns(name, self.by_asset(nodes)).reshape(-1, len(self._assets))

        return self.equations.remembered(located, name, nodes, self.tree.assets)

    def by_asset(self, nodes: Ints) -> tuple[Ints, NDArray[Any]]:
        """The subscripts of each asset at each node."""
        return nodes.repeat(len(self._assets)), np.tile(self._assets, len(nodes))

    def put(self, name: str, nodes: Ints, values: ArrayLike) -> None:
        """Enter values."""
        columns, values = self.columns(name, nodes), np.asarray(values)
        self._x[columns] = values.swapaxes(1, 2) if values.ndim == 3 else values
        self.known[columns] = columns >= 0

    def put_trades(self, nodes: Ints, trades: Floats) -> None:
        """Enter net purchases."""
        bought = np.maximum(trades, 0)
        self.put("Buy", nodes, bought)
        self.put("Sell", nodes, bought - trades)

    def put_solution(self, variables: Mapping[str, Indexed], names: Iterable[str]) -> None:
        """Enter a solver's values of these variables."""
        for name in {*names} & variables.keys() & self.equations.variables.keys():
            columns = self.equations.columns(name, variables[name].index)
            self._x[columns], self.known[columns] = variables[name].values[:, None], columns >= 0

    def put_zeros(self, names: Iterable[str]) -> None:
        """Enter 0 for every entry of these variables."""
        columns = self.equations.all_columns(names)
        self._x[columns], self.known[columns] = 0, True

    def forget(self, names: Iterable[str], nodes: Ints) -> None:
        """Have these variables derived anew."""
        for name in names:
            self.known[self.columns(name, nodes)] = False

    def get(self, name: str, nodes: Ints) -> Floats:
        """Values; NaN where they are not known."""
        columns = self.columns(name, nodes)
        values = self._x[columns]
        values[~self.known[columns]] = np.nan
        return values.swapaxes(1, 2) if values.ndim == 3 else values

    def derive(self, wanted: Mapping[str, int], nodes: Ints, *, budget: bool = False) -> None:
        """Work out the `wanted` variables at these nodes, as far as the known values settle them.

        Each comes with LEAST or GREATEST, which says what value to take if inequalities only bound
        it. With `budget`, the variables in the nodes' budgets are worked out too, such as a fee.
        """
        sides = np.zeros(len(self.known), np.int8)
        for name, side in wanted.items():
            sides[self.columns(name, nodes)] = side
        rows = self._budgets_at(nodes).rows if budget else np.zeros(0, np.int64)
        not_later = self._stages <= self.tree.stage[nodes].max()
        self._deriver.derive(self._x, self.known[:-1], sides[:-1], self._chosen, rows, not_later)

    def limit(self, name: str, nodes: Ints, side: int) -> Floats:
        """How far a variable could go to one side, with all that is known held still."""
        values = self._deriver.limit(self._x, self.known[:-1], self.columns(name, nodes), side)
        return values.swapaxes(1, 2) if values.ndim == 3 else values

    def excess(self, statements: Collection[str]) -> Floats:
        """By row and case: how far these statements' inequalities are broken; NaN if not known."""
        equations = self.equations
        return self._excess(np.flatnonzero(equations.rows_of(statements) & ~equations.equation))

    def spare(self, nodes: Ints) -> Floats:
        """The money that each node's tightest budget leaves unspent; NaN if it cannot be told."""
        budgets = self._budgets_at(nodes)
        room = self._excess(budgets.rows) * -budgets.signs[:, None]
        present, starts = self.equations.remembered(
            lambda: np.unique(budgets.nodes, return_index=True), budgets.nodes
        )
        values = np.full((len(nodes), self.cases), np.nan)
        several = len(starts) < len(budgets.rows)
        values[nodes.searchsorted(present)] = np.minimum.reduceat(room, starts) if several else room
        return values

    def why_no_spare(self, nodes: Ints) -> str:
        """What keeps the budget from being read."""
        budgets = self._budgets_at(nodes)
        if len(np.unique(budgets.nodes)) < len(nodes):
            return self.equations.unread.get("Buy", NO_BUDGET)
        used = np.zeros(len(self.known), bool)
        used[self.equations.matrix[budgets.rows].indices] = True
        unknown = used & ~self.known
        names = [name for name, v in self.equations.variables.items() if unknown[v.columns].any()]
        return (
            f"the model's budget depends on {' and '.join(names) or 'a term'}, which the holdings "
            "and trades do not settle"
        )

    def why_unknown(self, name: str) -> str:
        """What keeps a variable from being derived."""
        if name not in self.outline.variables:
            return f"the model has no variable {name}"
        if name in self.equations.unread:
            return f"a constraint on {name} does not apply here: {self.equations.unread[name]}"
        return f"the model's constraints do not settle {name} from the holdings alone"

    @np.errstate(all="ignore")  # Where a value is not known, its slot holds anything.
    def _excess(self, rows: Ints) -> Floats:
        def unsettled() -> Bools:
            return np.asarray(abs(self.equations.matrix[rows]) @ ~self.known[:-1] > 0)

        values = self.equations.excess(rows, self._x)
        values[self.equations.remembered(unsettled, rows, self.known)] = np.nan
        return values

    def _budgets_at(self, nodes: Ints) -> BudgetRows:
        """The budgets of these nodes, which must ascend."""
        every = self._budgets
        kept = self.equations.remembered(lambda: np.isin(every.nodes, nodes), every.nodes, nodes)
        return BudgetRows(every.rows[kept], every.nodes[kept], every.signs[kept])

    @cached_property
    def _budgets(self) -> BudgetRows:
        """The budgets of all decision nodes. A backtest finds them once for its many sheets."""
        equations, tree = self.equations, self.tree

        def trade_entries() -> Ints:
            return np.flatnonzero(np.isin(equations.matrix.indices, equations.all_columns(TRADES)))

        def found() -> BudgetRows:
            nodes = np.arange(tree.decision_nodes)
            holds, buys, sells = (self.columns(name, nodes) for name in ("Hold", *TRADES))
            has_cash_flow = equations.rows_of(self.outline.using("cash_flow"))
            return find_budgets(equations, holds, buys, sells, has_cash_flow)

        # Of a trade's coefficient, only its sign matters here, and whether its size is above 1.
        coefficients = equations.matrix.data[equations.remembered(trade_entries)]
        pattern = np.sign([coefficients, abs(coefficients) - 1])
        return equations.remembered(found, pattern, tree.decision_nodes, tree.assets)

    @cached_property
    def _deriver(self) -> Deriver:
        return Deriver(self.equations, self._budgets.rows)

    @cached_property
    def _chosen(self) -> Ints:
        """The columns of the decisions. They must be entered, since no bound settles them."""
        return self.equations.all_columns({*self.decisions, *TRADES, self.reported.payment})

    @cached_property
    def _stages(self) -> NDArray[Any]:
        """The stage of the node in each column's first subscript; 0 if that is no node."""
        stages = np.zeros(self.equations.size, np.int32)
        for variable in self.equations.variables.values():
            for first in variable.domain.members.columns[:1]:
                nodes = np.where((first >= 0) & (first < self.tree.size), first, 0)
                stages[variable.columns] = self.tree.stage[nodes.astype(np.int64)]
        return stages

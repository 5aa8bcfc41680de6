"""What the model's inequalities allow of a node's holdings and trades, given its wealth."""

from collections.abc import Collection
from typing import Self

import numpy as np

from pension_alm.accounts.names import reported_names
from pension_alm.accounts.real_money import real_outline
from pension_alm.accounts.sheet import TRADES, Sheet
from pension_alm.base.arrays import Floats, Ints
from pension_alm.case import Case
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.generate import assemble, today
from pension_alm.scenarios.tree import Tree
from pension_alm.translator.equations import GREATEST, LEAST

_ROOT = np.zeros(1, np.int64)


def still_tree(case: Case) -> Tree:
    """A tree of one scenario and two decisions, in which nothing happens."""
    return assemble(case, [today(case)] * 3, [1, 1], [1.0, 1.0])


class Bounds:
    """Reads the constraints that hold nothing but holdings, trades and wealth, whatever their name.

    Arrays are by node and case, and then by asset. Where nothing limits an amount, it is infinite.
    """

    def __init__(self, case: Case, formulation: Formulation, tree: Tree) -> None:
        model, self.tree = formulation.parsed(), tree
        shape = real_outline(model)
        # The equations on holdings alone give the loans. The inequalities are the limits, but for
        # those with both purchases and sales, which are budgets.
        self._statements = {
            name
            for name in shape.mentions.keys() - shape.using(*TRADES)
            if shape.variables_in([name])
            <= ({"Hold"} if name in shape.equations else {"Hold", "Wealth", *TRADES})
        }
        data = formulation.data(case, tree)
        self._sheet = Sheet(model, data, tree, reported_names(case), self._statements)
        self._opening = np.array([asset.holding for asset in case.assets], float)
        self._traded = np.array([asset.traded for asset in case.assets])
        self.equations = self._sheet.equations

    @classmethod
    def today(cls, case: Case, formulation: Formulation) -> Self:
        """For a case that has no tree yet."""
        return cls(case, formulation, still_tree(case))

    def trades(self, nodes: Ints, wealth: Floats) -> tuple[Floats, Floats]:
        """The most that may be bought, and sold, of each asset on its own. 0 for the loans."""
        sheet = self._with_wealth(nodes, wealth)
        bought, sold = (_limit(sheet, name, nodes, GREATEST) for name in TRADES)
        bought[..., ~self._traded] = sold[..., ~self._traded] = 0
        return bought, sold

    def holdings(self, nodes: Ints, wealth: Floats) -> tuple[Floats, Floats]:
        """The least and the most that may be held of each asset on its own."""
        sheet = self._with_wealth(nodes, wealth)
        return _limit(sheet, "Hold", nodes, LEAST), _limit(sheet, "Hold", nodes, GREATEST)

    def weights_today(self) -> tuple[Floats, Floats]:
        """By asset: the least and the most weight, between 0 and 1, at today's wealth."""
        wealth = self._opening.sum()
        low, high = np.array(self.holdings(_ROOT, np.array([[wealth]])))[:, 0, 0] / wealth
        return low.round(14).clip(0, 1) + 0.0, high.round(14).clip(0, 1)

    def loans_today(self) -> Floats:
        """By asset: what the policyholders borrow from today on; 0 for a traded asset."""
        sheet = self._sheet.draft(slice(1), self._sheet.known)
        sheet.derive({"Hold": LEAST}, _ROOT)
        held = sheet.get("Hold", _ROOT)[0, 0]
        return np.where(np.isnan(held), self._opening, held) * ~self._traded

    def excess(
        self, nodes: Ints, holdings: Floats, wealth: Floats, only: Collection[str] | None = None
    ) -> Floats:
        """By row and case: how far these holdings break each inequality that they settle."""
        sheet = self._with_wealth(nodes, wealth)
        sheet.put("Hold", nodes, holdings)
        found = sheet.excess(self._statements if only is None else only)
        return found[~np.isnan(found).any(axis=1)]

    def _with_wealth(self, nodes: Ints, wealth: Floats) -> Sheet:
        if (cases := wealth.shape[1]) > self._sheet.cases:
            self._sheet.clear(cases)
        sheet = self._sheet.draft(slice(cases), self._sheet.known)
        sheet.put("Wealth", nodes, wealth)
        return sheet


def _limit(sheet: Sheet, name: str, nodes: Ints, side: int) -> Floats:
    found = sheet.limit(name, nodes, side)
    found[np.isnan(found)] = side * np.inf
    return found

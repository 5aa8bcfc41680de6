"""The model's limits on weights and trades, and its trading costs, as arrays."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pension_alm.accounts import Accounts, Bounds
from pension_alm.base.arrays import Bools, Floats
from pension_alm.case import Case, paper_case
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.tree import Tree
from pension_alm.translator import TranslationError

FLOOR, CAP = 1, -1
UNLIMITED = 1e3  # times the wealth

_RUNNING_OUT = 0.05  # of today's wealth
_TINY = 2.0**-40  # At this wealth, only a limit that is in proportion to the wealth binds.
_KINDS = (  # of weight limit: its constraint, its parameter, whether it is of a group, its side
    ("MinWeight", "min_weight", False, FLOOR),
    ("MaxWeight", "max_weight", False, CAP),
    ("CaseGroupMin", "case_group_min", True, FLOOR),
    ("CaseGroupMax", "case_group_max", True, CAP),
)


@dataclass(frozen=True)
class Limit:
    """A floor or a cap on the weight of a class or of a group."""

    name: str
    of_group: bool
    side: int
    """FLOOR or CAP: the sign of a trade toward the limit."""
    bound: float
    assets: tuple[str, ...]

    @property
    def key(self) -> str:
        """The limit's key in the case."""
        table = "groups" if self.of_group else "assets"
        return f"{table}.{self.name}.{'min' if self.side == FLOOR else 'max'}_weight"

    @property
    def noun(self) -> str:
        """What a message calls it."""
        return "floor" if self.side == FLOOR else "cap"


class Rules:
    """The arrays are by decision node and asset. Each is read from the model on first use.

    Without a tree, there are two decisions: today's and next year's.
    """

    def __init__(self, case: Case, formulation: Formulation, tree: Tree | None = None) -> None:
        self.case, self.formulation, self._tree = case, replace(formulation, easing=""), tree
        self.assets = case.asset_names
        self.traded: Bools = np.array([asset.traded for asset in case.assets])

    @cached_property
    def _readable(self) -> tuple[Case, Formulation]:
        """For a model that only AMPL can read, the shipped constraints that it has left alone."""
        case, formulation = self.case, self.formulation
        try:
            formulation.parsed()
        except TranslationError:
            case = case.model_copy(update={"model": paper_case().model})
            shipped = Formulation.of(case)
            edited = formulation.edited_names(case) & shipped.contents.in_force("constraint").keys()
            formulation = shipped.extended("".join(f"drop {name};" for name in sorted(edited)))
        return case, formulation

    @cached_property
    def model(self) -> Bounds:
        """The constraints from which the limits are read."""
        return Bounds(*self._readable, self._tree) if self._tree else Bounds.today(*self._readable)

    @property
    def tree(self) -> Tree:
        """The tree whose nodes these are."""
        return self.model.tree

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        """The weight limits that can be eased, in the case's order: those that the constraints of
        assets.mod impose at every decision, with the values of the model's parameters."""
        found = [limit for kind in _KINDS for limit in self._imposed(*kind)]
        order = [*self.assets, *(group.name for group in self.case.groups)]
        return tuple(sorted(found, key=lambda limit: (limit.of_group, order.index(limit.name))))

    def _imposed(self, constraint: str, key: str, of_group: bool, side: int) -> Iterator[Limit]:
        nodes, assets = np.arange(self.tree.decision_nodes), np.array(self.assets, object)
        # With holdings in no special proportion, the rows of each limit have a value of their own.
        held, wealth = np.sqrt(np.arange(len(assets)) + np.pi), np.ones((1, 1))
        rows = self.model.excess(
            nodes, held[None, None], wealth, [self.formulation.named(constraint)]
        )
        equations = self.model.equations
        if not len(rows) or key not in self.formulation.contents.declared:
            return
        names = [group.name for group in self.case.groups] if of_group else assets[self.traded]
        for name in names:
            own, inside = np.array([name], object), assets == name
            bound = float(equations.parameter(key, own)[0])
            if of_group:
                inside = equations.parameter("in_case_group", own.repeat(len(assets)), assets) > 0
            expected = side * (bound - held[inside].sum())
            idle = bound == (0 if side == FLOOR else 1)
            if not idle and np.isclose(rows, expected, rtol=1e-12, atol=0).sum() >= len(nodes):
                yield Limit(name, of_group, side, bound, tuple(assets[inside]))

    @cached_property
    def paces(self) -> Floats:
        """The shares of wealth that may be bought, and those that may be sold."""
        most = self.model.trades(np.arange(self.tree.decision_nodes), np.full((1, 1), _TINY))
        return np.asarray(np.array(most)[:, :, 0] / _TINY).clip(0, UNLIMITED)

    @cached_property
    def costs(self) -> Floats:
        """What a purchase of 1 costs, and what a sale of 1 does."""
        return np.array(Accounts(*self._readable, self.tree).unit_costs())

    @cached_property
    def long_only(self) -> Bools:
        """Where a holding cannot be negative."""
        least, _ = self.model.holdings(np.arange(self.tree.decision_nodes), np.ones((1, 1)))
        return least[:, 0] >= 0

    @cached_property
    def members(self) -> Floats:
        """By limit and asset: the limit's side where the asset counts toward it, else 0."""
        rows = [[k.side * (name in k.assets) for name in self.assets] for k in self.limits]
        return np.array(rows, float).reshape(len(self.limits), len(self.assets))

    @property
    def bounds(self) -> Floats:
        """By limit: its side times its bound, so that every limit reads members @ weights >= it."""
        return np.array([limit.side * limit.bound for limit in self.limits], float)

    def gaps(self, holdings: Floats) -> Floats:
        """By row and limit: the share of wealth by which it is missed; below 0 if there is room."""
        wealth = holdings.sum(axis=1, keepdims=True).clip(min=1e-300)
        return np.asarray(self.bounds - holdings @ self.members.T / wealth)

    def cost(self, trades: Floats) -> Floats:
        """The cost of the net purchases at each decision node."""
        return np.asarray(
            (np.where(trades > 0, self.costs[0], -self.costs[1]) * trades).sum(axis=1)
        )


def magnification(holdings: Floats) -> Floats:
    """As a column: how much a solver's rounding grows in the weights of a fund that runs out."""
    wealth = holdings.sum(axis=1, keepdims=True).clip(min=1e-30)
    return np.asarray(np.maximum(1, _RUNNING_OUT * wealth[0] / wealth))

"""A fund's limits on weights and trades, and its trading costs, as arrays."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pension_alm.accounts import Accounts, Bounds, still_tree, wealth_at_root
from pension_alm.ampl.data import periods
from pension_alm.base.arrays import Bools, Floats
from pension_alm.base.errors import InputError
from pension_alm.case import Case, paper_case
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.tree import Tree
from pension_alm.translator import TranslationError

FLOOR, CAP = 1, -1
UNLIMITED = 1e3
"""The share of the wealth that may be traded where nothing limits a trade."""

_BROKEN = 1e-6  # share of wealth
_RUNNING_OUT = 0.05  # of today's wealth
_TINY = 2.0**-40  # At this wealth, only a limit that is in proportion to the wealth binds.
_KINDS = {  # For each kind of weight limit, its constraint and its parameter.
    "floor": ("MinWeight", "min_weight"),
    "cap": ("MaxWeight", "max_weight"),
    "group floor": ("CaseGroupMin", "case_group_min"),
    "group cap": ("CaseGroupMax", "case_group_max"),
}


@dataclass(frozen=True)
class WeightLimit:
    """A floor or a cap on the weight of a class or of a group."""

    name: str
    kind: str
    """"floor", "cap", "group floor" or "group cap"."""
    bound: float
    assets: tuple[str, ...]

    @property
    def noun(self) -> str:
        """ "floor" or "cap"."""
        return self.kind.removeprefix("group ")

    @property
    def side(self) -> int:
        """FLOOR or CAP: the sign of a trade toward the limit."""
        return FLOOR if self.noun == "floor" else CAP

    @property
    def idle(self) -> bool:
        """Whether every mix meets it."""
        return self.bound == (0 if self.side == FLOOR else 1)

    @property
    def key(self) -> str:
        """Its key in the case."""
        table = "assets" if self.kind == self.noun else "groups"
        return f"{table}.{self.name}.{'min' if self.side == FLOOR else 'max'}_weight"

    @property
    def constraint(self) -> str:
        """The constraint of assets.mod that imposes it."""
        return _KINDS[self.kind][0]


class TradingRules:
    """The limits and the costs that a case states. The arrays are by decision node and asset."""

    def __init__(self, case: Case, tree: Tree) -> None:
        self.case, self.tree, self.assets = case, tree, case.asset_names
        self.traded: Bools = np.array([asset.traded for asset in case.assets])

    @cached_property
    def limits(self) -> tuple[WeightLimit, ...]:
        """The weight limits that some mix would miss, in the case's order."""
        return tuple(limit for limit in self._stated() if not limit.idle)

    @cached_property
    def paces(self) -> Floats:
        """The shares of wealth that may be bought, and those that may be sold."""
        years = periods(self.tree, self.case.fund.trading_period)[: self.tree.decision_nodes]
        return (self._of_assets("max_buy", "max_sell") * years[:, None]).clip(max=UNLIMITED)

    @cached_property
    def costs(self) -> Floats:
        """What a purchase of 1 costs, and what a sale of 1 does."""
        return self._of_assets("buy_cost", "sell_cost").repeat(self.tree.decision_nodes, axis=1)

    @cached_property
    def long_only(self) -> Bools:
        """Where a holding cannot be negative."""
        return np.ones((self.tree.decision_nodes, len(self.assets)), bool)

    @cached_property
    def discount(self) -> float:
        """The share of a forced sale that is lost."""
        return self.case.limits.forced_sale_discount

    @cached_property
    def loans_today(self) -> Floats:
        """By asset: what the policyholders borrow from today on; 0 for a traded asset."""
        shares = [0 if asset.traded else self.case.loan_share(asset) for asset in self.case.assets]
        return np.array(shares, float) * self.tree.reserves[0]

    @cached_property
    def wealth_today(self) -> float:
        """What there is to invest, after today's cash and before any trading costs."""
        held = sum(asset.holding for asset in self.case.assets)
        return float(held + self.tree.cash_flow[0] - self.case.fund.previous_bonus)

    @cached_property
    def overflow(self) -> Bools:
        """The classes that take the cash for which no limit has room: cash, or else those that
        are cheapest to buy."""
        cash = self.traded & [asset.kind == "cash" for asset in self.case.assets]
        cost = np.where(self.traded, self._of_assets("buy_cost")[0, 0], np.inf)
        return np.asarray(cash if cash.any() else cost == cost.min())

    @cached_property
    def members(self) -> Floats:
        """By limit and asset: the limit's side where the asset counts toward it, else 0."""
        rows = [[k.side * (name in k.assets) for name in self.assets] for k in self.limits]
        return np.array(rows, float).reshape(len(self.limits), len(self.assets))

    @property
    def bounds(self) -> Floats:
        """By limit: its side times its bound, so that every limit reads members @ weights >= it."""
        return np.array([limit.side * limit.bound for limit in self.limits], float)

    def gaps(self, holdings: Floats, wealth: Floats | None = None) -> Floats:
        """By row and limit: the share of wealth by which it is missed; below 0 if there is room.

        The `wealth` of each row is the sum of its holdings, unless it is given.
        """
        base = (holdings.sum(axis=1) if wealth is None else wealth)[:, None]
        return np.asarray(self.bounds - holdings @ self.members.T / np.where(base > 0, base, 1))

    def breaks_own_limits(self, holdings: Floats) -> bool:
        """Whether these holdings break a limit that an edited model puts on today's holdings."""
        return False

    def _stated(self) -> Iterator[WeightLimit]:
        for asset in self.case.assets:
            if asset.traded:
                yield WeightLimit(asset.name, "floor", asset.min_weight or 0, (asset.name,))
                yield WeightLimit(asset.name, "cap", asset.max_weight or 0, (asset.name,))
        for group in self.case.groups:
            yield WeightLimit(group.name, "group floor", group.min_weight, group.assets)
            yield WeightLimit(group.name, "group cap", group.max_weight, group.assets)

    def _of_assets(self, *keys: str) -> Floats:
        rows = [[getattr(asset, key) or 0 for asset in self.case.assets] for key in keys]
        return np.array(rows, float)[:, None]


class EditedRules(TradingRules):
    """Those of an edited model, each read from its constraints on first use."""

    def __init__(self, case: Case, formulation: Formulation, tree: Tree) -> None:
        self._case, self._formulation = _readable(case, replace(formulation, limit_data=""))
        super().__init__(case, tree)

    @cached_property
    def _model(self) -> Bounds:
        return Bounds(self._case, self._formulation, self.tree)

    @cached_property
    def limits(self) -> tuple[WeightLimit, ...]:
        """Those that the constraints of assets.mod impose at every decision, with the values of the
        model's parameters. Any other limit is the modeler's own, and is never let go."""
        return tuple(filter(None, map(self._imposed, self._stated())))

    @cached_property
    def paces(self) -> Floats:
        most = self._model.trades(np.arange(self.tree.decision_nodes), np.full((1, 1), _TINY))
        return np.asarray(np.array(most)[:, :, 0] / _TINY).clip(0, UNLIMITED)

    @cached_property
    def costs(self) -> Floats:
        return np.array(Accounts(self._case, self._formulation, self.tree).unit_costs())

    @cached_property
    def long_only(self) -> Bools:
        least, _ = self._model.holdings(np.arange(self.tree.decision_nodes), np.ones((1, 1)))
        return least[:, 0] >= 0

    @cached_property
    def discount(self) -> float:
        name = self._formulation.named("forced_sale_discount")
        if self._formulation.has_soft_limits and name in self._formulation.assigned:
            return float(self._model.equations.parameter(name)[0])
        return super().discount

    @cached_property
    def loans_today(self) -> Floats:
        return self._model.loans_today()

    @cached_property
    def wealth_today(self) -> float:
        try:
            return wealth_at_root(self._case, self._formulation, self.tree)
        except InputError:  # The budget cannot be read, or rests on a decision of the modeler's.
            return super().wealth_today

    def breaks_own_limits(self, holdings: Floats) -> bool:
        own = self._formulation.own_names(self._case).keys() | self._formulation.edited_names(
            self._case
        )
        wealth = holdings.sum(keepdims=True)[None]
        excess = self._model.excess(np.zeros(1, np.int64), holdings[None, None], wealth, own)
        return bool((excess > _BROKEN * wealth).any())

    def _imposed(self, stated: WeightLimit) -> WeightLimit | None:
        constraint, parameter = map(self._formulation.named, _KINDS[stated.kind])
        rows, equations = self._rows(constraint), self._model.equations
        if not len(rows) or parameter not in self._formulation.contents.declared:
            return None
        own, assets = np.array([stated.name], object), np.array(self.assets, object)
        inside = assets == stated.name
        if stated.kind != stated.noun:
            inside = equations.parameter("in_case_group", own.repeat(len(assets)), assets) > 0
        bound = float(equations.parameter(parameter, own)[0])
        limit = replace(stated, bound=bound, assets=tuple(assets[inside]))
        expected = limit.side * (bound - self._probe[inside].sum())
        everywhere = (
            np.isclose(rows, expected, rtol=1e-12, atol=0).sum() >= self.tree.decision_nodes
        )
        return limit if everywhere and not limit.idle else None

    def _rows(self, constraint: str) -> Floats:
        """How far the probe breaks each row of a constraint, at a wealth of 1."""
        nodes = np.arange(self.tree.decision_nodes)
        return self._model.excess(nodes, self._probe[None, None], np.ones((1, 1)), [constraint])

    @property
    def _probe(self) -> Floats:
        """Holdings in no special proportion, so that each limit's rows have their own value."""
        return np.sqrt(np.arange(len(self.assets)) + np.pi)


def rules_of(case: Case, formulation: Formulation, tree: Tree | None = None) -> TradingRules:
    """The rules on a tree. Without one, there are two decisions: today's and next year's."""
    tree = tree or still_tree(case)
    if formulation.is_shipped(case) and not formulation.assigned:
        return TradingRules(case, tree)
    return EditedRules(case, formulation, tree)


def magnification(holdings: Floats) -> Floats:
    """As a column: how much a solver's rounding grows in the weights of a fund that runs out."""
    wealth = holdings.sum(axis=1, keepdims=True).clip(min=1e-30)
    return np.asarray(np.maximum(1, _RUNNING_OUT * wealth[0] / wealth))


def _readable(case: Case, formulation: Formulation) -> tuple[Case, Formulation]:
    """For a model that only AMPL can read, the shipped constraints that it has left alone."""
    try:
        formulation.parsed()
    except TranslationError:
        case = case.model_copy(update={"model": paper_case().model})
        shipped = Formulation.of(case)
        edited = formulation.edited_names(case) & shipped.contents.in_force("constraint").keys()
        formulation = shipped.extended("".join(f"drop {name};" for name in sorted(edited)))
    return case, formulation

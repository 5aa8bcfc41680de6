"""The benchmark rules of section 5.4: fixed-mix and portfolio insurance.

A rule sets the weights of cash, property and stocks as shares of total wealth. Every growth
class counts as stocks. The loans are the program's, and bonds take the rest.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from pension_alm.accounts import Bounds, refusing_to_move
from pension_alm.accounts.rebalancing import top_up
from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.modeling.formulation import Formulation
from pension_alm.studies.backtest.policy import Decision, State, paying

CASH_STEPS = (0, 0.03, 0.06, 0.09)  # above the least weight of cash
PROPERTY_STEP = 0.05
STOCK_STEP = 0.025
RISK_TOLERANCES = tuple(step / 2 for step in range(1, 41))

_CLASSES = ("bonds", "cash", "stocks", "property")  # the first that the fund has takes the rest
_KINDS = {"stocks": "growth"}  # an asset's kind, where it differs from the name of the class
_ROUNDING = 1e-6  # of a weight in a grid
_NEXT_TO_NOTHING = 1e-300  # in place of 0, where shares are divided by their sum


@dataclass(frozen=True)
class BacktestTerms:
    """What the rules pay and obey. The paper's set-up has none of these."""

    bonuses: bool = False
    """Whether new bonuses are paid, by the programs too."""
    costs: bool = False
    """Whether the rules pay trading costs."""
    limits: bool = False
    """Whether the rules obey the limits on trades."""


@record
class Basket:
    """The assets of one class, with today's holding and the weight limits of each."""

    assets: list[str]
    held: Floats
    low: Floats
    high: Floats

    @property
    def range(self) -> tuple[float, float]:
        """The least and the greatest weight of the class."""
        return float(self.low.sum()), min(1.0, float(self.high.sum()))

    def steps(self, step: float) -> list[float]:
        """Weights that cover the range."""
        low, high = self.range
        return sorted({round(float(x), 6) for x in (*np.arange(low, high, step), high)})

    def divide(self, weight: Floats) -> dict[str, Floats]:
        """The class's weight among its assets: as today's holdings are, within their limits."""
        if len(self.assets) < 2:
            return dict.fromkeys(self.assets, weight)
        # Scale today's holdings up from 0, and clip each to its limits. The weights then move along
        # straight lines between the corners, the scales at which some asset meets a limit.
        scales = np.sort([*(self.low / self.held), *(self.high / self.held)])
        corners = (scales[:, None] * self.held).clip(self.low, self.high)
        parts = np.array([np.interp(weight, corners.sum(axis=1), column) for column in corners.T])
        parts += _NEXT_TO_NOTHING
        return dict(zip(self.assets, weight * (parts / parts.sum(axis=0)), strict=True))


@record
class _RuleGrid:
    """Strategies of one kind. `grid` has a row for each, with the values of `columns`."""

    grid: Floats
    terms: BacktestTerms
    baskets: Mapping[str, Basket]

    kind: ClassVar[str]
    initials: ClassVar[str]
    columns: ClassVar[tuple[str, ...]]

    @cached_property
    def names(self) -> list[str]:
        pattern = " ".join([self.initials, *(f"{column}={{:g}}" for column in self.columns)])
        return [pattern.format(*row) for row in self.grid.tolist()]

    def __deepcopy__(self, memo: object) -> Self:
        return self  # It keeps nothing from year to year, so a path needs no copy of its own.

    def _hold(self, state: State, cash: Floats, real_estate: Floats, stocks: Floats) -> Decision:
        free = 1 - state.loans.sum() / _positive_wealth(state)
        return _decision(state, _mix(self.baskets, cash, real_estate, stocks, free), self.terms)


class FixedMix(_RuleGrid):
    """Constant weights."""

    kind, initials, columns = "fixed-mix", "FM", ("cash", "property", "stocks")

    def decide(self, state: State) -> Decision:
        return self._hold(state, *self.grid.T)


class PortfolioInsurance(_RuleGrid):
    """Stocks worth rho times the capital C, as far as the wealth w and the limits allow:

    stocks = min((1 - cash - property - loans) * min(rho C / w, 1), limit), and 0 if C < 0.
    """

    kind, initials, columns = "portfolio insurance", "PI", ("cash", "property", "rho")

    def decide(self, state: State) -> Decision:
        cash, real_estate, rho = self.grid.T
        wealth = _positive_wealth(state)
        free = np.maximum(1 - cash - real_estate - state.loans.sum() / wealth, 0)
        stocks = free * (rho * state.capital / wealth).clip(0, 1)
        return self._hold(state, cash, real_estate, stocks.clip(*self.baskets["stocks"].range))


@dataclass(frozen=True)
class TodaysMix:
    """Today's proportions among the traded assets, restored every year."""

    holdings: Mapping[str, float]
    terms: BacktestTerms

    kind = "today's mix"
    names = ("Today's mix",)

    @classmethod
    def of(cls, case: Case, terms: BacktestTerms) -> list[Self]:
        """The one such rule, unless the fund holds nothing that it can trade."""
        held = {asset.name: asset.holding for asset in case.assets if asset.traded}
        return [cls(held, terms)] if any(held.values()) else []

    def decide(self, state: State) -> Decision:
        return _decision(state, self.holdings, self.terms)


Rule = FixedMix | PortfolioInsurance


def benchmark_rules(case: Case, terms: BacktestTerms, formulation: Formulation) -> list[Rule]:
    """Both kinds, on grids that cover the portfolios within the model's weight limits of today."""
    with refusing_to_move():
        bounds = Bounds.today(case, formulation)
    baskets, loans = _baskets(case, *bounds.weights_today()), bounds.loans_today()
    least, most = baskets["cash"].range
    cash = sorted({round(min(least + step, most), 6) for step in CASH_STEPS})
    real_estate, stocks = (
        baskets["property"].steps(PROPERTY_STEP),
        baskets["stocks"].steps(STOCK_STEP),
    )
    wealth = sum(asset.holding for asset in case.assets)
    free, rest = 1 - loans.sum() / wealth, _rest(baskets)
    low, high = baskets[rest].range

    # Keep the mixes whose remainder fits the class that takes it.
    mixes = np.array([*product(cash, real_estate, stocks)])
    left = free - mixes[:, [name != rest for name in FixedMix.columns]].sum(axis=1)
    mixes = mixes[(low - 1e-9 <= left) & (left <= high + 1e-9)]
    # Of those, keep the ones that meet the model's other limits of today, such as on groups.
    held = np.tile(loans, (len(mixes), 1))
    for name, weight in _mix(baskets, mixes[:, 0], mixes[:, 1], mixes[:, 2], free).items():
        held[:, case.asset_names.index(name)] = weight * wealth
    excess = bounds.excess(np.array([0]), held[None], np.full((1, len(held)), wealth))
    mixes = mixes[(excess <= _ROUNDING * wealth).all(axis=0)]
    if not len(mixes):
        return []
    pairs = dict.fromkeys(map(tuple, mixes[:, :2].tolist()))
    insured = [(*pair, rho) for pair in pairs for rho in RISK_TOLERANCES]
    return [FixedMix(mixes, terms, baskets), PortfolioInsurance(np.array(insured), terms, baskets)]


def alone(rule: Rule, name: str) -> Rule:
    """One strategy of a rule's grid."""
    return replace(rule, grid=rule.grid[[rule.names.index(name)]])


def _mix(
    baskets: Mapping[str, Basket],
    cash: Floats,
    real_estate: Floats,
    stocks: Floats,
    free: Floats | float,
) -> dict[str, Floats]:
    """The weight of each traded asset. `free` is the share of the wealth that the loans leave."""
    rest = _rest(baskets)
    weights = {"cash": cash, "property": real_estate, "stocks": stocks, rest: np.zeros(len(cash))}
    # If the loans leave too little, the rest is nothing and the others shrink in proportion.
    weights[rest] = np.maximum(free - sum(weights.values()), _NEXT_TO_NOTHING)
    parts = (baskets[name].divide(weight) for name, weight in weights.items())
    return {asset: weight for part in parts for asset, weight in part.items()}


def _decision(state: State, mix: Mapping[str, ArrayLike], terms: BacktestTerms) -> Decision:
    """Trade to a mix. A sponsor makes up any shortfall, and a bonus is as large as it may be."""
    holdings = state.rebalance(mix, costs=terms.costs, limits=terms.limits)
    if state._ledger.case.has_sponsor:
        return paying(state, holdings, top_up(state._ledger, holdings[None], state._rows)[0])
    return Decision(holdings, _bonus(state, holdings) if terms.bonuses else 0.0)


def _bonus(state: State, holdings: Floats) -> Floats:
    """As much as the model's cap allows, up to the ratio past which the utility gains nothing."""
    _, (cap,) = state._ledger.shortfall_and_cap(holdings[None], state._rows)
    if np.isnan(cap).any():
        raise InputError(
            "With --bonuses the rules pay what the model's cap allows, but no constraint of this "
            "model caps Bonus by the holdings alone. Leave out --bonuses."
        )
    objective = state._ledger.case.objective
    starts = zip((0, *objective.bonus_breakpoints), objective.bonus_slopes, strict=True)
    enough = next((start for start, slope in starts if slope == 0), np.inf)
    return np.minimum(cap, enough * state.reserves)


def _baskets(case: Case, low: Floats, high: Floats) -> dict[str, Basket]:
    names, kinds = np.array(case.asset_names), np.array([asset.kind for asset in case.assets])
    # A little more than today, so that an asset which is not held can still get a share.
    held = np.array([asset.holding for asset in case.assets]) + 1e-9 * case.fund.reserves
    members = {name: kinds == _KINDS.get(name, name) for name in _CLASSES}
    return {k: Basket(names[j].tolist(), held[j], low[j], high[j]) for k, j in members.items()}


def _rest(baskets: Mapping[str, Basket]) -> str:
    """The class that takes what the others leave."""
    return next(name for name in _CLASSES if baskets[name].assets)


def _positive_wealth(state: State) -> Floats:
    return np.maximum(state.wealth, 1e-9 * state.reserves)

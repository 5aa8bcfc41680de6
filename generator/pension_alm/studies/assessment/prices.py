"""What money today is worth in the objective, and what each binding rule costs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pension_alm.advice.advice import Advice
from pension_alm.ampl.data import periods
from pension_alm.base.arrays import Floats
from pension_alm.base.progress import Progress, silent
from pension_alm.case import Case
from pension_alm.scenarios.tree import Tree
from pension_alm.studies.assessment.problem import Problem, SolvedTree
from pension_alm.studies.binding import CaseLimit, case_limits
from pension_alm.studies.setting import edited
from pension_alm.studies.workers import Workers

NEGLIGIBLE = 1e-6
"""A gain in the objective, as a share of it or of 1, that is within the solver's tolerance."""

_EXTRA_CASH = 1e-3
"""The share of the reserves that is added to find what money is worth."""

_STEP = 0.01
"""The share of wealth by which a limit on a weight or on trades is loosened."""


@dataclass(frozen=True)
class RulePrice:
    """The gain in the objective from loosening one key of the case by a step, at every node."""

    rule: str
    key: str
    asset: str | None
    """The class or the group whose key it is."""
    limit: float
    step: float
    gain: float
    """The shadow price times the step. NaN without duals, or if the constraint is edited."""
    gain_today: float
    """The part of that which arises at the root."""
    gain_solved: float = math.nan
    """Found by solving again. NaN if the model does not admit the looser value."""
    section: str = "assets"
    """Where in the case the key is."""

    @property
    def looser(self) -> float:
        """The limit after the step."""
        return round(self.limit + self.step, 12)


@dataclass(frozen=True)
class OwnPrice:
    """The price of a constraint that the modeler added."""

    constraint: str
    rows: int
    price: float
    """The gain in the objective if each of its rows moves by 1 in the direction that helps."""
    dearest_row: str


def worth_of_money(problem: Problem, base: SolvedTree) -> float:
    """The objective's gain for each unit of money received today; NaN if it gains nothing."""
    extra, cash_flow = _EXTRA_CASH * base.tree.reserves[0], base.tree.cash_flow.copy()
    cash_flow[0] += extra
    gain = problem.value(replace(base.tree, cash_flow=cash_flow)) - base.objective
    return float(gain / extra) if gain > _noise(base) else math.nan


def rule_prices(
    problem: Problem,
    advice: Advice,
    base: SolvedTree,
    workers: Workers,
    progress: Progress = silent,
    most_solves: int | None = None,
) -> list[RulePrice]:
    """The rules that bind, the most costly first.

    Each is also loosened and solved again: always if it has no shadow price, and otherwise if it
    is among the `most_solves` most costly.
    """
    # A price of NaN is unknown, so that rule may bind too.
    prices = [
        price
        for price in shadow_prices(problem, advice, base)
        if math.isnan(price.gain) or price.gain > _noise(base)
    ]
    admitted = [price for price in prices if _admitted(price)]
    known = [price for price in admitted if not math.isnan(price.gain)]
    unknown = [price for price in admitted if math.isnan(price.gain)]
    chosen = sorted(known, key=_known_gain, reverse=True)[:most_solves] + unknown
    values = workers.map(
        partial(_looser_value, problem, base.tree), chosen, "Looser rules", progress
    )
    gains = {id(price): value - base.objective for price, value in zip(chosen, values, strict=True)}
    solved = [replace(price, gain_solved=gains.get(id(price), math.nan)) for price in prices]
    binding = [price for price in solved if _known_gain(price) > _noise(base)]
    return sorted(binding, key=_known_gain, reverse=True)


def shadow_prices(problem: Problem, advice: Advice, base: SolvedTree) -> Iterator[RulePrice]:
    """Each rule's price from the duals, by the envelope theorem.

    A key such as max_weight multiplies an amount, such as the wealth. Its price is the sum over
    the nodes of that amount times the dual. The amount is unknown if the constraint is edited.
    """
    case, tree, at, duals = problem.case, base.tree, advice.planned, base.outcome.duals
    reworded = problem.formulation.edited_names(case)
    decided = slice(tree.decision_nodes)
    # Where today's limits were moved to bring them in reach, a key moves them too. No dual says so.
    moved = bool(advice.misses.today or advice.shortages.forced_today)

    def priced(limit: CaseLimit, step: float, amounts: Floats) -> RulePrice:
        prices, gain, today = limit.prices(tree, duals), math.nan, math.nan
        if prices is not None:
            gains = abs(step) * prices[decided] * amounts[decided]
            if gains.sum() <= _noise(base) or not (moved or limit.constraint in reworded):
                gain, today = float(gains.sum()), float(gains[0])
        names = limit.label, limit.key, limit.subject
        return RulePrice(*names, limit.value, step, gain, today, section=limit.section)

    for limit in case_limits(case):
        years = 1 if limit.key.endswith("weight") else periods(tree, case.fund.trading_period)
        yield priced(limit, -_STEP if limit.key == "min_weight" else _STEP, at.wealth * years)
    for rule in case.aim.rules(at):
        limit = CaseLimit(rule.section, None, rule.key, rule.value, rule.constraint, rule.label)
        yield priced(limit, rule.step, rule.amounts)


def own_prices(problem: Problem, base: SolvedTree) -> list[OwnPrice]:
    """The constraints that the shipped model does not have, and that bind."""
    own = problem.formulation.own_names(problem.case)
    # A row may be a ratio or an amount of money. Money gives the smaller prices, so assume that.
    floor = _noise(base) / max(1.0, base.tree.reserves[0])
    found = [
        OwnPrice(name, len(size), float(size.sum()), dual.label(name, int(size.argmax())))
        for name, dual in base.outcome.duals.items()
        if name in own and (size := np.abs(dual.values)).sum() > floor
    ]
    return sorted(found, key=lambda own: own.price, reverse=True)


def loosened(case: Case, price: RulePrice) -> Case:
    """The case with one rule a step looser."""
    change = {price.key: price.looser}
    if price.section == "sponsor":
        return edited(case, "objective", sponsor=case.objective.sponsor.model_copy(update=change))
    if price.asset is None:
        return edited(case, price.section, **change)
    entries = getattr(case, price.section)
    changed = (one.model_copy(update=change) if one.name == price.asset else one for one in entries)
    return case.model_copy(update={price.section: tuple(changed)})


def _admitted(price: RulePrice) -> bool:
    """Whether the model accepts the looser value. It refuses a negative weight, for example."""
    least = 1 if price.key == "target_ratio" else 0
    return price.looser >= least and not (price.key == "max_weight" and price.looser > 1)


def _looser_value(problem: Problem, tree: Tree, price: RulePrice) -> float:
    return replace(problem, case=loosened(problem.case, price)).value(tree)


def _known_gain(price: RulePrice) -> float:
    """The gain by the shadow price, or else by solving again."""
    return price.gain_solved if math.isnan(price.gain) else price.gain


def _noise(base: SolvedTree) -> float:
    """The largest gain that may be the solver's rounding."""
    return NEGLIGIBLE * max(1.0, abs(base.objective))

"""What today's trades can reach, which is known before the solve and goes into the data."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pension_alm.accounts import Accounts, Flows, holdings_of
from pension_alm.accounts.solved import Variables, with_decision_today
from pension_alm.ampl.syntax import literal
from pension_alm.base.arrays import Floats, Ints
from pension_alm.case import Case
from pension_alm.limits.reach import OUT_OF_REACH, Reach, reach
from pension_alm.limits.rules import TradingRules, rules_of
from pension_alm.modeling.charging import relieves_budgets
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.tree import Tree

HEADING = "\n### Limits that cannot be kept: the data for soft_limits.mod ###\n"

_ROOT = np.zeros(1, np.int64)
_MARKET_MOVE = 0.3  # the share by which a large move of the markets changes a weight
_WORTH_A_GUESS = 500  # nodes; on a smaller tree, a right guess about the gaps saves next to nothing
_SLACK = 1e-8  # share of wealth, so that rounding never puts the nearest point out of reach


def prepared(case: Case, tree: Tree, formulation: Formulation) -> Formulation:
    """The formulation with the data for soft_limits.mod on this tree, if its model has that."""
    if formulation.limit_data or not formulation.has_soft_limits:
        return formulation
    rules = rules_of(case, formulation, tree)
    # The model refuses a debt as a holding, so there is then nothing to reach.
    today = None if _start(rules).min() < 0 or _plainly_in_reach(rules) else reach_today(rules)
    data = "".join(f"\n{statement};\n" for statement in _statements(rules, formulation, today))
    idle = tuple(map(formulation.named, _likely_zero(rules, today)))
    return replace(formulation, limit_data=HEADING + data, likely_zero=idle)


def reach_today(
    rules: TradingRules, wanted: Floats | None = None, *, any_pace: bool = False
) -> Reach:
    """The nearest that today's trades can come to the limits. See `reach`."""
    start, wealth = _start(rules)[None], np.array([rules.wealth_today])
    return reach(rules, _ROOT, start, wealth, wanted, any_pace=any_pace)


def missed(rules: TradingRules, today: Reach) -> Ints:
    """The positions among `rules.limits` of those that these trades do not reach."""
    return np.flatnonzero(rules.gaps(today.holdings)[0] > OUT_OF_REACH)


def contradicting(rules: TradingRules, today: Reach) -> list[int]:
    """The positions of limits that no mix meets together, however much may be traded."""
    if len(missed(rules, today)) and len(missed(rules, free := reach_today(rules, any_pace=True))):
        return np.flatnonzero(rules.gaps(free.holdings)[0] > -OUT_OF_REACH).tolist()
    return []


def spent_today(
    case: Case, formulation: Formulation, tree: Tree, variables: Variables, flows: Flows
) -> tuple[Variables, Flows]:
    """A solution in which today's trades leave no money unspent, with its flows.

    A solver may burn a little by buying and selling one class at once, where the objective does not
    value money, or the limits leave no good place for it. The nearest mix that burns nothing then
    takes the place of the solver's.
    """
    if not (formulation.has_soft_limits and flows.thrown_away[0]):
        return variables, flows
    nearest = reach_today(rules_of(case, formulation, tree), holdings_of(tree, variables)[:1])
    variables = with_decision_today(tree, variables, nearest.holdings[0], nearest.trades[0])
    anew = Accounts(case, formulation, tree).flows(variables)
    # The later decisions stay those that followed the solver's own mix.
    trades, costs, unspent = flows.trades.copy(), flows.costs.copy(), flows.unspent.copy()
    trades[0], costs[0], unspent[0] = anew.trades[0], anew.costs[0], anew.unspent[0]
    return variables, replace(flows, trades=trades, costs=costs, unspent=unspent)


def _statements(
    rules: TradingRules, formulation: Formulation, today: Reach | None
) -> Iterator[str]:
    case, named, assets = rules.case, formulation.named, np.array(rules.assets, object)
    yield f"param {named('soft_limits')} := {int(formulation.pays_charges(case))}"
    yield f"param {named('limit_gap_price')} := {literal(case.limits.gap_price)}"
    yield f"param {named('forced_sale_discount')} := {literal(case.limits.forced_sale_discount)}"
    yield f"set {named('OVERFLOW_CLASSES')} := {' '.join(map(literal, assets[rules.overflow]))}"
    relief_today, relief_later = relieves_budgets(formulation.model.text)
    if not relief_later:
        yield f"param {named('soft_payments')} := 0"
    if today is None:
        return

    wealth = today.holdings.sum()
    if today.unpaid[0] > 0 or wealth <= 0 or contradicting(rules, today):
        return  # Nothing moves, so that these files have no solution either.
    # The trades toward a limit are a share of the wealth, as the limits on trades are. So the gap
    # that they leave is right whatever the program's other trades cost.
    shares = rules.bounds - rules.members @ today.trades[0] / wealth + _SLACK
    amounts = -rules.members @ _start(rules)
    rows = [(rules.limits[k].key, amounts[k], shares[k]) for k in missed(rules, today)]
    names = map(named, ("OUT_OF_REACH_TODAY", "todays_gap_money", "todays_gap_share"))
    if rows:
        yield _table("param: {}: {} {}".format(*names), rows)
    for name, forced in (("sale", today.forced_sales[0]), ("purchase", today.forced_purchases[0])):
        if forced.any() and (relief_today or name == "purchase"):
            rows_forced = zip(assets[forced > 0], forced[forced > 0] + _SLACK * wealth, strict=True)
            yield _table(f"param {named(f'forced_{name}_today')}", list(rows_forced))


def _likely_zero(rules: TradingRules, today: Reach | None) -> list[str]:
    """A guess at the variables of soft_limits.mod that this fund will not need.

    Gaps are expected where a limit is near, and trading can undo only a small market move.
    """
    if today and today.forced.any():
        return []
    last_resorts = ["ForcedSale", "ForcedPurchase", "UnmetPayment"]
    tree, inside, bounds = rules.tree, np.abs(rules.members), np.abs(rules.bounds)
    firsts = [tree.nodes_at(stage).start for stage in range(tree.stages)]  # a node of each stage
    bought, sold = (inside @ paces[firsts].T for paces in rules.paces)  # by limit and stage
    is_floor = (rules.bounds > 0)[:, None]
    toward, away = np.where(is_floor, bought, sold), np.where(is_floor, sold, bought)
    room = -rules.gaps(_start(rules)[None])[0] - away.sum(axis=1)
    move = _MARKET_MOVE * bounds
    at_risk = ((room < move) & (toward.min(axis=1) < move)).any()
    if at_risk or tree.size < _WORTH_A_GUESS or (today and len(missed(rules, today))):
        return last_resorts
    return [*last_resorts, "LimitGap"]


def _table(opening: str, rows: list[Any]) -> str:
    return f"{opening} :=\n" + "".join(f"  {'  '.join(map(literal, row))}\n" for row in rows)


def _start(rules: TradingRules) -> Floats:
    held = np.array([asset.holding for asset in rules.case.assets], float)
    return np.where(rules.traded, held, rules.loans_today)


def _plainly_in_reach(rules: TradingRules) -> bool:
    """Whether trading all classes in proportion meets every limit.

    It mostly does, and then no linear program, and no library for one, is needed.
    """
    start, wealth = _start(rules), rules.wealth_today
    held, cash = start * rules.traded, wealth - start.sum()
    if wealth <= 0 or held.sum() <= 0:
        return False
    side = int(cash < 0)
    trades = held * cash / (held @ (1 + (1 - 2 * side) * rules.costs[side, 0]))
    after = start + trades
    within_pace = np.abs(trades) <= rules.paces[side, 0] * after.sum()
    return bool(within_pace.all() and after.min() >= 0 and (rules.gaps(after[None]) <= 0).all())

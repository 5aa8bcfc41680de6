"""Why a solve gives no advice, in the case's own terms."""

import math
import re

import numpy as np

from pension_alm.accounts import Flows, holdings_of
from pension_alm.ampl.data import periods
from pension_alm.base.arrays import Bools, Floats
from pension_alm.engines.outcome import Outcome
from pension_alm.limits.reach import OUT_OF_REACH, Reach
from pension_alm.limits.rules import FLOOR, UNLIMITED, TradingRules
from pension_alm.limits.today import contradicting, missed, reach_today
from pension_alm.modeling.charging import relieves_budgets
from pension_alm.modeling.formulation import Formulation
from pension_alm.text.formatting import first_of, listed, money, plain

UPGRADE = (
    "This model keeps every limit hard. To upgrade it, replace its tree and asset blocks with "
    "`model assets.mod;`, as the shipped alm.mod does, or keep only your own changes after "
    "`model alm.mod;`."
)
UNPRICED = (
    "The charge for a missed limit cannot be deducted from this model's objective, which rests on "
    "something other than the wealth or the capital alone. All later limits are therefore hard. To "
    "let them give way, deduct LimitCharge in the objective, as log_utility.mod does."
)

_FORBIDDEN = (
    "Today's cash or limits call for trades at the full pace of max_buy or max_sell, which the "
    "edited model's own constraints may forbid. Loosen the limits, or allow more trading."
)
_SHRINKS = (
    "Either the objective prefers a smaller fund, or a constraint of the edited model can be met "
    "only by shrinking it."
)
_GIVES_WAY = {"BuyLimit": "ForcedPurchase", "SellLimit": "ForcedSale"}
_GIVES_WAY |= dict.fromkeys(("MinWeight", "MaxWeight", "CaseGroupMin", "CaseGroupMax"), "LimitGap")
_MOST_NAMED = 6
_MOST_PLACED = 0.01  # share of the wealth that today's trades may waste, to be invested afterwards
_AT_LIMIT = 1e-6  # share of the wealth
_LATER = re.compile(r"\[[1-9]")
_LATER_LIMIT = re.compile(r"(M..Weight|CaseGroupM..|(Buy|Sell)Limit)\[[1-9]")


def reason(rules: TradingRules, formulation: Formulation, outcome: Outcome) -> str:
    """Why an infeasible outcome is so, or why a plan must be refused. Else nothing."""
    flows = outcome.flows
    if flows and not (flows.withheld or flows.thrown_away.any()):
        return ""
    today = reach_today(rules)
    if found := _unpaid(rules, today) or _contradiction(rules, today):
        return found
    if flows is None:
        return _hard_today(rules, formulation, today) or _conflict(
            rules, formulation, outcome, today
        )
    held = holdings_of(rules.tree, outcome.variables)
    # Where the budget cannot be read, a fund that has shrunk may have burnt the difference.
    shrunk = flows.withheld and held[0].sum() <= rules.wealth_today
    if (flows.thrown_away[0] or shrunk) and (found := _hard_today(rules, formulation, today)):
        return found
    return _waste(rules, formulation, flows, held)


def out_of_reach(rules: TradingRules, holdings: Floats, trades: Floats, k: int) -> str:
    """That today's trades stop short of the limit `rules.limits[k]`, and what holds them back."""
    limit, wealth = rules.limits[k], holdings.sum()
    up, inside = limit.side == FLOOR, (rules.members[k] != 0) & rules.traded
    bought, sold = np.array([trades, -trades]) / wealth >= rules.paces[:, 0] - _AT_LIMIT
    toward, away = (bought, sold) if up else (sold, bought)
    named = _trade_limits(rules, up, inside & toward)
    if not (toward | (holdings <= _AT_LIMIT * wealth) & (not up))[inside].all():
        named += _trade_limits(rules, not up, ~inside & away)
        tight = np.flatnonzero(rules.gaps(holdings[None])[0] > -_AT_LIMIT)
        named += [_setting(rules, other) for other in tight.tolist() if other != k]
    obstacles = first_of(named, _MOST_NAMED) or "what the fund can trade"
    reached = max(0.0, np.abs(rules.members[k]) @ holdings / wealth)
    return (
        f"Today's trades cannot bring {limit.name} {'up' if up else 'down'} to its {limit.noun} "
        f"of {plain(100 * limit.bound)}% ({limit.key}). Within {obstacles}, it gets no "
        f"{'higher' if up else 'lower'} than {_apart(reached, limit.bound)}."
    )


def hard_constraints(formulation: Formulation) -> list[str]:
    """The limits of assets.mod that the model has in a form of its own, which cannot give way."""
    in_force = formulation.contents.in_force("constraint")
    texts = {name: in_force.get(formulation.named(name)) for name in _GIVES_WAY}
    return [name for name, text in texts.items() if text and _GIVES_WAY[name] not in text]


def _unpaid(rules: TradingRules, today: Reach) -> str:
    fund, lacking = rules.case.fund, today.unpaid[0]
    if lacking <= OUT_OF_REACH * fund.reserves:
        return ""
    return (
        f"Today's trades cannot raise the cash that is due: with all that can be sold, "
        f"{money(lacking, 100 * lacking)} {fund.money_unit} is still unpaid. Check the holdings, "
        "fund.cash_flow and fund.previous_bonus."
    )


def _contradiction(rules: TradingRules, today: Reach) -> str:
    named = listed([_setting(rules, k) for k in contradicting(rules, today)])
    return named and (
        f"The limits on weights contradict each other: no mix meets all of {named}. Loosen one."
    )


def _hard_today(rules: TradingRules, formulation: Formulation, today: Reach) -> str:
    """What today's trades cannot do within constraints that are written so as not to give way."""
    hard = hard_constraints(formulation) if formulation.has_soft_limits else list(_GIVES_WAY)
    discounted = relieves_budgets(formulation.model.text)[0]
    for buying, forced, soft in (
        (True, today.forced_purchases, "BuyLimit" not in hard),
        (False, today.forced_sales, "SellLimit" not in hard and discounted),
    ):
        if forced.any() and not soft:
            aim, left = (
                ("invest the cash at hand", "over")
                if buying
                else ("raise the cash that is due", "unpaid")
            )
            limits = first_of(_trade_limits(rules, buying, rules.traded), _MOST_NAMED)
            return (
                f"Today's trades cannot {aim}: {limits} leave "
                f"{100 * forced.sum() / rules.wealth_today:.3g}% of the wealth {left}. Raise one "
                "of them or fund.trading_period, or check fund.cash_flow and fund.previous_bonus."
            )
    stuck = [k for k in missed(rules, today) if rules.limits[k].constraint in hard]
    found = [out_of_reach(rules, today.holdings[0], today.trades[0], k) for k in stuck]
    return " ".join([*found, "Loosen the limit, or allow more trading."]) if found else ""


def _conflict(rules: TradingRules, formulation: Formulation, outcome: Outcome, today: Reach) -> str:
    """The conflict in an infeasible model, with whatever part the limits may have in it."""
    said = [outcome.message]
    short, later_limit = missed(rules, today), any(map(_LATER_LIMIT.match, outcome.culprits))
    if later_limit and not formulation.pays_charges(rules.case):
        said.append(UNPRICED if formulation.has_soft_limits else UPGRADE)
    elif len(short) or today.forced.any():
        said += [out_of_reach(rules, today.holdings[0], today.trades[0], k) for k in short]
        said.append(_FORBIDDEN)
    elif later_limit and not relieves_budgets(formulation.model.text)[1]:
        said.append("For forced sales and unmet payments, add CashRelief to the model's budget.")
    elif "OpeningBudget" in outcome.culprits and not any(map(_LATER.search, outcome.culprits)):
        said.append("No constraint is met by throwing money away today.")
    return " ".join(said) if said[1:] else ""


def _waste(rules: TradingRules, formulation: Formulation, flows: Flows, held: Floats) -> str:
    """Why a plan that throws money away is no advice, where a warning would not do."""
    nodes = np.flatnonzero(flows.thrown_away)
    if formulation.has_soft_limits:
        nodes, remedy = nodes[nodes == 0], _SHRINKS
        if len(nodes) and flows.unspent[0] <= _MOST_PLACED * held[0].sum():
            placed = reach_today(rules, held[:1]).holdings[0]
            if not rules.breaks_own_limits(placed):
                return ""  # The advice will be this mix.
    else:
        floors = rules.gaps(held[nodes])[:, rules.bounds > 0] > -_AT_LIMIT
        nodes, remedy = nodes[(nodes == 0) | floors.any(axis=1)], UPGRADE
    if not len(nodes):
        return ""
    node = nodes[flows.unspent[nodes].argmax()]
    amount = money(flows.unspent[node], 100 * flows.unspent[node])
    return (
        f"The best plan throws away {amount} {rules.case.fund.money_unit} "
        f"{f'at node {node}' if node else 'today'}, and so its trades are no advice. {remedy}"
    )


def _trade_limits(rules: TradingRules, buying: bool, which: Bools) -> list[str]:
    """Today's limits on some classes, each by its key in the case unless the model has another."""
    key, trades = ("max_buy", "purchases") if buying else ("max_sell", "sales")
    pace = rules.paces[0 if buying else 1, 0]
    yearly, named = pace / periods(rules.tree, rules.case.fund.trading_period)[0], []
    for j in np.flatnonzero(which & rules.traded & (pace < UNLIMITED)):
        asset = rules.case.assets[j]
        if math.isclose(stated := getattr(asset, key), yearly[j]):
            named.append(f"assets.{asset.name}.{key} = {plain(stated)}")
        else:
            named.append(f"the model's limit of {yearly[j]:.6g} on {trades} of {asset.name}")
    return named


def _setting(rules: TradingRules, k: int) -> str:
    return f"{rules.limits[k].key} = {plain(rules.limits[k].bound)}"


def _apart(weight: float, bound: float) -> str:
    """A weight in per cent, with the digits that tell it from its bound."""
    digits = max(1, 1 - int(np.floor(np.log10(100 * abs(weight - bound)))))
    return f"{100 * weight:.{digits}f}%"

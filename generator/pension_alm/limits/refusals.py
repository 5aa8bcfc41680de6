"""Why no plan keeps the limits, in the case's own terms."""

import math
import re
from collections.abc import Sequence

import numpy as np

from pension_alm.accounts import Flows
from pension_alm.ampl.data import periods
from pension_alm.ampl.syntax import ampl_string
from pension_alm.base.arrays import Bools, Floats
from pension_alm.case import Case
from pension_alm.limits.reach import OUT_OF_REACH, Reach
from pension_alm.limits.rules import FLOOR, UNLIMITED, Limit, Rules
from pension_alm.text.formatting import first_of, money, plain

_MOST_NAMED = 6

NO_PLAN = (
    "No plan was found that keeps the weight limits, or trades toward them as fast as it may, "
    "without throwing money away."
)
UNSETTLED = (
    "The search for the limits that are out of reach did not settle. Widen the narrowest limits "
    "on weights, or allow more trading."
)
UPGRADE = (
    "This model cannot ease a limit or forbid waste. To upgrade it, replace its tree and asset "
    "blocks with `model assets.mod;`, as the shipped alm.mod does, or keep only your own changes "
    "after `model alm.mod;`."
)


def cash_today(rules: Rules, today: Reach) -> str:
    """Why today's cash cannot be invested or raised; empty if it can."""
    share = today.unplaced[0]
    if abs(share) <= OUT_OF_REACH:
        return ""
    if share > 0:
        what = "invest the cash at hand", "over"
    else:
        what = "raise the cash that is due", "unpaid"
    return (
        f"Today's trades cannot {what[0]}: {_trade_limits(rules, share > 0, rules.traded)} leave "
        f"{100 * abs(share):.3g}% of the wealth {what[1]}. Raise one of them or "
        "fund.trading_period, or check fund.cash_flow and fund.previous_bonus."
    )


def weights_today(rules: Rules, today: Reach) -> str:
    """Why today's trades cannot reach the weight limits; empty if they can."""
    missed = np.flatnonzero(today.gaps[0] > OUT_OF_REACH)
    return " ".join(_out_of_reach(rules, today, k) for k in missed.tolist())


def cash_later(rules: Rules, unplaced: Floats) -> str:
    """Why the cash of later nodes cannot be invested; empty if it can."""
    nodes = np.flatnonzero(unplaced > OUT_OF_REACH)
    if not len(nodes):
        return ""
    worst = int(unplaced.argmax())
    years, limits = plain(rules.tree.time[worst]), _trade_limits(rules, True, rules.traded, worst)
    return (
        f"The cash that comes in cannot be invested at {len(nodes):,} later decisions. At node "
        f"{worst}, in {years} years, {limits} leave {100 * unplaced[worst]:.3g}% of the wealth "
        "over. Raise one of them."
    )


def payments_later(rules: Rules, culprits: Sequence[str]) -> str:
    """What a conflict means that remains with the later weight limits set aside.

    It is a lack of money, unless one of the modeler's own declarations takes part.
    """
    own = rules.formulation.own_names(rules.case)
    nodes = [int(found[1]) for name in culprits if (found := re.match(r"Budget\[(\d+)", name))]
    if not nodes or any(name.partition("[")[0].split()[-1] in own for name in culprits):
        return ""
    node = max(nodes)
    lead = (
        f"The payments of the next {plain(rules.tree.time[node])} years cannot be met in some "
        f"scenarios, such as that of node {node}"
    )
    sales = [name for name in culprits if name.startswith("SellLimit[")]
    named = [any(x.endswith(f",{ampl_string(j)}]") for x in sales) for j in rules.assets]
    # A limit of all the wealth that is left can bind only in a fund that is running out.
    tight = np.array(named) & (rules.paces[1, node] < 1)
    remedies = "shorten tree.periods, or check the cash flows against the holdings."
    if rules.case.aims_at_funding:
        remedies = f"raise objective.sponsor.max_rate, {remedies}"
    if tight.any():
        limits = _trade_limits(rules, False, tight, node)
        return (
            f"{lead}: the assets run out, or sales within {limits} raise too little. "
            f"Allow more sales, {remedies}"
        )
    return f"{lead}: the assets that can be sold run out. {remedies.capitalize()}"


def waste(case: Case, flows: Flows) -> str:
    """Why a plan that throws money away is no recommendation."""
    node = flows.wasteful[flows.unspent[flows.wasteful].argmax()]
    amount = money(flows.unspent[node], 100 * flows.unspent[node])
    return (
        f"The best plan throws money away at {len(flows.wasteful):,} of {len(flows.unspent):,} "
        f"decisions, as much as {amount} {case.fund.money_unit} at node {node}, and so its trades "
        f"are no advice. {UPGRADE}"
    )


def _out_of_reach(rules: Rules, today: Reach, k: int) -> str:
    limit, members = rules.limits[k], rules.members[k]
    up, used_up = limit.side == FLOOR, today.easing
    reached = np.abs(members) @ today.weights[0]
    own, pace = (members != 0) & rules.traded, used_up.full_pace[0]
    if own.any() and (pace[own] == limit.side).all():
        named = [_trade_limits(rules, up, own)]
    else:
        others = [rules.limits[other] for other in np.flatnonzero(used_up.no_room[0]) if other != k]
        named = [_trade_limits(rules, side > 0, pace == side) for side in (limit.side, -limit.side)]
        named += map(_setting, others)
        if used_up.sold_out.any() or not any(named):
            named.append("what the fund has to sell")
    obstacles = ", ".join(filter(None, named))
    return (
        f"Today's trades cannot bring {limit.name} {'up' if up else 'down'} to its {limit.noun} "
        f"of {plain(100 * limit.bound)}% ({limit.key}). Within {obstacles}, it gets no "
        f"{'higher' if up else 'lower'} than {_apart(reached, limit.bound)}. "
        f"{'Lower' if up else 'Raise'} the {limit.noun}, or allow more trading."
    )


def _trade_limits(rules: Rules, buying: bool, which: Bools, node: int = 0) -> str:
    """Each by its key in the case, unless the model has another limit."""
    key, trades = ("max_buy", "purchases") if buying else ("max_sell", "sales")
    pace = rules.paces[0 if buying else 1, node]
    yearly, named = pace / periods(rules.tree, rules.case.fund.trading_period)[node], []
    for j in np.flatnonzero(which & (pace < UNLIMITED)):
        asset = rules.case.assets[j]
        if math.isclose(stated := getattr(asset, key), yearly[j]):
            named.append(f"assets.{asset.name}.{key} = {plain(stated)}")
        else:
            named.append(f"the model's limit of {yearly[j]:.6g} on {trades} of {asset.name}")
    return first_of(named, _MOST_NAMED)


def _setting(limit: Limit) -> str:
    return f"{limit.key} = {plain(limit.bound)}"


def _apart(weight: float, bound: float) -> str:
    """A weight in per cent, with the digits that tell it from its bound."""
    digits = max(1, 1 - int(np.floor(np.log10(100 * abs(weight - bound)))))
    return f"{100 * weight:.{digits}f}%"

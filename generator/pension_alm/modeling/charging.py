"""Making an edited model pay for the limits that it misses. docs/limits.md has the rules.

The shipped models add CashRelief to each budget, and deduct LimitCharge from the wealth that they
score. A budget or an objective that was written without them gets them here.
"""

import re
from collections.abc import Collection
from functools import lru_cache

from pension_alm.aims import Aim
from pension_alm.modeling.contents import contents
from pension_alm.modeling.editing import declarations, renamed, replaced, words
from pension_alm.modeling.upgrading import (
    SCORED_WEALTH,
    SOFT_LIMITS,
    has_soft_limits,
    name_in,
    names_of,
    shipped_file,
    with_file,
)
from pension_alm.translator.scanner import Statement, find_in_code

_OBJECTIVES = ("minimize", "maximize")
_MOVES_MONEY = {"Buy", "Sell", "PaidOut", "cash_flow"}


@lru_cache(maxsize=16)
def charged(text: str, aim: type[Aim]) -> str:
    """The model with CashRelief in its budgets, and ScoredWealth for Wealth in what it scores."""
    if not has_soft_limits(text):
        return text
    declared = contents(text).declared
    relief, charge = (name_in(name, declared) for name in ("CashRelief", "LimitCharge"))
    changes = {}
    for statement in _in_force(text):
        used = set(words(statement.written))
        if used >= {"Buy", "Sell", "cash_flow"} and relief not in used:
            changes[statement.start, statement.end] = _with_relief(statement.written, relief)

    # The shipped budget cannot be spent in full beside a tighter one of the modeler's.
    budgets_today = [x for x in _in_force(text) if _is_budget_today(x)]
    for statement in budgets_today if len(budgets_today) > 1 else ():
        if statement.name == "OpeningBudget":
            span = statement.start, statement.end
            changes[span] = re.sub(
                r"(?<![<>])=", "<=", changes.get(span, statement.written), count=1
            )

    scored = "ScoredWealth_" if "ScoredWealth" in declared else "ScoredWealth"
    uncharged = [x for x in _scoring(text, aim) if _scores_wealth(x, charge, aim)]
    changes |= {(x.start, x.end): renamed(x.written, {"Wealth": scored}) for x in uncharged}
    text = replaced(text, changes)
    return with_file(text, SCORED_WEALTH) if uncharged else text


@lru_cache(maxsize=16)
def pays_charges(text: str, aim: type[Aim]) -> bool:
    """Whether LimitCharge bears on the model's objective, so that a miss has a price."""
    charge = name_in("LimitCharge", contents(text).declared)
    return has_soft_limits(text) and any(charge in words(x.written) for x in _scoring(text, aim))


def _is_budget_today(statement: Statement) -> bool:
    code = " ".join(words(statement.written))
    pays_today = "previous_bonus" in code or "cash_flow [ root ]" in code
    return pays_today and "Buy [" in code and "Sell [" in code and statement.name != "FullySpent"


def _with_relief(budget: str, relief: str) -> str:
    """Beside the cash flow of each node at which the budget buys."""
    nodes = set(re.findall(r"\bBuy\s*\[\s*(\w+)\s*,", budget))
    flows = find_in_code(r"\bcash_flow\s*\[\s*(?P<node>\w+)\s*\]", budget)
    own = [flow for flow in flows if flow["node"] in nodes]
    return replaced(budget, {x.span(): f"({x[0]} + {relief}[{x['node']}])" for x in own})


def _scores_wealth(statement: Statement, charge: str, aim: type[Aim]) -> bool:
    """Beside Hold, Wealth is the base of a weight, unless the statement gives the capital."""
    used = set(words(statement.written))
    return "Wealth" in used and charge not in used and ("Hold" not in used or aim.capital in used)


def _scoring(text: str, aim: type[Aim]) -> list[Statement]:
    """The objective, and the statements that give its variables from the fund's position.

    An objective such as the least contributions rests on no such statement. What holds it back is
    then the modeler's own demands on the capital or the wealth, which are taken in its place.
    """
    found, in_force = contents(text), _in_force(text)
    position = {"Hold", "Wealth", *_MOVES_MONEY, aim.payment.variable, aim.border}
    position |= {name_in(name, found.declared) for name in names_of(SOFT_LIMITS)}
    derived = found.in_force("var").keys() - position
    rows = [x for x in in_force if x.kind not in _OBJECTIVES]
    rows = [x for x in rows if _MOVES_MONEY.isdisjoint(words(x.written))]

    def reached_from(chosen: list[Statement]) -> list[Statement]:
        while True:
            wanted = derived & {word for x in chosen for word in words(x.written)}
            if not (more := [x for x in rows if x not in chosen and _mentions(x, wanted)]):
                return chosen
            chosen = chosen + more

    scoring = reached_from(_objective(text, in_force))
    if any(_mentions(x, {"Wealth", aim.capital}) for x in scoring):
        return scoring
    shipped = contents(shipped_file(aim.model)).declared
    own = [x for x in rows if x.name not in shipped and not _mentions(x, {"Hold"})]
    demands = {"Wealth", aim.capital, *aim.shortfalls}
    return reached_from(scoring + [x for x in own if x not in scoring and _mentions(x, demands)])


def _objective(text: str, in_force: list[Statement]) -> list[Statement]:
    """The one that is solved: that of the last `objective` command, or else the first."""
    objectives = [x for x in in_force if x.kind in _OBJECTIVES]
    chosen = [x["name"] for x in find_in_code(r"\bobjective\s+(?P<name>\w+)", text)][-1:]
    return [x for x in objectives if x.name in chosen] or objectives[:1]


def _in_force(text: str) -> list[Statement]:
    """The constraints, objectives and defined variables, each in its last form."""
    last = {x.name: x for x in declarations(text)}
    kept = [x for name, x in last.items() if name not in contents(text).dropped]
    return [x for x in kept if x.kind in ("constraint", *_OBJECTIVES) or _is_defined(x)]


def _is_defined(statement: Statement) -> bool:
    return statement.kind == "var" and "=" in words(re.sub(r"\{.*?\}", "", statement.written))


def _mentions(statement: Statement, names: Collection[str]) -> bool:
    return any(word in names for word in words(statement.written))

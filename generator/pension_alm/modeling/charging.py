"""Making an edited model pay for the limits that it misses. docs/limits.md has the rules.

The shipped models add CashRelief to each budget, and deduct LimitCharge from the wealth that they
score. A budget or an objective that was written without them gets them here.
"""

import re
from collections.abc import Collection
from functools import lru_cache, partial
from itertools import takewhile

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
from pension_alm.translator.scanner import Statement, Token, find_in_code, tokens

_OBJECTIVES = ("minimize", "maximize")
_BETWEEN_TERMS = {"+", "-", "<=", ">=", "=", "==", ":", ";"}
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
    uncharged = [x for x in _scoring(text, aim) if not _mentions(x, {charge})]
    scoring = {x: _with_scored_wealth(x, scored, aim) for x in uncharged}
    rescored = {(x.start, x.end): new for x, new in scoring.items() if new != x.written}
    text = replaced(text, changes | rescored)
    return with_file(text, SCORED_WEALTH) if rescored else text


@lru_cache(maxsize=16)
def pays_charges(text: str, aim: type[Aim]) -> bool:
    """Whether the objective values the fund only net of LimitCharge, so that a miss has a price."""
    if not has_soft_limits(text):
        return False
    found, scoring = contents(text), _scoring(text, aim)
    charge = name_in("LimitCharge", found.declared)
    for objective in _objective(text, _in_force(text)):
        used = found.in_force("var").keys() & set(words(objective.written))
        # Gross wealth or holdings would earn what a miss gains, and a penalty not offset that.
        only_holdings = "Hold" in used and used <= {"Hold", "Buy", "Sell", *aim.shortfalls}
        if charge not in used and ("Wealth" in used or only_holdings):
            return False
    return any(charge in words(statement.written) for statement in scoring)


@lru_cache(maxsize=16)
def relieves_budgets(text: str) -> tuple[bool, bool]:
    """Whether CashRelief is in today's budget, and whether it is in the later ones.

    A budget without it would take forced sales at no discount.
    """
    relief = name_in("CashRelief", contents(text).declared)
    budgets = [x for x in _in_force(text) if set(words(x.written)) >= {relief, "Buy", "Sell"}]
    return any(map(_is_budget_today, budgets)), any(_mentions(x, {"parent"}) for x in budgets)


def _is_budget_today(statement: Statement) -> bool:
    code = " ".join(words(statement.written))
    pays_today = "previous_bonus" in code or "cash_flow [ root ]" in code
    return pays_today and "Buy [" in code and "Sell [" in code and statement.name != "FullySpent"


def _with_relief(budget: str, relief: str) -> str:
    """Beside the cash flow of each node at which the budget buys, where that is a plain term."""
    nodes = set(re.findall(r"\bBuy\s*\[\s*(\w+)\s*,", budget))
    found, changes = list(tokens(budget)), {}
    for before, name, _, node, closing, after in zip(*(found[k:] for k in range(6)), strict=False):
        plain = not name.depth and {before.text, after.text} <= _BETWEEN_TERMS
        if plain and (name.text, closing.text) == ("cash_flow", "]") and node.text in nodes:
            changes[name.start, closing.end] = f"(cash_flow[{node.text}] + {relief}[{node.text}])"
    return replaced(budget, changes)


def _with_scored_wealth(statement: Statement, scored: str, aim: type[Aim]) -> str:
    """Its text with another name for Wealth, except where that is the base of a weight.

    That is taken to be so in a sum that also has Hold, and anywhere in a constraint with Hold that
    does not give the capital.
    """
    text = statement.written
    if statement.kind not in _OBJECTIVES:
        is_limit = _mentions(statement, {"Hold"}) and not _mentions(statement, {aim.capital})
        return text if is_limit else renamed(text, {"Wealth": scored})
    found, kept = list(tokens(text)), set()
    for k, first in enumerate(found):
        if first.text == "sum":
            body = list(takewhile(partial(_in_sum, first.depth), found[k:]))
            kept |= set(body) if any(token.text == "Hold" for token in body) else set()
    return replaced(
        text, {(x.start, x.end): scored for x in found if x.text == "Wealth" and x not in kept}
    )


def _in_sum(depth: int, token: Token) -> bool:
    """Whether a `sum` at this depth of brackets, having come so far, includes this token too."""
    return token.depth > depth or (token.depth == depth and token.text not in _BETWEEN_TERMS)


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

"""The defaults that suit an economy other than the paper's: the tree, kinds and stresses."""

import math
import re
from typing import Any

from pension_alm.case.economy.section import Table, model_of
from pension_alm.case.layers import table_in
from pension_alm.markets import Kind
from pension_alm.markets.economies.assumed import AssumedEconomy
from pension_alm.markets.roles import INTEREST_RATES

_KIND_BY_NAME: dict[Kind, str] = {
    "cash": r"\b(cash|money market|t?-?bills?|deposits?|liquidity)\b",
    "bonds": r"bond|gilt|credit|treasur|\btips\b|fixed|debt|linker|\bldi\b|high.yield|loans?\b",
    "property": r"propert|real.estate|^re$",
    "growth": r"equit|stock|share|hedge|commodit|infra|gold",
}
"""What a class's name says that it is like. The first match counts."""

_KIND_BY_VOLATILITY: dict[Kind, float] = {"cash": 0.02, "bonds": 0.07, "growth": math.inf}
"""The most volatility of each kind, for a class whose name says nothing. The first fit counts."""

_SCENARIOS_PER_CLASS = 2000
_MOST_RETURNS = 500_000
"""The most scenarios times classes. A solve's time grows with it, and is under a minute here."""


def default_tree(classes: int, economy: Any, periods: list[float], may_join: bool) -> Table:
    """The periods and branching for this many classes.

    Today's weights are steady only if the root has many children, the more so the more classes
    compete. Any later node needs more children than classes, or it admits arbitrage. Joining
    the later periods changes the problem, so it is a last resort, and only if `may_join`.
    """
    classes = max(classes, 1)
    later_branches = max(8, classes + 2, _shock_count(economy) + 1)
    scenarios = min(_SCENARIOS_PER_CLASS * classes, _MOST_RETURNS // classes)
    shape = {}
    if may_join and scenarios < 3 * classes * later_branches ** (len(periods) - 1):
        shape["periods"] = periods = [periods[0], sum(periods[1:])]
    root_branches = min(2 * classes**2, scenarios // later_branches ** (len(periods) - 1))
    return shape | {"branching": [max(root_branches, 48), *[later_branches] * (len(periods) - 1)]}


def _shock_count(economy: Any) -> int:
    """The random numbers that a period takes: one for a class, two for a rate and its index."""
    return len(_volatilities(economy)) + 2 * len(table_in(economy, "rates"))


def _volatilities(economy: Any) -> dict[str, float]:
    """Each class's volatility by its name, or nothing if the unchecked keys are malformed."""
    try:
        pairs = zip(economy["classes"], economy["volatilities"], strict=True)
        return {name: float(volatility) for name, volatility in pairs}
    except (KeyError, TypeError, ValueError):
        return {}


def guess_kind(name: str, economy: Any) -> Kind:
    """What a class with the rule "assumed" is like, where the case does not say."""
    volatility = _volatilities(economy).get(name)
    words = re.sub(r"[._]", " ", name.lower())
    by_name = (kind for kind, pattern in _KIND_BY_NAME.items() if re.search(pattern, words))
    by_risk = (
        k
        for k, most in _KIND_BY_VOLATILITY.items()
        if volatility is not None and volatility <= most
    )
    return next(by_name, None) or next(by_risk, "growth")


def default_stresses(economy: Any, assets: list[Any]) -> list[Table]:
    """A bad year for each risky class by its own volatility, and a point on each rate."""
    if model_of(economy) is not AssumedEconomy:
        return []
    volatility = _volatilities(economy)
    kinds = {
        a["name"]: a["like"] for a in assets if isinstance(a, dict) and "like" in a and "name" in a
    }
    falls = {
        name: round(math.expm1(-2 * deviation), 3)
        for name, deviation in volatility.items()
        if kinds.get(name) in ("growth", "property") and 0 < deviation <= 1
    }
    rates = table_in(economy, "rates")
    yields = any(rate in rates for rate in INTEREST_RATES)
    stresses: dict[str, tuple[object, Table]] = {
        "Growth assets fall two standard deviations": (falls, {"prices": falls}),
        "Yields fall 1 point": (yields, {"yields": -1}),
        "Yields rise 1 point": (yields, {"yields": 1}),
        "Inflation 1 point higher": ("inflation" in rates, {"inflation": 1}),
        "Growth assets earn 2 points less": ("growth" in kinds.values(), {"equity_return": -0.02}),
    }
    return [{"name": name, **shock} for name, (applies, shock) in stresses.items() if applies]

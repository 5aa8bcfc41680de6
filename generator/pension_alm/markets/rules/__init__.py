"""The return rules that a case file can name. Each module offers one under the name `Rule`.

A rule is a `Section`, and its fields are the keys that it adds to an entry of [[assets]].
"""

from importlib import import_module
from pkgutil import iter_modules

from pension_alm.base.fields import Section
from pension_alm.markets.period import Markets
from pension_alm.markets.roles import SHORT_RATE
from pension_alm.markets.rule import ReturnRule
from pension_alm.markets.rules import bonds, cash, stocks

RULES: dict[str, type[Section]] = {
    module.name: import_module(f"{__name__}.{module.name}").Rule
    for module in iter_modules(__path__)
}

STOCK_MARKET = stocks.Rule()
"""The return of equities at large, in an economy that has the factors for it."""


def riskless_rule(markets: Markets) -> ReturnRule:
    """Cash, or the shortest bond in markets that have only a bond yield."""
    return cash.CashRule() if SHORT_RATE in markets else bonds.BondRule(duration=0)

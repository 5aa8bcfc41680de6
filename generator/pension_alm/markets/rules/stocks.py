"""Stocks, as in the paper's Table 3."""

from typing import ClassVar

from pension_alm.base.arrays import Floats
from pension_alm.base.fields import Section
from pension_alm.markets.economy import Kind
from pension_alm.markets.period import Period


class StockRule(Section):
    """The holding follows the stock price, and pays its dividends in cash."""

    kind: ClassVar[Kind] = "growth"

    def returns(self, period: Period, name: str) -> tuple[Floats, Floats]:
        """The price's growth, and the mean dividend yield."""
        growth = period.growth("stock_price")
        return growth, period.mean_yield("dividend_index", "stock_price") * period.years


Rule = StockRule

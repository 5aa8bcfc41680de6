"""Bonds that pay what the liabilities do."""

from typing import ClassVar

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.markets.economy import Kind
from pension_alm.markets.leverage import Levered
from pension_alm.markets.period import Period


class MatchingRule(Levered):
    """The holding is a share of all the remaining payments, and gets them as its income."""

    kind: ClassVar[Kind] = "bonds"
    follows_liabilities: ClassVar[bool] = True

    def returns(self, period: Period, name: str) -> tuple[Floats, Floats]:
        """Where no payments remain to be matched, the holding earns cash."""
        growth, income = period.cash_growth(), np.zeros(len(period))
        if period.matched is None:
            return growth, income
        before, after, paid = period.matched(period)
        np.divide(after, before, out=growth, where=before > 0)
        np.divide(paid, before, out=income, where=before > 0)
        return self.levered(period, growth, income)


Rule = MatchingRule

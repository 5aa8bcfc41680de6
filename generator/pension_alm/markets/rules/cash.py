"""Cash, which earns the short rate."""

from typing import ClassVar

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.fields import Section
from pension_alm.markets.economy import Kind
from pension_alm.markets.period import Period


class CashRule(Section):
    """Interest is added to the holding."""

    kind: ClassVar[Kind] = "cash"

    def returns(self, period: Period, name: str) -> tuple[Floats, Floats]:
        """The short rate, compounded."""
        # The paper's Table 3 prints a dividend of 1, which would double cash in every period.
        return period.cash_growth(), np.zeros(len(period))


Rule = CashRule

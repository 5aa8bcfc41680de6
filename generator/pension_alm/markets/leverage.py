"""Bonds that are bought partly with borrowed cash."""

from typing import Annotated

import numpy as np
from pydantic import Field

from pension_alm.base.arrays import Floats
from pension_alm.base.fields import Number, Section
from pension_alm.markets.period import Period


class Levered(Section):
    """A rule whose class may hold more bonds than its own value."""

    leverage: Annotated[Number, Field(ge=1, le=10)] = 1
    """The bonds that 1 in the class holds at the start of each period. The rest is a loan."""

    def levered(self, period: Period, growth: Floats, income: Floats) -> tuple[Floats, Floats]:
        """The class's growth and income, from those of its bonds.

        The loan costs what cash earns. A loss beyond the holding is not forgiven: it is a call on
        the fund's cash, and so comes off the income.
        """
        if self.leverage == 1:
            return growth, income
        left = self.leverage * growth - (self.leverage - 1) * period.cash_growth()
        return np.maximum(left, 0), self.leverage * income + np.minimum(left, 0)

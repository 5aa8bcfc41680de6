"""Cash, which earns the short rate."""

from typing import ClassVar

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.fields import Section
from pension_alm.markets.economy import Kind
from pension_alm.markets.period import PER_CENT, Period


class CashRule(Section):
    """Interest is added to the holding."""

    kind: ClassVar[Kind] = "cash"

    def returns(self, period: Period, name: str) -> tuple[Floats, Floats]:
        """The economy's index of the compounded short rate, or else the rate's mean at the ends."""
        if "short_rate_index" in period.after:
            growth = period.growth("short_rate_index")
        else:
            before, after = (1 + PER_CENT * m["short_rate"] for m in (period.before, period.after))
            growth = (before * after) ** (period.years / 2)
        # The paper's Table 3 prints a dividend of 1, which would double cash in every period.
        return growth, np.zeros(len(period))


Rule = CashRule

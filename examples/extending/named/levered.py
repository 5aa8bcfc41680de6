"""A class bought partly on credit. As markets/rules/levered.py, this is the rule "levered"."""

from typing import Annotated, ClassVar

from pydantic import Field

from pension_alm.base.arrays import Floats
from pension_alm.base.fields import Number, Section
from pension_alm.markets.economy import Kind
from pension_alm.markets.period import Period


class Rule(Section):
    """Each field becomes a key of [[assets]]."""

    kind: ClassVar[Kind] = "growth"

    leverage: Annotated[Number, Field(ge=1, le=3)]

    def returns(self, period: Period, name: str) -> tuple[Floats, Floats]:
        """A multiple of the equity index's return, less the short rate on the loan."""
        gain = self.leverage * (period.growth("index_Equity") - 1)
        interest = (self.leverage - 1) * period.mean_rate("short_rate") * period.years
        # A loss beyond the holding is paid in cash. To forgive it would be a free option.
        return (1 + gain).clip(min=0), (1 + gain).clip(max=0) - interest

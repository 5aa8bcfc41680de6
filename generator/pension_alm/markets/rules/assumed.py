"""A class whose total return the market assumptions, or a vendor's paths, state."""

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.fields import Section
from pension_alm.markets.economy import Kind
from pension_alm.markets.period import Period
from pension_alm.markets.roles import RETURN_INDEX


class AssumedRule(Section):
    """The holding follows the index of its own name. Its income is reinvested."""

    like: Kind
    """Guessed from the class's name and volatility where the case leaves it out."""

    @property
    def kind(self) -> Kind:
        """What the class is like."""
        return self.like

    def returns(self, period: Period, name: str) -> tuple[Floats, Floats]:
        """The growth of its index."""
        return period.growth(RETURN_INDEX + name), np.zeros(len(period))


Rule = AssumedRule

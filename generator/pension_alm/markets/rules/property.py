"""Property, as in the paper's Table 3."""

from typing import ClassVar

from pension_alm.base.arrays import Floats
from pension_alm.base.fields import Cost, Section
from pension_alm.markets.economy import Kind
from pension_alm.markets.period import Period


class PropertyRule(Section):
    """The holding follows the property price, and pays its rent less its upkeep in cash."""

    kind: ClassVar[Kind] = "property"

    upkeep: Cost
    """A share of the value a year."""

    def returns(self, period: Period, name: str) -> tuple[Floats, Floats]:
        """The price's growth, and the mean rental yield less the upkeep."""
        growth = period.growth("property_price")
        rent = period.mean_yield("rent_index", "property_price") - self.upkeep
        return growth, rent * period.years


Rule = PropertyRule

"""Loans to policyholders, as in the paper's Table 3."""

from typing import ClassVar

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.fields import Section
from pension_alm.markets.economy import Kind
from pension_alm.markets.period import Period


class LoanRule(Section):
    """The policyholders choose how much to borrow, and pay the bond yield on it."""

    kind: ClassVar[Kind] = "untraded"

    def returns(self, period: Period, name: str) -> tuple[Floats, Floats]:
        """No change in value, and the mean bond yield."""
        return np.ones(len(period)), period.mean_bond_yield() * period.years


Rule = LoanRule

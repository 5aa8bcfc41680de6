"""The statutory figures that are not convex, and so are computed outside the model.

They follow from the rule of 1999 alone, and are NaN for any other border.
"""

import numpy as np

from pension_alm.base.arrays import Floats, Ints
from pension_alm.case import Case


def border(case: Case, convex: Floats, wealth: Floats, reserves: Floats, bonus: Floats) -> Floats:
    """B (L + H) / w, the paper's equation 1, for the model's border B, where w > 0."""
    if case.solvency.risk_classes:
        return np.full_like(convex, np.nan)
    return convex * (reserves + bonus) / np.where(wealth > 0, wealth, np.nan)


def bonus_cap(case: Case, capital: Floats, statutory: Floats) -> Floats:
    """phi(C / B) max(C - B, 0) of section 2.2.3. The paper gives only the two ends of phi."""
    rules = case.solvency
    ratio = np.divide(capital, statutory, out=np.full_like(capital, np.inf), where=statutory > 0)
    rate = np.interp(ratio, [1, rules.statutory_cap_ratio], [0, rules.statutory_cap_rate])
    return rate * np.maximum(capital - statutory, 0)


def zone(case: Case, capital: Floats, statutory: Floats) -> Ints:
    """The position in ZONES by the statute's own definition, which takes its border."""
    missed = [capital < 0, capital < statutory, capital < case.solvency.target_ratio * statutory]
    return np.select(missed, [3, 2, 1], default=0)

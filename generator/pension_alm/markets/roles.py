"""The factors that mean the same in every economy. An economy offers one by using its name.

The yield curve and indexation are built on these, so liabilities and bonds work in any economy.
"""

from typing import Literal

SHORT_RATE = "short_rate"
BOND_YIELD = "bond_yield"
"""The yield at ten years."""
PRICE_INDEX = "price_index"
WAGE_INDEX = "wage_index"
INFLATION = "inflation"
IMPLIED_INFLATION = "implied_inflation"
"""The inflation that the prices of ten-year bonds imply."""
WAGE_GROWTH = "wage_growth"
CASH_INDEX = "short_rate_index"
BOND_YIELD_INDEX = "bond_yield_index"
"""Each of the two compounds its rate."""

INTEREST_RATES = (SHORT_RATE, BOND_YIELD)
"""The two ends of the yield curve, in per cent a year."""

Indexation = Literal["prices", "wages", "none"]
INDICES = {"prices": PRICE_INDEX, "wages": WAGE_INDEX}
"""The factor that each indexation follows."""

RETURN_INDEX = "index_"
"""Followed by the name of an asset class, this names the index of that class's total return."""

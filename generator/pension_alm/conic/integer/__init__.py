"""Programs with integer columns. An outside solver searches; we check what it finds."""

from pension_alm.conic.integer.driver import IntegerSolution, solve
from pension_alm.conic.integer.highs import highs
from pension_alm.conic.integer.search import Search, SearchLimits, SearchResult

__all__ = ["IntegerSolution", "Search", "SearchLimits", "SearchResult", "highs", "solve"]

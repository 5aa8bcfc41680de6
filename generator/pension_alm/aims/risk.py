"""The two ways in which a backtest counts a path as a failure. An aim takes one, or its own."""

from collections.abc import Callable

import numpy as np

from pension_alm.aims.measures import Positions
from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.base.errors import InputError

OnArrival = Callable[[], Positions]
"""A path's positions before trading, by year and strategy. Each call works them out."""


class Shortfall:
    """A path fails if it ends below the target, and the deeper the worse."""

    count_column, rate_column = "shortfalls", "shortfall_rate"
    depth_column: str | None = "mean_shortfall"
    """The mean harm, if a harm has a size."""
    rank_column = "mean_shortfall"
    """The column by which one strategy is safer than another."""
    axis_column, axis_label = "mean_shortfall", "Mean final shortfall / liabilities"
    count_heading, years_heading = "Ends short", "Years short"
    failing_year = "A year is short if it ends below the target."
    template = "backtest/shortfall.html.j2"
    reads_positions = True
    """Whether each path needs more of the model's measures than the capital."""

    def final_depth(self, positions: OnArrival) -> Floats:
        """By strategy, what a path's file keeps of the shortfall at the end."""
        at = positions()
        if reason := at.withheld.get("shortfall"):
            raise InputError(f"The backtest needs the shortfall, but {reason}.")
        return at.shortfall_depth[-1]

    def harm(self, bankrupt_year: Ints, final_depth: Floats) -> Floats:
        """By strategy, from a path's file: above 0 where the path fails."""
        return final_depth

    def failing_years(self, capital: Floats, positions: OnArrival) -> Bools:
        """By year and strategy, where the fund is failing."""
        return positions().is_short


class Bankruptcy(Shortfall):
    """A path fails if any year ends with negative capital, by however little."""

    count_column, rate_column = "bankruptcies", "bankruptcy_rate"
    depth_column = None
    rank_column = "bankruptcies"
    axis_column, axis_label = "bankruptcy_rate", "Paths with a bankruptcy"
    count_heading, years_heading = "Bankruptcies", "Years insolvent"
    failing_year = (
        "A year is insolvent if it ends with negative capital. The walk goes on after it."
    )
    template = "backtest/bankruptcy.html.j2"
    reads_positions = False

    def final_depth(self, positions: OnArrival) -> Floats:
        return np.zeros(0)

    def harm(self, bankrupt_year: Ints, final_depth: Floats) -> Floats:
        return (bankrupt_year > 0).astype(float)

    def failing_years(self, capital: Floats, positions: OnArrival) -> Bools:
        return capital < 0

"""One date of a path, which all policies share. Each has its own rows of the ledger."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pension_alm.arrays import Floats
from pension_alm.pipeline.accounts import Arrival, Ledger, Positions
from pension_alm.studies.backtest.course import Moment


@dataclass(frozen=True)
class Date:
    """The ledger at the start of a year."""

    ledger: Ledger
    arrival: Arrival
    find_moment: Callable[[], Moment]

    @cached_property
    def moment(self) -> Moment:
        """The case and the tree of this date. The simple rules never ask for them."""
        return self.find_moment()

    def spare(self, rows: slice, holdings: Floats) -> Floats:
        """The money that these rows' new holdings would leave unspent."""
        return self.ledger.spare_after(self._among_all(rows, holdings))[0, rows]

    def measure(self, rows: slice, holdings: Floats) -> Positions:
        """Where these rows would stand with new holdings and no payment."""
        nothing = np.zeros(self.arrival.wealth.shape)
        found = self.ledger.settle(self._among_all(rows, holdings), nothing)
        return found.mapped(lambda values: values[0, rows])

    def _among_all(self, rows: slice, holdings: Floats) -> Floats:
        everyone = self.arrival.holdings.copy("K")
        everyone[0, rows] = holdings
        return everyone

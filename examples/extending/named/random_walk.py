"""One index and a fixed rate. As markets/economies/random_walk.py, a case file can state it."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.fields import Positive, Rate, Share
from pension_alm.markets.economy import Factor, StatedEconomy


class Model(StatedEconomy):
    """Each field becomes a key of [economy]."""

    fixed_rate: Rate
    drift: Rate
    deviation: Share
    level: Positive = 1

    @property
    def factors(self) -> Sequence[Factor]:
        """What the rules "cash" and "assumed" read."""
        return Factor("short_rate", is_rate=True), Factor("index_Equity", "Equity")

    def start(self) -> Floats:
        """The factors today."""
        return np.array([100 * self.fixed_rate, self.level])

    def noise(self, years: float) -> Floats:
        """One shock, to the logarithm of the index."""
        return np.array([[self.deviation**2 * years]])

    def advance(self, states: Floats, years: float, noise: Floats) -> Floats:
        """Only the index moves."""
        return states[:, None] * np.exp((self.drift * years + noise) * [0, 1])

    def at(self, state: Floats, label: str) -> Self:
        """The new start is a key, so that a case exported from a backtest keeps it."""
        return self.model_copy(update={"level": float(state[1])})

"""What a stored case keeps of an economy that was given from Python."""

from collections.abc import Sequence

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.base.fields import Label, Level
from pension_alm.markets.economy import Factor, StatedEconomy


class RecordedEconomy(StatedEconomy):
    """The object's name and factors. It is never imported: opening a run folder runs no code."""

    python: Label
    today: tuple[tuple[Label, Level], ...]
    """Each factor, with its level."""
    in_per_cent: tuple[Label, ...] = ()
    """The factors that are rates."""

    @property
    def factors(self) -> Sequence[Factor]:
        """The factors that the object had."""
        return [Factor(name, name, name in self.in_per_cent) for name, _ in self.today]

    def start(self) -> Floats:
        """Today's levels."""
        return np.array([level for _, level in self.today])

    def describe(self) -> str:
        """The object's name."""
        return f"{self.python}, given from Python"

    def noise(self, years: float) -> Floats:
        """Refuse, since the object is not here."""
        raise InputError(
            f"The economy was {self.python}, a Python object that the case file only names. "
            "Pass it again, as overrides={'economy': ...}."
        )

    def advance(self, states: Floats, years: float, noise: Floats) -> Floats:
        """Refuse, as `noise` does."""
        return self.noise(years)


Model = RecordedEconomy

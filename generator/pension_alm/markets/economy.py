"""What an economy is: named factors, where they stand today, and how they move."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Annotated, Literal, Protocol, get_args, runtime_checkable

import numpy as np
from pydantic import Field

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.base.fields import Label, Number, Rate, Section

Kind = Literal["cash", "bonds", "growth", "property", "untraded"]
"""What an asset class is like, for default limits, stresses and the backtest's simple rules."""
KINDS = get_args(Kind)

PriceChange = Annotated[Number, Field(gt=-1, le=10)]
Points = Annotated[Number, Field(ge=-20, le=20)]


@dataclass(frozen=True)
class Factor:
    """One series of an economy, and a column of tree.csv.

    The yield curve and indexed liabilities look for the names `short_rate`, `bond_yield` (at ten
    years), `price_index` and `wage_index`.

    Attributes:
        name: What return rules and liabilities ask for it by.
        label: Its title in a chart. A factor without one is not drawn.
        is_rate: A rate is in per cent a year. Any other factor is an index, with any base.
    """

    name: str
    label: str = ""
    is_rate: bool = False


class Stress(Section):
    """A shock that strikes today.

    Attributes:
        name: What the report calls it.
        stocks: The change in the price of every growth class, as a share.
        property: The same for every class of property.
        yields: The change in interest rates at every maturity, in percentage points.
        equity_return: The change in the expected return of every growth class, as a share a year.
        inflation: A lasting change in the rate of inflation, in percentage points.
        prices: A further change in the price of single classes, by name.
    """

    name: Label
    stocks: PriceChange = 0
    property: PriceChange = 0
    yields: Points = 0
    equity_return: Rate = 0
    inflation: Points = 0
    prices: dict[Label, PriceChange] = Field(default_factory=dict)


@runtime_checkable
class Economy(Protocol):
    """A random process that trees and paths are drawn from.

    A state is a vector that holds all that the future depends on, and arrays of states have a
    row for each. Subclass this and define `factors`, `start`, `noise` and `advance`. The other
    methods have defaults.
    """

    @property
    def factors(self) -> Sequence[Factor]:
        """The series that `levels` gives, in its order."""

    def start(self) -> Floats:
        """Today's state."""

    def noise(self, years: float) -> Floats:
        """The covariance of the normal shocks that drive a period, the most important first."""

    def advance(self, states: Floats, years: float, noise: Floats) -> Floats:
        """The states after `years`. Both `noise` and the result have a row for each of `states`,
        and within it one for each branch."""

    def levels(self, states: Floats) -> Floats:
        """The factors in each state. By default they are its first entries."""
        return states[:, : len(self.factors)]

    def outlook(self, states: Floats, factor: int, years: Floats) -> Floats:
        """By state and horizon, the level that the factor in this place reaches without shocks."""
        no_shocks = np.zeros((len(states), 1, len(self.noise(1.0))))
        ahead = (self.advance(states, y, no_shocks)[:, 0] if y else states for y in years.tolist())
        return np.column_stack([self.levels(later)[:, factor] for later in ahead])

    def zero_prices(self, states: Floats, years: Floats, index: str | None) -> Floats | None:
        """The economy's curve: by state and maturity, the price of 1 that is due after `years`.

        With the name of an `index`, the payment grows with that factor from now on. None, the
        default, draws the curve through `short_rate` and `bond_yield`, flat after ten years, and
        lets an index grow as `outlook` says.
        """
        return None

    def at(self, state: Floats, label: str) -> "Economy":
        """The same economy, starting from another state. `label` names the date."""
        moved = copy(self)
        object.__setattr__(moved, "start", state.copy)
        return moved

    def stressed(self, stress: Stress, kinds: Mapping[str, Kind]) -> "Economy":
        """The economy just after a shock. `kinds` has the kind of each of the fund's classes."""
        if stress != Stress(name=stress.name, prices=stress.prices):
            raise InputError(
                f"The stress '{stress.name}' moves the economy, but {type(self).__name__} defines "
                "no method `stressed`. Define it, or give the stress only `prices`."
            )
        return self

    def describe(self) -> str:
        """One line for the list of a run's assumptions."""
        return f"{type(self).__name__}, given from Python"

    def notes(self) -> Sequence[str]:
        """What the reader of a result must be told about this economy, a sentence each."""
        return ()


def is_economy(value: object) -> bool:
    """Whether it is an economy. One that does not subclass the protocol may lack `zero_prices`."""
    needed = (name for name in vars(Economy) if name[0] != "_" and name != "zero_prices")
    return not isinstance(value, type) and all(hasattr(value, name) for name in needed)


class _StatedEconomyMeta(type(Section), type(Economy)):  # type: ignore[misc]
    """Python wants one metaclass for a class that is both a pydantic model and a protocol."""


class StatedEconomy(Section, Economy, metaclass=_StatedEconomyMeta):
    """An economy that a case file can state: its fields are the keys of [economy]."""

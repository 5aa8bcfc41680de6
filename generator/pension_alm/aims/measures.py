"""Where a fund stands, and the named figures that an aim reports of that."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.base.records import record
from pension_alm.text.formatting import number, percent, rough_money

ZONES = ("target", "below target", "crisis", "bankrupt")
"""Where the capital lies against a solvency border, from the best to the worst."""

ROUNDING = 1e-6
"""A share of the reserves. Optima sit on zone borders, and rounding must not tip them over."""

WITHHELD = "withheld"
"""Shown in place of a figure that the model does not give."""


@record
class Positions:
    """Amounts with the same leading axes. NaN is withheld, or not part of the fund's aim."""

    holdings: Floats
    """With a last axis for the assets."""
    payment: Floats
    """Money a year over the next period: the bonus, or the sponsor's extra contributions."""
    wealth: Floats
    reserves: Floats
    capital: Floats
    """The assets' excess over the liabilities, as the model counts it."""
    aim_ratio: Floats
    """The ratio by which the fund is judged. NaN once the liabilities have run off."""
    shortfall: Floats
    """How far the capital or the assets are below their target."""
    border: Floats
    payment_cap: Floats
    """The most that the model allows of `payment`."""
    statutory_border: Floats
    """Computed outside the model, from its border."""
    statutory_bonus_cap: Floats
    """Computed outside the model, and an estimate."""
    zone: Ints
    """A position in ZONES, or -1."""
    withheld: Mapping[str, str]
    """For each field that the model should give and does not, the reason."""

    @property
    def bonus(self) -> Floats:
        """The payment, by its name in the solvency model."""
        return self.payment

    @property
    def bonus_cap(self) -> Floats:
        """The payment's cap, by its name in the solvency model."""
        return self.payment_cap

    @property
    def weights(self) -> Floats:
        """The shares of the assets in the first row."""
        return self.holdings[0] / self.holdings[0].sum()

    @property
    def ratio(self) -> Floats:
        """Capital / border; undefined where a riskless portfolio has no positive border."""
        return self.capital / np.where(self.border > 0, self.border, np.nan)

    @property
    def is_short(self) -> Bools:
        """Where the fund misses its target by more than rounding."""
        return self.shortfall > ROUNDING * np.maximum(self.reserves, abs(self.wealth))

    @property
    def shortfall_depth(self) -> Floats:
        """The shortfall as a share of the reserves, and 0 where it is mere rounding."""
        return self.is_short * self.shortfall / self.reserves

    def bonus_exceeds(self, cap: Floats) -> Bools:
        """Where the bonus is above a cap by more than rounding."""
        return self.payment > cap + ROUNDING * self.reserves

    def mapped(self, change: Callable[..., Any], *others: "Positions") -> "Positions":
        """With each array changed. `change` also gets the same array of each of the `others`."""
        every = (self, *others)
        names = [field.name for field in fields(self) if field.name != "withheld"]
        arrays = {name: change(*(getattr(one, name) for one in every)) for name in names}
        reasons = {key: text for one in every[::-1] for key, text in one.withheld.items()}
        return replace(self, **arrays, withheld=reasons)


def zone_names(zone: Ints) -> NDArray[Any]:
    """The name of each zone; empty where it is withheld."""
    return np.array([*ZONES, ""], object)[zone]


@dataclass(frozen=True)
class Measure:
    """One figure of a position, under the names that an aim has for it."""

    key: str
    """Its name in files and in Python results."""
    label: str
    field: str
    """The attribute of Positions that holds it."""
    unit: Literal["money", "ratio", "share", "zone"] = "money"
    needs: tuple[str, ...] = ()
    """Other fields that it is computed from. If one of those is withheld, so is this."""
    decided: bool = False
    """Whether it goes with a decision, as a bonus does, and so has no value before trading."""
    outside_model: bool = False
    """Whether it is computed outside the model. Short tables leave those out."""

    def column(self, at: Positions) -> NDArray[Any]:
        """Every row's value, as a file has it."""
        values: NDArray[Any] = getattr(at, self.field)
        return zone_names(values) if self.unit == "zone" else values

    def value(self, at: Positions) -> Any:
        """The first row's value: a number or a zone's name, or None where there is none."""
        value = self.column(at)[0]
        if self.unit == "zone":
            return value or None
        return None if np.isnan(value) else float(value)

    def text(self, at: Positions, size: float) -> str:
        """That value as people read it. Money is rounded to suit a fund of this `size`."""
        if (value := self.value(at)) is None:
            return WITHHELD if at.withheld.keys() & {self.field, *self.needs} else "-"
        return self.format(value, size)

    def format(self, value: Any, size: float = 1) -> str:
        """Any value of this measure as people read it."""
        if self.unit == "money":
            return rough_money(value, size)
        if self.unit == "zone":
            return value or WITHHELD
        return percent(value) if self.unit == "share" else number(value)


def shares_as_text(shares: Floats, at: Positions, field: str) -> list[str]:
    """Shares that were computed from a field of `at`, in per cent, or else that it is withheld."""
    return [WITHHELD if np.isnan(x) and field in at.withheld else percent(x) for x in shares]

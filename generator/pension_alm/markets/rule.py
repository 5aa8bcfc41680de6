"""What a return rule is."""

from typing import Protocol, runtime_checkable

from pension_alm.base.arrays import Floats
from pension_alm.markets.economy import Kind
from pension_alm.markets.period import Period


@runtime_checkable
class ReturnRule(Protocol):
    """How an asset class earns its return, from the moves of the economy.

    A rule may also have these attributes, each of which may be None:

        duration: The years that a table of risk classes takes the holding to last.
        history_obstacle: Why a history cannot tell what the class earned, to follow its name.
        history_caveat: What a backtest on history must say of the classes, which "{}" stands for.
    """

    @property
    def kind(self) -> Kind:
        """What the class is like: "cash", "bonds", "growth", "property" or "untraded"."""

    def returns(self, period: Period, name: str) -> tuple[Floats, Floats]:
        """What 1 held in the class `name` grows to, and the income that it pays in cash.

        Each has a value for each row of the period. 1.05 and 0.02 make a total return of 7%.
        """

"""What a liability model is."""

from typing import Protocol, runtime_checkable

from pension_alm.base.arrays import Floats
from pension_alm.markets import Markets, Period


@runtime_checkable
class LiabilityModel(Protocol):
    """The reserves, which are the value of the liabilities, and the cash that they bring or cost.

    Subclass this and define `roll`. The other methods have defaults. Pass an instance as the
    case's `liabilities.valuation`.
    """

    def roll(self, reserves: Floats, period: Period) -> tuple[Floats, Floats]:
        """The reserves at the end of a period, and the net cash that the assets get over it.

        `reserves` are those at its start. All three arrays have a value for each row of the
        period. The cash arrives at the period's end, so it should include the interest until then.
        """

    def value_today(self, markets: Markets) -> float | None:
        """The reserves in today's markets. None leaves them to the case's `fund.reserves`."""
        return None

    def describe(self) -> str:
        """One line for the list of a run's assumptions."""
        return f"{type(self).__name__}, given from Python"

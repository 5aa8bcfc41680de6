"""The names under which each kind of model keeps what is reported."""

from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.translator.equations import GREATEST, LEAST, Outline


@record
class Terms:
    """Variables of the model. Each is indexed by node."""

    payment: str
    """What the fund decides besides its holdings, in money a year."""
    capital: str
    """The assets' excess over the liabilities."""
    border: str
    shortfalls: tuple[str, ...]
    """How far the fund is below each of its aims, the highest aim first."""
    totals: tuple[str, ...]
    """The variables that the aim's own model gives by equations."""

    @property
    def measures(self) -> tuple[str, ...]:
        """Everything that follows from a decision."""
        return tuple(filter(None, ("Wealth", self.capital, self.border, *self.shortfalls)))

    @property
    def sides(self) -> dict[str, int]:
        """The chief measures, each with the side on which it is tightest."""
        return {"Wealth": GREATEST, self.capital: GREATEST, self.border: LEAST}

    def decisions(self, shape: Outline) -> set[str]:
        """The modeler's variables that a solver weighs, so that no bound settles them.

        One that moves both money and a measure, as a loan or a hedge does, is such a trade-off.
        """

        def beside(*names: str) -> set[str]:
            return shape.variables_in(set().union(*map(shape.using, names)))

        both = beside("PaidOut", "cash_flow") & beside(*self.measures[1:], "Risk", "Exposure")
        weighed = shape.decisions | (both - {"PaidOut", "Risk", "Exposure"})
        return weighed - {*self.measures, self.payment, "Hold"}


def terms_of(case: Case) -> Terms:
    """Those of the case's aim."""
    aim = case.aim
    totals = ("Wealth", aim.capital, "PaidOut", *aim.totals)
    return Terms(aim.payment.variable, aim.capital, aim.border, aim.shortfalls, totals)

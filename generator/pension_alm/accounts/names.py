"""The names under which each kind of model keeps what is reported."""

from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.translator.equations import GREATEST, LEAST, Outline


@record
class ReportedNames:
    """The names of some of the model's variables. Each is indexed by node."""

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
        """The wealth, the capital and the border, each with the value to report where the model
        only bounds it: the greatest that it allows, or the least."""
        return {"Wealth": GREATEST, self.capital: GREATEST, self.border: LEAST}

    def decisions(self, shape: Outline) -> set[str]:
        """The modeler's variables that only a solver can choose, so that none is ever derived.

        These are the integers and those in the objective. They are also those that appear both
        with money and with a measure, as a loan or a hedge does, for they trade one for the other.
        """

        def appearing_with(*names: str) -> set[str]:
            return shape.variables_in(set().union(*map(shape.using, names)))

        with_money = appearing_with("PaidOut", "cash_flow")
        with_measures = appearing_with(*self.measures[1:], "Risk", "Exposure")
        weighed = shape.decisions | (with_money & with_measures - {"PaidOut", "Risk", "Exposure"})
        return weighed - {*self.measures, self.payment, "Hold"}


def reported_names(case: Case) -> ReportedNames:
    """The names that the model of the case's aim uses."""
    aim = case.aim
    totals = ("Wealth", aim.capital, "PaidOut", *aim.totals)
    return ReportedNames(aim.payment.variable, aim.capital, aim.border, aim.shortfalls, totals)

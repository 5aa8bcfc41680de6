"""What a stored case keeps of a return rule that was given from Python."""

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.base.fields import Label, Section
from pension_alm.markets.economy import Kind
from pension_alm.markets.period import Period


class RecordedRule(Section):
    """Only the object's name. It is never imported, so that opening a run folder runs no code."""

    python: Label
    like: Kind

    @property
    def kind(self) -> Kind:
        """What the class is like."""
        return self.like

    def returns(self, period: Period, name: str) -> tuple[Floats, Floats]:
        """Refuse, since the object is not here."""
        raise InputError(
            f"The returns of '{name}' came from {self.python}, a Python object that the case file "
            f"only names. Pass it again, as overrides={{'assets.\"{name}\".rule': ...}}."
        )


Rule = RecordedRule

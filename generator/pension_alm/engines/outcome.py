"""How a solve ended, whichever engine made it."""

from collections.abc import Mapping
from dataclasses import field
from typing import TYPE_CHECKING

from pension_alm.base.arrays import Indexed
from pension_alm.base.errors import SolveError
from pension_alm.base.records import record
from pension_alm.conic import Status

if TYPE_CHECKING:  # `run` solves any model, and has no use for the accounts.
    from pension_alm.accounts import Flows

FIXED_INTEGERS = "The duals are those with the integer variables fixed at their values."


@record
class Outcome:
    """How a solve ended. Only one that `has_plan` has an objective, variables and duals."""

    status: Status
    engine: str
    solver: str
    message: str
    """The residuals of a solution, or else what went wrong."""
    objective: float | None = None
    variables: Mapping[str, Indexed] = field(default_factory=dict)
    duals: Mapping[str, Indexed] = field(default_factory=dict)
    """The change in the objective for each unit added to a constraint's right-hand side."""
    culprits: tuple[str, ...] = ()
    """The constraints in conflict, or the variables that grow without bound."""
    engine_reason: str = "as asked"
    notes: tuple[str, ...] = ()
    log: str = ""
    timings: Mapping[str, float] = field(default_factory=dict)
    bound: float | None = None
    """For a model with integers: no plan has a better objective than this, if that is known."""
    duals_note: str = ""
    """A sentence on why there are no duals, or on how they differ from the usual ones."""
    flows: "Flows | None" = None
    """The money of a pension plan, once `limits.solve` has added it up."""

    @property
    def optimal(self) -> bool:
        """Whether there is a solution that passed the residual check."""
        return self.status is Status.OPTIMAL

    @property
    def has_plan(self) -> bool:
        """Whether there is a feasible solution: an optimum, or the best of an unfinished search."""
        return self.objective is not None

    def require_optimal(self, what: str) -> float:
        """The objective, or a SolveError that says what could not be solved."""
        if self.objective is None or not self.optimal:
            raise SolveError(f"{what} has no optimal solution ({self.status}). {self.message}")
        return self.objective


def missing_duals(solver: str) -> str:
    """The note of an outcome that has no duals."""
    return f"The duals are missing: the solver {solver} sent none, or not all of them."

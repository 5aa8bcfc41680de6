"""What a branch-and-bound solver is asked, and what it answers."""

import math
from collections.abc import Callable
from typing import Self

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError, did_you_mean
from pension_alm.base.records import record
from pension_alm.conic.program import ConicProgram, Status
from pension_alm.conic.solvers import Settings

OPTIMAL_GAP = 1e-6
"""A plan is optimal if the bound is within this share of its objective."""

GRACE_SECONDS = 10.0
"""How long after its time limit a solver may take to hand in its best plan."""

_OPTIONS = ("time_limit", "gap", "node_limit")


@record
class SearchLimits:
    """When a search stops."""

    time_limit: float = 300.0
    """In seconds."""
    gap: float = OPTIMAL_GAP
    """The distance from the best plan to the bound, as a share of the objective."""
    node_limit: float = math.inf
    """Nodes of the search tree. Unlike time, it stops at the same plan on every run."""
    tolerance: float = 1e-7
    """By how much a row of the scaled program, or a whole value, may miss."""

    @classmethod
    def of(cls, options: Settings) -> Self:
        """From the user's options, which a command line gives as text."""
        return cls(**{name: _number(name, value) for name, value in options.items()})


@record
class SearchResult:
    """What a search claims, unchecked."""

    claim: Status
    """OPTIMAL if it closed the gap that it was given, LIMIT if another limit stopped it."""
    x: Floats | None
    """The best point, if there is one."""
    bound: float
    """No point has a lower objective. Minus infinity if it is not known."""
    message: str


Search = Callable[[ConicProgram, SearchLimits], SearchResult]


def _number(name: str, value: str | float) -> float:
    if name not in _OPTIONS:
        raise InputError(
            f"'{name}' is not an option for a model with integers.{did_you_mean(name, _OPTIONS)} "
            f"The options are: {', '.join(_OPTIONS)}."
        )
    try:
        number = float(value)
    except ValueError:
        number = math.nan
    valid, wanted = {
        "time_limit": (0 < number < math.inf, "a number of seconds above 0"),
        "gap": (0 <= number < 1, "a share from 0 to below 1, such as 0.01"),
        "node_limit": (1 <= number < 2**31 and number % 1 == 0, "a whole number, 1 or more"),
    }[name]
    if not valid:
        raise InputError(f"The solver option '{name}' must be {wanted}, not '{value}'.")
    return number

"""How a solver is called. Stopping it at a time limit or on Ctrl-C is left to the caller."""

from collections.abc import Callable
from typing import Protocol, TypeVar

Result = TypeVar("Result")


class Supervisor(Protocol):
    """Runs a call to a solver, which may have no time limit of its own."""

    def __call__(
        self, work: Callable[[], Result], seconds: float, *, brief: bool = False
    ) -> Result:
        """The result of `work()`, or TimeoutError after `seconds`.

        `brief` says that the work should take about a second at most.
        """


def unsupervised(work: Callable[[], Result], seconds: float, *, brief: bool = False) -> Result:
    """The plain `Supervisor`: work that starts in time runs to its end."""
    if seconds <= 0:
        raise TimeoutError
    return work()

"""The errors that the package raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class PensionAlmError(Exception):
    """Base of every deliberate error. The message is written for the user."""


class InputError(PensionAlmError):
    """A file, key or argument cannot be used. The message names the cause and the remedy."""


class EngineUnavailableError(InputError):
    """The chosen engine or solver is not installed, or its licence refuses the problem."""


class SolveError(PensionAlmError):
    """A step that needs an optimal solution did not get one."""


class OutOfMemoryError(SolveError, MemoryError):
    """The job does not fit in memory. The message says what needed it, such as a large tree."""


class WorkerLostError(SolveError):
    """A worker process died with no error message, as when the system runs out of memory."""


def did_you_mean(name: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """A sentence, with a leading space, that suggests the nearest known name; or nothing."""
    by_lower = {candidate.lower(): candidate for candidate in known}
    near = get_close_matches(name.lower(), by_lower, n=1, cutoff=cutoff)
    return f" Did you mean '{by_lower[near[0]]}'?" if near else ""

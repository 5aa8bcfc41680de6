"""What the reader of a result must be told with it."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from enum import StrEnum


class Severity(StrEnum):
    """How much a caution should weigh with someone who acts on the result."""

    INFO = "info"
    """How the result was made, or what it rests on. Nothing seems wrong."""
    WARNING = "warning"
    """The result may mislead: an input is doubtful, or a figure is missing or approximate."""
    SERIOUS = "serious"
    """The result breaks a rule or is no optimum. Do not act on it as it stands."""


INFO, WARNING, SERIOUS = Severity.INFO, Severity.WARNING, Severity.SERIOUS


@dataclass(frozen=True)
class Caution:
    """One thing to tell. Write the code and the severity out where the caution is made, as in
    `Caution("money-unspent", SERIOUS, text)`: a test reads them there and checks the docs' list.
    """

    code: str
    """Lower-case words with hyphens. Users' programs test for it, so it never changes."""
    severity: Severity
    text: str
    """Whole sentences, for people. The wording may change from release to release."""


def texts(cautions: Iterable[Caution]) -> list[str]:
    """The cautions as callers of the public API get them, under the name `warnings`."""
    return [caution.text for caution in cautions]


def summary_entries(cautions: Sequence[Caution]) -> dict[str, object]:
    """What summary.json says: the texts alone, and then the whole cautions in the same order."""
    return {"warnings": texts(cautions), "cautions": [asdict(caution) for caution in cautions]}

"""Errors that point at the user's text."""

from pension_alm.base.errors import InputError
from pension_alm.translator.source import Location, Place

_SHOWN = 60  # characters on each side of the caret


class TranslationError(InputError):
    """The model or its data is wrong. `location` is None for data that came as arrays."""

    def __init__(self, message: str, location: Location | None = None) -> None:
        super().__init__(message, location)
        self.message, self.location = message, location

    def __str__(self) -> str:
        at = self.location
        if at is None:
            return self.message
        before, after = at.text[: at.column - 1].lstrip(), at.text[at.column - 1 :].rstrip()
        before = before if len(before) <= _SHOWN else "..." + before[-_SHOWN:]
        after = after if len(after) <= _SHOWN else after[:_SHOWN] + "..."
        line = "".join(char if char.isprintable() else " " for char in before + after)
        return (
            f"{at.file}, line {at.line}, column {at.column}: {self.message}\n"
            f"    {line}\n    {' ' * len(before)}^"
        )


class UnsupportedError(TranslationError):
    """The text may be good AMPL, but it is outside what the built-in engine takes."""


def fault(at: Place | None, message: str) -> TranslationError:
    """An error in the text at a place."""
    return TranslationError(message, at.locate() if at else None)


def unsupported(at: Place | None, construct: str, advice: str = "") -> UnsupportedError:
    """A refusal of the named construct. `advice` is a sentence on how to do without it."""
    remedy = f"{advice} Or use" if advice else "Use"
    return UnsupportedError(
        f"The built-in engine does not take {construct}. {remedy} --engine ampl.",
        at.locate() if at else None,
    )


def counted(count: int, noun: str) -> str:
    """Such as `1 subscript` or `2 subscripts`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

"""Objects that a Python user puts in a case, in place of a table of keys."""

from dataclasses import is_dataclass


class UserObject:
    """Wraps such an object, so that pydantic's `model_dump` does not take a dataclass apart."""

    def __init__(self, value: object) -> None:
        self.value = value


def unwrapped(value: object) -> object:
    """The object that a `UserObject` carries, or any other value as it is."""
    return value.value if isinstance(value, UserObject) else value


def python_name(value: object) -> str:
    """What a stored case calls the object: its class, with its fields if it is a dataclass."""
    text = " ".join(repr(value).split()) if is_dataclass(value) else ""
    shown = 0 < len(text) <= 200 and " at 0x" not in text
    return text if shown else type(value).__qualname__[:200]

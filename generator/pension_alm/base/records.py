"""The private bundles of values that the layers pass around."""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

Class = TypeVar("Class", bound=type)


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
def record(cls: Class) -> Class:
    """A dataclass whose instances equal only themselves, and that mypy holds to be frozen.

    A dataclass compiles each method anew, and a solve loads a hundred of them. With `__init__`
    alone they load in a third of the time. Public classes are frozen dataclasses instead.
    """
    if "__repr__" not in vars(cls):
        cls.__repr__ = _describe  # type: ignore[method-assign, assignment]
    return dataclass(eq=False, repr=False)(cls)  # type: ignore[return-value]


def _describe(self: Any) -> str:
    shown = (f"{one.name}={getattr(self, one.name)!r}" for one in fields(self) if one.repr)
    return f"{type(self).__name__}({', '.join(shown)})"

"""A clear error for an argument of the wrong type, such as a number given as text."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from inspect import Parameter, formatannotation, signature
from numbers import Integral, Real
from os import PathLike
from types import NoneType, UnionType
from typing import ParamSpec, TypeVar, Union, get_args, get_origin

from pension_alm.base.errors import InputError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_CLASSES: dict[object, type] = {int: Integral, float: Real, Sequence: Iterable}
_CLASSES |= {kind: kind for kind in (str, NoneType, PathLike, Mapping)}


def names_wrong_types(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """If the function trips over a type, raise InputError for the argument that has a wrong one.

    Whatever can stand in for the stated type is still taken. So only one thing is checked
    beforehand: a fraction in place of a count, over which the function might never trip.
    """
    stated = signature(function).parameters
    positional = [name for name in stated if stated[name].kind is Parameter.POSITIONAL_OR_KEYWORD]

    def refuse_misfits(given: Iterable[tuple[str, object]]) -> None:
        for name, value in given:
            if name in stated and not _fits(value, kind := stated[name].annotation):
                wanted = formatannotation(kind).replace("collections.abc.", "")
                whole = _is_fraction(value) and _fits(1, kind)
                remedy = " Give it as a whole number." if whole else ""
                raise InputError(f"{name} must be {wanted}, not {value!r:.80}.{remedy}")

    @wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        given = [*zip(positional, args, strict=False), *kwargs.items()]
        refuse_misfits((name, value) for name, value in given if _is_fraction(value))
        try:
            return function(*args, **kwargs)
        except (TypeError, AttributeError):
            refuse_misfits(given)
            raise

    return call


def _is_fraction(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, Integral) and float(value) % 1 > 0


def _fits(value: object, kind: object) -> bool:
    """Whether the value can be of this type. Any value fits a type that is not a plain one."""
    origin, parts = get_origin(kind) or kind, get_args(kind)
    if origin in (Union, UnionType):
        return any(_fits(value, part) for part in parts)
    if origin is Mapping and isinstance(value, Mapping):
        return all(_fits(item, parts[1]) for item in value.values())
    return isinstance(value, _CLASSES.get(origin, object))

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

    Nothing is checked beforehand, so whatever can stand in for the stated type is still taken.
    """

    @wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        try:
            return function(*args, **kwargs)
        except (TypeError, AttributeError) as error:
            stated = signature(function).parameters
            placed = (n for n in stated if stated[n].kind is Parameter.POSITIONAL_OR_KEYWORD)
            for name, value in [*zip(placed, args, strict=False), *kwargs.items()]:
                if name in stated and not _fits(value, kind := stated[name].annotation):
                    wanted = formatannotation(kind).replace("collections.abc.", "")
                    raise InputError(f"{name} must be {wanted}, not {value!r:.80}.") from error
            raise

    return call


def _fits(value: object, kind: object) -> bool:
    """Whether the value can be of this type. Any value fits a type that is not a plain one."""
    origin, parts = get_origin(kind) or kind, get_args(kind)
    if origin in (Union, UnionType):
        return any(_fits(value, part) for part in parts)
    if origin is Mapping and isinstance(value, Mapping):
        return all(_fits(item, parts[1]) for item in value.values())
    return isinstance(value, _CLASSES.get(origin, object))

"""What a fund aims at: its model, and the ratio, the measures and the words that go with it.

`objective.kind` names a module of this package, whose `AIM` is a subclass of `base.Aim`. So a new
aim is one such module and its .mod file. Other packages ask `case.aim` for what they need, and
never test which aim it is.
"""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from pension_alm.aims.base import Aim

__all__ = ["Aim", "known_aims"]


@cache
def known_aims() -> dict[str, type[Aim]]:
    """Every aim, by its `objective.kind`."""
    modules = {one.name: import_module(f"{__name__}.{one.name}") for one in iter_modules(__path__)}
    return {kind: module.AIM for kind, module in modules.items() if hasattr(module, "AIM")}

"""The economies that a case file can state. Each module offers one under the name `Model`.

Each is a `StatedEconomy`. A case's [economy] is read as the one that has the most of its keys.
"""

from importlib import import_module
from pkgutil import iter_modules

from pension_alm.markets.economy import StatedEconomy

ECONOMIES: dict[str, type[StatedEconomy]] = {
    module.name: import_module(f"{__name__}.{module.name}").Model
    for module in iter_modules(__path__)
}

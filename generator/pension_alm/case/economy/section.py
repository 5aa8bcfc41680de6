"""The table [economy]: which model its keys state, how layers of it combine, how it is stored."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, cast

from pydantic import PlainSerializer, PlainValidator, SerializationInfo
from pydantic_core import PydanticCustomError

from pension_alm.base.errors import InputError
from pension_alm.base.fields import Section
from pension_alm.base.given import UserObject, python_name, unwrapped
from pension_alm.markets import Economy, Markets
from pension_alm.markets.curves.assumed import AssumedOnCurve
from pension_alm.markets.curves.fitted import FittedOnCurve
from pension_alm.markets.economies import ECONOMIES
from pension_alm.markets.economies.assumed import PATHS_FILE, AssumedEconomy, RevertingRate
from pension_alm.markets.economies.equilibrium import EquilibriumEconomy
from pension_alm.markets.economy import StatedEconomy, is_economy

Table = dict[str, Any]

PAPER_MODEL = EquilibriumEconomy
CURVES = ("curve", "inflation_curve")
"""The tables of [economy] that state a curve."""
ON_CURVE = "arbitrage_free"
"""The key that marks an economy of format 3."""
_MODELS_ON_CURVE: dict[type[Section], type[Section]] = {
    AssumedEconomy: AssumedOnCurve,
    EquilibriumEconomy: FittedOnCurve,
}
_STATED: set[type] = {*ECONOMIES.values(), *_MODELS_ON_CURVE.values()}
KEYS_READ_AT_LOAD = ("file",)
KEYS_FROM_TABLES = (
    "classes",
    "expected_returns",
    "volatilities",
    "correlated_rates",
    "correlations",
)
"""What economy.assumptions and economy.paths are read into."""


def model_of(keys: object) -> type[Section] | None:
    """The economy that has the most of these keys, the paper's in a tie. None for an object."""
    if not isinstance(keys, dict):
        return None
    models: list[type[Section]] = [PAPER_MODEL, *ECONOMIES.values()]
    return max(models, key=lambda model: len(keys.keys() & model.model_fields))


def class_of(keys: object) -> type[Section] | None:
    """That economy, or its form on today's curve if the keys are marked so."""
    model = model_of(keys)
    marked = isinstance(keys, dict) and ON_CURVE in keys
    return _MODELS_ON_CURVE.get(model, model) if model and marked else model


def _validate(value: object) -> object:
    value = unwrapped(value)
    if model := class_of(value):
        return model.model_validate(value)
    if not is_economy(value):
        raise PydanticCustomError("economy", "should be a table of keys, or an Economy object")
    return value


def _dump(economy: Economy, info: SerializationInfo) -> Any:
    """The keys of a stated economy. Of the user's own object, a file gets only a description."""
    if isinstance(economy, StatedEconomy) and type(economy) in _STATED:
        return economy.model_dump(mode=info.mode, exclude_none=info.exclude_none)
    if not info.mode_is_json():
        return UserObject(economy)
    names, levels = (factor.name for factor in economy.factors), Markets.today(economy).levels[0]
    return {
        "python": python_name(economy),
        "today": list(zip(names, levels.tolist(), strict=True)),
        "in_per_cent": [factor.name for factor in economy.factors if factor.is_rate],
    }


AnyEconomy = Annotated[Economy, PlainValidator(_validate), PlainSerializer(_dump)]
"""The type of `Case.economy`."""


def from_python(economy: Economy) -> bool:
    """Whether the economy is the user's own object, or a stored case's record of one."""
    return type(economy) not in _STATED or isinstance(economy, ECONOMIES["python"])


def has_papers_factors(economy: Economy) -> bool:
    """Whether it is the paper's model with exactly the paper's seven factors, fitted or not."""
    return isinstance(economy, EquilibriumEconomy) and economy.factor_names is None


def replaces(old: object, new: object, *, papers: bool) -> bool:
    """Whether the `new` [economy] replaces the `old` one, instead of changing some of its keys.

    The two come from successive layers of a case: the defaults, the file, then each --set.
    `papers` says that the old one is the paper's own, and no other fit of its model.
    """
    before, after = model_of(old), model_of(new)
    if before is None or after is None or not isinstance(new, dict):
        return True
    if isinstance(old, dict) and old.get("paths") and old.get("classes") and new.get("paths"):
        return True  # The old rates are the fit to the old paths.
    is_fit = before is PAPER_MODEL and (not papers or ON_CURVE in cast(Table, old))
    if is_fit and new.keys() <= {"rates", *CURVES}:
        # These keys put a fit on a curve, unless they state rates that need no fit.
        rates = new["rates"].values() if isinstance(new.get("rates"), dict) else ()
        whole = RevertingRate.model_fields.keys()
        return bool(rates) and all(isinstance(r, dict) and whole <= r.keys() for r in rates)
    # Keys that fit another model better replace the paper's economy. To replace any other, they
    # must state their model in full. Otherwise they are merged, and the stray ones are refused.
    required = {key for key, field in after.model_fields.items() if field.is_required()}
    differs = len(new.keys() & after.model_fields) > len(new.keys() & before.model_fields)
    return differs and (before is PAPER_MODEL or required <= new.keys())


def read_economy(
    stated: Table,
    locate: Callable[[object, str], Path],
    read_toml: Callable[[Path], Table],
    paper: Mapping[str, Any],
) -> Table:
    """The table with `file` read in and its other files located. `paper` is the default table."""
    named = [key for key in ("file", "assumptions", "paths") if key in stated]
    if named[1:]:
        raise InputError(f"economy.{named[0]} replaces economy.{named[1]}. Remove one of the two.")
    if named != ["file"]:
        return _with_market_files(stated, named[0], locate, paper) if named else stated
    path = locate(stated.pop("file"), "economy.file")
    beside = {key: stated.pop(key) for key in ("rates", *CURVES) if key in stated}
    _refuse_ignored(stated, paper, replaced_by="file")
    economy = read_toml(path).get("economy")
    missing = [key for key in paper if not isinstance(economy, dict) or key not in economy]
    if missing or not isinstance(economy, dict):
        raise InputError(
            f"economy.file: {path} lacks economy.{missing[0]}. "
            "Name a file that `pension-alm calibrate` wrote."
        )
    return economy | beside


def _with_market_files(
    stated: Table, key: str, locate: Callable[[object, str], Path], paper: Mapping[str, Any]
) -> Table:
    """The table with its file names turned into paths.

    The files are read later, since the rows and columns to read depend on the whole case.
    """
    _refuse_ignored({k: v for k, v in stated.items() if k in paper}, paper, replaced_by=key)
    value, located = stated[key], dict[str, Any]()
    if key == "paths" and isinstance(value, list):
        value = {Path(str(file)).stem: file for file in value}
    if key == "paths" and isinstance(value, dict):
        located[key] = {name: locate(file, f"economy.paths.{name}") for name, file in value.items()}
    else:
        located[key] = locate(value, f"economy.{key}")
    # A key set to None drops what an earlier layer read from another file.
    cleared = dict.fromkeys(("assumptions", "paths", *KEYS_FROM_TABLES))
    return cleared | {k: v for k, v in stated.items() if k not in paper} | located


def economy_files(economy: Economy) -> dict[str, str]:
    """The text of each file that must lie beside the stored case, by its name."""
    if not isinstance(economy, AssumedEconomy) or economy.paths is None:
        return {}
    from pension_alm.case.economy.paths import paths_text

    return {PATHS_FILE: paths_text(economy.paths)}


def _refuse_ignored(stated: Table, paper: Mapping[str, Any], *, replaced_by: str) -> None:
    """A file may replace the defaults that `init` spelled out, but never the user's own edit."""
    for key, value in stated.items():
        if value != paper.get(key):
            raise InputError(
                f"economy.{replaced_by} replaces economy.{key}, which the case also changes. "
                "Remove one of the two."
            )


def check_economy(economy: Economy) -> None:
    """Refuse an economy whose keys do not fit together, or whose factors cannot be columns."""
    getattr(economy, "check", lambda: None)()
    names = [factor.name for factor in economy.factors or ()]
    if not names:
        raise InputError(
            'The economy has no factors. Give a class the rule "assumed" and a row in '
            "economy.assumptions, or set economy.rates.bond_yield and economy.rates.short_rate."
        )
    if len(set(names)) < len(names):
        raise InputError("The economy needs a different name for each of its factors.")
    if (shape := Markets.today(economy).levels.shape) != (1, len(names)):
        raise InputError(
            f"The economy names {len(names)} factors, but its levels today have the shape {shape}."
        )

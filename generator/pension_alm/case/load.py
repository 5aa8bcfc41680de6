"""From layers of TOML to a checked case, and back to TOML."""

from collections.abc import Mapping, Sequence
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from pension_alm.base.errors import InputError, did_you_mean
from pension_alm.case import liabilities
from pension_alm.case.assets import with_rule_defaults
from pension_alm.case.checks import check_amounts, check_case
from pension_alm.case.curves import FILE_KEYS, with_curves
from pension_alm.case.economy.completion import with_markets
from pension_alm.case.economy.formats import LAST_FLAT_FORMAT, format_is_guessed, with_format
from pension_alm.case.economy.section import (
    CURVES,
    KEYS_READ_AT_LOAD,
    PAPER_MODEL,
    class_of,
    model_of,
)
from pension_alm.case.inherited import is_own_fund, unstated
from pension_alm.case.layers import (
    Layer,
    default_layer,
    file_layer,
    merge,
    override_layer,
    plain_value,
    states,
)
from pension_alm.case.own_fund import own_defaults, with_projection
from pension_alm.case.schema import Case
from pension_alm.case.valuation import with_valuation
from pension_alm.markets.economies import ECONOMIES

CaseSource = Case | str | PathLike[str] | None
"""A loaded case, the path of a case file, or None for the paper's case."""

_KEYS_READ_AT_LOAD = dict.fromkeys(CURVES, FILE_KEYS) | {
    "liabilities": liabilities.KEYS_READ_AT_LOAD
}
_MAX_ERRORS_SHOWN = 8


def load_case(case: CaseSource = None, overrides: Mapping[str, object] | None = None) -> Case:
    """Read and check a case.

    Args:
        case: The path of a case file, a Case, or None for the paper's company.
        overrides: Values by dotted key, as `--set` takes them, such as {"tree.seed": 2}.
    """
    layers = [override_layer(key, value) for key, value in (overrides or {}).items()]
    if isinstance(case, Case):
        layers.insert(0, plain_value(case.model_dump(exclude_none=True)))
        defaults = {}
    else:
        if case is not None:
            layers.insert(0, file_layer(Path(case)))
        defaults = default_layer()
        defaults = merge(defaults, own_defaults(defaults, layers))
    layers = [with_valuation(layer, default_layer()["fund"]["valuation_year"]) for layer in layers]
    layers = with_curves(defaults, with_projection(defaults, layers))
    stated = with_format(with_markets(defaults, layers))
    try:
        loaded = Case.model_validate(_with_rule_defaults(stated))
    except ValidationError as error:
        # A list whose entries are all refused is also called too short, which would mislead.
        real = (p for p in error.errors() if p["type"] != "too_short" or not _long_enough(p))
        problems = [_explain(problem, stated) for problem in real]
        raise InputError("\n".join(problems[:_MAX_ERRORS_SHOWN])) from error
    check_case(loaded)
    own = is_own_fund([asset.holding for asset in loaded.assets])
    # An own fund that is silent must not get the reserves of the paper's company.
    loaded = _valued(loaded, has_reserves=not own or states(layers, "fund", "reserves"))
    check_amounts(loaded)
    found: Layer = {"inherited": unstated(loaded, layers) if own else {}}
    if format_is_guessed(stated, layers):
        found["format_guessed"] = True
    record = loaded.record.model_copy(update=found)
    # Every key has its value now, so the defaults of format 1 no longer matter. The curve does.
    version = max(loaded.format_version, LAST_FLAT_FORMAT)
    return loaded.model_copy(update={"format_version": version, "record": record})


@cache
def paper_case() -> Case:
    """The defaults."""
    return load_case()


def dump_case(case: Case, *, record: bool = True, prefix: str = "") -> str:
    """The case as TOML with every key stated, so that no later default can change it.

    Without `record`, the text leaves out what only a run's cautions depend on. `prefix` goes
    before the name of the file with a vendor's paths.
    """
    import tomli_w

    for_cautions: Any = {
        "record": True,
        "liabilities": {"notes", "labelled"},
        "fund": {"stated_reserves"},
    }
    keys = case.model_dump(mode="json", exclude_none=True, exclude=None if record else for_cautions)
    if prefix and isinstance(file := keys["economy"].get("paths"), str):
        keys["economy"]["paths"] = prefix + file
    return tomli_w.dumps(keys)


def _valued(case: Case, *, has_reserves: bool) -> Case:
    """The case with the reserves that its liability model gives, if it gives any."""
    fund, computed = case.fund, case.record.computed_reserves
    if has_reserves and (case.tree.file or isinstance(case.economy, ECONOMIES["python"])):
        return case  # The scenarios come with their reserves.
    if (value := case.liability_value) is None:
        if not has_reserves:
            raise InputError("The liability model does not value the reserves. Add: fund.reserves.")
        return case
    valued = case.with_reserves(value, computed=True)
    if has_reserves and fund.reserves != computed:
        stated = valued.fund.model_copy(update={"stated_reserves": fund.reserves})
        return valued.model_copy(update={"fund": stated})
    return valued


def _with_rule_defaults(stated: Layer) -> Layer:
    """Under the paper's model of the economy, a class inherits from the paper's with its rule."""
    inherited = default_layer()["assets"] if model_of(stated["economy"]) is PAPER_MODEL else []
    return stated | {"assets": with_rule_defaults(stated["assets"], inherited)}


def _long_enough(problem: Mapping[str, Any]) -> bool:
    return (
        isinstance(problem["input"], list) and len(problem["input"]) >= problem["ctx"]["min_length"]
    )


def _explain(problem: Mapping[str, Any], stated: Layer) -> str:
    """One of pydantic's errors, in the words of a case file."""
    location = problem["loc"]
    key = _dotted(location, stated)
    if problem["type"] == "extra_forbidden":
        known = _known_keys(location[:-1], stated)
        hint = did_you_mean(str(location[-1]), known) or f" The keys here: {', '.join(known)}."
        return f"{key} is not a known key.{hint}"
    if problem["type"] == "missing":
        return f"{key} is missing. Add it to the case."
    message = {
        "tuple_type": "should be a list in square brackets",
        "model_type": "should be a table of keys",
        "string_pattern_mismatch": "should be an AMPL name: letters, digits and underscores",
    }.get(problem["type"], problem["msg"])
    for prefix in ("Input ", "Value error, ", "Tuple ", "String "):
        message = message.removeprefix(prefix)
    message = message.replace(" after validation", "").split(", not ")[0]
    given = repr(problem["input"])[:80]
    in_per_cent = problem["type"] in ("less_than", "less_than_equal") and (
        max(problem["ctx"].values()) <= 1
    )
    hint = " A share is a fraction: write 0.03 for 3%." if in_per_cent else ""
    return f"{key} {message}, but is {given}.{hint}"


def _dotted(location: Sequence[str | int], stated: Any) -> str:
    """A key as the user would write it: an entry of a list goes by its name if it has one."""
    key = ""
    for part in location:
        try:
            stated = stated[part]
        except (KeyError, IndexError, TypeError):
            stated = None
        if isinstance(part, int):
            name = stated.get("name") if isinstance(stated, dict) else None
            key += f".{name}" if name else f"[{part}]"
        elif part != "[key]":
            key += f".{part}"
    return key.removeprefix(".")


def _known_keys(location: Sequence[str | int], stated: Layer) -> list[str]:
    """The keys that the table at this location may have."""
    section: type[BaseModel] = Case
    names = [part for part in location if isinstance(part, str)]
    if names[:1] == ["economy"]:
        section, names = class_of(stated["economy"]) or PAPER_MODEL, names[1:]
        if not names:
            return [*section.model_fields, *KEYS_READ_AT_LOAD]
    for name in names:
        annotation: Any = section.model_fields[name].annotation
        while arguments := get_args(annotation):  # a list of tables, or an optional one
            annotation = arguments[0]
        section = annotation
        if not hasattr(section, "model_fields"):
            return []
    return [*section.model_fields, *_KEYS_READ_AT_LOAD.get(".".join(names), [])]

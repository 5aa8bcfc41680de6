"""The assumptions that a user's own fund takes from the defaults, because its case is silent."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pension_alm.case.assets import RULE_KEYS
from pension_alm.case.layers import Layer, default_layer
from pension_alm.case.schema import Case
from pension_alm.text.formatting import plain

Key = tuple[str, ...]

_OF_ASSETS = {
    "limits": ("min_weight", "max_weight", "max_buy", "max_sell"),
    "costs": ("buy_cost", "sell_cost"),
}
_SOLVENCY_RULE = ["mean_weight", "risk_weight", "means", "covariance", "target_ratio"]
_SOLVENCY_RULE += ["bonus_cap_rate", "statutory_cap_rate", "statutory_cap_ratio"]
_PREFERENCES = ["penalties", "bonuses", "bonus_breakpoints", "bonus_slopes", "target_ratio"]
_PREFERENCES += ["shortfall_breakpoints", "shortfall_slopes"]
_PREFERENCES += ["surplus_breakpoints", "surplus_slopes"]
_SPONSOR = ["cost", "change_cost", "previous"]
_TECHNICAL_RATE = ("floor", "base", "bond_share", "stock_share")
_PAPERS_ECONOMY = "the paper's Finland of 2002"


@dataclass(frozen=True)
class Inherited:
    """One assumption that the case did not state."""

    topic: str
    """limits, costs, returns, economy, fund, liabilities, solvency rule or objective."""
    key: str
    """As `--set` takes it, but for the quotes around a name with spaces."""
    value: str


def inherited_assumptions(case: Case) -> list[Inherited]:
    """The assumptions that the case did not state and that bear on its result.

    The paper's own company has none.
    """
    recorded = case.record.inherited
    return [
        Inherited(topic, ".".join(key), value)
        for topic, key, value, used in _assumptions(case)
        if used and recorded.get(".".join(key)) == value
    ]


def unstated(case: Case, layers: Sequence[Layer]) -> dict[str, str]:
    """The assumptions that no layer states, by key. A stored case has every key, so its record
    tells which of them were defaults; one that has been edited since counts as stated."""

    def states(layer: Layer, key: Key, value: str) -> bool:
        record = _at(layer, ("record", "inherited", ".".join(key)))
        return _at(layer, key) is not None and record != value

    return {
        ".".join(key): value
        for _, key, value, _ in _assumptions(case)
        if not any(states(layer, key, value) for layer in layers)
    }


def is_own_fund(holdings: Sequence[float]) -> bool:
    """Whether these holdings, in any order, are not those of the paper's company."""
    return sorted(holdings) != sorted(asset["holding"] for asset in default_layer()["assets"])


def _assumptions(case: Case) -> Iterator[tuple[str, Key, str, bool]]:
    """Every assumption that a case could inherit: its topic, key and value, and whether it bears
    on this case's result."""

    def keys(topic: str, table: str, names: Sequence[str], used: bool) -> Iterator[Any]:
        section: Any = case
        for part in table.split("."):
            section = getattr(section, part)
        for name in names:
            yield topic, (*table.split("."), name), _text(getattr(section, name)), used

    draws_tree, valuation = case.tree.file is None, case.liabilities.valuation
    rule_keys = [key for asset in default_layer()["assets"] for key in asset if key in RULE_KEYS]
    for topic, names in {**_OF_ASSETS, "returns": rule_keys}.items():
        for name in names:
            for asset in case.assets:
                if (value := getattr(asset, name, None)) is not None:
                    used = draws_tree or topic != "returns"
                    yield topic, ("assets", asset.name, name), _text(value), used
    yield from keys("limits", "fund", ["trading_period"], True)
    if getattr(case.economy, "covariance", None) == _papers_covariance():
        yield "economy", ("economy",), _PAPERS_ECONOMY, draws_tree
    yield from keys("fund", "fund", ["valuation_year"], draws_tree)

    built_in = draws_tree and isinstance(valuation, str)
    yield from keys("liabilities", "liabilities", ["valuation", "indexation"], built_in)
    technical, discounted = (draws_tree and valuation == x for x in ("technical", "discounted"))
    yield from keys("liabilities", "liabilities.technical_rate", _TECHNICAL_RATE, technical)
    if case.liabilities.discount_rate is None:
        yield "liabilities", ("liabilities", "discount_rate"), "curve", discounted

    read_by_aim = case.aim.keys_used() | {"objective.kind", "objective.discount_rate"}
    for topic, table, names in (
        ("solvency rule", "solvency", _SOLVENCY_RULE),
        ("objective", "objective", ["kind", "discount_rate", *_PREFERENCES]),
        ("objective", "objective.sponsor", _SPONSOR),
    ):
        for name in names:
            yield from keys(topic, table, [name], f"{table}.{name}" in read_by_aim)


def _papers_covariance() -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, default_layer()["economy"]["covariance"]))


def _text(value: object) -> str:
    """A value as a caution shows it. A matrix is too long, so it is only described."""
    if isinstance(value, tuple) and value and isinstance(value[0], tuple):
        paper = default_layer()["solvency"]["covariance"]
        return "of Finland's decree of 1999" if list(map(list, value)) == paper else "as stated"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return plain(value)
    return value if isinstance(value, str) else "given from Python"


def _at(layer: Any, key: Key) -> Any:
    """What a layer has at a key, or None. An entry of a list goes by its name."""
    for part in key:
        if isinstance(layer, list):
            layer = {str(entry.get("name")): entry for entry in layer if isinstance(entry, dict)}
        layer = layer.get(part) if isinstance(layer, dict) else None
    return layer

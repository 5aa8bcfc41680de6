"""An entry of [[assets]]: its keys, their defaults and their checks."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Self, cast

from pydantic import (
    Field,
    PlainValidator,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    create_model,
    model_serializer,
    model_validator,
)
from pydantic_core import PydanticCustomError

from pension_alm.base.errors import InputError, did_you_mean
from pension_alm.base.fields import Cost, Label, Nonnegative, Number, Section, Share
from pension_alm.base.given import UserObject, python_name, unwrapped
from pension_alm.markets import Economy, Kind, Markets, Period, ReturnRule, Stress
from pension_alm.markets.economy import KINDS
from pension_alm.markets.leverage import Levered
from pension_alm.markets.period import MissingFactorError
from pension_alm.markets.rules import RULES
from pension_alm.text.formatting import plain

FREE_TRADING = {
    "min_weight": 0,
    "max_weight": 1,
    "max_buy": 1,
    "max_sell": 1,
    "buy_cost": 0,
    "sell_cost": 0,
}
"""The limits and costs of a class that neither states them nor inherits the paper's."""

_KEYS_OF_RULE = {name: tuple(rule.model_fields) for name, rule in RULES.items()}
RULE_KEYS: dict[str, Any] = {key: (Any, None) for keys in _KEYS_OF_RULE.values() for key in keys}
"""The keys of all return rules, as pydantic takes fields: any type, and None by default."""
_FIXED_KINDS: dict[str, Kind] = {
    name: kind
    for name, rule in RULES.items()
    for kind in KINDS
    if getattr(rule, "kind", "") == kind
}
"""The kind of each rule whose classes are all of one kind."""
_PYTHON_RULE = "python"  # the rule that stands for an object in a stored case
_DECREE_CLASSES = {"growth": "stocks", "untraded": "loans"}  # the other kinds keep their names

if TYPE_CHECKING:  # mypy cannot follow a base class that is made at run time.
    _WithRuleKeys = Section
else:
    _WithRuleKeys = create_model("_WithRuleKeys", __base__=Section, **RULE_KEYS)


def _checked_rule(value: object) -> str | ReturnRule:
    value = unwrapped(value)
    if isinstance(value, str) and value in RULES:
        return value
    if isinstance(value, ReturnRule) and not isinstance(value, type) and value.kind in KINDS:
        return value
    names = ", ".join(f"'{name}'" for name in RULES if name != _PYTHON_RULE)
    wanted = f"one of {names}" if isinstance(value, str) else "a name, or a ReturnRule with a kind"
    raise PydanticCustomError("rule", f"should be {wanted}")


class Asset(_WithRuleKeys):
    """One asset class. It also has the keys of every return rule, None where they are unused."""

    name: Label
    rule: Annotated[str | ReturnRule, PlainValidator(_checked_rule)]
    holding: Nonnegative
    min_weight: Share | None = None
    max_weight: Share | None = None
    max_buy: Nonnegative | None = None
    max_sell: Nonnegative | None = None
    buy_cost: Cost | None = None
    sell_cost: Cost | None = None
    reserve_share: Annotated[Number, Field(ge=0, le=10)] | None = None
    solvency_class: Label | None = None

    @property
    def return_rule(self) -> ReturnRule:
        """The object that makes this class's returns."""
        if not isinstance(self.rule, str):
            return self.rule
        return cast(ReturnRule, RULES[self.rule].model_construct(**self._rule_keys()))

    @property
    def kind(self) -> Kind:
        """What the class is like."""
        # Studies ask this very often, so no rule is built if its class can tell.
        fixed = _FIXED_KINDS.get(self.rule) if isinstance(self.rule, str) else None
        return fixed or self.return_rule.kind

    @property
    def traded(self) -> bool:
        """Whether the fund chooses this holding. It does not choose its loans."""
        return self.kind != "untraded"

    @property
    def exposure(self) -> float:
        """Its rule's leverage, or 1. Above 1 the class borrows, and so may call for cash."""
        return rule.leverage if isinstance(rule := self.return_rule, Levered) else 1

    @property
    def follows_liabilities(self) -> bool:
        """Whether its rule prices the fund's own payments."""
        return getattr(self.return_rule, "follows_liabilities", False)

    @property
    def from_python(self) -> bool:
        """Whether the rule is the user's own object, or a stored case's record of one."""
        return self.rule == _PYTHON_RULE or not isinstance(self.rule, str)

    @property
    def risk_class(self) -> str:
        """Its entry of solvency.classes: as stated, or else the decree's class of its kind."""
        return self.solvency_class or _DECREE_CLASSES.get(self.kind, self.kind)

    @property
    def rule_text(self) -> str:
        """The rule and its keys, as in 'bonds (duration 5)'."""
        if not isinstance(self.rule, str):
            return python_name(self.rule)
        keys = [_key_text(key, value) for key, value in self._rule_keys().items() if value]
        return f"{self.rule} ({', '.join(keys)})" if keys else self.rule

    def _rule_keys(self) -> dict[str, Any]:
        keys = _KEYS_OF_RULE[self.rule] if isinstance(self.rule, str) else ()
        return {key: value for key in keys if (value := getattr(self, key)) is not None}

    @model_validator(mode="after")
    def _check_rule_keys(self) -> Self:
        """Let the rule check its own keys, and keep the values as it has converted them."""
        if isinstance(self.rule, str):
            checked = RULES[self.rule].model_validate(self._rule_keys())
            self.__dict__.update({key: getattr(checked, key) for key in checked.model_fields_set})
        return self

    @model_serializer(mode="wrap")
    def _dump(self, dump: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
        """In the order of a case file. A file can only record a rule that is an object."""
        named = isinstance(self.rule, str)
        keys = dump(self if named else self.model_copy(update={"rule": _PYTHON_RULE}))
        if not named:
            record = {_PYTHON_RULE: python_name(self.rule), "like": self.kind}
            keys |= record if info.mode_is_json() else {"rule": UserObject(self.rule)}
        order = [*_FILE_ORDER, *keys]
        return {key: keys[key] for key in order if key in keys}


_FILE_ORDER = ("name", "rule", "holding", *FREE_TRADING)


def _key_text(key: str, value: Any) -> str:
    """As in "duration 5". A switch that is on needs only its name."""
    name = key.replace("_", " ")
    if value is True:
        return name
    return f"{name} {value if isinstance(value, str) else plain(value)}"


def with_rule_defaults(assets: Any, inherited: Sequence[Mapping[str, Any]]) -> Any:
    """The entries, each completed from the `inherited` entry with its rule, if there is one."""
    by_rule = {entry["rule"]: entry for entry in inherited}

    def complete(asset: Any) -> Any:
        if not isinstance(asset, dict):
            return asset
        rule = unwrapped(asset.get("rule", asset.get("name")))
        if not isinstance(rule, str):  # An object replaces a named rule, with that rule's keys.
            asset = {key: value for key, value in asset.items() if key not in RULE_KEYS}
            kind = getattr(rule, "kind", None)
        elif rule in by_rule:
            return {k: v for k, v in by_rule[rule].items() if k not in ("name", "holding")} | asset
        elif rule in RULES:
            kind = asset.get("like", _FIXED_KINDS.get(rule))
        else:
            return asset
        return {"rule": rule} | ({} if kind == "untraded" else FREE_TRADING) | asset

    return [complete(asset) for asset in assets] if isinstance(assets, list) else assets


def check_asset(asset: Asset, solvency_classes: Sequence[str] | None) -> None:
    """Refuse keys that do not fit together. `solvency_classes` is None if they are not used."""
    key = f"assets.{asset.name}"
    meaningful = {*asset._rule_keys(), *(FREE_TRADING if asset.traded else ["reserve_share"])}
    for name in sorted({*RULE_KEYS, *FREE_TRADING, "reserve_share"} - meaningful):
        if getattr(asset, name) is not None:
            rule = asset.rule if isinstance(asset.rule, str) else python_name(asset.rule)
            raise InputError(f"{key}.{name} has no meaning under the rule '{rule}'. Remove it.")
    if (asset.min_weight or 0) > (asset.max_weight or 0):
        raise InputError(
            f"{key}.min_weight is {asset.min_weight}, above its max_weight of "
            f"{asset.max_weight}. Lower the one or raise the other."
        )
    if solvency_classes is not None and asset.exposure > 1:
        raise InputError(
            f"{key}.leverage would escape the solvency border, which weighs only the holding. "
            'Remove it, or use solvency.risk_classes, or objective.kind = "funding".'
        )
    if solvency_classes is not None and asset.risk_class not in solvency_classes:
        raise InputError(
            f"{key}.solvency_class: '{asset.risk_class}' is not in solvency.classes "
            f"({', '.join(solvency_classes)}).{did_you_mean(asset.risk_class, solvency_classes)}"
        )


def check_stress(stress: Stress, names: Sequence[str]) -> None:
    """Refuse a stress of a class that the fund does not have."""
    for name in sorted(stress.prices.keys() - names):
        raise InputError(
            f"stresses.{stress.name}.prices: '{name}' is not an asset class of the case."
            + did_you_mean(name, names)
        )


def check_factors(assets: Sequence[Asset], economy: Economy) -> None:
    """Refuse a class whose rule reads a factor that the economy lacks."""
    today = Markets.today(economy)
    for asset in assets:
        try:
            asset.return_rule.returns(Period(today, today, 1.0), asset.name)
        except MissingFactorError as error:
            raise InputError(
                f"assets.{asset.name} has the rule {asset.rule_text}, which needs more. {error}"
            ) from error
        except InputError:  # A stored case opens without the objects that it only names.
            continue

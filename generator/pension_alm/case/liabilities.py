"""The [liabilities] of a case: its keys, the projection that it names, and the model they state."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, SerializationInfo, StrictBool
from pydantic_core import PydanticCustomError

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.base.fields import Label, Number, Section
from pension_alm.base.given import UserObject, python_name, unwrapped
from pension_alm.case.assets import Asset
from pension_alm.liabilities import LiabilityModel
from pension_alm.liabilities.discounted import Discounted
from pension_alm.liabilities.flows import SCHEDULES, CashFlows
from pension_alm.liabilities.technical import Technical, TechnicalRate
from pension_alm.markets import Markets, Period
from pension_alm.markets.period import MissingFactorError
from pension_alm.markets.rules import STOCK_MARKET

KEYS_READ_AT_LOAD = ("projection", "columns")


class RecordedModel(Section):
    """What a stored case keeps of a liability model that was given from Python."""

    python: Label

    def roll(self, reserves: Floats, period: Period) -> tuple[Floats, Floats]:
        raise InputError(
            f"The liability model {self.python} was given from Python, and the stored case only "
            "names it. Pass it again as liabilities.valuation, or solve the stored tree.csv."
        )

    def value_today(self, markets: Markets) -> None:
        return None

    def describe(self) -> str:
        return f"{self.python}, given from Python"


def _valuation(value: object) -> object:
    value = unwrapped(value)
    if isinstance(value, dict):
        return RecordedModel.model_validate(value)
    if isinstance(value, LiabilityModel) and not isinstance(value, type):
        return value
    if not isinstance(value, str) or value not in ("technical", "discounted"):
        raise PydanticCustomError("valuation", "should be 'technical', 'discounted' or a model")
    return value


def _dump_valuation(value: str | LiabilityModel, info: SerializationInfo) -> Any:
    if isinstance(value, str):
        return value
    if isinstance(value, RecordedModel):
        return value.model_dump()
    return {"python": python_name(value)} if info.mode_is_json() else UserObject(value)


def _discount_rate(value: object) -> object:
    if isinstance(value, int | float) and not isinstance(value, bool) and -0.1 <= value <= 0.5:
        return float(value)
    if value != "curve":
        raise PydanticCustomError("rate", "should be 'curve' or a share, such as 0.07 for 7%")
    return value


class Liabilities(CashFlows):
    """How the cash flows are valued."""

    valuation: Annotated[
        str | LiabilityModel, PlainValidator(_valuation), PlainSerializer(_dump_valuation)
    ] = "technical"
    interest_on_flows: StrictBool
    technical_rate: TechnicalRate
    discount_rate: Annotated[float | Literal["curve"], PlainValidator(_discount_rate)] | None = None
    """None, for a case that does not state it, means the curve."""
    spread: Annotated[Number, Field(ge=-0.05, le=0.1)] = 0
    longevity_volatility: Annotated[Number, Field(ge=0, le=0.1)] | None = None
    """The standard deviation of one year's revision of all remaining benefits, as a share."""

    def check(self, assets: Sequence[Asset]) -> None:
        """Raise InputError if the keys do not fit together, or do not fit these assets."""
        for table, part in self.named_parts.items():
            for key in SCHEDULES:
                if any(a >= b for (a, _), (b, _) in pairwise(getattr(part, key))):
                    raise InputError(f"{table}.{key}: the years must rise. Sort them.")
            if not any(getattr(part, key) for key in SCHEDULES):
                raise InputError(
                    f"{table} has no amounts. Name the file that has its column as "
                    f"liabilities.projection, or give it one of {', '.join(SCHEDULES)}."
                )
            if any(amount < 0 for _, amount in part.expenses):
                raise InputError(
                    f"{table}.expenses has a negative amount. Give expenses without a sign."
                )
            cap, floor = part.increase_cap, part.increase_floor
            if part.limited and cap is not None and floor is not None and floor > cap:
                raise InputError(
                    f"{table}.increase_floor is {floor}, above its increase_cap of {cap}. Lower "
                    "the one or raise the other."
                )
        needs = [f"The rule of assets.{a.name}" for a in assets if a.follows_liabilities]
        needs += [
            f"A cap or floor in {table}" for table, x in self.named_parts.items() if x.limited
        ]
        needs += ["liabilities.longevity_volatility"] if self.longevity_volatility else []
        if needs and self.valuation != "discounted":
            raise InputError(f'{needs[0]} needs liabilities.valuation = "discounted". Set that.')

    @property
    def named_parts(self) -> dict[str, Self]:
        """The `parts`, each under the key of its table."""
        names = (f'liabilities.tranches."{tranche.column}"' for tranche in self.tranches or ())
        return dict(zip(["liabilities", *names], self.parts, strict=True))

    def model_for(self, valuation_year: float, assets: Sequence[Asset]) -> LiabilityModel:
        """The liability model of a fund with these assets."""
        if not isinstance(self.valuation, str):
            return self.valuation
        if self.valuation == "technical":
            equities = partial(_equity_return, assets, self.technical_rate.stock_asset)
            return Technical(
                self, valuation_year, self.technical_rate, equities, self.interest_on_flows
            )
        rate = "curve" if self.discount_rate is None else self.discount_rate
        mix, longevity = partial(_mix_return, assets), self.longevity_volatility or 0.0
        return Discounted(
            self, valuation_year, rate, self.spread, mix, self.interest_on_flows, longevity
        )


def _mix_return(assets: Sequence[Asset], period: Period) -> Floats:
    """What 1 in these classes, in today's proportions, comes to with its income.

    A class that borrows, or that matches the liabilities, counts as cash.
    """
    returns = (
        (period.cash_growth(), 0) if a.exposure > 1 else a.return_rule.returns(period, a.name)
        for a in assets
    )
    totals = [np.broadcast_to(growth + income, len(period)) for growth, income in returns]
    held = [asset.holding for asset in assets]
    return np.average(totals, axis=0, weights=held if any(held) else None)


def _equity_return(assets: Sequence[Asset], name: str | None, period: Period) -> Floats:
    """The return that the technical rate follows: that of the named class; else of the economy's
    stock market; else of the growth classes."""
    if name is None:
        with suppress(MissingFactorError):
            growth, income = STOCK_MARKET.returns(period, "")
            return growth + income
    classes = [a for a in assets if (a.kind == "growth" if name is None else a.name == name)]
    if not classes:
        raise InputError(
            "The technical rate follows the return of equities, but the fund has no "
            + ("growth class" if name is None else f"class '{name}'")
            + ". Set liabilities.technical_rate.stock_asset to a class, or its stock_share to 0."
        )
    return _mix_return(classes, period)


def read_cash_flows(
    path: Path, stated: Mapping[str, Any], valuation_year: float, *, version_1: bool
) -> dict[str, Any]:
    """The keys of [liabilities] that a projection file gives. `stated` has those of the case."""
    from pension_alm.case.projection import Projection, load_projection

    # Faulty entries are refused with the other keys.
    entries = stated["tranches"] if isinstance(stated.get("tranches"), list) else []
    named = [e for e in entries if isinstance(e, dict) and isinstance(e.get("column"), str)]
    headings = [entry["column"] for entry in named]
    projection = load_projection(path, stated.get("columns"), headings, version_1=version_1)
    years = projection.calendar_years(valuation_year)

    def schedule(amounts: Floats | None, less: Sequence[Floats | None]) -> list[list[float]]:
        if amounts is None:
            return []
        rest = amounts - sum(part for part in less if part is not None)
        rest[np.abs(rest) < 1e-12 * np.abs(amounts)] = 0  # rounding, where the parts are the whole
        return np.column_stack([years, rest]).tolist()

    def read(whole: Projection, less: Sequence[Projection] = ()) -> dict[str, Any]:
        label = {True: "nominal", False: "real", None: None}[whole.nominal]
        keys: dict[str, Any] = {"labelled": label}
        for key in SCHEDULES:
            own, *others = (
                part.net_flow if key == "plan" else part.amounts.get(key) for part in (whole, *less)
            )
            keys[key] = schedule(own, others)
        return keys

    keys = read(projection, projection.tranches)
    keys |= {"last_year": years[-1], "notes": list(projection.notes)}
    if named:
        parts = dict(zip(headings, projection.tranches, strict=True))
        keys["tranches"] = [e | read(parts[e["column"]]) if e in named else e for e in entries]
    if stated.get("longevity_volatility"):
        paid_in, *apart = (
            p.amounts.get("contributions") for p in (projection, *projection.tranches)
        )
        keys["contributions_in_plan"] = schedule(paid_in, apart)
    return keys | ({} if projection.calendar else {"year_start": valuation_year % 1})

"""The keys of a case and the range of each. models/case.toml holds their defaults and units."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, StrictStr

from pension_alm.aims import Aim, known_aims
from pension_alm.base.arrays import Floats
from pension_alm.base.fields import (
    Identifier,
    Label,
    Nonnegative,
    Number,
    Positive,
    Rate,
    Section,
    Share,
    Year,
)
from pension_alm.case.assets import Asset
from pension_alm.case.economy.section import AnyEconomy, from_python
from pension_alm.case.liabilities import Liabilities
from pension_alm.case.solvency import Border, Solvency, compile_border
from pension_alm.case.valuation import Day, years_after
from pension_alm.liabilities import LiabilityModel
from pension_alm.liabilities.discounted import Discounted
from pension_alm.liabilities.technical import Technical
from pension_alm.markets import Markets, Stress
from pension_alm.text.formatting import plain

FORMAT_VERSION = 3


class Fund(Section):
    name: Label
    valuation_year: Year
    valuation_date: Day | None = None
    """If the case gives a day. Loading then sets `valuation_year` from it."""
    money_unit: Label
    reserves: Positive
    stated_reserves: Positive | None = None
    """The case's own figure, where `reserves` are the liability model's value instead."""
    previous_bonus: Nonnegative
    cash_flow: Number
    transitory_share: Annotated[Number, Field(ge=0, lt=1)]
    trading_period: Annotated[Number, Field(gt=0, le=100)]

    @property
    def valued_at(self) -> str:
        """The valuation date as the case gave it: a day, or a year."""
        return str(self.valuation_date or plain(self.valuation_year))


class Group(Section):
    """Limits on the sum of several classes' weights."""

    name: Label
    assets: Annotated[tuple[Label, ...], Field(min_length=1)]
    min_weight: Share = 0
    max_weight: Share = 1


class LimitPrices(Section):
    """What it costs to miss a limit. docs/limits.md explains both."""

    gap_price: Annotated[Number, Field(gt=0, le=1)]
    forced_sale_discount: Annotated[Number, Field(ge=0, le=0.9)]


class Sponsor(Section):
    """Extra contributions, which the funding model decides. A max_rate of 0 rules them out."""

    max_rate: Share
    cost: Nonnegative
    change_cost: Nonnegative
    previous: Nonnegative


def _known_kind(kind: object) -> object:
    if not (isinstance(kind, str) and kind in known_aims()):
        raise ValueError(f"should be {' or '.join(map(repr, known_aims()))}")
    return kind


class Objective(Section):
    kind: Annotated[str, BeforeValidator(_known_kind)]
    penalties: Annotated[tuple[Nonnegative, ...], Field(min_length=3, max_length=3)]
    discount_rate: Rate
    score_root: StrictBool
    bonuses: StrictBool
    bonus_breakpoints: tuple[Positive, ...]
    bonus_slopes: Annotated[tuple[Nonnegative, ...], Field(min_length=1)]
    target_ratio: Annotated[Number, Field(gt=0, le=5)]
    shortfall_breakpoints: tuple[Annotated[Number, Field(gt=0, le=1)], ...]
    shortfall_slopes: Annotated[tuple[Positive, ...], Field(min_length=1)]
    surplus_breakpoints: tuple[Annotated[Number, Field(gt=0, le=5)], ...]
    surplus_slopes: Annotated[tuple[Positive, ...], Field(min_length=1)]
    sponsor: Sponsor


class TreeSettings(Section):
    periods: Annotated[tuple[Positive, ...], Field(min_length=1)]
    branching: Annotated[tuple[Annotated[int, Field(strict=True, ge=1)], ...], Field(min_length=1)]
    sampling: Literal["sobol", "monte-carlo"]
    match_moments: StrictBool
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**63)]
    file: Path | None = None


class ModelFiles(Section):
    """The modeler's own files and data. None stands for the file that the package ships."""

    file: Path | None = None
    template: Path | None = None
    data: tuple[Path, ...]
    parameters: dict[Identifier, object]
    sets: dict[Identifier, tuple[object, ...]]


class Record(Section):
    """What loading found out. A stored case states every key, and would otherwise lose it."""

    inherited: dict[StrictStr, StrictStr] = {}  # noqa: RUF012 (pydantic copies defaults)
    """The assumptions that an own fund did not state, with their values as text."""
    computed_reserves: Positive | None = None
    """`fund.reserves`, if the liability model gave them."""
    format_guessed: StrictBool | None = None
    """Set if the case stated no format, and its figures depend on that."""


class Case(Section):
    """Everything that a run depends on. Make one with `load_case`; its fields mirror the file."""

    format_version: Literal[1, 2, 3]
    fund: Fund
    assets: Annotated[tuple[Asset, ...], Field(min_length=1)]
    groups: tuple[Group, ...] = ()
    limits: LimitPrices
    liabilities: Liabilities
    solvency: Solvency
    objective: Objective
    tree: TreeSettings
    economy: AnyEconomy
    model: ModelFiles
    stresses: tuple[Stress, ...]
    record: Record = Record()

    @property
    def asset_names(self) -> tuple[str, ...]:
        """The names of the asset classes, in the order of every array over assets."""
        return tuple(asset.name for asset in self.assets)

    @property
    def aim(self) -> Aim:
        """What `objective.kind` chooses: the model, and the measures and words that go with it."""
        return known_aims()[self.objective.kind](self)

    @property
    def aims_at_funding(self) -> bool:
        """Whether the fund is judged by its funding ratio, and not by a solvency rule."""
        return self.objective.kind == "funding"

    @property
    def has_sponsor(self) -> bool:
        """Whether a sponsor's extra contributions are a decision."""
        return self.aim.has_sponsor

    @property
    def holds_objects(self) -> bool:
        """Whether a part was given from Python, so that the case's file cannot draw its tree."""
        return (
            from_python(self.economy)
            or any(asset.from_python for asset in self.assets)
            or not isinstance(self.liabilities.valuation, str)
        )

    @property
    def liability_model(self) -> LiabilityModel:
        """The object that gives the reserves and the cash flows."""
        return self.liabilities.model_for(self.fund.valuation_year, self.assets)

    @property
    def liability_value(self) -> float | None:
        """What that model values the reserves at today, if it values them."""
        value = self.liability_model.value_today(Markets.today(self.economy))
        return None if value is None else float(value)

    @property
    def border(self) -> Border:
        """The solvency rule, as figures for each asset class and for the reserves."""
        return compile_border(self.solvency, self.assets)

    def loan_share(self, asset: Asset) -> float:
        """The share of the reserves that policyholders borrow in one class of loans."""
        if asset.reserve_share is None:
            return asset.holding / self.fund.reserves
        return asset.reserve_share

    def check_horizon(self, years: float) -> None:
        """Refuse to look this many years ahead if the projection does not reach that far."""
        if isinstance(model := self.liability_model, Technical):
            model.check_horizon(years)

    def revalued(self) -> Self:
        """The case after an edit to its economy: reserves that it computed are computed anew."""
        if self.record.computed_reserves is None or self.tree.file:
            return self
        return self.with_reserves(self.liability_value or 0.0, computed=True)

    def at_later_date(
        self, markets: Markets, elapsed: float, reserves: float, granted: Floats | None = None
    ) -> Self:
        """The case as it would be stated after some whole years, in one state of the markets.

        The holdings stay today's. A liability model from Python is kept as it is. Benefits
        with a cap, a floor or the risk of longevity need what the path has `granted`.
        """
        year, flows = self.fund.valuation_year + elapsed, self.liabilities
        if isinstance(flows.valuation, str):
            if isinstance(model := self.liability_model, Discounted):
                risen, longevity = model.restatement(markets, elapsed, granted)
            else:
                risen = [float(markets.index(part.indexation)[0]) for part in flows.parts]
                longevity = 1.0
            flows = flows.restated(risen, elapsed, longevity)
        day = self.fund.valuation_date and years_after(self.fund.valuation_date, round(elapsed))
        dates = {"valuation_year": year, "valuation_date": day}
        later = {
            "fund": self.fund.model_copy(update={**dates, "stated_reserves": None}),
            "assets": tuple(
                a if a.traded else a.model_copy(update={"reserve_share": self.loan_share(a)})
                for a in self.assets
            ),
            "liabilities": flows,
            "economy": self.economy.at(markets.states[0], f"{year:g}, simulated"),
        }
        computed = self.record.computed_reserves is not None
        return self.model_copy(update=later).with_reserves(reserves, computed=computed)

    def with_reserves(self, reserves: float, *, computed: bool) -> Self:
        """The case with other reserves today. `computed` says that its model gave them."""
        fund = self.fund.model_copy(update={"reserves": reserves})
        record = self.record.model_copy(
            update={"computed_reserves": reserves if computed else None}
        )
        return self.model_copy(update={"fund": fund, "record": record})

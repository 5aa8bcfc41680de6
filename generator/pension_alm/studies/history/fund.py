"""Which funds a history can carry, and how a fund of today is put at the start of one."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from pension_alm.base.arrays import Floats
from pension_alm.base.cautions import INFO, WARNING, Caution
from pension_alm.base.errors import InputError
from pension_alm.case import Asset, Case, paper_case
from pension_alm.case.history import MarketHistory
from pension_alm.liabilities.technical import Technical
from pension_alm.markets import Economy, Markets, Period
from pension_alm.markets.economies.equilibrium.series import KNOWN_FACTORS, MARKETS
from pension_alm.markets.roles import INDICES, RETURN_INDEX, Indexation
from pension_alm.studies.history.economies import VIEWS, on_curves
from pension_alm.text.formatting import first_of, percent

_NO_REAL_YIELDS = (
    "The history has no real yields, so {} is priced on each fit's forecast of inflation, as the "
    "liabilities are. Real index-linked bonds would have earned something else."
)


def own_series(case: Case) -> list[str]:
    """The headings of the further indices that the fund's rules read, such as a class's own."""
    read = (factor for asset in case.assets for factor in _read_by(asset))
    return list(dict.fromkeys(_heading(factor) for factor in read if factor not in KNOWN_FACTORS))


def series_for(case: Case, history: MarketHistory) -> MarketHistory:
    """The series that the fund needs, as factors. Refuses a fund that they cannot carry."""
    if problems := list(dict.fromkeys(_obstacles(case, history))):
        raise InputError(
            "\n  ".join([f"The history in {history.name} cannot carry this fund:", *problems])
        )
    read = {_heading(factor): factor for asset in case.assets for factor in _read_by(asset)}
    if isinstance(liabilities := case.liability_model, Technical):
        read |= {
            factor: factor for factor in _factors_read(liabilities.rate) if factor in KNOWN_FACTORS
        }
    # A market that nothing reads would only ask for an anchor that nothing uses.
    pairs = ({market.price, market.income} for market in MARKETS)
    idle = {name for pair in pairs if pair.isdisjoint(read) for name in pair}
    kept = [name for name in history.factors if name not in idle]
    return replace(
        history,
        factors=tuple(read.get(name, name) for name in kept),
        levels=history.levels[:, [history.factors.index(name) for name in kept]],
        sources=tuple(source for source in history.sources if source.factor in kept),
    )


class _RecordingMarkets(Markets):
    """Markets that record which factors are read. For one that they lack, they give the first."""

    def __init__(self, economy: Economy) -> None:
        object.__setattr__(self, "economy", economy)  # Markets are frozen.
        self.read: list[str] = []
        self._today = Markets.today(economy)

    def __len__(self) -> int:
        return 1

    def __getitem__(self, factor: str) -> Floats:
        return self._today.levels[:, self._place(factor)]

    @property
    def levels(self) -> Floats:
        """A rule that takes the factors by position needs them all."""
        self.read.extend(self._places)
        return self._today.levels

    @property
    def states(self) -> Floats:
        raise InputError(
            "A return rule reads the economy's `states`. On a history each year has its own fit, "
            "whose states mean something else. Read its factors by name instead."
        )

    def index(self, indexation: Indexation) -> Floats:
        return self.expected_growth(indexation, 0)[:, 0]

    def expected_growth(self, indexation: Indexation, years: ArrayLike) -> Floats:
        if indexation in INDICES:
            self.read.append(INDICES[indexation])
        return self._today.expected_growth("none", years)

    def _zero_prices(self, years: Floats, index: str | None) -> None:
        """Without a curve, a rule reads the rates that a year's curve is drawn through."""

    def _place(self, factor: str) -> int:
        self.read.append(factor)
        return super()._place(factor) if factor in self else 0


def _factors_read(function: Callable[[Period], object]) -> list[str]:
    """The factors that a function of a period asks for, in an economy such as a fit gives."""
    markets = _RecordingMarkets(paper_case().economy)
    with np.errstate(all="ignore"):
        function(Period(markets, markets, 1.0))
    return list(dict.fromkeys(markets.read))


def _read_by(asset: Asset) -> list[str]:
    return _factors_read(partial(asset.return_rule.returns, name=asset.name))


def _heading(factor: str) -> str:
    """In a history, the index of a class's return goes by the class's name alone."""
    return factor.removeprefix(RETURN_INDEX)


def _obstacles(case: Case, history: MarketHistory) -> Iterator[str]:
    """A sentence for each thing that the fund needs and the history cannot give."""
    rates = {factor.name for factor in case.economy.factors if factor.is_rate}
    for asset in case.assets:
        name = f"'{asset.name}'"
        own_index = f"Add a column {name} with its total-return index"
        if reason := getattr(asset.return_rule, "history_obstacle", None):
            yield f'{name} {reason}. {own_index}, and give it the rule "assumed".'
            continue
        for factor in _read_by(asset):
            market = next((m for m in MARKETS if factor in (m.price, m.income)), None)
            if factor in rates and factor not in KNOWN_FACTORS:
                yield (
                    f"{name} reads the rate {factor}, and a fit has no rates but the two of the "
                    "yield curve. Let its rule read those, or an index."
                )
            elif _heading(factor) in history.factors:
                continue
            elif market:
                yield f"{name} needs {market.price} and {market.income}. Add both."
            elif factor == RETURN_INDEX + asset.name:
                others = " or ".join(f'"{market.name}"' for market in MARKETS)
                yield (
                    f"{name} has assumed returns, and no series of what it really earned. "
                    f"{own_index}, or give it the rule {others} to follow those series."
                )
            else:
                yield f"{name} reads {factor}. Add a column '{_heading(factor)}' with that index."
    if not isinstance(case.liabilities.valuation, str):
        yield "A liability model from Python cannot be restated for each year's fit."
        return
    for part in case.liabilities.parts:
        if (index := INDICES.get(part.indexation)) and index not in history.factors:
            yield f"The liabilities are {part.indexation_text}. Add the series {index}."


def placed_in(case: Case, economy: Economy, history: MarketHistory) -> Case:
    """The fund in the markets of another date, as well funded as it is today.

    Those markets value discounted liabilities differently, so its money is scaled with them.
    """
    moved = case.model_copy(update={"economy": economy}).revalued()
    if moved.fund.reserves <= 0:
        raise InputError(
            f"In the markets of {history.name}, the contributions are worth more than the "
            "benefits, so the fund has no liabilities to set its assets against."
        )
    scale = moved.fund.reserves / case.fund.reserves
    money = {key: getattr(case.fund, key) * scale for key in ("cash_flow", "previous_bonus")}
    fund = moved.fund.model_copy(update={**money, "stated_reserves": None})
    assets = [
        asset.model_copy(
            update={"holding": asset.holding * scale}
            | ({} if asset.traded else {"reserve_share": case.loan_share(asset)})
        )
        for asset in case.assets
    ]
    return moved.model_copy(update={"fund": fund, "assets": tuple(assets)})


def placement_cautions(
    stated: Case, placed: Case, first_year: int, view: str | None
) -> list[Caution]:
    """How the fund of the walk differs from the one that the user stated."""
    if on_curves(stated):
        rates = f". Its curve is a line through that year's two rates. {VIEWS[view]}"
    else:
        rates = ", and rates that go back to their past average."
    cautions = [
        Caution(
            "economy-refitted",
            INFO,
            "The case's own economy is not used. Each year's tree comes from the default fit of "
            "pension-alm calibrate on the quarters before it, so it expects past average returns"
            + rates,
        )
    ]
    if stated.fund.valuation_year != first_year:
        cautions.append(
            Caution(
                "fund-moved",
                INFO,
                f"The fund is put at the start of {first_year} as it stands in "
                f"{stated.fund.valued_at}, and meets its projected cash flows from that "
                "year on.",
            )
        )
    scale = placed.fund.reserves / stated.fund.reserves
    if abs(scale - 1) > 1e-3:
        cautions.append(
            Caution(
                "fund-scaled",
                INFO,
                f"The markets of {first_year} value the liabilities at {percent(scale, 0)} of the "
                "case's figure. The holdings are scaled alike, to start as well funded as they are "
                "now.",
            )
        )
    # A return rule may be the user's own, so it gives a plain sentence, with {} for its classes.
    classes: dict[str, list[str]] = {}
    indexed = any(part.indexation != "none" for part in stated.liabilities.parts)
    for asset in stated.assets:
        if sentence := getattr(asset.return_rule, "history_caveat", None):
            classes.setdefault(sentence, []).append(asset.name)
        if getattr(asset.return_rule, "follows_liabilities", False) and indexed:
            classes.setdefault(_NO_REAL_YIELDS, []).append(asset.name)
    return cautions + [
        Caution("rule-approximates-history", WARNING, sentence.replace("{}", first_of(names, 5)))
        for sentence, names in classes.items()
    ]

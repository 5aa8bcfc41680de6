"""What each class is expected to earn over cash in the first year, and why."""

from collections.abc import Iterator

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.cautions import INFO, WARNING, Caution
from pension_alm.base.records import record
from pension_alm.case import Case, paper_case
from pension_alm.markets import Markets
from pension_alm.markets.curves.economy import TERM_PREMIUM, OnCurve
from pension_alm.markets.roles import BOND_YIELD, INTEREST_RATES
from pension_alm.markets.rules import riskless_rule
from pension_alm.scenarios.branching import wide_sample
from pension_alm.text.formatting import TitledTable, first_of, listed, percent

_LARGE_PREMIUM = 0.01
"""A share a year. Above it, a premium or a view is likely to decide the advice."""


@record
class Premiums:
    """Shares a year, by class. A return over cash is the mean of their ratio, less 1."""

    classes: tuple[str, ...]
    expected: Floats
    over_cash: Floats
    added: dict[str, Floats]
    """What each premium and view adds to `over_cash`, given those before it, by its key."""
    titles: dict[str, str]

    def table(self) -> TitledTable:
        """For the terminal and the report."""
        columns = [self.expected, self.over_cash, *self.added.values()]
        rows = [
            (name, *(percent(column[j], 2) for column in columns))
            for j, name in enumerate(self.classes)
        ]
        headers = ("First year", "Expected return", "Over cash", *self.titles.values())
        return TitledTable(headers, rows, "Returns over cash, and what premiums and views add")


def premiums(case: Case) -> Premiums | None:
    """None unless the case's own curve prices its bonds, and a stored case could draw from it."""
    economy = case.economy
    if not (isinstance(economy, OnCurve) and economy.has_yields and _can_tell(case)):
        return None
    titles = economy.reasons()
    keys = list(titles)
    steps = [
        _first_year(case.model_copy(update={"economy": economy.only(keys[:count])}))
        for count in range(len(keys) + 1)
    ]
    added = np.diff([over_cash for _, over_cash in steps], axis=0)
    return Premiums(case.asset_names, *steps[-1], dict(zip(keys, added, strict=True)), titles)


def premium_facts(case: Case) -> dict[str, object]:
    """What summary.json says of them."""
    if not (found := premiums(case)):
        return {}
    by_class = {
        name: {
            "expected": float(found.expected[j]),
            "over_cash": float(found.over_cash[j]),
            "added_by": {key: float(added[j]) for key, added in found.added.items()},
        }
        for j, name in enumerate(found.classes)
    }
    return {"first_year_returns": by_class}


def curve_cautions(case: Case) -> Iterator[Caution]:
    """Large premiums and views, a curve that is only two rates, and the curve of older formats."""
    economy = case.economy
    if not isinstance(economy, OnCurve):
        yield from _of_old_curve(case)
        return
    if case.record.format_guessed:
        yield Caution(
            "format-unstated",
            WARNING,
            "The case states no format_version, so it is read as 3, in which no bond beats cash "
            "unless the case says why. Release 0.2 gave it other figures. Add format_version = 3 "
            "as its first line, or 2 to keep those figures.",
        )
    if economy.has_yields and not economy.curve:
        yield Caution(
            "curve-flat",
            INFO,
            "Today's yield curve is drawn through today's rates, and is flat after ten years. "
            "That may misprice long bonds and liabilities. Give the whole curve as economy.curve.",
        )
    if not economy.reasons() or not (found := premiums(case)):
        return
    large = [
        f"{_key_of(key)} adds {_by_class(found.classes, added, _LARGE_PREMIUM)}"
        for key, added in found.added.items()
        if np.abs(added).max() > _LARGE_PREMIUM
    ]
    if len(found.added) > 1 and not large:
        total = np.sum(list(found.added.values()), axis=0)
        if np.abs(total).max() > _LARGE_PREMIUM:
            keys = listed([_key_of(key) for key in found.added])
            large = [f"{keys} together add {_by_class(found.classes, total, _LARGE_PREMIUM)}"]
    if large:
        yield Caution(
            "large-premium",
            WARNING,
            f"To the first year's return over cash, {'; and '.join(large)}. The advice bets on "
            "that. Remove the key unless you hold this view against the market.",
        )


def _of_old_curve(case: Case) -> Iterator[Caution]:
    """What the bonds of a case of format 1 or 2 earn, beyond cash and their spread."""
    papers = getattr(case.economy, "covariance", ()) == getattr(
        paper_case().economy, "covariance", None
    )
    if papers or not _can_tell(case) or BOND_YIELD not in Markets.today(case.economy):
        return
    rules = {j: asset.return_rule for j, asset in enumerate(case.assets)}
    bonds = [j for j, rule in rules.items() if hasattr(rule, "spread")]
    if not bonds and case.liabilities.valuation != "discounted":
        return
    spreads = np.array([getattr(rules[j], "spread", 0) for j in bonds])
    free = _first_year(case)[1][bonds] - spreads
    earned = _by_class(tuple(case.asset_names[j] for j in bonds), free, -1)
    yield Caution(
        "free-returns",
        WARNING,
        "Formats 1 and 2 price on a curve that is flat after ten years and not free of arbitrage. "
        + f"Beyond cash and any spread, it adds {earned} in the first year. " * bool(bonds)
        + "To upgrade, set format_version = 3, remove long_run from "
        f"{' and '.join(INTEREST_RATES)} unless it is your view, and give economy.curve.",
    )


def _can_tell(case: Case) -> bool:
    return case.tree.file is None and not case.holds_objects


def _first_year(case: Case) -> tuple[Floats, Floats]:
    """Each class's expected return, and its return over cash."""
    cash = case.assets[0].model_copy(update={"rule": riskless_rule(Markets.today(case.economy))})
    matched = case.tree.model_copy(update={"sampling": "sobol", "match_moments": True})
    with_cash = case.model_copy(update={"assets": (*case.assets, cash), "tree": matched})
    payoffs = wide_sample(with_cash, 1.0)
    return payoffs[:, :-1].mean(axis=0) - 1, (payoffs[:, :-1] / payoffs[:, -1:]).mean(axis=0) - 1


def _key_of(reason: str) -> str:
    is_premium = reason == TERM_PREMIUM
    return f"economy.curve.{reason}" if is_premium else f"economy.rates.{reason}.long_run"


def _by_class(classes: tuple[str, ...], values: Floats, least: float) -> str:
    """Such as "+2.14 points for 'Gilts'", for the values whose size is above `least`."""
    largest = [j for j in np.argsort(-np.abs(values), kind="stable") if abs(values[j]) > least]
    return first_of([f"{100 * values[j]:+.2f} points for '{classes[j]}'" for j in largest], 4)

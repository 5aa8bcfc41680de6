"""Checks that span several keys of a case."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise, product
from operator import mul

import numpy as np

from pension_alm.base.errors import InputError, did_you_mean
from pension_alm.case.assets import Asset, check_asset, check_factors, check_stress
from pension_alm.case.economy.section import check_economy
from pension_alm.case.layers import default_layer
from pension_alm.case.own_data import own_parameters, own_sets
from pension_alm.case.schema import Case
from pension_alm.liabilities.flows import SCHEDULES
from pension_alm.markets import Markets, Period
from pension_alm.markets.period import MissingFactorError

MAX_ASSETS = 50
MAX_YEARS = 100
MAX_NODES = 1_100_000
MAX_HOLDINGS = 250_000
"""Decision nodes times assets, which sets the size of the program."""
_NODE_COLUMNS = (
    "node",
    "parent",
    "stage",
    "time",
    "probability",
    "reserves",
    "cash_flow",
    "source_node",
)


def check_case(case: Case) -> None:
    """Raise InputError at the first thing that makes the case unusable, but for its amounts.

    Those wait for `check_amounts`, since a liability model may still have to give the reserves.
    """
    _check_assets(case)
    _check_solvency(case)
    _check_bonus_utility(case)
    _check_funding_utility(case)
    check_economy(case.economy)
    _check_columns(case)
    if case.tree.file is None:
        check_factors(case.assets, case.economy)
    _check_liabilities(case)
    _check_tree(case)
    _check_distinct("stresses", (stress.name for stress in case.stresses))
    for stress in case.stresses:
        check_stress(stress, case.asset_names)
    own_parameters(case)
    own_sets(case)


def check_amounts(case: Case) -> None:
    """Check the money and the weights, once the reserves are known."""
    _check_units(case)
    _check_weights(case)
    _check_groups(case)


def check_tree_size(nodes: int, decision_nodes: int, assets: int, source: str) -> None:
    """Refuse a tree that would exhaust an ordinary machine."""
    if nodes > MAX_NODES:
        shown = f"{nodes:,}" if nodes < 10**15 else "far more"
        raise InputError(
            f"{source} gives {shown} nodes, and the limit is {MAX_NODES:,}. Use fewer branches."
        )
    if decision_nodes * assets > MAX_HOLDINGS:
        raise InputError(
            f"{source} gives {decision_nodes:,} decision nodes for {assets} assets, and the limit "
            f"is {MAX_HOLDINGS // assets:,}. Use fewer stages, or fewer branches before the last."
        )


def _require(condition: object, message: str) -> None:
    if not condition:
        raise InputError(message)


def _check_distinct(key: str, names: Iterable[str]) -> None:
    # Files name their columns after the assets, and are read in any letter case.
    seen: set[str] = set()
    for name in names:
        _require(name.casefold() not in seen, f"{key}: the name '{name}' stands twice. Rename one.")
        seen.add(name.casefold())


def _check_assets(case: Case) -> None:
    _require(len(case.assets) <= MAX_ASSETS, f"assets: the limit is {MAX_ASSETS} classes.")
    _check_distinct("assets", case.asset_names)
    _require(
        any(asset.traded for asset in case.assets),
        "assets: there are only loans, so nothing to decide. Add a class with another rule.",
    )
    for asset in case.assets:
        check_asset(asset, case.aim.solvency_classes())


def _check_columns(case: Case) -> None:
    """Each factor is a column of tree.csv, beside those of the nodes and of the classes."""
    factors = {factor.name.casefold(): factor.name for factor in case.economy.factors}
    for name, kind in product(case.asset_names, ("return", "dividend")):
        if column := factors.get(f"{kind}_{name}".casefold()):
            raise InputError(
                f"assets: the name '{name}' would clash with tree.csv's column {column}. Rename it."
            )
    for column in _NODE_COLUMNS:
        if name := factors.get(column, ""):
            raise InputError(
                f"The economy's factor '{name}' would clash with tree.csv's column. Rename it."
            )


def _check_units(case: Case) -> None:
    """Units differ by a factor of 100 or more, which no real balance sheet resembles."""
    fund, wealth = case.fund, sum(asset.holding for asset in case.assets)
    remedy = f"They seem to be in different units. State all money in {fund.money_unit}."
    computed = case.record.computed_reserves is not None
    _require(
        fund.reserves > 0,
        f"The liabilities are worth {fund.reserves:,.10g} today, so the fund owes nothing. The "
        "projection must give more benefits than contributions after fund.valuation_year, over "
        "the members' whole lives. In liabilities.plan, benefits are negative.",
    )
    reserves = "the projection is worth" if computed else "fund.reserves is"
    other_cause = " Or the projection lacks some years of the benefits." if computed else ""
    _require(
        0.1 <= wealth / fund.reserves <= 10,
        f"The holdings sum to {wealth:,.10g}, but {reserves} {fund.reserves:,.10g}. {remedy}"
        + other_cause,
    )
    for key in ("previous_bonus", "cash_flow"):
        _require(
            abs(getattr(fund, key)) < wealth,
            f"fund.{key} is {getattr(fund, key):,.10g}, but the holdings sum to only "
            f"{wealth:,.10g}. {remedy}",
        )
    paper = default_layer()["fund"]
    _require(
        fund.previous_bonus != paper["previous_bonus"]
        or 0.1 <= fund.reserves / paper["reserves"] <= 10,
        f"fund.previous_bonus is still the paper's {fund.previous_bonus:g} million euros, but "
        f"fund.reserves is {fund.reserves:,.10g}. State your own, in {fund.money_unit}, or 0.",
    )
    parts = case.liabilities.parts
    flows = (row for part in parts for key in SCHEDULES for row in getattr(part, key))
    largest = max(abs(flow) for _, flow in flows)
    most = 10 if computed else 1  # A long nominal projection may outgrow its present value.
    _require(
        largest == 0 or 1e-4 <= largest / fund.reserves <= most,
        f"The largest yearly flow of liabilities.plan or liabilities.projection is {largest:,.10g}"
        f", but fund.reserves is {fund.reserves:,.10g}. {remedy}",
    )


def _check_weights(case: Case) -> None:
    _require(
        _wealth_today(case) > 0,
        "fund.previous_bonus and fund.cash_flow take all the holdings. Check them.",
    )
    loans, _ = _weight_range(case, [asset for asset in case.assets if not asset.traded])
    with_loans = f", with {loans:.10g} in loans," if loans else ""
    least, most = _weight_range(case, case.assets)
    _require(
        least <= 1 + 1e-9,
        f"The assets' min_weight limits{with_loans} sum to {least:.10g}, so the weights cannot "
        "sum to 1. Lower one.",
    )
    _require(
        most >= 1 - 1e-9,
        f"The assets' max_weight limits{with_loans} sum to {most:.10g}, so the weights cannot "
        "sum to 1. Raise one.",
    )


def _check_groups(case: Case) -> None:
    _check_distinct("groups", (group.name for group in case.groups))
    for group in case.groups:
        key = f"groups.{group.name}"
        _check_distinct(f"{key}.assets", group.assets)
        for name in group.assets:
            _require(
                name in case.asset_names,
                f"{key}.assets: '{name}' is not an asset class of the case."
                f"{did_you_mean(name, case.asset_names)} They are {', '.join(case.asset_names)}.",
            )
        _require(
            group.min_weight <= group.max_weight,
            f"{key}.min_weight is {group.min_weight}, above its max_weight of "
            f"{group.max_weight}. Lower the one or raise the other.",
        )
        inside = [asset for asset in case.assets if asset.name in group.assets]
        outside = [asset for asset in case.assets if asset.name not in group.assets]
        (low, high), (rest_low, rest_high) = (_weight_range(case, x) for x in (inside, outside))
        # The weights sum to 1, so the limits outside the group bound it too.
        least, most = max(low, 1 - rest_high), min(high, 1 - rest_low)
        _require(
            least <= group.max_weight + 1e-9 and group.min_weight <= most + 1e-9,
            f"{key} must hold {group.min_weight:.10g} to {group.max_weight:.10g} of the wealth, "
            f"but the assets' own limits allow it only {least:.10g} to {most:.10g}. Widen one.",
        )


def _weight_range(case: Case, assets: Sequence[Asset]) -> tuple[float, float]:
    """The least and the most of today's wealth that these classes' own limits let them hold."""
    loans = sum(case.loan_share(a) for a in assets if not a.traded) * case.fund.reserves
    loans /= _wealth_today(case)
    return (
        loans + sum(asset.min_weight or 0 for asset in assets),
        loans + sum(asset.max_weight or 0 for asset in assets),
    )


def _wealth_today(case: Case) -> float:
    """What there is to invest after today's cash flow and last year's bonus."""
    holdings = sum(asset.holding for asset in case.assets)
    return holdings + case.fund.cash_flow - case.fund.previous_bonus


def _check_solvency(case: Case) -> None:
    solvency = case.solvency
    _check_distinct("solvency.classes", solvency.classes)
    _check_distinct("solvency.risk_classes", (risk.name for risk in solvency.risk_classes))
    case.aim.check()


def _check_pieces(case: Case, name: str, *, rising: bool) -> None:
    """A piecewise-linear part of the objective: a penalty's slopes rise, and a reward's fall."""
    slopes = getattr(case.objective, f"{name}_slopes")
    breakpoints = getattr(case.objective, f"{name}_breakpoints")
    _require(
        len(slopes) == len(breakpoints) + 1,
        f"objective.{name}_slopes must have {len(breakpoints) + 1} numbers, one more than "
        f"objective.{name}_breakpoints.",
    )
    _require(
        all(a < b for a, b in pairwise(breakpoints)), f"objective.{name}_breakpoints must rise."
    )
    _require(
        list(slopes) == sorted(slopes, reverse=not rising),
        f"objective.{name}_slopes must not {'fall' if rising else 'rise'}, or the utility would "
        "not be concave.",
    )


def _check_funding_utility(case: Case) -> None:
    _check_pieces(case, "shortfall", rising=True)
    _check_pieces(case, "surplus", rising=False)
    reward, penalty = case.objective.surplus_slopes[0], case.objective.shortfall_slopes[0]
    _require(
        reward <= penalty,
        f"objective.surplus_slopes starts at {reward}, above the first of "
        f"objective.shortfall_slopes, {penalty}, so the utility would not be concave. Lower it.",
    )


def _check_bonus_utility(case: Case) -> None:
    _check_pieces(case, "bonus", rising=False)
    slopes = case.objective.bonus_slopes
    rate = case.solvency.bonus_cap_rate
    _require(
        slopes[0] < 1 / rate,
        f"objective.bonus_slopes starts at {slopes[0]:.10g} times the second penalty, gamma2. That "
        "is too steep: a bonus above the cap would be worth its penalty. Keep it below "
        f"1 / {rate:.10g} = {1 / rate:.10g}.",
    )


def _check_liabilities(case: Case) -> None:
    flows, today = case.liabilities, case.fund.valuation_year
    flows.check(case.assets)
    _require(
        flows.valuation != "technical" or (flows.discount_rate is None and not flows.spread),
        "liabilities.discount_rate and liabilities.spread have no meaning for technical reserves. "
        'Set liabilities.valuation = "discounted", or remove them.',
    )
    if case.tree.file or not isinstance(flows.valuation, str):
        return
    start = flows.plan[0][0] + flows.year_start
    _require(
        start <= today + 1e-9,
        f"The cash-flow plan starts in {start:.10g}, after the valuation ({case.fund.valued_at}). "
        "Set fund.valuation_date or fund.valuation_year, or start the plan in that year.",
    )
    if case.holds_objects:  # A stored case opens without the objects that it only names.
        return
    now = Markets.today(case.economy)
    try:
        case.liability_model.roll(np.ones(1), Period(now, now, 0.25))
    except MissingFactorError as error:
        raise InputError(
            f"The liabilities need more of the economy. {error} Or change [liabilities], which "
            f"now states: {case.liability_model.describe()}."
        ) from error


def _check_tree(case: Case) -> None:
    periods, branching = case.tree.periods, case.tree.branching
    _require(
        sum(periods) <= MAX_YEARS,
        f"tree.periods add up to {sum(periods):.10g} years, and the limit is {MAX_YEARS}.",
    )
    for period in periods:
        _require(
            (4 * period).is_integer(),
            f"tree.periods: {period!r} years is not a whole number of quarters. "
            "Use a multiple of 0.25.",
        )
    if case.tree.file:
        return
    _require(
        len(periods) == len(branching),
        f"tree.periods has {len(periods)} entries and tree.branching has {len(branching)}. "
        "Give one branching number for each period.",
    )
    sizes = list(accumulate(branching, mul, initial=1))
    check_tree_size(sum(sizes), sum(sizes[:-1]), len(case.assets), "tree.branching")

"""Growing a scenario tree from the economy, a stage at a time (the paper's section 4)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.markets import Markets, Period
from pension_alm.scenarios.branching import Returns, draw_children, next_markets
from pension_alm.scenarios.liabilities import granted_increases, roll_liabilities
from pension_alm.scenarios.longevity import branch_revisions
from pension_alm.scenarios.returns import asset_returns
from pension_alm.scenarios.tree import Tree


@record
class Worlds:
    """Possible worlds at one date, a row each, and the period that led to them."""

    elapsed: float
    """Years since the valuation date."""
    states: Floats
    reserves: Floats
    cash_flow: Floats
    growth: Floats
    dividend: Floats
    granted: Floats | None = None
    """What caps, floors and longevity have made of the benefits, which the states do not tell."""

    def rows(self, positions: Sequence[int]) -> "Worlds":
        """Some of the worlds, in this order."""
        chosen = list(positions)
        arrays: dict[str, Any] = {
            k: v[chosen] for k, v in vars(self).items() if isinstance(v, np.ndarray)
        }
        return replace(self, **arrays)


def today(case: Case) -> Worlds:
    """The one world that the case starts from."""
    assets = (1, len(case.assets))
    return Worlds(
        elapsed=0.0,
        states=Markets.today(case.economy).states,
        reserves=np.array([case.fund.reserves]),
        cash_flow=np.array([case.fund.cash_flow]),
        growth=np.ones(assets),
        dividend=np.zeros(assets),
    )


def advance(
    case: Case, worlds: Worlds, years: float, noise: Floats, revision: Floats | None = None
) -> Worlds:
    """The children of each world after `years`, from noise of shape (worlds, branches, state)."""
    return move_to(case, worlds, years, next_markets(case, worlds.states, years, noise), revision)


def move_to(
    case: Case,
    worlds: Worlds,
    years: float,
    after: Markets,
    revision: Floats | None = None,
    returns: Returns | None = None,
) -> Worlds:
    """The worlds that these markets make after `years`. Each old world has equally many.

    `revision` is the factor by which longevity revises the benefits in each new one.
    `returns` are those of the classes, if they are known already.
    """
    branches = len(after) // len(worlds.states)
    before = Markets(case.economy, worlds.states.repeat(branches, axis=0))
    granted = None if worlds.granted is None else worlds.granted.repeat(branches, axis=0)
    period = Period(before, after, years, worlds.elapsed, granted, revision)
    with np.errstate(all="ignore"):  # Overflow is refused below, with its cause.
        reserves, cash_flow = roll_liabilities(case, worlds.reserves.repeat(branches), period)
        growth, dividend = returns or asset_returns(case, period)
        granted = granted_increases(case, period)
    elapsed = worlds.elapsed + years
    children = Worlds(elapsed, after.states, reserves, cash_flow, growth, dividend, granted)
    _refuse_impossible(case, children)
    return children


def generate_tree(
    case: Case, *, root: Worlds | None = None, seed: Sequence[int] | None = None
) -> Tree:
    """The case's tree, or one like it from another world or with another seed."""
    settings = case.tree
    rng = np.random.default_rng(settings.seed if seed is None else list(seed))
    (longevity_rng,) = rng.spawn(1)  # The markets are the same with and without that risk.
    stages = [today(case) if root is None else root]
    for years, branches in zip(settings.periods, settings.branching, strict=True):
        last = stages[-1]
        noise, after, returns = draw_children(
            case, last.states, years, branches, rng, last.elapsed, last.granted
        )
        revision = branch_revisions(case, years, noise, longevity_rng)
        stages.append(move_to(case, last, years, after, revision, returns))
    return assemble(case, stages, settings.branching, settings.periods)


def assemble(
    case: Case, stages: list[Worlds], branching: Sequence[int], periods: Sequence[float]
) -> Tree:
    """The tree in which each world of a stage has equally many children in the next."""

    def joined(field: str) -> Floats:
        return np.concatenate([getattr(worlds, field) for worlds in stages])

    sizes = np.array([len(worlds.states) for worlds in stages])
    children = np.repeat(branching, sizes[:-1])
    growth, dividend = joined("growth"), joined("dividend")
    growth[0], dividend[0] = 1, 0
    return Tree(
        assets=case.asset_names,
        parent=np.concatenate([[-1], np.arange(len(children)).repeat(children)]),
        stage=np.arange(len(stages)).repeat(sizes),
        time=np.cumsum([0, *periods]).repeat(sizes),
        probability=(1 / sizes).repeat(sizes),
        reserves=joined("reserves"),
        cash_flow=joined("cash_flow"),
        growth=growth,
        dividend=dividend,
        levels=case.economy.levels(joined("states")),
        factors=tuple(case.economy.factors),
    )


def _refuse_impossible(case: Case, worlds: Worlds) -> None:
    year = case.fund.valuation_year + worlds.elapsed
    figures = (worlds.growth, worlds.dividend, worlds.reserves / case.fund.reserves)
    if not all((np.abs(values) < 1e12).all() for values in figures):
        raise InputError(
            f"The economy gives returns beyond all reason by {year:g}. Check the units of "
            "[economy]: its figures are shares or logarithms, never per cent."
        )
    if case.liabilities.valuation == "discounted" and (below := worlds.reserves < 0).any():
        raise InputError(
            f"The liabilities fall below 0 by {year:g} in {below.sum():,} of {len(below):,} "
            "scenarios: the contributions still to come are worth more than the benefits. Give "
            "those that buy no benefits of the projection as deficit_contributions, or leave "
            "them out."
        )
    # A closed scheme may run off to exactly 0, but the solvency model divides by the reserves.
    spent = worlds.reserves < 0 if case.aim.liabilities_may_run_off else worlds.reserves <= 0
    if spent.any():
        raise InputError(
            f"The reserves run out by {year:g} in {spent.sum():,} of {len(spent):,} scenarios. "
            "Check fund.reserves against liabilities.plan or its projection, or shorten "
            'tree.periods. A scheme that runs off needs liabilities.valuation = "discounted" and '
            'objective.kind = "funding".'
        )

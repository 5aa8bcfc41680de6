"""Whole paths of the economy, a year at a time, on which a strategy can be tested."""

from collections.abc import Iterator, Sequence

import numpy as np

from pension_alm.base.errors import InputError
from pension_alm.case import Case
from pension_alm.markets import Markets
from pension_alm.markets.economies.assumed import AssumedEconomy
from pension_alm.markets.linear import spectral_root
from pension_alm.markets.vendor import VendorPaths
from pension_alm.scenarios.branching import next_markets
from pension_alm.scenarios.generate import Worlds, advance, move_to, today
from pension_alm.scenarios.longevity import revisions
from pension_alm.scenarios.sampling import noise_of

# These go into the seed, so that no tree shares a random number with a path that tests it.
_PATH_STREAM, _FRESH_STREAM = 1, 3


def path_worlds(case: Case, paths: Sequence[int], years: int) -> Iterator[Worlds]:
    """Today and the end of each year, with a row for each of the numbered paths.

    A path depends only on its number and the case's seed, and a year is drawn when it is asked
    for. Where the case has a vendor's paths, they are these, in the order of their file.
    """
    vendor = _vendor(case)
    chosen = vendor[1].only(paths) if vendor else None
    root = spectral_root(noise_of(case.economy, 1.0).covariance)
    worlds = today(case).rows([0] * len(paths))
    yield worlds
    for year in range(years):
        streams = [np.random.default_rng([case.tree.seed, _PATH_STREAM, n, year]) for n in paths]
        noise = np.array([root @ rng.normal(size=root.shape[1]) for rng in streams])
        after = next_markets(case, worlds.states, 1.0, noise[:, None])
        if vendor and chosen:
            followed = vendor[0].follow(worlds.states, after.states, chosen, year)
            after = Markets(case.economy, followed)
        revision = revisions(case, 1.0, np.array([rng.normal() for rng in streams]))
        yield (worlds := move_to(case, worlds, 1.0, after, revision))


def available_paths(case: Case) -> int | None:
    """How many paths a vendor gave, or None if any number can be drawn."""
    return len(vendor[1]) if (vendor := _vendor(case)) else None


def check_paths(case: Case, count: int, years: int) -> None:
    """Refuse a test that needs more of a vendor's paths than there are, or longer ones."""
    if not (vendor := _vendor(case)):
        return
    economy, paths = vendor
    if count > len(paths) or years > paths.years:
        raise InputError(
            f"{economy.source} has {len(paths):,} paths of {paths.years} years, and the backtest "
            f"asks for {count:,} of {years}. Lower --paths or --years, or give more paths."
        )


def fresh_worlds(case: Case, count: int, years: int, seed: int = 0) -> Iterator[Worlds]:
    """Like `path_worlds`, but quick for thousands of paths, and always drawn from the model."""
    root = spectral_root(noise_of(case.economy, 1.0).covariance)
    rng = np.random.default_rng([case.tree.seed, _FRESH_STREAM, seed, 1])
    (longevity_rng,) = rng.spawn(1)
    worlds = today(case).rows([0] * count)
    yield worlds
    for _ in range(years):
        noise = rng.normal(size=(count, 1, root.shape[1])) @ root.T
        revision = revisions(case, 1.0, longevity_rng.normal(size=count))
        yield (worlds := advance(case, worlds, 1.0, noise, revision))


def _vendor(case: Case) -> tuple[AssumedEconomy, VendorPaths] | None:
    """The fitted economy and its paths, if the case has a vendor's."""
    economy = case.economy
    return (
        (economy, economy.paths) if isinstance(economy, AssumedEconomy) and economy.paths else None
    )

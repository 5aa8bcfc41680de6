"""The course of events on a path: what happens each year, and what a program knows of it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Protocol

from pension_alm.case import Case
from pension_alm.markets import Markets
from pension_alm.scenarios.generate import Worlds, generate_tree
from pension_alm.scenarios.paths import path_worlds
from pension_alm.scenarios.tree import Tree
from pension_alm.studies.setting import with_holdings

TREE_STREAM = 2  # No tree shares a random number with the path that tests it.


@dataclass(frozen=True)
class Moment:
    """What all strategies share at one date."""

    case: Case
    """Brought up to this date, but for its holdings."""
    tree: Callable[[], Tree]
    """This year's scenario tree, which is drawn once and only if it is asked for."""


class Course(Protocol):
    """A source of paths."""

    @property
    def case(self) -> Case:
        """The fund at the start."""

    def worlds(self, path: int, years: int) -> list[Worlds]:
        """Today and the end of each year, with one row each."""

    def moment(self, path: int, year: int, world: Worlds) -> Moment:
        """The start of a year, from 0, in which the path has reached `world`."""


@dataclass(frozen=True)
class Simulated:
    """Paths of the case's own economy, which every year's tree is drawn from too."""

    case: Case

    def worlds(self, path: int, years: int) -> list[Worlds]:
        return list(path_worlds(self.case, [path], years))

    def moment(self, path: int, year: int, world: Worlds) -> Moment:
        seed = (self.case.tree.seed, TREE_STREAM, path, year)
        tree = cache(partial(generate_tree, self.case, root=world, seed=seed))
        return Moment(_brought_up_to(self.case, world), tree)


def _brought_up_to(case: Case, world: Worlds) -> Case:
    if world.elapsed == 0:
        return with_holdings(case, [asset.holding for asset in case.assets])
    markets = Markets(case.economy, world.states)
    return case.at_later_date(markets, world.elapsed, float(world.reserves[0]), world.granted)

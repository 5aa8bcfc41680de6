"""Stability and regret: the same question put to fresh, independent trees."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.progress import Progress, silent
from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.scenarios.generate import generate_tree
from pension_alm.scenarios.tree import Tree
from pension_alm.studies.assessment.portfolios import Portfolio
from pension_alm.studies.assessment.problem import Decisions, Problem, SolvedTree
from pension_alm.studies.intervals import Spread, spread, upper_bound
from pension_alm.studies.setting import edited
from pension_alm.studies.workers import Workers

LIKE_THE_CASE, PLAIN = "like the case", "plain Monte Carlo"

_STREAMS = {LIKE_THE_CASE: 1001, PLAIN: 1002}
"""A part of each seed, which keeps these trees apart from each other and from the case's own."""

_FINER = 8  # times as many scenarios
_MOST_FINER = 500_000  # scenarios times asset classes


@record
class Replications:
    """One kind of fresh trees, a row each. NaN marks a problem without an optimal solution."""

    kind: str
    objectives: Floats
    weights: Floats
    losses: Floats
    """By tree and allowed portfolio: the tree's optimum, less its optimum with that first stage."""

    @property
    def solved(self) -> int:
        """The number of trees that have an optimum."""
        return int(np.isfinite(self.objectives).sum())

    def spreads(self) -> list[Spread] | None:
        """Of the objective, then of each weight, if at least two trees have an optimum."""
        table = np.column_stack([self.objectives, self.weights])[np.isfinite(self.objectives)]
        return [spread(column) for column in table.T] if len(table) > 1 else None


@dataclass(frozen=True)
class Regret:
    """What a fixed first stage loses against the optimum of a fresh tree, in the objective."""

    portfolio: str
    kind: str
    trees: int
    failures: int
    """Trees that have an optimum, but none with this first stage. With any, the figures are NaN."""
    mean: float
    bound: float
    """The one-sided confidence bound on the expected loss over trees of this kind."""
    worst: float


@record
class FinerTree:
    """The answer on one tree with more branches."""

    branching: tuple[int, ...]
    objective: float
    weights: Floats


def replicate(
    problem: Problem,
    compared: Sequence[Portfolio],
    count: int,
    workers: Workers,
    progress: Progress = silent,
    plain_too: bool = True,
) -> list[Replications]:
    """Solve `count` trees of each kind: as they are, and with each portfolio fixed today."""
    settings = problem.case.tree
    plain = settings.sampling == "monte-carlo" and not settings.match_moments
    kinds = [PLAIN] if plain else [LIKE_THE_CASE]
    if plain_too and not plain:
        kinds.append(PLAIN)
    first_stages = [entry.decisions for entry in compared if entry.decisions is not None]
    tasks = [(kind, number) for kind in kinds for number in range(count)]
    rows = workers.map(partial(_replicate, problem, first_stages), tasks, "Fresh trees", progress)
    split = 1 + len(problem.case.assets)  # A row has the optimum, the weights and then the losses.
    return [
        Replications(kind, table[:, 0], table[:, 1:split], table[:, split:])
        for kind, table in zip(kinds, np.reshape(rows, (len(kinds), count, -1)), strict=True)
    ]


def regrets(compared: Sequence[Portfolio], samples: Sequence[Replications]) -> list[Regret]:
    """For each kind of tree and each portfolio that the model allows."""
    names = [entry.name for entry in compared if entry.decisions is not None]
    found = []
    for sample in samples:
        by_portfolio = sample.losses[np.isfinite(sample.objectives)].T
        for name, losses in zip(names, by_portfolio, strict=True):
            failures, figures = int(np.isnan(losses).sum()), (math.nan,) * 3
            if len(losses) > 1 and not failures:
                figures = float(losses.mean()), upper_bound(losses), float(losses.max())
            found.append(Regret(name, sample.kind, len(losses), failures, *figures))
    return found


def finer_tree(problem: Problem) -> FinerTree | None:
    """Solve one larger tree, which can show an error that all trees of the case's size share."""
    branching = problem.case.tree.branching
    wider = tuple(round(branches * _FINER ** (1 / len(branching))) for branches in branching)
    if wider == branching or math.prod(wider) * len(problem.case.assets) > _MOST_FINER:
        return None
    case = edited(problem.case, "tree", branching=wider)
    solved = replace(problem, case=case).attempt(lambda: generate_tree(case))
    if not isinstance(solved, SolvedTree):
        return None
    return FinerTree(wider, solved.objective, solved.weights)


def fresh_tree(case: Case, kind: str, number: int) -> Tree:
    """One of the independent trees of a kind."""
    if kind == PLAIN:
        case = edited(case, "tree", sampling="monte-carlo", match_moments=False)
    return generate_tree(case, seed=[case.tree.seed, _STREAMS[kind], number])


def _replicate(problem: Problem, first_stages: list[Decisions], task: tuple[str, int]) -> Floats:
    """One row: the optimum, the weights and the losses."""
    solved = problem.attempt(lambda: fresh_tree(problem.case, *task))
    if not isinstance(solved, SolvedTree):
        return np.full(1 + len(problem.case.assets) + len(first_stages), np.nan)
    values = np.array([problem.with_decisions(first).value(solved.tree) for first in first_stages])
    losses = (solved.objective - values).clip(min=0)  # Only rounding is below 0.
    return np.concatenate([[solved.objective], solved.weights, losses])

"""The value of the stochastic solution and of perfect information, on the case's own tree."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.progress import Progress, silent
from pension_alm.base.records import record
from pension_alm.scenarios.reshape import mean_after, single_path
from pension_alm.scenarios.tree import Tree
from pension_alm.studies.assessment.problem import Failure, Problem
from pension_alm.studies.intervals import spread
from pension_alm.studies.workers import Workers

MOST_PATHS = 500
_PATHS_A_TASK = 25


@record
class MeanPlanning:
    """What a fund achieves on the tree if it plans as though the mean future were certain."""

    promised: float
    """The optimum if the mean future did come. All three values are NaN where there is none."""
    today_only: float
    """The objective on the tree with that plan's first stage, and the best decisions after it."""
    throughout: float
    """The objective on the tree if the fund plans on means anew at every decision node."""
    weights: Floats | None
    """Today's weights in the plan for the mean future."""


@dataclass(frozen=True)
class Foresight:
    """The expected optimum of a fund that knows its path in advance: the wait-and-see value."""

    value: float
    low: float
    high: float
    """With `low`, the confidence interval if the paths are a sample; else the value itself."""
    paths: int
    sampled: bool
    failures: int
    """Paths without an optimum. With any, the three figures are NaN."""


def mean_planning(problem: Problem, tree: Tree) -> MeanPlanning:
    """Plan on means at the root, fix those decisions, and do the same at each later stage."""
    plan = problem.attempt(mean_after(tree, 0))
    if isinstance(plan, Failure):
        return MeanPlanning(math.nan, math.nan, math.nan, None)
    decisions = plan.decisions()
    today_only = problem.with_decisions(decisions).value(tree)
    for stage in range(1, tree.stages):
        revised = problem.with_decisions(decisions).attempt(mean_after(tree, stage))
        if isinstance(revised, Failure):
            return MeanPlanning(plan.objective, today_only, math.nan, plan.weights)
        decisions = revised.decisions(stage)
    throughout = problem.with_decisions(decisions).value(tree)
    return MeanPlanning(plan.objective, today_only, throughout, plan.weights)


def foresight(
    problem: Problem,
    tree: Tree,
    workers: Workers,
    progress: Progress = silent,
    most_paths: int = MOST_PATHS,
) -> Foresight:
    """Solve each path as if it were certain. Of a large tree, solve a random sample of paths."""
    leaves = np.arange(tree.decision_nodes, tree.size)
    probability = tree.probability[leaves] / tree.probability[leaves].sum()
    sampled = len(leaves) > most_paths
    if sampled:
        rng = np.random.default_rng([problem.case.tree.seed, len(leaves)])
        leaves = rng.choice(leaves, most_paths, p=probability)
    paths = [single_path(tree, leaf) for leaf in leaves.tolist()]
    tasks = [paths[k : k + _PATHS_A_TASK] for k in range(0, len(paths), _PATHS_A_TASK)]
    values = np.concatenate(workers.map(partial(_optima, problem), tasks, "Foresight", progress))
    if sampled:
        estimate = spread(values)
        figures = estimate.mean, estimate.mean_low, estimate.mean_high
    else:
        figures = (float(probability @ values),) * 3
    return Foresight(*figures, len(paths), sampled, int(np.isnan(values).sum()))


def _optima(problem: Problem, paths: list[Tree]) -> list[float]:
    return [problem.value(path) for path in paths]

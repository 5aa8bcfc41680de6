"""The case's named shocks: the fund's position at once, and the recommendation after each."""

from dataclasses import replace
from functools import partial

import numpy as np

from pension_alm.accounts import Accounts, Positions
from pension_alm.base.progress import Progress, silent
from pension_alm.base.records import record
from pension_alm.markets import Stress
from pension_alm.scenarios.generate import generate_tree
from pension_alm.scenarios.stress import shocked
from pension_alm.scenarios.tree import Tree
from pension_alm.studies.assessment.problem import Decisions, Failure, Problem, SolvedTree
from pension_alm.studies.workers import Workers


@record
class Stressed:
    """One shock's effects."""

    name: str
    at_once: Positions
    """Today's holdings at the new prices."""
    objective: float
    decisions: Decisions | None
    obstacle: str = ""
    """Why there is no new recommendation."""


def stress_tests(
    problem: Problem, tree: Tree, workers: Workers, progress: Progress = silent
) -> list[Stressed]:
    """Apply each stress alone, and solve with the same seed. `tree` is the one before any shock."""
    return workers.map(
        partial(_stressed, problem, tree), problem.case.stresses, "Stresses", progress
    )


def _stressed(problem: Problem, before: Tree, stress: Stress) -> Stressed:
    """One shock. `before` is the tree without it."""
    case = shocked(problem.case, stress)
    revalued = case.fund.reserves / problem.case.fund.reserves
    # Today's position depends on the root alone, so the old tree serves where there is no new one.
    tree = replace(before, reserves=before.reserves * revalued)
    solved: SolvedTree | Failure
    if case.tree.file is not None and (stress.yields or stress.equity_return or stress.inflation):
        solved = Failure("The shock changes future returns, which a tree from a file cannot show.")
    else:
        drawn = tree if case.tree.file is not None else lambda: generate_tree(case)
        solved = replace(problem, case=case).attempt(drawn, explain=True)
        tree = tree if isinstance(solved, Failure) else solved.tree
    at_once = Accounts(case, problem.formulation, tree).opening()
    if isinstance(solved, Failure):
        return Stressed(stress.name, at_once, np.nan, None, solved.reason)
    return Stressed(stress.name, at_once, solved.objective, solved.decisions())

"""The shipped variants, against what their own results must satisfy and against CVXPY."""

import cvxpy as cp
import numpy as np
import pytest

import pension_alm
from pension_alm.base.shipped import MODELS
from pension_alm.scenarios.generate import generate_tree
from tests.reference import reference_problem
from tests.support import QUICK, column

TREE = {"tree.branching": [5, 4, 5]}


def worst_twentieth(run):
    capital = column(run.folder / "solution.csv", "solvency_capital")
    return np.sort((capital / column(run.folder / "tree.csv", "reserves"))[-100:])[:5].mean()


def test_the_cvar_limit_lifts_the_tail_to_its_floor(tmp_path):
    free = pension_alm.solve(None, tmp_path / "free", overrides=TREE, **QUICK)
    floor = round(worst_twentieth(free) + 0.01, 4)
    overrides = TREE | {"model.parameters.cvar_floor": float(floor)}
    limited = pension_alm.solve(
        None, tmp_path / "cvar", overrides=overrides, model=MODELS / "cvar.mod", **QUICK
    )
    assert worst_twentieth(limited) == pytest.approx(floor, abs=1e-6)
    assert limited.objective < free.objective
    assert limited.dual("CvarLimit")[()] < 0
    assert pension_alm.verify(limited.folder)


def test_log_utility_agrees_with_cvxpy(tmp_path):
    case = pension_alm.load_case(None, TREE)
    tree = generate_tree(case)
    linear, held, bonus = reference_problem(case, tree)
    leaves, unit = slice(tree.decision_nodes, None), tree.reserves[0]
    up = tree.parent[leaves]
    wealth = cp.sum(cp.multiply((tree.growth + tree.dividend)[leaves], held[up]), axis=1)
    wealth += tree.cash_flow[leaves] / unit - 6 * bonus[up]
    ratio = wealth / (tree.reserves[leaves] / unit)
    weight = tree.probability[leaves] / 1.03**10
    utility = linear.objective.expr + weight @ (cp.log(ratio) - (ratio - 0.966))
    expected = cp.Problem(cp.Maximize(utility), linear.constraints).solve(solver="CLARABEL")

    run = pension_alm.solve(case, tmp_path / "run", model=MODELS / "log_utility.mod", **QUICK)
    assert run.objective == pytest.approx(expected, rel=1e-6)
    assert pension_alm.verify(run.folder)


@pytest.mark.parametrize("name", ["cvar.mod", "log_utility.mod"])
def test_each_variant_solves_the_papers_case(tmp_path, name):
    assert (
        pension_alm.solve(None, tmp_path / "run", model=MODELS / name, **QUICK).status == "optimal"
    )

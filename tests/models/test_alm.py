"""alm.mod against the paper's figures, CVXPY and GLPK."""

import re

import numpy as np
import pytest
import swiglpk as glpk

import pension_alm
from pension_alm.base.shipped import MODELS
from pension_alm.scenarios.generate import generate_tree
from pension_alm.translator import flatten_model
from tests.reference import solve_reference
from tests.support import QUICK, SMALL, column, summary

TIGHT = {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10}


def test_the_papers_case_at_its_full_size_agrees_with_the_reference(tmp_path):
    run, case = pension_alm.solve(None, tmp_path / "run", **QUICK), pension_alm.load_case(None)
    reference, facts = solve_reference(case, generate_tree(case), **TIGHT), summary(run.folder)
    assert facts["scenarios"] == 2500
    assert run.objective == pytest.approx(reference.objective, abs=1e-6)
    assert run.weights == pytest.approx(reference.weights, abs=1e-4)


def test_without_penalties_the_fund_buys_all_the_stocks_that_it_may(tmp_path):
    overrides = {"objective.penalties": [0, 0, 0]}
    run = pension_alm.solve(None, tmp_path / "run", overrides=overrides, **QUICK)
    assert run.weights["stocks"] == pytest.approx(0.486, abs=0.002)


@pytest.mark.parametrize(
    "overrides",
    [
        {"tree.branching": [8, 4, 4]},
        {"tree.branching": [8, 4, 4], "objective.penalties": [0.5, 10, 10], "tree.seed": 2},
        {"tree.branching": [5, 1, 7], "objective.penalties": [1, 1, 1]},
        {"tree.branching": [6, 3, 3], "objective.penalties": [0, 0, 0]},
        {"tree.branching": [6, 3, 3], "objective.score_root": False},
        {"tree.branching": [6, 3, 3], "objective.bonuses": False, "fund.cash_flow": -90},
        {"tree.branching": [40], "tree.periods": [2.25], "tree.sampling": "monte-carlo"},
        {"tree.branching": [3, 3, 2, 2], "tree.periods": [0.25, 0.75, 2, 5]},
        {"tree.branching": [1, 1, 1]},
        {"tree.branching": [6, 3, 3], "fund.reserves": 14500, "objective.penalties": [0.1, 10, 10]},
        SMALL | {"objective.bonus_breakpoints": [0.002, 0.01], "objective.bonus_slopes": [3, 1, 0]},
    ],
)
def test_cvxpy_finds_the_same_optimum(tmp_path, overrides):
    case = pension_alm.load_case(None, overrides)
    run = pension_alm.solve(case, tmp_path / "run", **QUICK)
    reference = solve_reference(case, generate_tree(case), **TIGHT)
    assert run.objective == pytest.approx(reference.objective, rel=1e-6)
    assert run.weights == pytest.approx(reference.weights, abs=1e-3)


@pytest.mark.parametrize("branching", [[6, 3, 3], [25, 10, 10]])
@pytest.mark.parametrize("unit", [1e6, 1e-3])
def test_the_unit_of_money_moves_no_weight(tmp_path, branching, unit):
    case = pension_alm.load_case(None, {"tree.branching": branching})
    money = {f"assets.{asset.name}.holding": asset.holding * unit for asset in case.assets} | {
        "fund.reserves": case.fund.reserves * unit,
        "fund.previous_bonus": case.fund.previous_bonus * unit,
        "liabilities.plan": [[year, flow * unit] for year, flow in case.liabilities.plan],
    }
    millions = pension_alm.solve(case, tmp_path / "a", **QUICK)
    other = pension_alm.solve(case, tmp_path / "b", overrides=money, **QUICK)
    assert other.weights == pytest.approx(millions.weights, abs=1e-6)
    assert other.objective == pytest.approx(millions.objective, rel=1e-7)


def test_glpk_reads_the_files_and_finds_the_same_optimum_without_the_cone(small_run, tmp_path):
    text, cuts = re.subn(r"subject to RiskCone[^;]*;", "", flatten_model(MODELS / "alm.mod"))
    assert cuts == 1
    model, data = tmp_path / "linear.mod", small_run.folder / "alm.dat"
    model.write_text(text)

    glpk.glp_term_out(glpk.GLP_OFF)
    workspace, problem = glpk.glp_mpl_alloc_wksp(), glpk.glp_create_prob()
    assert glpk.glp_mpl_read_model(workspace, str(model), 1) == 0
    assert glpk.glp_mpl_read_data(workspace, str(data)) == 0
    assert glpk.glp_mpl_generate(workspace, None) == 0
    glpk.glp_mpl_build_prob(workspace, problem)
    settings = glpk.glp_smcp()
    glpk.glp_init_smcp(settings)
    settings.tol_dj = 1e-12  # the costs are near 1e-6
    assert glpk.glp_simplex(problem, settings) == 0
    assert glpk.glp_get_status(problem) == glpk.GLP_OPT

    ours = pension_alm.run(model, data, engine="builtin")
    assert ours.objective == pytest.approx(glpk.glp_get_obj_val(problem), rel=1e-7)
    assert ours.objective > small_run.objective + 0.01


def test_the_statutory_measures_follow_the_paper(small_run):
    solution, tree = small_run.folder / "solution.csv", small_run.folder / "tree.csv"
    case = pension_alm.load_case()
    held = np.array([column(solution, f"holding_{name}")[0] for name in case.asset_names])
    reserves, bonus = column(tree, "reserves")[0], column(solution, "bonus")[0]
    weights, law = held / held.sum(), case.solvency
    share = -0.00972 * weights @ law.means + 0.01782 * np.sqrt(weights @ law.covariance @ weights)
    capital, exact = held.sum() - 0.966 * reserves, share * (reserves + bonus)
    expected = {
        "solvency_capital": capital,
        "solvency_border": share * held.sum(),
        "statutory_border": exact,
        "bonus_cap": 0.03 * (capital - share * held.sum()),
        "statutory_bonus_cap": 0.04 * (capital / exact - 1) / 3 * (capital - exact),
    }
    assert {name: column(solution, name)[0] for name in expected} == pytest.approx(expected)

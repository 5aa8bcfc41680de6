"""Numbers far smaller than their neighbours: dust, rounding noise and rare branches."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pension_alm import load_case
from pension_alm.conic import SOLVERS, Memory, Status, check, solve
from pension_alm.conic.program import Point
from pension_alm.conic.refinement import corrected, dual_constraints
from pension_alm.conic.solvers import Call
from pension_alm.conic.units import find_units
from pension_alm.modeling.formulation import Formulation
from pension_alm.store.inputs import tree_of
from tests.conic.programs import program, random_conic
from tests.reference import solve_reference

TINY = {"tree.branching": [3, 2, 2]}
FUNDS = Path(__file__).parents[3] / "shared/cases/funds"


def optimum(case, tree):
    instance = Formulation.of(case).translate(case, tree)
    solution = solve(instance.program)
    assert solution.status is Status.OPTIMAL, solution.log
    return instance.objective(solution.x)


def with_property(case, **changes):
    assets = [a.model_copy(update=changes) if a.name == "property" else a for a in case.assets]
    return case.model_copy(update={"assets": tuple(assets)})


@pytest.mark.parametrize("holding", [1e-2, 1e-6, 1e-12, 1e-30])
def test_dust_that_cannot_be_bought(holding):
    case = with_property(load_case(None, TINY), holding=holding, max_buy=0.0)
    tree = tree_of(case)
    assert optimum(case, tree) == pytest.approx(solve_reference(case, tree).objective, rel=1e-6)


@pytest.mark.parametrize("chance", [1e-5, 1e-8, 1e-14])
def test_a_rare_branch(chance):
    case = load_case(None, TINY)
    tree = tree_of(case)
    branch = np.arange(tree.size)
    for _ in range(2):
        branch = np.where(tree.parent[branch] > 0, tree.parent[branch], branch)
    factors = np.array([1, 3 * chance, 2 - 3 * chance, 1])
    tree = replace(tree, probability=tree.probability * factors[branch])
    assert optimum(case, tree) == pytest.approx(solve_reference(case, tree).objective, rel=1e-6)


@pytest.mark.parametrize("noise", [1e-9, -8e-16])
def test_a_coefficient_that_is_noise_changes_no_unit(noise):
    def rows(entry):
        return [[1, 1, 1, -9], [1, -2, entry, 0], [0, 1, -1, 0], [1, 0, -3, 0]]

    clean, noisy = (find_units(program([1, 1, 1], rows(entry), zero=4)) for entry in (0, noise))
    assert noisy.columns == pytest.approx(clean.columns)


def test_the_check_still_holds_dust_to_its_own_size():
    # x + y = 1e9 and x >= 1, and x costs nothing. Half a euro short is not feasible.
    given = program([0, 0], [[1, 1, -1e9], [1, 0, -1]], zero=1, nonnegative=1)
    short = np.array([0.5, 1e9 - 0.5])
    assert check.primal_residual(given, short) > 0.1
    mended = corrected(given, short, 1e-7, Call(SOLVERS["clarabel"], {}))
    assert check.primal_residual(given, mended) < 1e-7
    assert mended == pytest.approx(short, abs=1)


def test_a_conflict_in_the_dust_is_not_refined_away():
    rows = [[1, 1, -1e9], [1, 0, -1], [-1, 0, 0.5]]
    assert solve(program([0, 1], rows, zero=1, nonnegative=2)).status is Status.INFEASIBLE


@pytest.mark.parametrize("seed", range(3))
def test_the_dual_constraints_hold_at_the_duals_of_every_cone(seed):
    given = random_conic(seed)[0]
    solution, dual = solve(given), dual_constraints(given)
    assert check.residuals(given, Point(solution.x, solution.y)).excess <= 1
    assert check.primal_residual(dual, solution.y) < 1e-6
    assert check.primal_residual(replace(dual, b=-dual.b), -solution.y) > 0.1


@pytest.mark.skipif(not FUNDS.is_dir(), reason="needs the shared cases")
@pytest.mark.parametrize("file", ["asset-order.toml", "one-euro.toml"])
def test_funds_that_once_failed_in_any_order_of_their_assets(file, tmp_path):
    head, *assets = (FUNDS / file).read_text().split("[[assets]]")
    for order in (assets, assets[::-1]):
        (tmp_path / file).write_text("[[assets]]".join(["format_version = 1\n" + head, *order]))
        case = load_case(tmp_path / file)
        tree = tree_of(case)
        expected = solve_reference(case, tree).objective
        assert optimum(case, tree) == pytest.approx(expected, abs=1e-6)


@pytest.mark.skipif(not FUNDS.is_dir(), reason="needs the shared cases")
def test_a_tree_file_with_a_rare_branch():
    case = load_case(None, {"tree.file": str(FUNDS / "rare-branch.csv")})
    tree = tree_of(case)
    assert optimum(case, tree) == pytest.approx(solve_reference(case, tree).objective, abs=1e-6)


def test_a_holding_that_is_sold_off_year_by_year_leaves_solvable_dust():
    case, memory = with_property(load_case(None, TINY), max_buy=0.0, max_sell=1.0), Memory()
    tree = tree_of(case)
    for year in range(6):  # Each sale leaves the solver's noise of what there was.
        dusty = with_property(case, holding=300 * 1e-8**year)
        solution = solve(Formulation.of(dusty).translate(dusty, tree).program, memory=memory)
        assert solution.status is Status.OPTIMAL, solution.log

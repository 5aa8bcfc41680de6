"""Statuses and optima, against closed forms, planted solutions and HiGHS."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from pension_alm.base.errors import InputError
from pension_alm.conic import SOLVERS, Status, solve
from pension_alm.conic.program import Point
from tests.conic.programs import in_other_units, program, random_conic, random_linear

INF = np.inf
DIET = program([2, 3], [[1, 2, -4], [3, 1, -7], [1, 0, 0], [0, 1, 0]], nonnegative=4)

OPTIMA = {
    "diet": (DIET, 7),
    "nothing at all": (program([], [], offset=2), 2),
    "no rows": (program([0, 0], []), 0),
    "no columns": (program([], [[0], [1], [5], [3]], zero=1, nonnegative=1, second_order=[2]), 0),
    "no objective": (
        program([0, 0], [[1, 1, -4], [1, -1, 0], [1, 0, 0]], 0, zero=1, nonnegative=2),
        0,
    ),
    "no constants": (program([1, 1], [[1, 2, 0], [2, 1, 0], [1, -3, 0]], nonnegative=3), 0),
    "an equation twice": (program([1, 1], [[1, 1, -2], [2, 2, -4]], zero=2), 2),
    "infinite limit": (program([1], [[1, -3], [-1, INF]], nonnegative=2), 3),
    "distance": (program([1, 0], [[1, 0, 0], [0, 1, -3], [0, 0, 4]], second_order=[3]), 4),
    "distance of zero": (program([1, 0], [[1, 0, 0], [0, 1, -3]], second_order=[2]), 0),
    "square of zero": (program([1, 0], [[1, 0, 1], [0, 2, -6], [1, 0, -1]], second_order=[3]), 0),
    "square at the origin": (
        program([1, 0], [[1, 0, 1], [0, 2, 0], [1, 0, -1]], second_order=[3]),
        0,
    ),
}


@pytest.mark.parametrize("solver", [None, *SOLVERS])
@pytest.mark.parametrize("name", OPTIMA)
def test_known_optima(name, solver, capfd):
    given, optimum = OPTIMA[name]
    solution = solve(given, solver)
    assert solution.status is Status.OPTIMAL, solution.log
    assert solution.objective == pytest.approx(optimum, abs=1e-8)
    assert solution.solver == (solver or solution.solver)
    assert (solution.x.shape, solution.y.shape) == (given.c.shape, given.b.shape)
    assert capfd.readouterr() == ("", "")


def test_duals_are_the_prices_of_the_rows():
    assert solve(DIET).y == pytest.approx([1.4, 0.2, 0, 0], abs=1e-8)


NO_OPTIMUM = {
    "crossed bounds": (program([1], [[1, -2], [-1, 1]], nonnegative=2), "infeasible"),
    "by a hair": (program([1, 1], [[1, 1, -1.000001], [-1, -1, 1]], nonnegative=2), "infeasible"),
    "false constant": (program([], [[-1]], nonnegative=1), "infeasible"),
    "constant outside a cone": (program([0], [[0, 1], [0, 2]], second_order=[2]), "infeasible"),
    "at least infinity": (program([1], [[1, 0], [1, -INF]], nonnegative=2), "infeasible"),
    "equal to infinity": (program([1], [[1, INF]], zero=1), "infeasible"),
    "outside a disc": (
        program(
            [0, 1],
            [[1, 1, -2], [0, 0, 1], [1, 0, 0], [0, 1, 0]],
            0,
            nonnegative=1,
            second_order=[3],
        ),
        "infeasible",
    ),
    "a ray but no point": (program([-1, 0], [[0, 1, -2], [0, -1, 1]], nonnegative=2), "infeasible"),
    "no rows": (program([1], []), "unbounded"),
    "along a cone": (program([-1, 0], [[0, 1, 0], [1, 0, 0]], second_order=[2]), "unbounded"),
    "under an infinite limit": (program([-1], [[1, 0], [-1, INF]], nonnegative=2), "unbounded"),
}


@pytest.mark.parametrize("solver", [None, *SOLVERS])
@pytest.mark.parametrize("name", NO_OPTIMUM)
def test_programs_without_an_optimum(name, solver):
    given, status = NO_OPTIMUM[name]
    solution = solve(given, solver)
    assert solution.status == status, solution.log
    assert np.isnan(solution.x).all()
    if status == "infeasible":
        used = solution.certificate != 0
        assert given.b[used] @ solution.certificate[used] < 0
    else:
        assert given.c @ solution.certificate < 0


def test_a_logarithm_that_grows_for_ever_is_not_optimal():
    growing = program([-1, 0], [[1, 0, 0], [0, 0, 1], [0, 1, 0]], exponential=1)
    assert solve(growing).status in (Status.INACCURATE, Status.FAILURE, Status.LIMIT)


def highs(given):
    matrix, b, zero = given.A.toarray(), given.b, given.cones.zero
    rows = (matrix[zero:], b[zero:], matrix[:zero], b[:zero], (None, None))
    if linprog(0 * given.c, *rows).status == 2:
        return Status.INFEASIBLE, INF
    result = linprog(given.c, *rows)
    return (Status.OPTIMAL, result.fun) if result.success else (Status.UNBOUNDED, -INF)


@pytest.mark.parametrize("seed", range(80))
def test_linear_programs_agree_with_highs_in_any_units(seed):
    given = random_linear(seed)
    status, optimum = highs(given)
    solution = solve(in_other_units(given, seed)[0] if seed % 2 else given)
    assert solution.status is status, solution.log
    assert solution.objective == pytest.approx(optimum, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_planted_optima_are_found_in_any_units(seed, curved):
    given, optimum = random_conic(seed, curved)
    solution = solve(in_other_units(given, seed)[0])
    assert solution.status is Status.OPTIMAL, solution.log
    assert solution.objective == pytest.approx(optimum, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("money", [1e-6, 1, 1e4, 1e10])
@pytest.mark.parametrize("utility", ["log", "root", "square"])
def test_cones_whose_rows_have_different_units(utility, money):
    """Split 4 * money into a and b, for the most of U(a) + 3 U(b)."""
    one = [0, 0, 0, 0, 1]
    u, v, a, b = np.eye(4, 5)
    if utility == "log":
        rows, cones = [u, one, a, v, one, b], {"exponential": 2}
        share, best = 1 / 4, math.log(money) + 3 * math.log(3 * money)
    elif utility == "root":
        rows, cones = [a, one, u, b, one, v], {"power": [0.5, 0.5]}
        share, best = 1 / 10, math.sqrt(40 * money)
    else:
        rows = [one - u, 2 * a, one + u, one - v, 2 * b, one + v]
        cones, share, best = {"second_order": [3, 3]}, 3 / 4, -12 * money**2
    solution = solve(program([-1, -3, 0, 0], [[0, 0, -1, -1, 4 * money], *rows], zero=1, **cones))
    assert solution.status is Status.OPTIMAL, solution.log
    assert -solution.objective == pytest.approx(best, rel=1e-7)
    assert solution.x[2] == pytest.approx(4 * money * share, rel=1e-4)


@pytest.mark.parametrize("large", [1e6, 1e12, 1e30])
@pytest.mark.parametrize("seed", range(4))
def test_limits_that_stand_for_infinity_change_nothing(seed, large):
    given, optimum = random_conic(seed, curved=False)
    width = len(given.c)
    limits = np.vstack([np.eye(width), -np.eye(width), np.ones((2, width))])
    table = np.column_stack([-given.A.toarray(), given.b])
    loose = np.column_stack([limits, np.full(len(limits), large)])
    cones = {"zero": 2, "nonnegative": given.cones.nonnegative + len(loose), "second_order": [3, 4]}
    solution = solve(program(given.c, np.vstack([table[:2], loose, table[2:]]), 1.0, **cones))
    assert solution.status is Status.OPTIMAL, solution.log
    assert solution.objective == pytest.approx(optimum, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("large", [1e3, 1e6, 1e9])
def test_an_optimum_that_is_the_difference_of_large_numbers(large):
    # Minimise (x - large)^2, with x at least large + 1.
    rows = [[0, 1, -large - 1], [1, 0, 1], [0, 2, -2 * large], [1, 0, -1]]
    solution = solve(program([1, 0], rows, nonnegative=1, second_order=[3]))
    assert solution.status is Status.OPTIMAL
    assert solution.x[1] - large == pytest.approx(1, abs=1e-6)


def test_a_false_claim_of_the_first_solver_is_caught(monkeypatch):
    run = SOLVERS["qoco"].run

    def slightly_off(*arguments):
        answer = run(*arguments)
        return replace(answer, point=Point(1.0001 * answer.point.x, answer.point.y))

    monkeypatch.setattr(SOLVERS["qoco"], "run", slightly_off)
    solution = solve(DIET)
    assert (solution.solver, solution.objective) == ("clarabel", pytest.approx(7, rel=1e-8))
    assert "rejected" in solution.log
    assert solve(DIET, "qoco").status is Status.INACCURATE


@pytest.mark.parametrize("claim", [Status.INFEASIBLE, Status.UNBOUNDED])
def test_a_false_certificate_is_caught(monkeypatch, claim):
    run = SOLVERS["clarabel"].run

    def false(*arguments):
        answer = run(*arguments)
        return replace(answer, claim=claim, point=replace(answer.point, weight=0.0))

    monkeypatch.setattr(SOLVERS["clarabel"], "run", false)
    assert solve(DIET, "clarabel").status is Status.FAILURE


@pytest.mark.parametrize(
    "given",
    [
        program([np.nan], [[1, 0]], nonnegative=1),
        program([1], [[1, 0]], offset=INF, nonnegative=1),
        program([1], [[INF, 0]], nonnegative=1),
        program([1], [[1, np.nan]], nonnegative=1),
        program([1], [[1, INF], [1, 0]], second_order=[2]),
    ],
)
def test_data_that_are_not_numbers_are_refused(given):
    with pytest.raises(InputError, match="infinite or not a number"):
        solve(given)

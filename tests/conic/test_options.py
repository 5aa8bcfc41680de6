"""The choice of solver, and its options."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from pension_alm.base.errors import InputError
from pension_alm.conic import Cones, ConicProgram, Status, solve
from pension_alm.conic.program import Point
from pension_alm.conic.solvers import Clarabel
from tests.conic.programs import program, random_conic

SYMMETRIC, CURVED = (random_conic(0, curved)[0] for curved in (False, True))


def test_each_solver_gets_the_cones_that_it_takes():
    assert (solve(SYMMETRIC).solver, solve(CURVED).solver) == ("qoco", "clarabel")
    with pytest.raises(InputError, match="Use --solver clarabel"):
        solve(CURVED, "qoco")


@pytest.mark.parametrize(
    ("solver", "options", "message"),
    [
        ("clarable", {}, "Did you mean 'clarabel'"),
        ("qoco", {"max_iter": 5}, "Did you mean 'max_iters'"),
        (None, {"tol_fees": 1e-9}, "Did you mean 'tol_feas'"),
        ("qoco", {"max_iters": 0}, "1 or more"),
        ("qoco", {"max_iters": 2.5}, "a whole number"),
        ("qoco", {"abstol": "tight"}, "a number above 0"),
        ("qoco", {"abstol": 0}, "a number above 0"),
        ("clarabel", {"verbose": "loud"}, "true or false"),
        ("clarabel", {"direct_solve_method": "guess"}, "Clarabel refuses"),
    ],
)
def test_mistakes_are_named(solver, options, message):
    with pytest.raises(InputError, match=message):
        solve(SYMMETRIC, solver, options)


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("qoco", {"max_iters": "2"}),
        ("clarabel", {"max_iter": 2.0}),
        (None, {"max_iters": 2, "max_iter": 2}),
    ],
)
def test_a_limit_is_kept(solver, options):
    solution = solve(SYMMETRIC, solver, options)
    assert (solution.status, solution.iterations) == (Status.LIMIT, 2)


def test_a_loose_tolerance_does_not_loosen_the_check():
    solution = solve(SYMMETRIC, "qoco", {"abstol": 0.1, "reltol": 0.1})
    assert "QOCO_SOLVED" in solution.log
    assert solution.status is not Status.OPTIMAL


@pytest.mark.parametrize(("solver", "word"), [("qoco", "Pcost"), ("clarabel", "pcost")])
def test_the_solvers_own_output_goes_to_the_log(solver, word, capfd):
    assert word in solve(SYMMETRIC, solver, {"verbose": True}).log
    assert word not in solve(SYMMETRIC, solver).log
    assert capfd.readouterr() == ("", "")


def large_linear():
    """Copies of a small linear program, side by side, and the optimum: 7 for each copy."""
    one = program([2, 3], [[1, 1, -3], [1, 2, -4], [1, 0, 0], [0, 1, 0]], nonnegative=4)
    copies = 4000
    matrix = sparse.kron(sparse.eye_array(copies), one.A, format="csr")
    c, b = np.tile(one.c, copies), np.tile(one.b, copies)
    return ConicProgram(c, 0.0, matrix, b, Cones(nonnegative=len(b))), 7 * copies


@pytest.mark.parametrize(("named", "used"), [(None, "clarabel"), ("qoco", "qoco")])
def test_a_large_linear_program_goes_to_clarabel_unless_another_is_named(named, used):
    given, optimum = large_linear()
    solution = solve(given, named)
    assert (solution.solver, solution.objective) == (used, pytest.approx(optimum, rel=1e-7))
    assert "rejected" not in solution.log


@pytest.mark.parametrize(("named", "used"), [(None, "qoco"), ("clarabel", "clarabel")])
def test_a_wrong_first_answer_to_a_large_linear_program_is_replaced(monkeypatch, named, used):
    run = Clarabel.run

    def wrong_unless_careful(solver, *arguments):
        answer = run(solver, *arguments)
        factor = 1.0 if solver.refines_steps else 1.01
        return replace(answer, point=Point(factor * answer.point.x, answer.point.y))

    monkeypatch.setattr(Clarabel, "run", wrong_unless_careful)
    given, optimum = large_linear()
    solution = solve(given, named)
    assert (solution.solver, solution.objective) == (used, pytest.approx(optimum, rel=1e-7))
    assert solution.log.count("rejected") == 1

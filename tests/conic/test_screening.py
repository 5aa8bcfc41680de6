"""Leaving out idle rows changes no optimum and no dual."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from pension_alm.conic import Cones, ConicProgram, Memory, Status, screening, solve

COUNT = 400


def shortfalls(level, *, budget=1.0, penalty=30.0, seed=0):
    """Invest at most `budget` in three assets, with a penalty on ending below `level`."""
    returns = np.random.default_rng(seed).normal([1, 1.05, 1.1], [0.01, 0.1, 0.3], (COUNT, 3))
    matrix = sparse.block_array([[np.ones((1, 3)), None], [-returns, -sparse.eye_array(COUNT)]])
    matrix = sparse.vstack([matrix, -sparse.eye_array(3 + COUNT)], format="csr")
    b = np.concatenate([[budget], np.full(COUNT, -level), np.zeros(3 + COUNT)])
    c = np.append(-returns.mean(axis=0), np.full(COUNT, penalty / COUNT))
    return ConicProgram(c, 0.0, matrix, b, Cones(nonnegative=len(b)))


@pytest.mark.parametrize("level", [0.01, 0.5, 0.9, 1.5])
def test_values_and_duals_are_those_of_highs(level):
    program = shortfalls(level)
    solution, theirs = solve(program), linprog(program.c, program.A, program.b, bounds=(None, None))
    assert "idle rows" in solution.log
    assert solution.log.count("\n") == 1
    assert solution.objective == pytest.approx(theirs.fun, rel=1e-7)
    assert solution.x == pytest.approx(theirs.x, abs=1e-6)
    assert solution.y == pytest.approx(-theirs.ineqlin.marginals, abs=1e-6)


@pytest.mark.parametrize("solver", [None, "clarabel"])
def test_a_program_that_only_its_hinges_bound(solver):
    program = shortfalls(0.9, budget=np.inf, penalty=3000.0)
    program.c[:3], program.A.data[3 : 3 + 4 * COUNT : 4] = [-0.01, 0.5, 0.5], 1.0
    theirs = linprog(program.c, program.A[1:], program.b[1:], bounds=(None, None))
    assert solve(program, solver).objective == pytest.approx(theirs.fun, rel=1e-7)


def test_a_conflict_is_still_proved():
    assert solve(shortfalls(0.5, budget=-1.0)).status is Status.INFEASIBLE


def test_a_series_leaves_rows_out_only_after_they_were_idle(monkeypatch):
    monkeypatch.setattr(screening, "_MIN_SHARE", 2)
    memory, screened = Memory(), []
    for seed, level in enumerate([0.01, 0.01, 0.9, 0.9, 0.01, 0.01]):
        program = shortfalls(level, seed=seed)
        solution = solve(program, memory=memory)
        assert solution.objective == pytest.approx(solve(program).objective, rel=1e-7)
        screened.append("idle rows" in solution.log)
    assert screened == [False, True, True, False, False, True]

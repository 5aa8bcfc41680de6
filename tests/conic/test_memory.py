"""A remembered presolve saves the search, and never changes the answer."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from pension_alm import conic, load_case
from pension_alm.base.shipped import MODELS
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.generate import generate_tree
from tests.support import SMALL

REPEATED = "like the last program"


def alm_program(overrides):
    case = load_case(None, SMALL | overrides)
    return Formulation.of(case).translate(case, generate_tree(case)).program


@pytest.mark.parametrize("model", ["alm.mod", "log_utility.mod"])
def test_a_series_gives_the_optima_of_single_solves(model):
    memory, logs = conic.Memory(), []
    for seed in range(1, 5):
        changes = {"tree.seed": seed, "fund.reserves": 9000 + 700 * seed}
        program = alm_program(changes | {"model.file": MODELS / model})
        solution = conic.solve(program, memory=memory)
        assert solution.objective == pytest.approx(conic.solve(program).objective, rel=1e-7)
        logs.append(solution.log)
    assert [REPEATED in log for log in logs] == [False, True, True, True]


@pytest.mark.parametrize(
    "change", [{"objective.penalties": [0, 0, 0]}, {"tree.branching": [5, 3, 3]}]
)
def test_a_program_of_another_shape_is_prepared_anew(change):
    memory, other = conic.Memory(), alm_program(change)
    conic.solve(alm_program({}), memory=memory)
    assert conic.solve(other, memory=memory).log == conic.solve(other).log


@pytest.mark.parametrize(
    ("limit", "status", "optimum"), [(1, "optimal", -2), (-1, "infeasible", np.inf)]
)
def test_a_row_that_was_redundant_and_now_binds_is_not_lost(limit, status, optimum):
    """Maximise x + 2y on the unit square, with x + y at most 5, and then at most `limit`."""
    matrix = sparse.csr_array([[1.0, 1], [1, 0], [0, 1], [-1, 0], [0, -1]])
    b, cones = np.array([5.0, 1, 1, 0, 0]), conic.Cones(nonnegative=5)
    program, memory = (
        conic.ConicProgram(np.array([-1.0, -2]), 0.0, matrix, b, cones),
        conic.Memory(),
    )
    assert conic.solve(program, memory=memory).objective == pytest.approx(-3)
    solution = conic.solve(replace(program, b=np.append(limit, b[1:])), memory=memory)
    assert REPEATED in solution.log
    assert (solution.status, solution.objective) == (status, pytest.approx(optimum))

"""Holding columns at 0 changes no optimum, no dual and no status."""

import re

import numpy as np
import pytest
from scipy import sparse

import pension_alm
from pension_alm.conic import Cones, ConicProgram, Memory, Status, solve

EXPRESS = np.array([1])


def supply(demand, express_price, most_express=10.0):
    """Meet a demand from up to 4 units at a price of 1, and from an express supplier."""
    matrix = sparse.csr_array([[-1.0, -1], [1, 0], [-1, 0], [0, -2], [0, 1]])
    b = np.array([-demand, 4, 0, 0, most_express])
    return ConicProgram(np.array([1, express_price]), 0.0, matrix, b, Cones(nonnegative=5))


@pytest.mark.parametrize(
    ("demand", "price", "x", "y", "guessed_right"),
    [
        (3, 5.0, [3, 0], [1, 0, 0, 2, 0], True),
        (6, 5.0, [4, 2], [5, 4, 0, 0, 0], False),  # There is no plan without it.
        (3, 0.5, [0, 3], [0.5, 0, 0.5, 0, 0], False),  # There is, but a worse one.
    ],
)
def test_the_guess_is_kept_only_if_it_is_right(demand, price, x, y, guessed_right):
    solution = solve(supply(demand, price), likely_zero=EXPRESS)
    attempts = solution.log.splitlines()
    assert "held at 0" in attempts[0]
    assert attempts[0].endswith("accepted.") == guessed_right
    assert solution.x == pytest.approx(x, abs=1e-8)
    assert solution.y == pytest.approx(y, abs=1e-8)


def test_a_conflict_is_proved_on_the_whole_program():
    solution = solve(supply(6, 5.0, most_express=1.0), likely_zero=EXPRESS)
    assert solution.status is Status.INFEASIBLE
    assert solution.certificate[4] > 0


def test_a_series_keeps_a_right_guess_and_drops_a_wrong_one():
    memory = Memory()
    for demand, cost, attempts in [(3, 3, 1), (2, 2, 1), (6, 14, 2), (7, 19, 1)]:
        solution = solve(supply(demand, 5.0), memory=memory, likely_zero=EXPRESS)
        assert solution.objective == pytest.approx(cost)
        assert solution.log.count("\n") == attempts


def test_a_fund_that_pays_its_way_is_solved_once_without_forced_trades(tmp_path):
    pension_alm.init(tmp_path / "fund", example="closed-scheme")
    case, small = tmp_path / "fund/case.toml", {"tree.periods": [1, 2], "tree.branching": [20, 8]}
    run = pension_alm.solve(case, tmp_path / "run", overrides=small, engine="builtin", report=False)
    (attempt,) = re.findall(".*iterations.*", (run.folder / "solve.log").read_text())
    assert "held at 0" in attempt
    assert set(run.variable("ForcedSale").values()) == {0}

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pension_alm.accounts import Positions, statutory
from pension_alm.base.errors import InputError
from pension_alm.case import paper_case
from pension_alm.markets import Stress
from pension_alm.scenarios.generate import generate_tree
from pension_alm.scenarios.stress import shocked
from pension_alm.studies.assessment.approximation import cap_breaches, stage_gaps
from pension_alm.studies.assessment.stress import stress_tests
from tests.reference import solve_reference
from tests.studies.assessment.cases import BY_HAND, HERE, SMALL, coin_tree, problem_of

CASE = paper_case()


def test_shocks_reprice_the_holdings_and_move_the_markets():
    case = shocked(CASE, Stress(name="all", stocks=-0.3, property=-0.1, yields=2))
    bonds = 5573 * (1.0442 / 1.0642) ** 5
    assert_allclose([a.holding for a in case.assets], [622, bonds, 0.7 * 3914, 0.9 * 2158, 1563])
    assert_allclose(case.economy.history[-1], [5.35, 6.42, 195.72, 843.7, 106.2, 839.8, 140.6])
    assert case.economy.history[0][2] == pytest.approx(0.7 * 242.9)


def test_a_lower_equity_return_changes_the_long_run_growth_of_stocks_alone():
    def yearly_growth(case):
        start = case.economy.start()
        return case.economy.step(51).mean(start)[:7] - case.economy.step(50).mean(start)[:7]

    case = shocked(CASE, Stress(name="slow", equity_return=-0.02))
    assert case.assets == CASE.assets
    change = yearly_growth(case) - yearly_growth(CASE)
    assert_allclose(change, [0, 0, -0.02, -0.02, 0, 0, 0], atol=1e-8)


def test_a_rate_below_the_economys_range_is_refused():
    with pytest.raises(InputError, match=r"'cut' takes an interest rate to -0\.65%"):
        shocked(CASE, Stress(name="cut", yields=-4))


def test_the_new_recommendation_is_that_of_the_shocked_case():
    problem = problem_of(SMALL)
    crash = stress_tests(problem, generate_tree(problem.case), HERE)[0]
    assert crash.at_once.capital[0] == pytest.approx(3038.58 - 0.3 * 3914, abs=0.01)
    case = shocked(problem.case, problem.case.stresses[0])
    expected = solve_reference(case, generate_tree(case))
    assert crash.objective == pytest.approx(expected.objective, abs=1e-6)
    assert_allclose(crash.decisions.weights, list(expected.weights.values()), atol=1e-4)


def test_the_gaps_to_the_statutory_rules_by_hand():
    case, tree = problem_of(BY_HAND).case, coin_tree(2, up=0.6)
    wealth, bonus = np.array([120, 180, 90.0, *[120] * 4]), np.array([0.24, 2, *[0] * 5])
    holdings = np.tile([0.0, 60.0], (7, 1))
    capital, border = wealth - 100, np.full(7, 12.0)
    by_law = statutory.border(case, border, wealth, tree.reserves, bonus)
    at = Positions(
        *(holdings, bonus, wealth, tree.reserves, capital, capital / 100, 0 * border, border),
        *(
            0.03 * (capital - border).clip(min=0),
            by_law,
            statutory.bonus_cap(case, capital, by_law),
        ),
        zone=np.array([1, 0, 3, 1, 1, 1, 1]),
        withheld={},
    )
    root, next_year = stage_gaps(case, tree, at)

    exact = 12 * 100.24 / 120
    exact_cap = 0.04 * (20 / exact - 1) / 3 * (20 - exact)
    assert (root.border, root.statutory_border) == pytest.approx((0.12, exact / 100))
    assert (root.bonus_cap, root.statutory_bonus_cap) == pytest.approx((0.0024, exact_cap / 100))
    assert (root.cap_broken, next_year.cap_broken) == (1, 0)
    assert next_year.largest_border_gap == pytest.approx(0.12 * (1 - 102 / 180))
    assert next_year.border_too_low == pytest.approx(0.4)
    breaches = cap_breaches(tree, at)
    assert breaches["node"].tolist() == [0]
    assert_allclose(breaches["excess"], 0.24 - exact_cap)

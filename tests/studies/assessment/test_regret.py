import math

import numpy as np
import pytest

from pension_alm.base.errors import InputError
from pension_alm.case import paper_case
from pension_alm.markets.economies.equilibrium.series import PAPER_FACTORS
from pension_alm.scenarios.generate import generate_tree
from pension_alm.studies.assessment.portfolios import Portfolio, check_proposal, portfolios
from pension_alm.studies.assessment.problem import Decisions
from pension_alm.studies.assessment.replication import (
    LIKE_THE_CASE,
    PLAIN,
    Replications,
    fresh_tree,
    regrets,
    replicate,
)
from pension_alm.studies.intervals import spread, upper_bound
from tests.studies.assessment.cases import BY_HAND, HERE, SMALL, coin_tree, problem_of

PLAIN_YEAR = {"periods": [1], "branching": [20], "sampling": "monte-carlo", "match_moments": False}


def samples_of(population, size):
    return np.random.default_rng(0).choice(population, (1500, size))


def test_the_interval_covers_an_objective_known_in_closed_form():
    stocks = BY_HAND["assets"][1] | {"holding": 120}
    only_stocks = {"assets": [stocks], "objective.penalties": [0, 0, 0], "tree": PLAIN_YEAR}
    problem = problem_of(BY_HAND | only_stocks)
    (sample,) = replicate(problem, [], 150, HERE)

    economy = problem.case.economy
    move, start = economy.step(1), economy.start()
    price, income = np.eye(14)[[PAPER_FACTORS.index(x) for x in ("stock_price", "dividend_index")]]

    def lognormal_mean(mix):
        return math.exp(mix @ move.mean(start) + mix @ move.covariance @ mix / 2)

    dividend = (math.exp((income - price) @ start) + lognormal_mean(income - price)) / 200
    truth = 1.2 * (lognormal_mean(price) / math.exp(price @ start) + dividend) - 1
    intervals = map(spread, samples_of(sample.objectives, 8))
    assert 0.92 < np.mean([s.mean_low <= truth <= s.mean_high for s in intervals]) < 0.98


def test_the_bound_covers_the_expected_loss_of_a_small_problem():
    problem = problem_of(BY_HAND | {"tree": PLAIN_YEAR})
    fixed = Portfolio("fixed", Decisions(np.array([[60.0, 60.0]]), None))
    (sample,) = replicate(problem, [fixed], 120, HERE)
    # The solved trees stand for all trees, so that their mean loss is the truth.
    losses = sample.losses[:, 0]
    bounds = np.array([upper_bound(drawn) for drawn in samples_of(losses, 30)])
    assert 0.93 < (bounds >= losses.mean()).mean() < 0.98


def test_the_bound_keeps_its_coverage_on_skewed_losses():
    samples = np.random.default_rng(1).exponential(size=(4000, 30))
    assert 0.93 < np.mean([upper_bound(sample) >= 1 for sample in samples]) < 0.96
    assert upper_bound([0, 0, 0]) == 0


def test_losses_by_hand():
    problem = problem_of(BY_HAND)
    best, today, proposal = portfolios(problem, problem.solve(coin_tree(1)), {"stocks": 0.75})
    assert best.decisions.holdings[0] == pytest.approx([160 / 3, 200 / 3], rel=1e-5)
    assert today.decisions.holdings[0] == pytest.approx([100, 20], rel=1e-5)
    assert today.loss == pytest.approx(0.1 * (2 / 3 - 0.2), abs=1e-6)
    # With 90 in stocks, a fall leaves a deficit of 7.
    assert proposal.loss == pytest.approx(0.1 * (2 / 3 - 0.9) + 10 * 0.07 / 2, abs=1e-6)


@pytest.fixture(scope="module")
def small():
    problem = problem_of(SMALL)
    return problem, problem.solve(generate_tree(problem.case))


@pytest.mark.parametrize("through_stage", [0, 1])
def test_fixing_the_optimal_decisions_loses_nothing(small, through_stage):
    problem, base = small
    fixed = problem.with_decisions(base.decisions(through_stage))
    assert fixed.value(base.tree) == pytest.approx(base.objective, abs=1e-6)


def test_a_fixed_first_stage_holds_on_another_tree_with_its_bonus(small):
    problem, base = small
    first = Decisions(base.decisions().holdings, base.decisions().payment / 2)
    assert first.payment[0] > 1
    at = problem.with_decisions(first).attempt(fresh_tree(problem.case, PLAIN, 0)).plan
    assert at.holdings[0] == pytest.approx(first.holdings[0], abs=0.02)
    assert at.payment[0] == pytest.approx(first.payment[0], abs=0.02)


def test_a_proposal_copied_from_a_report_is_taken_despite_rounding(small):
    proposal = {"cash": 0.03, "bonds": 0.45, "stocks": 0.25, "property": 0.155, "loans": 0.114}
    check_proposal(small[0].case, proposal)
    weights = portfolios(*small, proposal)[2].decisions.weights
    assert weights == pytest.approx(list(proposal.values()), abs=0.001)


@pytest.mark.parametrize(
    ("proposal", "obstacle"),
    [
        ({"stocks": 0.6}, "60.00% in stocks, and the limits are 0% and 50%"),
        ({"property": 0.1}, "SellLimit[0,'property']"),
        ({"property": 0.17}, "BuyLimit"),
    ],
)
def test_a_proposal_beyond_the_limits_gets_a_reason_and_no_loss(small, proposal, obstacle):
    entry = portfolios(*small, proposal)[2]
    assert entry.decisions is None and obstacle in entry.obstacle


@pytest.mark.parametrize(
    ("proposal", "message"),
    [
        ({"stock": 0.3}, "Did you mean 'stocks'"),
        ({"stocks": 30}, "0.3 for 30%"),
        ({"stocks": math.nan}, "from 0 to 1"),
        ({"stocks": 0.5, "bonds": 0.5}, "add up to 111.4%"),
        ({"cash": 0.1, "bonds": 0.1, "stocks": 0.1, "property": 0.1}, "add up to 51.4%"),
        ({"stocks": 0.3, "loans": 0.2}, "does not choose its loans"),
        ({"loans": 0.114}, "no asset that the fund trades"),
    ],
)
def test_a_bad_proposal_is_refused(small, proposal, message):
    with pytest.raises(InputError, match=message):
        check_proposal(paper_case(), proposal)
        portfolios(*small, proposal)


def test_a_tree_on_which_the_first_stage_fails_voids_the_bound():
    losses = np.array([[0.1, 0.1], [0.3, np.nan], [np.nan, np.nan]])
    sample = Replications(PLAIN, np.array([1, 1, np.nan]), np.ones((3, 1)), losses)
    first = Decisions(np.ones((1, 1)), None)
    good, bad = regrets([Portfolio("a", first), Portfolio("b", first)], [sample])
    assert (good.trees, good.failures, good.mean) == (2, 0, pytest.approx(0.2))
    assert bad.failures == 1 and math.isnan(bad.bound)


def test_fresh_trees_differ_and_the_plain_ones_are_unmatched(small):
    problem, base = small
    trees = [fresh_tree(problem.case, kind, k) for kind in (LIKE_THE_CASE, PLAIN) for k in (0, 1)]
    assert len({tree.reserves[-1] for tree in [base.tree, *trees]}) == 5
    means = [np.log(tree.growth[tree.nodes_at(1), 2]).mean() for tree in trees]
    assert np.isclose(means, means[0]).tolist() == [True, True, False, False]

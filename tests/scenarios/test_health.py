from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from pension_alm.case import load_case
from pension_alm.markets.economies.equilibrium.series import PAPER_FACTORS
from pension_alm.scenarios.arbitrage import admits_arbitrage, arbitrage_nodes
from pension_alm.scenarios.generate import generate_tree
from pension_alm.scenarios.health import moment_errors, tree_health

STOCK_PRICE = PAPER_FACTORS.index("stock_price")


def shaped(periods, branching, **more):
    case = load_case(None, {"tree.periods": periods, "tree.branching": branching, **more})
    return case, generate_tree(case)


@pytest.mark.parametrize(
    ("payoffs", "verdict"),
    [
        ([[1.02, 1.3], [1.02, 0.9]], False),
        ([[1.02, 1.3], [1.02, 1.03]], True),  # always better
        ([[1.02, 1.3], [1.02, 1.02]], True),  # never worse
        ([[1.02, 1.3], [1.02, 1.0199]], False),  # a little worse, once
        ([[1.02, 0.9], [1.02, 1.0]], True),  # by a short sale
        ([[1.1, 1.1], [0.9, 0.9]], False),  # the same asset twice
        ([[1, 1.2, 0.9], [1, 0.9, 1.2]], True),  # only the mix of two beats the third
        ([[1, 1.2, 0.9], [1, 0.9, 1.2], [1, 0.9, 0.9]], False),
        ([[1.02, 1.03]], True),
        ([[1.3], [0.9]], False),
    ],
)
def test_planted_arbitrage(payoffs, verdict):
    assert admits_arbitrage(np.array(payoffs), np.zeros(len(payoffs), int)).tolist() == [verdict]


def test_arbitrage_is_found_at_the_planted_nodes_of_an_uneven_tree_and_no_others():
    rng, blocks = np.random.default_rng(5), []
    planted = rng.random(250) < 0.3
    for plant in planted:
        payoffs = rng.lognormal(0, 0.2, (rng.integers(2, 12), 4))
        payoffs /= rng.dirichlet(np.full(len(payoffs), 5)) @ payoffs  # positive state prices
        if plant:
            payoffs[:, 3] = payoffs[:, :2].mean(axis=1) + 0.001
        blocks.append(payoffs)
    parent = np.arange(250).repeat([len(block) for block in blocks])
    assert (admits_arbitrage(np.vstack(blocks), parent) == planted).all()


def test_loans_are_no_arbitrage_as_the_fund_cannot_trade_them():
    case, tree = shaped([1], [25])
    generous = tree.dividend + np.array([0, 0, 0, 0, 1])
    assert not arbitrage_nodes(case, replace(tree, dividend=generous)).any()
    assert arbitrage_nodes(case, replace(tree, dividend=generous[:, ::-1])).all()


def test_a_matched_stage_errs_only_in_its_tails():
    errors = moment_errors(*shaped([1], [20]), 1)
    assert max(errors.mean_error, errors.deviation_error, errors.correlation_error) < 1e-9
    edges = stats.norm.ppf(np.linspace(0, 1, 21))
    slices = stats.truncnorm.mean(edges[:-1], edges[1:])
    worst = slices[0] / slices.std()
    assert errors.tail_5_error == pytest.approx(worst / slices[0] - 1)
    true_tail = stats.truncnorm.mean(-np.inf, stats.norm.ppf(0.01))
    assert errors.tail_1_error == pytest.approx(worst / true_tail - 1)


def test_planted_errors_are_measured():
    case, tree = shaped([1], [20])
    logs = np.log(tree.levels)
    stocks = logs[1:, STOCK_PRICE]
    correlations = np.delete(np.corrcoef(logs[1:].T)[STOCK_PRICE], STOCK_PRICE)
    stocks[:] = stocks.mean() + 0.3 * stocks.std() - 0.8 * (stocks - stocks.mean())
    errors = moment_errors(case, replace(tree, levels=np.exp(logs)), 1)
    assert errors.mean_error == pytest.approx(0.3)
    assert errors.deviation_error == pytest.approx(0.2)
    assert errors.correlation_error == pytest.approx(2 * np.abs(correlations).max())


def test_the_advised_branching_removes_the_arbitrage():
    first, second = tree_health(*shaped([1, 1], [25, 3]))
    assert (first.arbitrage_share, first.advised_branches) == (0, None)
    assert (second.arbitrage_share, second.branches, second.nodes) == (1, 3, 75)
    assert tree_health(*shaped([1, 1], [25, second.advised_branches]))[1].arbitrage_share < 0.15


def test_a_users_tree_has_no_known_distribution():
    case, tree = shaped([1], [2])
    case = case.model_copy(update={"tree": case.tree.model_copy(update={"file": Path("t.csv")})})
    (stage,) = tree_health(case, replace(tree, levels=None))
    assert (stage.errors, stage.advised_branches, stage.arbitrage_share) == (None, None, 1)

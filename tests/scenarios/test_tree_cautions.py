"""Trees without arbitrage, and what a run says of a tree that it doubts."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from pension_alm.base.cautions import texts
from pension_alm.case import load_case, paper_case
from pension_alm.scenarios.arbitrage import arbitrage_nodes, free_of_arbitrage
from pension_alm.scenarios.cautions import tree_cautions
from pension_alm.scenarios.generate import generate_tree
from tests.markets.funds import CLASSES, RATES, assumed, bonds, case_file, fund
from tests.support import SMALL

NAMES = [f"Class {letter}" for letter in "ABCDEFGH"]
WIDE = "\n".join(
    [",".join(["class,er,sd", *NAMES])]
    + [f"{name},{0.02 + 0.011 * j},{0.03 + 0.02 * j}{',0.3' * j}" for j, name in enumerate(NAMES)]
)


def said_of(case):
    found = tree_cautions(case, generate_tree(case))
    return texts(one for one in found if one.code not in ("curve-flat", "free-returns"))


def with_class(**keys):
    assets = [asset.model_dump(exclude_none=True) for asset in paper_case().assets]
    own = {
        "assets": [*assets, {"name": "New", "holding": 0, **keys}],
        "liabilities.plan": [[2002, 9]],
    }
    return load_case(paper_case(), own | SMALL)


def sure_gain(payoffs):
    """Whether a linear program finds a costless trade whose gain in each child is from 0 to 1."""
    gain = payoffs[:, 1:] - payoffs[:, :1]
    best = milp(
        -gain.sum(axis=0), constraints=LinearConstraint(gain, 0, 1), bounds=Bounds(-1e5, 1e5)
    )
    return -best.fun > 0.5


def test_the_test_for_arbitrage_agrees_with_the_linear_program():
    payoffs = np.random.default_rng(0).normal([0, 0.3, 0.5, 0.6], 1, (100, 7, 4))
    exact = np.array([sure_gain(node) for node in payoffs])
    assert 0.2 < exact.mean() < 0.8
    assert (free_of_arbitrage(payoffs) != exact).all()


def test_the_default_tree_has_no_arbitrage_where_a_plain_one_has(tmp_path):
    case = fund(tmp_path, assumed(*NAMES), table=WIDE, periods=[1, 6])
    tree = generate_tree(case)
    assert case.tree.branching[1] == 10 and not arbitrage_nodes(case, tree).any()
    payoffs = tree.growth + tree.dividend
    assert not any(sure_gain(payoffs[tree.parent == n]) for n in range(0, tree.decision_nodes, 20))
    assert tree_cautions(case, tree) == []
    means = tree.growth[tree.nodes_at(2)].reshape(-1, 10, 8).mean(axis=1)
    assert np.allclose(means, (1.02 + 0.011 * np.arange(8)) ** 6)
    for key, value in (("tree.match_moments", False), ("tree.branching", [20, 6])):
        assert "The tree admits arbitrage at" in said_of(load_case(case, {key: value}))[0]


def test_an_arbitrage_in_the_assumptions_is_named_and_spoils_no_other_class(tmp_path):
    assets = [*assumed(*CLASSES), bonds("Gilts", 12), bonds("Corporate", 12, spread=0.005)]
    economy = {"assumptions": "markets.csv", "rates": RATES}
    case = fund(tmp_path, assets, economy=economy, periods=[1, 6])
    *_, named = said_of(case)
    assert "themselves hold an arbitrage between 'Gilts' and 'Corporate'" in named


def test_a_ladder_of_bonds_on_one_rate_gives_a_tree_and_a_doubt(tmp_path):
    ladder = [bonds(f"Bond {year}", year + 0.5) for year in range(12)]
    case = fund(
        tmp_path,
        ladder,
        economy={"rates": {"bond_yield": RATES["bond_yield"]}},
        version=2,
        branching=[40],
    )
    assert "arbitrage between 'Bond 0', 'Bond 1' and 'Bond 2'" in said_of(case)[1]
    assert "40 branches for 12 classes" in said_of(case)[2]
    assert arbitrage_nodes(case, generate_tree(case)).all()


def test_a_case_is_told_of_wages_that_it_left_to_follow_prices(tmp_path):
    case = fund(tmp_path, economy={"assumptions": "markets.csv", "rates": RATES})
    indexed = load_case(case, {"liabilities.indexation": "wages"})
    stated = load_case(indexed, {"economy.real_wage_growth": 0.01})
    assert ["faster than prices" in said_of(x)[-1] for x in (case, indexed, stated)] == [0, 1, 0]
    levels = generate_tree(stated).columns()
    assert np.allclose(levels["wage_index"][1:], 1.01 * levels["price_index"][1:])


@pytest.mark.parametrize(
    ("count", "periods", "branching"),
    [(2, (1, 3, 6), (48, 8, 8)), (16, (1, 3, 6), (96, 18, 18)), (30, (1, 9), (520, 32))],
)
def test_the_default_tree_follows_the_number_of_classes(tmp_path, count, periods, branching):
    ladder = [bonds(f"Bond {year}", year) for year in range(count)]
    stated = case_file(tmp_path, ladder, economy={"rates": RATES})
    stated.write_text(stated.read_text().partition("[tree]")[0])
    case = load_case(stated)
    assert (case.tree.periods, case.tree.branching) == (periods, branching)
    assert ("would be too large" in case.economy.notes()[0]) == (len(periods) == 2)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_papers_case_raises_no_doubt(seed):
    assert said_of(load_case(None, {"tree.seed": seed})) == []


@pytest.mark.parametrize(
    ("branching", "message"),
    [([4, 3, 1], "12 of its 17 decision nodes have only one child"), ([1, 1, 1], "single path")],
)
def test_paths_that_stop_branching_are_said_to_show_the_future(branching, message):
    (said,) = said_of(load_case(None, {"tree.branching": branching}))
    assert message in said and "sees the future" in said


def test_classes_with_the_same_returns_are_named():
    (said,) = said_of(with_class(rule="stocks"))
    assert said.startswith("'stocks' and 'New' have the same returns")


def test_a_class_that_nearly_always_beats_another_is_named():
    (said,) = said_of(with_class(rule="bonds", duration=0.25))
    assert said.startswith("'New' beats 'cash' in 99.")


@pytest.mark.parametrize(("factor", "doubted"), [(1, False), (0, False), (15, True), (0.001, True)])
def test_flows_in_another_unit_do_not_fit_the_reserves(factor, doubted):
    case = load_case(None, SMALL)
    tree = generate_tree(case)
    from_file = case.model_copy(update={"tree": case.tree.model_copy(update={"file": "tree.csv"})})
    found = texts(tree_cautions(from_file, replace(tree, cash_flow=factor * tree.cash_flow)))
    assert ["flows do not fit its reserves" in said for said in found] == [True] * doubted

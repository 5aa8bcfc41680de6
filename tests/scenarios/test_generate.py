import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pension_alm.base.errors import InputError
from pension_alm.case import load_case, paper_case
from pension_alm.scenarios.generate import advance, generate_tree, today


def shaped(periods, branching, **more):
    return load_case(None, {"tree.periods": periods, "tree.branching": branching, **more})


@pytest.mark.parametrize(
    ("periods", "branching"),
    [([1, 3, 6], [25, 10, 10]), ([0.25], [1]), ([0.5, 1.75, 1, 2], [3, 1, 2, 1])],
)
def test_a_tree_has_the_shape_asked_for(periods, branching):
    tree = generate_tree(shaped(periods, branching))
    assert np.bincount(tree.stage).tolist() == [1, *np.cumprod(branching)]
    assert (tree.stages, tree.scenarios) == (len(periods), np.prod(branching))
    assert_array_equal(tree.stage[tree.parent[1:]], tree.stage[1:] - 1)
    assert_allclose(np.unique(tree.time)[1:], np.cumsum(periods))
    inherited = np.bincount(tree.parent[1:], tree.probability[1:])
    assert_allclose(inherited, tree.probability[: tree.decision_nodes])
    assert tree.probability[0] == 1
    assert_allclose(tree.levels[0], paper_case().economy.history[-1])


def test_a_seed_fixes_the_tree():
    first, again = (generate_tree(paper_case()).columns() for _ in range(2))
    assert all((first[name] == again[name]).all() for name in first)
    others = (
        generate_tree(load_case(None, {"tree.seed": 2})),
        generate_tree(paper_case(), seed=[1, 2]),
    )
    assert not any(np.allclose(first["bond_yield"], other.levels[:, 1]) for other in others)


def test_wide_matched_branching_gives_the_leaves_the_exact_ten_year_moments():
    case = shaped([4, 6], [15, 15])
    tree, move = generate_tree(case), case.economy.step(10)
    logs = np.log(tree.levels[tree.nodes_at(2)])
    assert_allclose(logs.mean(axis=0), move.mean(case.economy.start())[:7], rtol=1e-12)
    assert_allclose(np.cov(logs.T, ddof=0), move.covariance[:7, :7], rtol=1e-8)


def test_each_child_grows_from_its_own_parent():
    tree = generate_tree(shaped([1, 2], [3, 4]))
    assert_allclose(tree.growth[1:, 2], tree.levels[1:, 2] / tree.levels[tree.parent[1:], 2])


def test_a_tree_from_a_later_world_continues_its_path():
    case = shaped([2], [1])
    whole = generate_tree(shaped([1, 2], [1, 1]))
    later = generate_tree(case, root=advance(case, today(case), 1, np.zeros((1, 1, 14))))
    assert_allclose(later.reserves, whole.reserves[1:])
    assert_allclose(later.cash_flow, whole.cash_flow[1:])
    assert_allclose(later.growth, [np.ones(5), whole.growth[2]])
    assert later.time.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"liabilities.plan": [[2002, -2000]]}, "reserves run out by 2012"),
        ({"economy.delta": [0, 0, 1.14, 1.14, 0.7, 0.7, 0.9]}, r"units of"),
    ],
)
def test_an_impossible_future_is_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        generate_tree(load_case(None, overrides))

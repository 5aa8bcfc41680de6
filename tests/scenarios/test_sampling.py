import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from pension_alm.case import paper_case
from pension_alm.markets.economies.equilibrium.series import LEADING_FACTORS, PAPER_FACTORS
from pension_alm.markets.linear import Noise
from pension_alm.scenarios import sobol
from pension_alm.scenarios.sampling import draw_noise

STOCK_PRICE, WAGE_INDEX = map(PAPER_FACTORS.index, ("stock_price", "wage_index"))
LEADING = [PAPER_FACTORS.index(name) for name in LEADING_FACTORS]

CASE = paper_case()
YEAR = CASE.economy.step(1)


def draw(branches, *, move=YEAR, parents=5, sampling="sobol", matched=True):
    settings = CASE.tree.model_copy(update={"sampling": sampling, "match_moments": matched})
    return draw_noise(move, parents, branches, settings, np.random.default_rng(3))


@pytest.mark.parametrize("sampling", ["sobol", "monte-carlo"])
@pytest.mark.parametrize("quarters", [1, 24])
@pytest.mark.parametrize("branches", [2, 3, 10, 25])
def test_every_node_matches_each_factors_mean_and_variance(sampling, quarters, branches):
    move = CASE.economy.step(quarters / 4)
    noise = draw(branches, move=move, sampling=sampling)
    assert_allclose(noise.mean(axis=1), 0, atol=1e-12)
    assert_allclose(noise.var(axis=1)[:, :7] / move.covariance.diagonal()[:7], 1, rtol=1e-10)
    assert not noise[..., move.covariance.diagonal() == 0].any()


@pytest.mark.parametrize("sampling", ["sobol", "monte-carlo"])
def test_matching_keeps_the_variance_of_the_last_quarters_growth(sampling):
    move, growth = CASE.economy.step(6), np.zeros(14)
    growth[[WAGE_INDEX, 7 + WAGE_INDEX]] = 1, -1
    noise = draw(4, move=move, sampling=sampling)
    assert_allclose((noise @ growth).var(axis=1), growth @ move.covariance @ growth, rtol=1e-9)


@pytest.mark.parametrize("sampling", ["sobol", "monte-carlo"])
def test_one_branch_is_the_mean(sampling):
    assert_array_equal(draw(1, sampling=sampling), np.zeros((5, 1, 14)))


@pytest.mark.parametrize(
    ("branches", "factors"),
    [(3, LEADING[:2]), (5, LEADING[:4]), (8, range(7)), (15, range(14))],
)
def test_the_covariance_is_exact_as_far_as_the_branches_allow(branches, factors):
    for children in draw(branches)[..., factors]:
        expected = YEAR.covariance[np.ix_(factors, factors)]
        assert_allclose(np.cov(children.T, ddof=0), expected, rtol=1e-8, atol=1e-14)


def test_stock_prices_lie_at_the_means_of_equally_likely_slices():
    edges = stats.norm.ppf(np.linspace(0, 1, 11))
    expected = stats.truncnorm.mean(edges[:-1], edges[1:])
    noise = draw(10)
    for children in noise[..., STOCK_PRICE]:
        assert_allclose(np.sort(children) / children.std(), expected / expected.std(), rtol=1e-9)
    assert not np.allclose(np.sort(noise[0, :, 0]), np.sort(noise[1, :, 0]))


def test_many_matched_branches_approach_the_normal_distribution():
    scores = draw(2048, parents=1)[0] / np.sqrt(YEAR.covariance.diagonal())
    assert max(stats.kstest(column, "norm").statistic for column in scores.T) < 0.02


@pytest.mark.parametrize("sampling", ["sobol", "monte-carlo"])
def test_each_unmatched_child_is_a_draw_from_the_true_distribution(sampling):
    first = draw(3, parents=8000, sampling=sampling, matched=False)[:, 0]
    scale = np.sqrt(YEAR.covariance.diagonal())
    assert_allclose(np.cov((first / scale).T), YEAR.covariance / np.outer(scale, scale), atol=0.06)
    assert stats.kstest(first[:, STOCK_PRICE] / scale[STOCK_PRICE], "norm").pvalue > 0.01


@pytest.mark.parametrize("matched", [True, False])
@pytest.mark.parametrize("rank", [0, 1, 3])
def test_a_singular_covariance_keeps_its_dependence(rank, matched):
    root = np.random.default_rng(0).normal(size=(7, rank))
    root[STOCK_PRICE] = 0
    noise = draw(6, move=Noise(root @ root.T), matched=matched)
    assert np.linalg.matrix_rank(noise.reshape(-1, 7), tol=1e-7) == rank
    assert not noise[..., STOCK_PRICE].any()


def test_the_signs_that_lapack_picks_do_not_change_the_sample(monkeypatch):
    expected, qr = draw(10), np.linalg.qr

    def other_signs(matrices):
        basis, triangle = qr(matrices)
        signs = (-1) ** np.arange(basis.shape[-1])
        return basis * signs, triangle * signs[:, None]

    monkeypatch.setattr(np.linalg, "qr", other_signs)
    assert_array_equal(draw(10), expected)


@pytest.mark.parametrize(("bits", "dimension"), [(0, 3), (1, 1), (5, 14), (12, 175)])
def test_the_sobol_points_are_scipys(bits, dimension):
    points = stats.qmc.Sobol(dimension, scramble=False).random_base2(bits)
    assert_array_equal(sobol.sobol_cells(bits, dimension), points * 2**bits)


def test_the_sobol_points_do_not_need_scipys_table(monkeypatch):
    expected = sobol.sobol_cells(4, 7)
    monkeypatch.setattr(sobol, "_DIRECTION_TABLE", "stats/moved.npz")
    monkeypatch.setattr(sobol, "_direction_table", sobol._direction_table.__wrapped__)
    assert_array_equal(sobol.sobol_cells.__wrapped__(4, 7), expected)


def test_the_scramble_keeps_one_point_in_each_cell():
    uniforms = stats.norm.cdf(sobol.sobol_normals((4, 16, 14), np.random.default_rng(0)))
    assert (np.sort((16 * uniforms).astype(int), axis=1) == np.arange(16)[:, None]).all()
    squares = 4 * (4 * uniforms[..., 0]).astype(int) + (4 * uniforms[..., 1]).astype(int)
    assert (np.sort(squares) == np.arange(16)).all()


def test_the_default_tree_does_not_import_scipy_stats():
    script = (
        "import sys; from pension_alm.case import paper_case; "
        "from pension_alm.scenarios.generate import generate_tree; "
        "generate_tree(paper_case()); sys.exit('scipy.stats' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pension_alm.base.errors import InputError
from pension_alm.case import paper_case
from pension_alm.markets.linear import spectral_root

ECONOMY = paper_case().economy


def with_lags(count):
    lags = (ECONOMY.lags[0], *[tuple(map(tuple, 0.02 * np.eye(7)))] * 2)[:count]
    return ECONOMY.model_copy(update={"lags": lags, "history": (ECONOMY.history * 2)[-count - 1 :]})


def test_the_papers_economy_has_three_unit_roots():
    # In levels, equation 2 is x[t] = (I + alpha beta' + A) x[t-1] - A x[t-2] + a constant.
    lag, pull = np.array(ECONOMY.lags[0]), np.array(ECONOMY.alpha) @ np.transpose(ECONOMY.beta)
    companion = np.block([[np.eye(7) + pull + lag, -lag], [np.eye(7), np.zeros((7, 7))]])
    moduli = np.sort(abs(np.linalg.eigvals(companion)))[::-1]
    assert_allclose(ECONOMY.root_moduli()[:4], moduli[:4], atol=5e-6)
    assert_allclose(moduli[:3], 1, atol=5e-6)
    assert moduli[3] < 0.9


@pytest.mark.parametrize(("count", "quarters"), [(0, 6), (1, 4), (1, 40), (3, 6)])
def test_steps_follow_the_papers_equation_2_for_any_lag_order(count, quarters):
    economy = with_lags(count)
    delta, alpha, beta = map(np.array, (economy.delta, economy.alpha, economy.beta))

    def after(shocks):
        x = list(np.log(economy.history))
        for shock in shocks:
            change = delta + alpha @ (beta.T @ x[-1] - economy.mu) + shock
            for lag, weights in enumerate(economy.lags, start=1):
                change = change + np.array(weights) @ (x[-lag] - x[-lag - 1] - delta)
            x.append(x[-1] + change)
        return np.concatenate(x[::-1][: count + 1])

    calm = after(np.zeros((quarters, 7)))
    responses = np.array([after(unit.reshape(-1, 7)) - calm for unit in np.eye(7 * quarters)])
    move = economy.step(quarters / 4)
    assert_allclose(move.mean(economy.start()), calm, rtol=1e-12)
    expected = responses.T @ np.kron(np.eye(quarters), economy.covariance) @ responses
    assert_allclose(move.covariance, expected, atol=1e-13)
    assert economy.companion().matrix.shape == (7 * count + 7,) * 2


@pytest.mark.parametrize(("quarters", "rank"), [(1, 7), (4, 14)])
def test_the_spectral_root_has_the_rank_and_fixed_signs(quarters, rank, monkeypatch):
    covariance = ECONOMY.step(quarters / 4).covariance
    root = spectral_root(covariance)
    assert root.shape == (14, rank)
    assert_allclose(root @ root.T, covariance, atol=1e-15)
    assert (np.diff(np.linalg.norm(root, axis=0)) < 0).all()

    values, vectors = np.linalg.eigh(covariance)
    monkeypatch.setattr(np.linalg, "eigh", lambda _: (values, vectors * (-1) ** np.arange(14)))
    assert_allclose(spectral_root(covariance), root)


def test_a_shift_admits_negative_rates_and_is_undone():
    economy = ECONOMY.model_copy(update={"rate_shift": 2.0})
    levels = np.array([-0.5, 0.0, 1, 2, 3, 4, 5])
    assert_allclose(economy.logs(levels)[:3], np.log([1.5, 2, 1]))
    assert_allclose(economy.levels(economy.logs(levels)), levels, atol=1e-15)


def test_an_explosive_economy_is_refused():
    economy = ECONOMY.model_copy(update={"lags": (tuple(map(tuple, 1.1 * np.eye(7))),)})
    with pytest.raises(InputError, match="explosive"):
        economy.step(1)

"""The estimator, against known parameters, statsmodels and the likelihood itself."""

from functools import cache

import numpy as np
import pytest
from scipy.stats import lognorm
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa.api import VAR
from statsmodels.tsa.vector_ar.vecm import VECM

from pension_alm.base.cautions import texts
from pension_alm.base.errors import InputError
from pension_alm.case import paper_case
from pension_alm.case.history import MarketHistory
from pension_alm.report.calibration.findings import cautions
from pension_alm.report.calibration.page import fan
from pension_alm.studies.calibration import Choices, estimate_economy
from pension_alm.studies.calibration.forecasts import out_of_sample, yearly_returns
from pension_alm.studies.calibration.likelihood import fit_model
from pension_alm.studies.calibration.residuals import check_residuals
from pension_alm.studies.calibration.shrinkage import fit_shrunk, prior
from pension_alm.studies.calibration.views import LongRun

PAPER = paper_case().economy
A1, ALPHA, BETA = np.array(PAPER.lags[0]), np.array(PAPER.alpha), np.array(PAPER.beta)
SIGMA = np.array(PAPER.covariance)
A2 = np.diag([-0.3, 0.3, 0.3, -0.3, 0.3, -0.3, -0.3])


@cache
def simulated_logs(quarters, order=1):
    """Equation 2 as printed, sharing no code with the companion form."""
    lags = [A1, A2][:order]
    noise = np.random.default_rng(3).multivariate_normal(
        np.zeros(7), SIGMA, quarters, method="cholesky"
    )
    x = [np.log(PAPER.history[0])] * 3
    for shock in noise:
        change = ALPHA @ (BETA.T @ x[-1] - PAPER.mu) + shock
        change += sum(a @ (x[-i] - x[-i - 1] - PAPER.delta) for i, a in enumerate(lags, 1))
        x.append(x[-1] + PAPER.delta + change)
    return np.array(x[3:])


def calibrate(levels, shrink=False, **choices):
    history = MarketHistory("h.csv", np.arange(len(levels)), levels)
    return estimate_economy(history, Choices(shrink=shrink, **choices))


def levels(quarters=200, order=1):
    return np.exp(simulated_logs(quarters, order))


@pytest.mark.parametrize("zeros", [(), ("paper",)])
def test_recovers_the_parameters_of_a_long_series(zeros):
    result = calibrate(levels(20_000), zeros=zeros)
    economy, fit = result.economy, result.fit
    assert fit.order == 1
    assert economy.beta == PAPER.beta
    assert economy.delta == pytest.approx(PAPER.delta, abs=0.002)
    assert economy.mu == pytest.approx(PAPER.mu, abs=0.02)
    deviation = np.sqrt(SIGMA.diagonal())
    assert np.abs((economy.covariance - SIGMA) / np.outer(deviation, deviation)).max() < 0.04
    truth, estimate = np.hstack([ALPHA, A1]), np.hstack([economy.alpha, economy.lags[0]])
    scores = (estimate - truth)[fit.free] / fit.standard_errors[fit.free]
    assert np.abs(scores).max() < 4
    assert 0.6 < scores.std() < 1.4
    assert estimate[truth != 0] == pytest.approx(truth[truth != 0], rel=0.25)
    assert ((estimate != 0) == ((truth != 0) | (not zeros))).all()


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("criterion", ["bic", "hq"])
def test_finds_the_lag_order(order, criterion):
    assert calibrate(levels(1000, order), criterion=criterion).fit.order == order


@pytest.mark.parametrize("order", [0, 2])
def test_agrees_with_johansens_estimator_given_its_beta_and_mu(order):
    logs = simulated_logs(300) - np.outer(np.arange(300), PAPER.delta)
    peer = VECM(logs, k_ar_diff=order, coint_rank=4, deterministic="ci").fit()
    long_run = LongRun(tuple("abcd"), peer.beta, np.zeros(7), -peer.det_coef_coint[0])
    fit = fit_model(logs, long_run, order)
    np.testing.assert_allclose(fit.coefficients, np.hstack([peer.alpha, peer.gamma]), atol=1e-6)
    np.testing.assert_allclose(fit.covariance, peer.sigma_u, rtol=1e-6)
    assert fit.log_likelihood == pytest.approx(peer.llf, rel=1e-8)


def test_agrees_with_a_var_on_the_shifted_changes():
    result = calibrate(levels(), lags=2)
    economy, logs = result.economy, simulated_logs(200)
    model = VAR(np.diff(logs, axis=0) - economy.delta, exog=logs[:-1] @ BETA - economy.mu)
    peer = model.fit(2, trend="n")
    np.testing.assert_allclose(economy.lags, peer.coefs, atol=1e-8)
    np.testing.assert_allclose(economy.alpha, peer.coefs_exog, atol=1e-8)
    np.testing.assert_allclose(economy.covariance, peer.sigma_u_mle, rtol=1e-8)
    to_maximum_likelihood = np.sqrt(peer.df_resid / peer.nobs)
    np.testing.assert_allclose(result.fit.standard_errors, peer.stderr.T * to_maximum_likelihood)
    np.testing.assert_array_equal(economy.history, levels()[-3:])


def test_a_restricted_fit_is_a_maximum_of_the_likelihood():
    result, logs = calibrate(levels(), lags=1, zeros=["paper"]), simulated_logs(200)
    fit, changes = result.fit, np.diff(logs, axis=0) - result.economy.delta
    regressors = np.hstack([logs[1:-1] @ BETA - result.economy.mu, changes[:-1]])

    def misfit(coefficients):
        residuals = changes[1:] - regressors @ coefficients.T
        return np.linalg.slogdet(residuals.T @ residuals)[1]

    for place in map(tuple, np.argwhere(fit.free)):
        nudge = np.zeros(fit.free.shape)
        nudge[place] = 1e-3 * fit.standard_errors[place]
        assert misfit(fit.coefficients) < min(misfit(fit.coefficients + s * nudge) for s in (1, -1))


def test_single_zero_restrictions():
    zeros = ["S:alpha.*", "*:lag2.wage_index", "sr:lag.br", "W:alpha.spread"]
    economy = calibrate(levels(), lags=2, zeros=zeros).economy
    assert np.argwhere(np.equal(economy.alpha, 0)).tolist() == [*([2, j] for j in range(4)), [6, 1]]
    expected = [[0, 0, 1], [1, 0, 1], *([1, i, 6] for i in range(7))]
    assert np.argwhere(np.equal(economy.lags, 0)).tolist() == expected


def test_residual_checks_agree_with_statsmodels():
    residuals = np.random.default_rng(1).standard_t(12, (150, 3))
    checks = check_residuals(residuals, 2)
    for j, series in enumerate(residuals.T):
        squares = (series - series.mean()) ** 2
        assert checks.normality_p[j] == pytest.approx(jarque_bera(series)[1])
        peer = acorr_ljungbox(series, [10], model_df=2).lb_pvalue[10]
        assert checks.autocorrelation_p[j] == pytest.approx(peer)
        assert checks.clustering_p[j] == pytest.approx(acorr_ljungbox(squares, [8]).lb_pvalue[8])


def test_the_scenarios_tend_to_the_views_with_negative_rates():
    history = levels() - [3.5, 3.5, 0, 0, 0, 0, 0]
    assert history[:, 0].min() < 0
    views = {"short_rate": -0.1, "bond_yield": 1.0, "dividend_yield": 2.6}
    result = calibrate(history, long_run=views, growth={"stock_price": 5, "W": 3.5})
    economy = result.economy
    assert 1 <= history[:, :2].min() + economy.rate_shift < 1.5
    assert any("shifted up" in caution for caution in texts(cautions(result)))
    assert economy.levels(economy.start()) == pytest.approx(history[-1])
    far, farther = (
        economy.levels(economy.step(quarters / 4).mean(economy.start())) for quarters in (800, 804)
    )
    assert [*far[:2], far[3] / far[2]] == pytest.approx([*views.values()], abs=1e-6)
    assert (farther / far)[[2, 3, 6]] == pytest.approx([1.05, 1.05, 1.035])


def test_a_bold_first_year_is_flagged_and_the_advice_removes_it():
    history = levels()
    history[-1, 6] *= 1.02  # In the paper's economy, a rise in wages depresses stocks.
    (advice,) = [
        text for text in texts(cautions(calibrate(history))) if "median stock price" in text
    ]
    result = calibrate(history, zeros=advice.split("'")[1::2])
    assert not any("median stock price" in text for text in texts(cautions(result)))
    median = fan(result.economy, "stock_price")[4, 2]
    assert np.log(median / history[-1, 2]) == pytest.approx(4 * result.economy.delta[2])


def test_anchored_yields_undo_any_base():
    last, rebased = levels()[-1], levels() * [1, 1, 1, 0.01, 1, 40, 1]
    anchored = calibrate(rebased, dividend_yield=last[3] / last[2], rental_yield=last[5] / last[4])
    for key in ("history", "mu", "alpha", "lags"):
        expected = getattr(calibrate(levels()).economy, key)
        np.testing.assert_allclose(getattr(anchored.economy, key), expected, rtol=1e-6)


def test_own_equilibria():
    economy = calibrate(levels(), equilibria=["spread", "Rent / W^0.5"]).economy
    assert np.transpose(economy.beta).tolist() == [[-1, 1, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 1, -0.5]]
    assert np.dot(economy.delta, economy.beta) == pytest.approx([0, 0], abs=1e-13)


def test_fans_are_the_quantiles_of_the_papers_economy():
    low, _, median, _, high = fan(PAPER, "stock_price")[40]
    move, j = PAPER.step(10), [factor.name for factor in PAPER.factors].index("stock_price")
    mean, deviation = move.mean(PAPER.start())[j], np.sqrt(move.covariance[j, j])
    expected = lognorm.ppf([0.05, 0.5, 0.95], deviation, scale=np.exp(mean))
    assert [low, median, high] == pytest.approx(expected)


def replaced(column, values):
    history = levels()
    history[:, column] = values
    return history


@pytest.mark.parametrize(
    ("history", "choices", "message"),
    [
        (replaced(6, levels()[:, 6] * np.exp(1.06 ** np.arange(200) / 2e3)), {}, "explosive.*wage"),
        (replaced(6, 100 * 1.01 ** np.arange(200)), {}, "singular.*wage_index do not vary"),
        (replaced(1, levels()[:, 0]), {}, "bond_yield is a copy of short_rate"),
        (replaced(3, levels()[:, 3] / 100), {}, "implies a dividend yield.*--dividend-yield"),
        (replaced(5, levels()[:, 5] * 100), {}, "implies a rental yield.*--rental-yield"),
        (replaced(0, levels()[:, 0] - 4), {"rate_shift": 0}, "short_rate is -.*no logarithm"),
        (
            levels() * [1, 1, *100 / levels()[9, 2:4], 1, 1, 1],
            {},
            "one base of 100.*--dividend-yield",
        ),
        (levels()[:15], {}, "15 quarters, too few"),
        (levels()[:40], {"lags": 4}, "too few for a lag order of 4.*fewer --lags"),
        (levels(), {"lags": -1}, "--lags is -1"),
        (levels(), {"criterion": "x"}, "Use bic"),
        (levels(), {"rate_shift": np.nan}, "--rate-shift is nan"),
        (levels(), {"dividend_yield": 0.03}, "3 for 3%"),
        (levels(), {"long_run": {"Div/S": 0.03}}, "3 for 3%"),
        (levels(), {"long_run": {"stock_price": 100}}, "no long-run level"),
        (levels(), {"long_run": {"sr": 2, "br": 3, "spread": 1.1}}, "follows from the others"),
        (levels(), {"long_run": {"sr": -1}}, "Raise --rate-shift"),
        (levels(), {"growth": {"S": 5, "Div": 3}}, "contradicts the equilibria"),
        (levels(), {"growth": {"stock_prize": 5}}, "Did you mean 'stock_price'"),
        (levels(), {"equilibria": ["sr", "br", "spread"]}, "follows from others"),
        (levels(), {"zeros": ["S:W"]}, "is not a restriction"),
    ],
)
def test_refusals(history, choices, message):
    with pytest.raises(InputError, match=message):
        calibrate(history, **choices)


def test_a_shrunk_equation_is_the_posterior_mean_of_its_prior():
    """The same estimate by Theil's mixed regression: the prior as rows of further data."""
    result, logs = calibrate(levels(), lags=2, zeros=["W:lag.S"]), simulated_logs(200)
    long_run, free, strengths = result.long_run, result.fit.free, np.arange(1.0, 8) ** 2
    fit = fit_shrunk(logs, long_run, 2, free, strengths)
    changes = np.diff(logs, axis=0) - long_run.delta
    terms = np.hstack([logs[2:-1] @ BETA - long_run.mu, changes[1:-1], changes[:-2]])
    tightness = np.repeat([1, 1, 2], [4, 7, 7]) * np.sqrt((terms**2).mean(axis=0))
    for j, (centre, used) in enumerate(zip(prior(long_run, free), free, strict=True)):
        rows = np.diag(np.sqrt(strengths[j]) * tightness)[np.ix_(used, used)]
        peer = OLS(
            np.append(changes[2:, j], rows @ centre[used]), np.vstack([terms[:, used], rows])
        )
        np.testing.assert_allclose(fit.coefficients[j, used], peer.fit().params, atol=1e-9)
    assert not fit.coefficients[~free].any()


def test_the_prior_is_stable_and_forecasts_no_price():
    result = calibrate(levels()[:30], shrink=True)  # Too short for any evidence against it.
    economy = result.economy
    assert np.isinf(result.fit.strengths).all()
    assert economy.root_moduli()[3:7] == pytest.approx(0.5 ** (1 / 40))
    for name, j in (("stock_price", 2), ("property_price", 4)):
        medians = fan(economy, name)[:, 2]
        assert np.diff(np.log(medians)) == pytest.approx(economy.delta[j])


def test_shrinking_keeps_what_forecasts_and_drops_what_does_not():
    history = levels()
    history[:, 2:4] *= np.exp(np.random.default_rng(0).normal(0, 0.08, (200, 1)).cumsum(axis=0))
    result = calibrate(history, shrink=True)
    assert np.isinf(result.fit.strengths[2])
    assert result.economy.lags[0][6][6] > 0.4  # The growth of wages persists: 0.87 in truth.
    errors = out_of_sample(result)
    assert errors.fitted[6] < 0.85 * errors.random_walk[6]
    changes = np.log(history[:, 6])
    misses = [
        changes[end + 3] - changes[end - 1] - 4 * np.diff(changes[:end]).mean()
        for end in range(196, 76, -4)
    ]
    assert errors.random_walk[6] == pytest.approx(np.sqrt(np.mean(np.square(misses))))


def test_the_prior_alone_keeps_the_risk_of_a_year_whose_quarters_run_alike():
    result, logs = calibrate(levels(2000), lags=0), simulated_logs(2000)
    fit = fit_shrunk(logs, result.long_run, 0, result.fit.free, np.full(7, np.inf))
    yearly = (logs[4:, 6] - logs[:-4, 6]).std()
    assert 2 * np.sqrt(fit.covariance[6, 6]) == pytest.approx(yearly, rel=0.01)
    assert 2 * fit.residuals[:, 6].std() < 0.6 * yearly


def test_expected_returns_are_those_of_the_lognormal_model():
    step = PAPER.step(1)
    mean, covariance = step.mean(PAPER.start()), step.covariance
    price = np.exp(mean[2] + covariance[2, 2] / 2) / PAPER.history[-1][2]
    ratio = np.exp(mean[3] - mean[2] + [-1, 1] @ covariance[2:4, 2:4] @ [-1, 1] / 2)
    income = (PAPER.history[-1][3] / PAPER.history[-1][2] + ratio) / 200
    assert yearly_returns(PAPER)["Stocks"].mean() == pytest.approx(price + income - 1, abs=1e-3)


@pytest.mark.parametrize("decimals", [1, 2])
def test_a_rounded_copy_is_named(decimals):
    history = levels().round(decimals)
    history[:, 5] = (6.1 * history[:, 6]).round(decimals)
    with pytest.raises(InputError, match="wage_index is a copy of rent_index"):
        calibrate(history, shrink=True, rental_yield=6)
    assert calibrate(levels().round(decimals), shrink=True).economy.as_of

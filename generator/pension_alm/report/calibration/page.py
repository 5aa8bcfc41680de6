"""The page that shows a calibration: its long run, fan charts, roots and residuals."""

from statistics import NormalDist

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from pension_alm.base.arrays import Floats
from pension_alm.markets.economies.equilibrium import EquilibriumEconomy
from pension_alm.markets.economies.equilibrium.series import MARKETS, RATIOS
from pension_alm.markets.roles import INTEREST_RATES, PRICE_INDEX, WAGE_INDEX
from pension_alm.report.calibration import findings
from pension_alm.report.charts import BLUE, GREY, ORANGE, chart, panels, some_panels
from pension_alm.report.page import render_page
from pension_alm.studies.calibration import Calibration
from pension_alm.studies.calibration.forecasts import FIRST_CHECK, ForecastErrors
from pension_alm.studies.calibration.likelihood import CRITERIA
from pension_alm.studies.calibration.residuals import LAGS_TESTED, check_residuals
from pension_alm.studies.calibration.shrinkage import HALF_LIFE
from pension_alm.studies.calibration.views import has_ratio, is_rate, ratio_powers

FAN_QUARTERS = 40
FAN_SHARES = (0.05, 0.25, 0.5, 0.75, 0.95)
_PAST_QUARTERS = 120
_FANS = (
    *INTEREST_RATES,
    WAGE_INDEX,
    *(name for market in MARKETS for name in (market.price, market.income, market.ratio)),
    PRICE_INDEX,
)


def calibration_page(calibration: Calibration, errors: ForecastErrors | None) -> str:
    """The whole report as one self-contained page."""
    fit = calibration.fit
    return render_page(
        "calibration.html.j2",
        calibration=calibration,
        errors=errors,
        first_check=FIRST_CHECK,
        half_life=HALF_LIFE,
        findings=findings,
        factors=[findings.title(name) for name in calibration.history.factors],
        criteria=CRITERIA,
        checks=check_residuals(fit.residuals, fit.order),
        lags_tested=LAGS_TESTED,
        deviations=fit.residuals.std(axis=0),
        fans=_fan_chart(calibration),
        root_chart=_root_chart(calibration.economy),
        residual_chart=_residual_chart(calibration),
    )


def fan(economy: EquilibriumEconomy, name: str) -> Floats:
    """The exact quantiles FAN_SHARES of a factor or ratio, by quarter from today."""
    vector, state = ratio_powers(name, [factor.name for factor in economy.factors]), economy.start()
    size = len(vector)
    moves = [economy.step(quarters / 4) for quarters in range(1, FAN_QUARTERS + 1)]
    means = np.array([state, *(move.mean(state) for move in moves)])[:, :size] @ vector
    variances = np.array([0, *(vector @ m.covariance[:size, :size] @ vector for m in moves)])
    scores = np.array([NormalDist().inv_cdf(share) for share in FAN_SHARES])
    logs = means[:, None] + np.outer(np.sqrt(variances), scores)
    return np.exp(logs) - economy.rate_shift * is_rate(vector)


@chart
def _fan_chart(calibration: Calibration) -> Figure:
    factors = calibration.history.factors
    names = [name for name in _FANS if has_ratio(name, factors)]
    figure, grid = some_panels(len(names), 3, row_height=2.4)
    past = (calibration.history.quarters[-_PAST_QUARTERS:] + 1) / 4
    future = past[-1] + np.arange(FAN_QUARTERS + 1) / 4
    economy = calibration.economy
    for axes, name in zip(grid, names, strict=True):
        vector, bands = ratio_powers(name, factors), fan(economy, name).T
        observed = np.exp(calibration.logs[-_PAST_QUARTERS:] @ vector)
        axes.plot(past, observed - economy.rate_shift * is_rate(vector), color="#1d2630", lw=1)
        axes.fill_between(future, bands[0], bands[4], color=BLUE, alpha=0.18, lw=0)
        axes.fill_between(future, bands[1], bands[3], color=BLUE, alpha=0.3, lw=0)
        axes.plot(future, bands[2], color=BLUE, lw=1.2)
        in_per_cent = is_rate(vector) or name in RATIOS
        axes.set_title(findings.title(name) + ", %" * in_per_cent)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        if not in_per_cent and axes.dataLim.ymax > 5 * axes.dataLim.ymin:
            axes.set_yscale("log")
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_minor_formatter(NullFormatter())
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.7g}"))
    return figure


@chart
def _root_chart(economy: EquilibriumEconomy) -> Figure:
    figure, (plane, sizes) = panels(1, 2, height=3.2)
    roots = np.linalg.eigvals(economy.companion().matrix)
    roots = roots[np.argsort(-np.abs(roots))]
    fills = np.where(np.isclose(np.abs(roots), 1, rtol=0, atol=1e-6), ORANGE, BLUE).tolist()
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    plane.plot(circle.real, circle.imag, color=GREY, lw=1)
    plane.scatter(roots.real[::-1], roots.imag[::-1], c=fills[::-1], s=18, zorder=3)
    plane.set(title="In the complex plane", aspect="equal")
    sizes.bar(np.arange(len(roots)) + 1, np.abs(roots), color=fills)
    sizes.set(title="By modulus")
    sizes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


@chart
def _residual_chart(calibration: Calibration) -> Figure:
    figure, grid = some_panels(calibration.fit.size, 2, row_height=1.5, share_y=True)
    residuals = calibration.fit.residuals
    years = (calibration.history.quarters[-len(residuals) :] + 1) / 4
    standard = residuals / np.sqrt((residuals**2).mean(axis=0))
    for axes, name, series in zip(grid, calibration.history.factors, standard.T, strict=True):
        axes.axhspan(-2, 2, color=GREY, alpha=0.15, lw=0)
        axes.plot(years, series, color=BLUE, lw=0.9)
        axes.set_title(findings.title(name))
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    return figure

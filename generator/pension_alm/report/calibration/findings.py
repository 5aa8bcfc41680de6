"""A calibration in the user's units and in plain words, for the page and the terminal."""

from dataclasses import dataclass

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.cautions import INFO, WARNING, Caution
from pension_alm.markets.economies.equilibrium import UNIT_ROOT_TOLERANCE
from pension_alm.markets.economies.equilibrium.series import (
    MARKETS,
    PAPER_EQUILIBRIA,
    RATE_COUNT,
    RATIOS,
)
from pension_alm.markets.roles import WAGE_INDEX
from pension_alm.studies.calibration import Calibration
from pension_alm.studies.calibration.forecasts import ForecastErrors, yearly_returns
from pension_alm.studies.calibration.residuals import check_residuals
from pension_alm.studies.calibration.views import as_equilibria, has_ratio, is_rate, ratio_powers
from pension_alm.text.formatting import number, percent

SIGNIFICANCE = 0.01
LONG_RUN_HEADERS = ("", "Sample", "Today", "1 year", "10 years", "Long run", "Source")
SOURCE_HEADERS = ("Series", "File", "Heading", "Quarters from", "Available")
RETURN_HEADERS = ("Total return", "Expected next year", "In the long run", "Volatility next year")
FORECAST_HEADERS = (
    "Error a year ahead",
    "This fit",
    "Random walk",
    "Ratio",
    "Strength of the prior",
)
_NEEDED_BY = {
    **{market.price: market.name for market in MARKETS},
    WAGE_INDEX: "liabilities indexed to wages",
}
_SHORT_HISTORY = 60
_SLOW_YEARS = 15
_ONE_IN_20 = 1.645
"""The standard normal's 95% quantile."""
_BOLD_RATE = 5
"""The points by which a rate's high scenarios may pass its record without a warning."""
_BOLD_FORECAST = 0.06
"""A first year this far from the long-run growth outweighs a usual risk premium."""


@dataclass(frozen=True)
class Roots:
    """The roots of the companion matrix that matter."""

    unit: int
    trends: int
    """The unit roots that the equilibria leave room for."""
    slowest: float
    """The largest modulus below 1."""

    @property
    def half_life(self) -> float:
        """Years in which the slowest deviation halves."""
        return float(np.log(0.5) / np.log(self.slowest) / 4) if self.slowest > 0 else 0.0


def roots(calibration: Calibration) -> Roots:
    """Count the unit roots and find the next."""
    moduli = calibration.economy.root_moduli()
    stable = moduli[moduli < 1 - UNIT_ROOT_TOLERANCE]
    trends = calibration.fit.size - len(calibration.long_run.names)
    return Roots(len(moduli) - len(stable), trends, float(stable.max(initial=0)))


def title(name: str) -> str:
    """A factor or ratio as a reader would call it."""
    return name.replace("_", " ").capitalize()


def source_rows(calibration: Calibration) -> list[list[str]]:
    """Where each series came from."""
    return [[s.factor, s.file, s.heading, s.rule, s.span] for s in calibration.history.sources]


def return_rows(calibration: Calibration) -> list[list[str]]:
    """What each class is expected to earn next year, and once the equilibria are reached."""
    economy, long_run = calibration.economy, calibration.long_run
    soon, late = yearly_returns(economy), {}
    # There is a long run only if the rates and the yields all have a level to return to.
    levels = [name for name in PAPER_EQUILIBRIA if has_ratio(name, long_run.factors)]
    if all(
        as_equilibria(ratio_powers(x, long_run.factors), long_run.beta) is not None for x in levels
    ):
        late = yearly_returns(economy, long_run=True)
    return [
        [name, *map(percent, (draws.mean(), late[name].mean() if late else None, draws.std()))]
        for name, draws in soon.items()
    ]


def forecast_rows(calibration: Calibration, errors: ForecastErrors) -> list[list[str]]:
    """The errors of past forecasts, beside a random walk's, and each equation's shrinkage."""
    rows, strengths = [], calibration.fit.strengths
    for j, name in enumerate(calibration.history.factors):
        pair = errors.fitted[j], errors.random_walk[j]
        shown = [
            f"{number(100 * error)} points" if j < RATE_COUNT else percent(error) for error in pair
        ]
        weight = 0 if strengths is None else strengths[j]
        strength = {0: "none", np.inf: "prior alone"}.get(
            weight, f"{weight:,.0f} quarter{'s' * int(weight > 1)}"
        )
        rows.append([title(name), *shown, number(pair[0] / pair[1]), strength])
    return rows


def long_run_rows(calibration: Calibration) -> list[list[str]]:
    """The levels and growth rates that the scenarios tend to, beside the sample's."""
    long_run, logs, choices = calibration.long_run, calibration.logs, calibration.choices
    factors = long_run.factors
    viewed = [ratio_powers(name, factors) for name in choices.long_run]
    soon, later = _median_logs(calibration, 4), _median_logs(calibration, 40)
    rows = []
    for name in dict.fromkeys([*factors[:RATE_COUNT], *long_run.names]):
        vector = ratio_powers(name, factors)
        if name == "spread" or (mix := as_equilibria(vector, long_run.beta)) is None:
            continue
        values = np.exp([*[logs.mean(axis=0), logs[-1], soon, later] @ vector, mix @ long_run.mu])
        source = _source(vector, viewed, moved=not np.isclose(values[0], values[-1]))
        values -= calibration.economy.rate_shift * is_rate(vector)
        in_per_cent = is_rate(vector) or name in RATIOS
        shown = [percent(value / 100, 2) if in_per_cent else f"{value:.4g}" for value in values]
        rows.append([title(name), *shown, source])
    viewed = [ratio_powers(name, factors) for name in choices.growth]
    sample = np.diff(logs, axis=0).mean(axis=0)
    drifts = sample, (soon - logs[-1]) / 4, (later - logs[-1]) / 40, long_run.delta
    for j in range(len(factors)):
        if j < RATE_COUNT and long_run.delta[j] == 0:
            continue
        tied = long_run.beta @ long_run.beta[j] != 0
        source = _source(np.eye(len(factors))[j], viewed, moved=any(v[tied].any() for v in viewed))
        rates = [percent(np.expm1(4 * drift[j]), 2) for drift in drifts]
        rows.append([f"{title(factors[j])}, growth", rates[0], "", *rates[1:], source])
    return rows


def _median_logs(calibration: Calibration, quarters: int) -> Floats:
    economy = calibration.economy
    return economy.step(quarters / 4).mean(economy.start())[: calibration.fit.size]


def _source(vector: Floats, viewed: list[Floats], *, moved: bool) -> str:
    if any((vector == view).all() for view in viewed):
        return "your view"
    return "follows a view" if moved else "sample"


def cautions(calibration: Calibration) -> list[Caution]:
    """What the user should know before relying on the fit."""
    found, shift = list(calibration.history.cautions), calibration.economy.rate_shift
    factors = calibration.history.factors
    if lacking := [use for factor, use in _NEEDED_BY.items() if factor not in factors]:
        found.append(
            Caution(
                "series-missing",
                WARNING,
                f"The history has no series for {' or '.join(lacking)}, so a case with "
                f"{'those' if lacking[1:] else lacking[0]} cannot use this economy.",
            )
        )
    count, choices = len(calibration.history.quarters), calibration.choices
    if not choices.growth and not choices.long_run:
        found.append(
            Caution(
                "long-run-from-sample",
                WARNING,
                "Every long-run level and growth rate is the sample's, and these drive the "
                "recommendation. State your own with --long-run and --growth.",
            )
        )
    if shift:
        found.append(
            Caution(
                "rates-shifted",
                INFO,
                f"Both interest rates are shifted up by {shift:g} percentage "
                f"point{'s' * (shift != 1)} inside the logarithm, so scenarios can fall towards "
                f"-{shift:g}%. Returns use the unshifted rates. Change it with --rate-shift.",
            )
        )
    first_year = np.expm1(_median_logs(calibration, 4) - calibration.logs[-1])
    usual = np.expm1(4 * calibration.long_run.delta)
    for j in (factors.index(market.price) for market in MARKETS if market.price in factors):
        if abs(first_year[j] - usual[j]) > _BOLD_FORECAST:
            found.append(
                Caution(
                    "bold-forecast",
                    WARNING,
                    f"The median {title(factors[j]).lower()} moves "
                    f"{percent(first_year[j], 1, True)} in the first year, against "
                    f"{percent(usual[j], 1, True)} in the long run. A recommendation will act on "
                    f"this forecast. If you doubt it, remove it with --zero '{factors[j]}:lag.*' "
                    f"--zero '{factors[j]}:alpha.*'.",
                )
            )
    ahead = calibration.economy.step(10)
    highs = ahead.mean(calibration.economy.start()) + _ONE_IN_20 * np.sqrt(
        ahead.covariance.diagonal()
    )
    highs = calibration.economy.levels(highs)[:RATE_COUNT]
    records = calibration.history.levels[:, :RATE_COUNT].max(axis=0)
    if (excess := highs - records).max() > _BOLD_RATE:
        j = int(excess.argmax())
        found.append(
            Caution(
                "rates-beyond-record",
                WARNING,
                f"In one scenario of 20, the {title(factors[j]).lower()} is above {highs[j]:.0f}% "
                f"after ten years. The history's highest is {records[j]:.1f}%. A larger "
                "--rate-shift makes the fan less lopsided.",
            )
        )
    if count < _SHORT_HISTORY:
        found.append(
            Caution(
                "history-short",
                WARNING,
                f"The history has only {count} quarters, so the estimates are rough.",
            )
        )
    spectrum = roots(calibration)
    if spectrum.unit > spectrum.trends:
        found.append(
            Caution(
                "no-pull-to-equilibrium",
                WARNING,
                f"There are {spectrum.unit} unit roots where {spectrum.trends} are expected: the "
                "zero restrictions leave nothing that pulls the factors back to some equilibrium.",
            )
        )
    if spectrum.half_life > _SLOW_YEARS:
        found.append(
            Caution(
                "slow-reversion",
                WARNING,
                f"The slowest deviation takes {number(spectrum.half_life, 0)} years to halve, so "
                "the scenarios may stay far from the long-run levels.",
            )
        )
    runs = "are autocorrelated: " + (
        "the noise is sized to match their risk over a year, not over longer"
        if choices.shrink
        else "more --lags may fit better"
    )
    checks = check_residuals(calibration.fit.residuals, calibration.fit.order)
    for p_values, finding in (
        (checks.bias_p, "do not average zero: the long run differs from what the history shows"),
        (checks.autocorrelation_p, runs),
        (checks.clustering_p, "have calm and wild spells, which the scenarios lack"),
        (checks.normality_p, "are not normal: the scenarios may understate extreme quarters"),
    ):
        if names := [title(factors[j]).lower() for j in np.flatnonzero(p_values < SIGNIFICANCE)]:
            found.append(
                Caution(
                    "residuals-misfit", WARNING, f"The residuals of {', '.join(names)} {finding}."
                )
            )
    return found

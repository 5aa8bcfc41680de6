"""Market assumptions as tables for a report, and how well they fit a vendor's paths."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.cautions import INFO, Caution
from pension_alm.case import Case
from pension_alm.markets import Markets
from pension_alm.markets.curves.economy import OnCurve
from pension_alm.markets.economies.assumed import RATES, AssumedEconomy
from pension_alm.markets.roles import PRICE_INDEX
from pension_alm.markets.vendor import VendorPaths
from pension_alm.scenarios.premiums import premiums
from pension_alm.text.formatting import TitledTable, number, percent

_MATURITIES = (1, 2, 5, 10, 20, 30, 50)
BAD_YEAR = 0.01
"""The chance of the bad year on which the paths and their fit are compared."""


@dataclass(frozen=True)
class _FitComparison:
    series: str
    measure: str
    in_paths: float
    in_fit: float


def market_tables(case: Case) -> list[TitledTable]:
    """The assumptions, the curve and the premiums, as far as the case's economy has them."""
    if case.tree.file is not None:
        return []
    found = premiums(case)
    return [*_assumption_tables(case), *curve_tables(case), *([found.table()] if found else [])]


def curve_tables(case: Case) -> list[TitledTable]:
    """Today's curves by maturity, each with the volatility of a year's change in it."""
    economy = case.economy
    if not isinstance(economy, OnCurve) or not economy.has_yields:
        return []
    model, today, years = economy.model, Markets.today(economy), np.array(_MATURITIES, float)

    def columns(levels: Floats, loadings: Floats) -> list[Floats]:
        variances = (loadings @ economy.noise(1) * loadings).sum(axis=1)
        return [levels, (1 + levels) * np.sqrt(variances.clip(min=0)) / years]

    def loadings_of(index: str | None) -> Floats:
        return np.array(
            [model.held_loading(y, index) - model.held_loading(0, index) for y in years]
        )

    headers = ["Years", "Zero-coupon yield", "Its volatility"]
    figures = columns(today.yields(years)[0], loadings_of(None))
    if PRICE_INDEX in today:
        headers += ["Implied inflation", "Its volatility"]
        implied = today.expected_growth("prices", years)[0] ** (1 / years) - 1
        figures += columns(implied, loadings_of(PRICE_INDEX) - loadings_of(None))
    rows = [(f"{y:g}", *(percent(x[i], 2) for x in figures)) for i, y in enumerate(years)]
    return [TitledTable(tuple(headers), rows, "Today's curve, and its volatility a year")]


def _assumption_tables(case: Case) -> list[TitledTable]:
    economy = case.economy
    if not isinstance(economy, AssumedEconomy):
        return []
    moments = zip(economy.classes, economy.expected_returns, economy.volatilities, strict=True)
    classes = [
        (name, percent(m, 2), percent((1 + m) ** 2 / math.hypot(1 + m, v) - 1, 2), percent(v))
        for name, m, v in moments
    ]
    rates = [
        (RATES[name][0], *("" if x is None else percent(x, 2) for x in rate.model_dump().values()))
        for name, rate in economy.stated_rates.items()
    ]
    fit = [
        (f"{c.series}: {c.measure}", percent(c.in_paths, 2), percent(c.in_fit, 2))
        for c in _comparisons(case)
    ]
    tables = [
        TitledTable(("Class", "Expected", "Compound", "Volatility"), classes, "Returns a year"),
        TitledTable(("Rate", "Today", "Long run", "Volatility", "Reversion"), rates, "Rates"),
        TitledTable(("Series", "Paths", "Fit"), fit, "The fit to the paths"),
    ]
    return [table for table in tables if table.rows]


def fit_cautions(case: Case) -> list[Caution]:
    """One caution, on the largest gap between the paths and the fit in each measure."""
    worst: dict[str, _FitComparison] = {}
    for one in sorted(_comparisons(case), key=lambda c: abs(c.in_fit - c.in_paths)):
        worst[one.measure] = one
    economy = case.economy
    if not worst or not isinstance(economy, AssumedEconomy) or not economy.paths:
        return []
    gaps = "; ".join(
        f"{c.measure}, {c.series}: {percent(c.in_paths, 2)} against {percent(c.in_fit, 2)}"
        for c in (worst[measure] for measure in sorted(worst))
    )
    draws = len(economy.paths) * _horizon(case, economy.paths)
    error = 100 * max(economy.volatilities, default=0) / math.sqrt(draws)
    return [
        Caution(
            "fitted-to-paths",
            INFO,
            f"The trees are drawn from a model fitted to the {len(economy.paths):,} paths in "
            f"{economy.source}, which settle an expected return to a standard error of "
            f"{number(error)} points at worst. The largest gaps, paths against fit, are in {gaps}.",
        )
    ]


def _horizon(case: Case, paths: VendorPaths) -> int:
    return min(math.ceil(sum(case.tree.periods)), paths.years)


def _comparisons(case: Case) -> list[_FitComparison]:
    """The paths beside the fit, in the measures that the fit does not match by construction."""
    economy = case.economy
    if not isinstance(economy, AssumedEconomy) or not (paths := economy.paths):
        return []
    years, names = _horizon(case, paths), [factor.name for factor in economy.factors]
    start, first_year, (means, covariance) = (
        economy.start(),
        economy.step(1),
        economy.log_moments(years),
    )
    drift, spread = first_year.mean(start) - start, np.sqrt(first_year.covariance.diagonal())
    found = []
    for j, name in enumerate(economy.classes):
        returns = paths.series[name][:, :years]
        bad_year = np.expm1(drift[j] + spread[j] * NormalDist().inv_cdf(BAD_YEAR))
        long_volatility = np.log1p(returns).sum(axis=1).std(ddof=1) / math.sqrt(years)
        found += [
            _FitComparison(
                name, "the first year's mean", returns[:, 0].mean(), economy.expected_returns[j]
            ),
            _FitComparison(
                name, "the worst year in 100", float(np.quantile(returns, BAD_YEAR)), bad_year
            ),
            _FitComparison(
                name, f"the yearly volatility over {years} years", long_volatility, spread[j]
            ),
        ]
    for name in (name for name in economy.stated_rates if name in paths.series):
        j, last, label = names.index(name), paths.series[name][:, years - 1], RATES[name][0]
        variance = covariance[j, j]
        gross = np.exp(means[j] + variance / 2) / 100
        deviation = gross * np.sqrt(variance)
        found += [
            _FitComparison(label, f"the mean in year {years}", last.mean(), gross - 1),
            _FitComparison(label, f"the spread in year {years}", last.std(ddof=1), deviation),
        ]
    return found

"""What a calibration takes as given: the equilibria, expert views and zero restrictions."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from pension_alm.base.arrays import Bools, Floats
from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.case import paper_case
from pension_alm.case.history.names import factor_named, required_factor
from pension_alm.markets.economies.equilibrium import EquilibriumEconomy
from pension_alm.markets.economies.equilibrium.series import (
    KNOWN_FACTORS,
    PAPER_EQUILIBRIA,
    PAPER_FACTORS,
    PROPERTY,
    RATE_COUNT,
    RATIOS,
    STOCKS,
)
from pension_alm.markets.roles import WAGE_INDEX

_TERM = re.compile(r"([*/])([a-z_]+)(?:\^(-?\d{1,2}(?:\.\d+)?))?")


@record
class LongRun:
    """The long run of the paper's equation 2, with a name for each equilibrium.

    An *equilibrium* is a ratio of factors that returns to a fixed level. Each column of `beta` has
    the powers of the factors in one, and `mu` has the logarithm of its level. `delta` is the growth
    of each factor's logarithm in a quarter.
    """

    names: tuple[str, ...]
    beta: Floats
    delta: Floats
    mu: Floats
    factors: tuple[str, ...] = PAPER_FACTORS


def ratio_powers(expression: str, factors: Sequence[str], option: str = "") -> Floats:
    """The powers of the factors in a ratio like a/b^0.8: a column of beta."""
    text = "".join(expression.casefold().split())
    text = "*" + RATIOS.get(text, text)
    if _TERM.sub("", text):
        raise InputError(
            f"{option}: '{expression}' is not a factor or a ratio of factors. "
            f"Write it like {PROPERTY.income}/{WAGE_INDEX}."
        )
    vector = np.zeros(len(factors))
    for operator, name, power in _TERM.findall(text):
        vector[_factor_place(name, factors, option)] += float(power or 1) * (
            -1 if operator == "/" else 1
        )
    return vector


def has_ratio(name: str, factors: Sequence[str]) -> bool:
    """Whether the factors include all those of one of the paper's equilibria."""
    return set(RATIOS.get(name, name).split("/")) <= set(factors)


def long_run_from(
    logs: Floats,
    factors: tuple[str, ...],
    equilibria: Sequence[str],
    growth: Mapping[str, float],
    levels: Mapping[str, float],
    rate_shift: float,
) -> LongRun:
    """The long run that the views state, and the sample's where they are silent."""
    names = tuple("".join(name.casefold().split()) for name in equilibria)
    names = () if names == ("none",) else names
    if names == PAPER_EQUILIBRIA:
        names = tuple(name for name in names if has_ratio(name, factors))
    columns = [ratio_powers(name, factors, "--equilibrium") for name in names]
    beta = np.array(columns).reshape(-1, len(factors)).T
    if names and np.linalg.matrix_rank(beta) < len(names):
        raise InputError("--equilibrium: one of them is empty or follows from others. Remove it.")
    delta = _growth_rates(np.diff(logs, axis=0).mean(axis=0), beta, factors, growth)
    mu = _equilibrium_levels(logs.mean(axis=0) @ beta, beta, factors, levels, rate_shift)
    return LongRun(names, beta, delta, mu, factors)


def free_coefficients(zeros: Sequence[str], long_run: LongRun, order: int) -> Bools:
    """Which coefficients of a Fit to estimate. A restriction is EQUATION:TERM, or `paper`."""
    rank, factors, size = len(long_run.names), long_run.factors, len(long_run.factors)
    alpha, lags = np.ones((size, rank), bool), np.ones((size, order, size), bool)
    for zero in zeros:
        equation, _, term = "".join(zero.casefold().split()).partition(":")
        if equation == "paper" and not term:
            paper = paper_case().economy
            assert isinstance(paper, EquilibriumEconomy)
            if factors != PAPER_FACTORS or not np.array_equal(long_run.beta, paper.beta):
                raise InputError(
                    "--zero paper needs the paper's seven series and its equilibria. Drop it, or "
                    "--equilibrium."
                )
            alpha &= np.array(paper.alpha) != 0
            lags &= np.array(paper.lags[0])[:, None] != 0
            continue
        rows = slice(None) if equation == "*" else _factor_place(equation, factors, "--zero")
        kind, _, name = term.partition(".")
        lag = re.fullmatch(r"lag([1-9]\d?)?", kind)
        if kind == "alpha" and name:
            alpha[rows, slice(None) if name == "*" else _equilibrium_place(name, long_run)] = False
        elif lag and name:
            which = slice(int(lag[1]) - 1, int(lag[1])) if lag[1] else slice(None)
            columns = slice(None) if name == "*" else _factor_place(name, factors, "--zero")
            lags[rows, which, columns] = False
        else:
            raise InputError(
                f"--zero '{zero}' is not a restriction. Write it like "
                f"{STOCKS.price}:lag.{WAGE_INDEX} or {STOCKS.price}:alpha.spread, with * for all, "
                "or give `paper`."
            )
    return np.hstack([alpha, lags.reshape(size, order * size)])


def _factor_place(name: str, factors: Sequence[str], option: str) -> int:
    if (known := factor_named(name, KNOWN_FACTORS)) and known not in factors:
        raise InputError(f"{option} needs {known}, which the history lacks. Drop it, or add one.")
    return factors.index(required_factor(name, option, factors))


def _equilibrium_place(name: str, long_run: LongRun) -> int:
    matches = (ratio_powers(name, long_run.factors, "--zero") == long_run.beta.T).all(axis=1)
    if not matches.any():
        raise InputError(
            f"--zero: '{name}' is not one of the equilibria ({', '.join(long_run.names)})."
        )
    return int(matches.argmax())


def _growth_rates(
    sample: Floats, beta: Floats, factors: Sequence[str], growth: Mapping[str, float]
) -> Floats:
    """The drift nearest to the sample's that meets the views and keeps beta' delta = 0.

    Any other drift would carry the factors away from their equilibria, and the model would
    then have neither delta as its growth nor mu as its level.
    """
    for name, rate in growth.items():
        if not -20 <= rate <= 50:
            raise InputError(f"--growth {name}={rate:g} must be from -20 to 50 per cent a year.")
    viewed = np.eye(len(factors))[[_factor_place(name, factors, "--growth") for name in growth]]
    rules = np.vstack([beta.T, viewed])
    targets = np.concatenate(
        [np.zeros(beta.shape[1]), np.log1p(np.divide([*growth.values()], 100))]
    )
    delta = sample + np.linalg.pinv(rules) @ (targets / 4 - rules @ sample)
    if not np.allclose(rules @ delta, targets / 4, rtol=0, atol=1e-10):
        raise InputError(
            "--growth contradicts the equilibria: interest rates have no trend, and a price grows "
            "as fast as its dividends or rents. Give one view for each such pair, and use "
            "--long-run for the rates."
        )
    return delta.round(14) + 0.0  # Adding 0.0 turns -0.0 into 0.0.


def _equilibrium_levels(
    sample: Floats,
    beta: Floats,
    factors: Sequence[str],
    levels: Mapping[str, float],
    rate_shift: float,
) -> Floats:
    """mu: the sample's levels, changed just where the views demand it.

    Each view changes the last equilibrium that it involves. So a view of the bond yield changes the
    spread, and leaves the short rate alone.
    """
    mixes, targets = [], []
    for name, level in levels.items():
        vector = ratio_powers(name, factors, "--long-run")
        if not vector.any() or (mix := as_equilibria(vector, beta)) is None:
            raise InputError(
                f"--long-run: the equilibria give {name} no long-run level. Use --growth for a "
                "factor with a trend, or add an --equilibrium."
            )
        shifted = level + rate_shift * is_rate(vector)
        if not 0 < shifted < np.inf:
            remedy = "Raise --rate-shift." if is_rate(vector) else "Give a level above 0."
            raise InputError(f"--long-run {name}={level:g} has no logarithm. {remedy}")
        mixes.append(mix.round(12))
        targets.append(np.log(shifted))
    mu, rules = sample.copy(), np.array(mixes).reshape(len(mixes), len(sample))
    moved: list[int] = []
    for column in reversed(range(len(mu))):
        if mixes and np.linalg.matrix_rank(rules[:, [*moved, column]]) > len(moved):
            moved.append(column)
    if len(moved) < len(mixes):
        raise InputError("--long-run: one of the views follows from the others. Remove it.")
    mu[moved] += np.linalg.solve(rules[:, moved], targets - rules @ sample)
    return mu


def as_equilibria(vector: Floats, beta: Floats) -> Floats | None:
    """A ratio of factors as a weighted sum of the equilibria, if it is one."""
    mix = np.linalg.pinv(beta) @ vector
    return mix if np.allclose(beta @ mix, vector) else None


def is_rate(vector: Floats) -> bool:
    """Whether these powers pick out one interest rate, whose logarithm holds the shift."""
    return bool((np.eye(len(vector))[:RATE_COUNT] == vector).all(axis=1).any())

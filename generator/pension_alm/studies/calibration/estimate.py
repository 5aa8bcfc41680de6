"""From a quarterly history to an economy, as the paper's section 3 describes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.case.history import MarketHistory
from pension_alm.markets.economies.equilibrium import UNIT_ROOT_TOLERANCE, EquilibriumEconomy
from pension_alm.markets.economies.equilibrium.series import (
    MARKETS,
    PAPER_EQUILIBRIA,
    PAPER_FACTORS,
    RATE_COUNT,
)
from pension_alm.studies.calibration.copies import refuse_copies
from pension_alm.studies.calibration.likelihood import CRITERIA, Fit, fit_model, quarters_needed
from pension_alm.studies.calibration.shrinkage import STRENGTHS, choose_strengths, fit_shrunk
from pension_alm.studies.calibration.views import (
    LongRun,
    free_coefficients,
    has_ratio,
    long_run_from,
    ratio_powers,
)
from pension_alm.tables import quarter_label

MAX_LAGS = 12


@dataclass(frozen=True)
class Choices:
    """The options of `pension-alm calibrate`. Rates, yields and growth are in per cent."""

    dividend_yield: float | None = None
    rental_yield: float | None = None
    rate_shift: float | None = None
    lags: int | None = None
    max_lags: int = 4
    criterion: str = "bic"
    growth: Mapping[str, float] = field(default_factory=dict)
    long_run: Mapping[str, float] = field(default_factory=dict)
    equilibria: Sequence[str] = PAPER_EQUILIBRIA
    zeros: Sequence[str] = ()
    shrink: bool = True


@record
class Calibration:
    """A fitted economy and the evidence behind it."""

    economy: EquilibriumEconomy
    choices: Choices
    history: MarketHistory
    """With dividends and rents scaled to the anchored yields."""
    long_run: LongRun
    fit: Fit
    candidates: tuple[Fit, ...]
    """The lag orders compared, all on the same quarters. Empty if the order was given."""

    @property
    def logs(self) -> Floats:
        """The logarithm of each shifted factor, by quarter. The paper calls it x."""
        return self.economy.logs(self.history.levels)


def estimate_economy(
    history: MarketHistory, choices: Choices, *, anchored: bool = False
) -> Calibration:
    """Fit the paper's equation 2, or refuse with the reason.

    With `anchored`, the history's yields are taken as they are, because `anchor` has already
    scaled them at some other quarter.
    """
    _require_quarters(history, 0, sum(has_ratio(e, history.factors) for e in PAPER_EQUILIBRIA))
    if not anchored:
        history = anchor(history, choices)
    shift = _rate_shift(history, choices.rate_shift)
    logs = np.log(history.levels + shift * (np.arange(len(history.factors)) < RATE_COUNT))

    def long_run_of(logs: Floats) -> LongRun:
        views = choices.equilibria, choices.growth, choices.long_run
        return long_run_from(logs, history.factors, *views, shift)

    long_run = long_run_of(logs)
    _check_long_run_yields(choices.long_run, history.factors)
    order, candidates = _lag_order(history, logs, long_run, choices)
    free = free_coefficients(choices.zeros, long_run, order)
    fit = fit_model(logs, long_run, order, free)  # It also refuses data that no fit could use.
    if choices.shrink:
        places = choose_strengths(logs, long_run_of, order, free)
        # The prior is stable, so an explosive fit is shrunk further, a step at a time.
        for further in range(len(STRENGTHS)):
            fit = fit_shrunk(
                logs, long_run, order, free, STRENGTHS.take(places + further, mode="clip")
            )
            if _economy(history, shift, long_run, fit).root_moduli()[0] <= 1 + UNIT_ROOT_TOLERANCE:
                break
    economy = _economy(history, shift, long_run, fit)
    _refuse_explosive(economy, choices)
    return Calibration(economy, choices, history, long_run, fit, candidates)


def _economy(
    history: MarketHistory, shift: float, long_run: LongRun, fit: Fit
) -> EquilibriumEconomy:
    keys = {
        "as_of": quarter_label(history.quarters[-1]),
        "factor_names": None if history.factors == PAPER_FACTORS else history.factors,
        "history": history.levels[-fit.order - 1 :].tolist(),
        "rate_shift": shift,
        "delta": long_run.delta.tolist(),
        "mu": long_run.mu.tolist(),
        "lags": fit.lags.tolist(),
        "alpha": fit.alpha.tolist(),
        "beta": long_run.beta.tolist(),
        "covariance": fit.covariance.tolist(),
    }
    return EquilibriumEconomy.model_validate(keys)


def anchor(history: MarketHistory, choices: Choices, count: int | None = None) -> MarketHistory:
    """Scale dividends and rents so that the yields are the stated ones after `count` quarters.

    Indices have any base, so their ratio is a yield only once it is tied to a known one. By
    default that is done at the last quarter. No later quarter has any bearing on it.
    """
    levels, problems, known = history.levels.copy(), [], history.first(count or len(history.levels))
    refuse_copies(known)  # Scaling would hide how the series were rounded.
    when = quarter_label(known.quarters[-1])
    for market in MARKETS:
        name, (least, most) = market.ratio, market.plausible
        stated, option = getattr(choices, name), "--" + name.replace("_", "-")
        if stated is None and not has_ratio(name, history.factors):
            continue
        powers = ratio_powers(name, history.factors, option)
        implied, pair = np.prod(known.levels[-1] ** powers), known.levels[:, powers != 0]
        if stated is None and (np.abs(pair - 100) < 3).all(axis=1).any():
            problems.append(
                f"The history in {history.name} seems to give {market.income} and {market.price} "
                f"on one base of 100, so their ratio, {implied:.3g}, is no yield. Give the true "
                f"yield of {when}, in per cent, with {option}."
            )
        elif stated is None and not least <= implied <= most:
            problems.append(
                f"The history in {history.name} implies a {name.replace('_', ' ')} of "
                f"{implied:.3g}% in {when}, outside {least}% to {most}%. Give the "
                f"true yield of that quarter, in per cent, with {option}."
            )
        elif stated is not None and not least <= stated <= most:
            problems.append(
                f"{option} is {stated:g}, outside {least} to {most}. Give it in per cent: 3 for 3%."
            )
        elif stated is not None:
            levels[:, powers > 0] *= stated / implied
    if problems:
        raise InputError("\n".join(problems))
    return replace(history, levels=levels)


def _check_long_run_yields(levels: Mapping[str, float], factors: Sequence[str]) -> None:
    for name, level in levels.items():
        for market in MARKETS:
            ratio, (least, most) = market.ratio, market.plausible
            is_that_yield = (
                has_ratio(ratio, factors)
                and (ratio_powers(name, factors) == ratio_powers(ratio, factors)).all()
            )
            if is_that_yield and not least <= level <= most:
                raise InputError(
                    f"--long-run {name}={level:g} is outside {least} to {most}. "
                    "Give it in per cent: 3 for 3%."
                )


def _rate_shift(history: MarketHistory, stated: float | None) -> float:
    """The stated shift, or the least multiple of half a point that lifts the lowest rate to 1%.

    Near zero, a move of a few basis points is a huge move of the logarithm, and the fitted
    model would repeat it at high rates. So the shift starts before a rate reaches zero.
    """
    rates = history.levels[:, :RATE_COUNT]
    quarter, factor = np.unravel_index(rates.argmin(), rates.shape)
    enough = max(0, math.ceil(2 * (1 - rates.min()))) / 2
    if stated is None:
        return enough
    if not 0 <= stated <= 50:
        raise InputError(f"--rate-shift is {stated:g}. Give 0 to 50 percentage points.")
    if rates.min() + stated <= 0:
        raise InputError(
            f"{history.factors[factor]} is {rates.min():g} in "
            f"{quarter_label(history.quarters[quarter])}, and has no logarithm with --rate-shift "
            f"{stated:g}. Use {enough:g}, or leave it out."
        )
    return float(stated)


def _lag_order(
    history: MarketHistory, logs: Floats, long_run: LongRun, choices: Choices
) -> tuple[int, tuple[Fit, ...]]:
    """The number of lags, and the fits that were compared to choose it, if it was not stated."""
    for option, value in (("--lags", choices.lags or 0), ("--max-lags", choices.max_lags)):
        if not isinstance(value, int | np.integer) or not 0 <= value <= MAX_LAGS:
            raise InputError(f"{option} is {value!r}. Give 0 to {MAX_LAGS}, as a whole number.")
    if choices.criterion not in CRITERIA:
        raise InputError(f"--criterion is '{choices.criterion}'. Use {', '.join(CRITERIA)}.")
    rank = len(long_run.names)
    _require_quarters(history, choices.lags or 0, rank)
    if choices.lags is not None:
        return choices.lags, ()
    # As the coefficients near the number of quarters, the likelihood grows without bound and
    # outruns every criterion. So an order competes only with twice the quarters it needs.
    orders = [
        order
        for order in range(choices.max_lags + 1)
        if order == 0 or 2 * quarters_needed(order, rank, logs.shape[1]) <= len(logs)
    ]
    candidates = tuple(
        fit_model(
            logs[orders[-1] - order :],
            long_run,
            order,
            free_coefficients(choices.zeros, long_run, order),
        )
        for order in orders
    )
    return min(candidates, key=lambda fit: fit.criterion(choices.criterion)).order, candidates


def _require_quarters(history: MarketHistory, order: int, rank: int) -> None:
    needed = quarters_needed(order, rank, len(history.factors))
    if len(history.quarters) < needed:
        raise InputError(
            f"The history in {history.name} has {len(history.quarters)} quarters, too few for a "
            f"lag order of {order}, which needs {needed}. Give a longer history"
            + (", or fewer --lags." if order else ".")
        )


def _refuse_explosive(economy: EquilibriumEconomy, choices: Choices) -> None:
    roots, vectors = np.linalg.eig(economy.companion().matrix)
    worst = np.abs(roots).argmax()
    if abs(roots[worst]) > 1 + UNIT_ROOT_TOLERANCE:
        factor = economy.factors[np.abs(vectors[: len(economy.delta), worst]).argmax()].name
        raise InputError(
            f"The fit is explosive: it has a root of modulus {abs(roots[worst]):.6g}, above 1, "
            f"mostly in {factor}. Its scenarios would run away. The history may never return to "
            "one of the equilibria, or lie far from a view. Try a longer history, other --lags, "
            "views nearer the sample, or fewer equilibria (--equilibrium)."
            + (" Or drop some --zero." if choices.shrink else " Or drop --no-shrink.")
        )

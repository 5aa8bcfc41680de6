"""The noise that takes each node to its children.

Antithetic pairs, a draw and its mirror image, are not used. They halve the number of directions
in which moments can be matched, and leave the objective less steady than matching alone.
"""

from functools import lru_cache

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.case.schema import TreeSettings
from pension_alm.markets import Economy
from pension_alm.markets.linear import LinearEconomy, Noise, spectral_root
from pension_alm.scenarios.sobol import sobol_normals

_MOST_CORRECTION = 0.15
"""The most that matching a covariance of returns may move the logarithm of one of them."""

_MOST_KINKS = 12
"""The most kinks of the broken lines that `_match_normals` guards against."""

_MARTINGALE_DAMPING = 1e-3
"""An error of this size in a bond's mean is worth moving the children one standard deviation."""
_MARTINGALE_STEPS = 8
_LONGEST_STEP = 0.25

_NEGLIGIBLE_VARIANCE = 1e-10
"""A factor adds no direction if those before it explain all but this share of its variance."""


def noise_of(economy: Economy, years: float) -> Noise:
    """The shocks that drive a period."""
    if isinstance(economy, LinearEconomy):
        return economy.step(years)
    return Noise(np.atleast_2d(np.asarray(economy.noise(years), float)))


def draw_noise(
    shocks: Noise, parents: int, branches: int, settings: TreeSettings, rng: np.random.Generator
) -> Floats:
    """An array (parents, branches, state) of samples from N(0, shocks.covariance)."""
    return noise_from_normals(
        *draw_normals(shocks, parents, branches, settings, rng), shocks, settings
    )


def draw_normals(
    shocks: Noise, parents: int, branches: int, settings: TreeSettings, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Standard normals by parent and branch, and the root of the covariance that they are for."""
    sobol = settings.sampling == "sobol"
    if sobol and settings.match_moments:
        root = _ordered_root(shocks)
        normals = sobol_normals((parents, branches, root.shape[1]), rng)
        # Children beyond those that the covariance needs can meet further conditions.
        spare = 0 if shocks.likely_mix is None else max(0, branches - 1 - root.shape[1])
        return _match_normals(normals, kinks=min(spare // 4, _MOST_KINKS)), root
    root = spectral_root(shocks.covariance)
    shape = (parents, branches, root.shape[1])
    return sobol_normals(shape, rng) if sobol else rng.normal(size=shape), root


def noise_from_normals(
    normals: Floats, root: Floats, shocks: Noise, settings: TreeSettings
) -> Floats:
    """The normals with the covariance of `root`, and then with matched moments if asked."""
    noise = normals @ root.T
    if not settings.match_moments:
        return noise
    noise = _match_variances(noise, shocks)
    if shocks.martingales is not None:
        noise = _match_martingales(noise, shocks.covariance, shocks.martingales)
    if places := list(shocks.log_returns):
        noise[..., places] = _match_returns(
            noise[..., places], shocks.covariance[places][:, places]
        )
    return noise


@lru_cache(maxsize=64)
def _ordered_root(shocks: Noise) -> Floats:
    """A root of the covariance by Cholesky's method, which takes the shocks in their order.

    So the first k columns carry all the variance of the k most important shocks. The return of the
    likely mix, if there is one, counts as the most important.
    """
    unexplained, size = shocks.covariance.copy(), len(shocks.covariance)
    columns = []
    mix = shocks.likely_mix
    if mix is not None and (variance := mix @ unexplained @ mix) > _NEGLIGIBLE_VARIANCE:
        columns.append(unexplained @ mix / np.sqrt(variance))
        unexplained -= np.outer(columns[-1], columns[-1])
    for j in shocks.order or range(size):
        if unexplained[j, j] > _NEGLIGIBLE_VARIANCE * shocks.covariance[j, j] > 0:
            columns.append(unexplained[j] / np.sqrt(unexplained[j, j]))
            unexplained -= np.outer(columns[-1], columns[-1])
    return np.reshape(columns, (-1, size)).T


def _match_normals(normals: Floats, kinks: int = 0) -> Floats:
    """Each parent's points with mean 0, and unit covariance in as many columns as they can span.

    The first column is the most important shock. Its values become the means of equally likely
    slices of the normal distribution, in the order drawn, so no parent is luckier than another.

    The other columns are made uncorrelated with the first, and with any piecewise-linear function
    of it that has `kinks` kinks. The fund's utility is such a function, so no class then looks
    like a hedge against bad outcomes by chance.
    """
    _, branches, dimension = normals.shape
    spanned = min(branches - 1, dimension)
    if spanned == 0:
        return np.zeros_like(normals)
    normals[..., 0] = _slice_means(branches)[normals[..., 0].argsort(axis=1).argsort(axis=1)]
    normals -= normals.mean(axis=1, keepdims=True)
    columns = normals[..., :spanned]
    if kinks:
        knots = _slice_means(kinks)
        hinges = np.maximum(normals[..., :1] - knots, 0)
        hinges -= hinges.mean(axis=1, keepdims=True)
        columns = np.concatenate([columns[..., :1], hinges, columns[..., 1:]], axis=2)
    basis, triangle = np.linalg.qr(columns)
    # With a positive diagonal the factors are unique, and so the same on every machine.
    signs = np.sign(triangle.diagonal(axis1=1, axis2=2))
    normals[..., :spanned] = np.delete(basis * signs[:, None], slice(1, 1 + kinks), axis=2)
    return normals / normals.std(axis=1, keepdims=True)


def _slice_means(count: int) -> Floats:
    """The mean of the standard normal distribution within each of `count` equally likely slices."""
    from scipy.special import ndtri

    density = np.exp(-(ndtri(np.arange(count + 1) / count) ** 2) / 2) / np.sqrt(2 * np.pi)
    return -count * np.diff(density)


def _match_variances(noise: Floats, shocks: Noise) -> Floats:
    """Each parent's sample with mean 0 and the true variance of each factor and of its growth.

    A past quarter in the state is scaled through its difference from the quarter after it. If it
    were scaled alone, a small change in its level would be a large one in the growth, and it is
    the growth that drives the next period.
    """
    covariance, size = shocks.covariance, len(shocks.covariance)
    quarter_size, stacked = shocks.quarter_size or size, shocks.stacked_size or size
    difference = np.eye(size)
    difference[:stacked] -= np.eye(stacked, size, k=-quarter_size)
    target = np.sqrt((difference @ covariance @ difference.T).diagonal().clip(min=0))
    steps = noise @ difference.T
    steps -= steps.mean(axis=1, keepdims=True)
    deviation = steps.std(axis=1, keepdims=True)
    steps *= target / np.where(deviation > 0, deviation, 1)
    quarters = steps[..., :stacked].reshape(*noise.shape[:2], -1, quarter_size)
    steps[..., :stacked] = quarters.cumsum(axis=2).reshape(*noise.shape[:2], stacked)
    return np.where(covariance.diagonal() > 0, steps, 0)


def _match_martingales(noise: Floats, covariance: Floats, loadings: Floats) -> Floats:
    """The nearest noise in which each exp(loading @ noise) has its true mean at every parent.

    A few children with the right variance still miss a long bond's mean by a per cent or more,
    and the program would take that for a premium. These are Gauss-Newton steps, damped so that
    bonds which are nearly alike do not pull the children far for the sake of a rounding.
    """
    pushes = loadings @ covariance
    overlap = pushes @ loadings.T
    branches, damping = noise.shape[1], _MARTINGALE_DAMPING**2 * np.eye(len(loadings))
    for _ in range(_MARTINGALE_STEPS):
        values = np.exp(noise @ loadings.T - overlap.diagonal() / 2)
        means = values.mean(axis=1, keepdims=True)
        errors, weights = np.log(means).swapaxes(1, 2), values / means
        if np.abs(errors).max() < _MARTINGALE_DAMPING**2:
            break
        curvature = weights.swapaxes(1, 2) @ weights / branches * overlap
        multipliers = np.linalg.solve(curvature + damping, -errors)
        # The step's length, in standard deviations a child.
        length = np.sqrt((multipliers.swapaxes(1, 2) @ curvature @ multipliers).clip(min=0))
        multipliers /= np.maximum(1, length / _LONGEST_STEP)
        noise = noise + weights * multipliers.swapaxes(1, 2) @ pushes
    return noise


def _match_returns(logs: Floats, covariance: Floats) -> Floats:
    """Noise in log returns, adjusted so that the returns themselves have their true moments.

    The mean is always exact. The covariance is matched only at parents that have enough children
    and need just a small change. Over long periods much of a return's variance comes from rare,
    large gains, which a few children cannot represent.
    """
    mean, returns = np.exp(covariance.diagonal() / 2), np.exp(logs)
    returns *= mean / returns.mean(axis=1, keepdims=True)
    gaps, target = returns - mean, np.outer(mean, mean) * np.expm1(covariance)
    sample = gaps.swapaxes(1, 2) @ gaps / logs.shape[1]
    # Of the linear maps that take the one covariance to the other, this moves the points least.
    root = _matrix_power(target, 0.5)
    exact = mean + gaps @ (root @ _matrix_power(root @ sample @ root, -0.5) @ root)
    reached = np.abs(exact.var(axis=1) - target.diagonal()) <= 1e-6 * target.diagonal() + 1e-20
    small = np.abs(exact / returns - 1) < _MOST_CORRECTION
    usable = reached.all(axis=1) & small.all(axis=(1, 2))
    return np.log(np.where(usable[:, None, None], exact, returns))


def _matrix_power(matrices: Floats, exponent: float) -> Floats:
    """A power of symmetric matrices, in which an eigenvalue of 0 stays 0."""
    values, vectors = np.linalg.eigh(matrices)
    positive = values > 1e-14 * values[..., -1:].clip(min=1e-200)
    powers = positive * np.where(positive, values, 1) ** exponent
    return (vectors * powers[..., None, :]) @ vectors.swapaxes(-1, -2)

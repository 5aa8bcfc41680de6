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

_MOST_BENDS = 12

_DEPENDENT = 1e-10
"""A factor adds no direction if those before it explain all but this share of its variance."""


def noise_of(economy: Economy, years: float) -> Noise:
    """The shocks that drive a period."""
    if isinstance(economy, LinearEconomy):
        return economy.step(years)
    return Noise(np.atleast_2d(np.asarray(economy.noise(years), float)))


def draw_noise(
    move: Noise, parents: int, branches: int, settings: TreeSettings, rng: np.random.Generator
) -> Floats:
    """An array (parents, branches, state) of samples from N(0, move.covariance)."""
    return shaped(*draw_normals(move, parents, branches, settings, rng), move, settings)


def draw_normals(
    move: Noise, parents: int, branches: int, settings: TreeSettings, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Standard normals by parent and branch, and the root of the covariance that they are for."""
    sobol = settings.sampling == "sobol"
    if sobol and settings.match_moments:
        root = _ordered_root(move)
        normals = sobol_normals((parents, branches, root.shape[1]), rng)
        spare = 0 if move.axis is None else max(0, branches - 1 - root.shape[1])
        return _balanced(normals, bends=min(spare // 4, _MOST_BENDS)), root
    root = spectral_root(move.covariance)
    shape = (parents, branches, root.shape[1])
    return sobol_normals(shape, rng) if sobol else rng.normal(size=shape), root


def shaped(normals: Floats, root: Floats, move: Noise, settings: TreeSettings) -> Floats:
    """The noise that standard normals stand for."""
    noise = normals @ root.T
    if not settings.match_moments:
        return noise
    noise = _matched(noise, move)
    if places := list(move.log_returns):
        noise[..., places] = _matched_returns(
            noise[..., places], move.covariance[places][:, places]
        )
    return noise


@lru_cache(maxsize=64)
def _ordered_root(move: Noise) -> Floats:
    """Cholesky's root, whose first k columns carry all the variance of the k leading entries.

    An axis comes before them all.
    """
    rest, size = move.covariance.copy(), len(move.covariance)
    columns = []
    if move.axis is not None and (variance := move.axis @ rest @ move.axis) > _DEPENDENT:
        columns.append(rest @ move.axis / np.sqrt(variance))
        rest -= np.outer(columns[-1], columns[-1])
    for j in move.order or range(size):
        if rest[j, j] > _DEPENDENT * move.covariance[j, j] > 0:
            columns.append(rest[j] / np.sqrt(rest[j, j]))
            rest -= np.outer(columns[-1], columns[-1])
    return np.reshape(columns, (-1, size)).T


def _balanced(normals: Floats, bends: int = 0) -> Floats:
    """Each parent's points with mean 0, and unit covariance in as many columns as they can span.

    The first column moves to the means of equally likely slices of the normal distribution, in
    its own order, so that no parent draws a luckier stock market than another. The other columns
    are also uncorrelated with any broken line in the first that has `bends` bends. A utility is
    such a line, so no class then looks like a hedge against its bad outcomes by chance.
    """
    _, branches, dimension = normals.shape
    spanned = min(branches - 1, dimension)
    if spanned == 0:
        return np.zeros_like(normals)
    normals[..., 0] = _slice_means(branches)[normals[..., 0].argsort(axis=1).argsort(axis=1)]
    normals -= normals.mean(axis=1, keepdims=True)
    columns = normals[..., :spanned]
    if bends:
        knots = _slice_means(bends)
        lines = np.maximum(normals[..., :1] - knots, 0)
        lines -= lines.mean(axis=1, keepdims=True)
        columns = np.concatenate([columns[..., :1], lines, columns[..., 1:]], axis=2)
    basis, triangle = np.linalg.qr(columns)
    # With a positive diagonal the factors are unique, and so the same on every machine.
    signs = np.sign(triangle.diagonal(axis1=1, axis2=2))
    normals[..., :spanned] = np.delete(basis * signs[:, None], slice(1, 1 + bends), axis=2)
    return normals / normals.std(axis=1, keepdims=True)


def _slice_means(count: int) -> Floats:
    from scipy.special import ndtri

    density = np.exp(-(ndtri(np.arange(count + 1) / count) ** 2) / 2) / np.sqrt(2 * np.pi)
    return -count * np.diff(density)


def _matched(noise: Floats, move: Noise) -> Floats:
    """Each parent's sample with mean 0 and the true variance of each factor and of its growth.

    A lag is scaled through its difference from the next quarter. Scaled on its own, a small
    change in the level would be a large one in the growth, which drives the next period.
    """
    covariance, size = move.covariance, len(move.covariance)
    lag = move.lag or size
    difference = np.eye(size) - np.eye(size, k=-lag)
    target = np.sqrt((difference @ covariance @ difference.T).diagonal().clip(min=0))
    steps = noise @ difference.T
    steps -= steps.mean(axis=1, keepdims=True)
    deviation = steps.std(axis=1, keepdims=True)
    steps *= target / np.where(deviation > 0, deviation, 1)
    levels = steps.reshape(*noise.shape[:2], -1, lag).cumsum(axis=2).reshape(noise.shape)
    return np.where(covariance.diagonal() > 0, levels, 0)


def _matched_returns(logs: Floats, covariance: Floats) -> Floats:
    """Noise in log returns, adjusted so that the returns themselves have their true moments.

    The mean is always exact. So is the covariance, where the sample spans it and a small change
    does it. Over long periods it lies in a far tail, which a few children cannot have.
    """
    mean, returns = np.exp(covariance.diagonal() / 2), np.exp(logs)
    returns *= mean / returns.mean(axis=1, keepdims=True)
    gaps, true = returns - mean, np.outer(mean, mean) * np.expm1(covariance)
    sample = gaps.swapaxes(1, 2) @ gaps / logs.shape[1]
    # Of the linear maps that take the one covariance to the other, this moves the points least.
    root = _power(true, 0.5)
    exact = mean + gaps @ (root @ _power(root @ sample @ root, -0.5) @ root)
    reached = np.abs(exact.var(axis=1) - true.diagonal()) <= 1e-6 * true.diagonal() + 1e-20
    small = np.abs(exact / returns - 1) < _MOST_CORRECTION
    usable = reached.all(axis=1) & small.all(axis=(1, 2))
    return np.log(np.where(usable[:, None, None], exact, returns))


def _power(matrices: Floats, exponent: float) -> Floats:
    """A power of symmetric matrices, in which an eigenvalue of 0 stays 0."""
    values, vectors = np.linalg.eigh(matrices)
    positive = values > 1e-14 * values[..., -1:].clip(min=1e-200)
    powers = positive * np.where(positive, values, 1) ** exponent
    return (vectors * powers[..., None, :]) @ vectors.swapaxes(-1, -2)

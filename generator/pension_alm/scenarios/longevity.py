"""Revisions of all remaining benefits for longer or shorter lives, which no market moves with."""

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.case import Case


def revisions(case: Case, years: float, normals: Floats) -> Floats | None:
    """The factors, of mean 1, that standard normals give over `years`. None without that risk."""
    if not (volatility := case.liabilities.longevity_volatility):
        return None
    variance = years * np.log1p(volatility**2)
    return np.exp(np.sqrt(variance) * normals.ravel() - variance / 2)


def branch_revisions(
    case: Case, years: float, noise: Floats, rng: np.random.Generator
) -> Floats | None:
    """The factors for the children that have this noise, by parent, branch and entry of a state.

    With matched moments, each parent's are uncorrelated with as much of the noise as its children
    allow. Otherwise some class would seem to hedge longevity by chance.
    """
    if not case.liabilities.longevity_volatility:
        return None
    branches, normals = noise.shape[1], rng.normal(size=(*noise.shape[:2], 1))
    if case.tree.match_moments:
        centred = noise - noise.mean(axis=1, keepdims=True)
        scaled = centred / centred.std(axis=1, keepdims=True).clip(min=1e-12)
        directions, sizes, _ = np.linalg.svd(scaled, full_matrices=False)
        directions = (directions * (sizes > 1e-3)[:, None])[..., : max(branches - 2, 0)]
        normals -= normals.mean(axis=1, keepdims=True)
        normals -= directions @ (directions.swapaxes(1, 2) @ normals)
        normals /= normals.std(axis=1, keepdims=True).clip(min=1e-12)
    factors = revisions(case, years, normals)
    if factors is None or not case.tree.match_moments:
        return factors
    return factors / factors.reshape(-1, branches).mean(axis=1).repeat(branches)

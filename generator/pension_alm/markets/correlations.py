"""Making a matrix positive semidefinite with the least change."""

import numpy as np

from pension_alm.base.arrays import Floats

_MOST_ROUNDS = 500
_CONVERGED = 1e-9


def nearest_correlations(matrix: Floats) -> Floats:
    """The nearest valid correlation matrix, by Higham's alternating projections (2002)."""
    if np.linalg.eigvalsh(matrix)[0] >= -1e-12:
        return matrix
    current, correction = matrix, np.zeros_like(matrix)
    for _ in range(_MOST_ROUNDS):
        valid = _without_negative_eigenvalues(current - correction)
        correction = valid - (current - correction)
        current = valid.copy()
        np.fill_diagonal(current, 1)
        if np.abs(current - valid).max() < _CONVERGED:
            break
    return correlations_of(valid)


def nearest_covariance(matrix: Floats) -> Floats:
    """The same variances, with the nearest valid correlations."""
    deviation = np.sqrt(matrix.diagonal())
    return nearest_correlations(correlations_of(matrix)) * np.outer(deviation, deviation)


def correlations_of(covariance: Floats) -> Floats:
    """The correlations of a covariance matrix. A series that never moves has none."""
    deviation = np.sqrt(np.where(covariance.diagonal() > 0, covariance.diagonal(), np.inf))
    matrix = (covariance + covariance.T) / (2 * np.outer(deviation, deviation))
    np.fill_diagonal(matrix, 1)
    return matrix.clip(-1, 1)


def _without_negative_eigenvalues(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * values.clip(min=0)) @ vectors.T

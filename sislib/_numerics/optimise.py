"""Maximising a sum of log-likelihood terms in few evaluations.

With g_k the gradient of term k, the curvature at the peak is nearly

    H = the sum of g_k g_k'

(Berndt, Hall, Hall and Hausman 1974, Ann Econ Soc Meas 3:653), which sets the scale of the search.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from .arrays import Floats

Terms = Callable[[Floats], Floats]  # from a row for each point to a row of terms for each

# Both are measured in standard errors.
_STEP, _TOLERANCE = 1e-6, 2e-5
_ROUNDS = 5


class Maximum(NamedTuple):
    """Where the sum is largest. ``covariance`` is a rough guide to the width of the peak."""

    point: Floats
    value: float
    covariance: Floats
    converged: bool


def _scores(terms: Terms, x: Floats, basis: Floats) -> tuple[float, Floats]:
    """Return the sum, and the gradient of each term."""
    values = terms(np.vstack([x + _STEP * basis.T, x]))
    here = values[-1]
    return float(here.sum()), (np.linalg.inv(basis.T) / _STEP @ (values[:-1] - here)).astype(float)


def _covariance(slopes: Floats) -> Floats:
    return np.linalg.inv(slopes @ slopes.T + np.eye(len(slopes))).astype(float)


def spread(terms: Terms, point: Floats) -> Floats:
    """Return the ``covariance`` of a maximum that is already known."""
    return _covariance(_scores(terms, point, np.eye(len(point)) / 10)[1])


def maximise(terms: Terms, start: Floats, tolerance: float = _TOLERANCE) -> Maximum:
    """Maximise the sum of ``terms``, whose coordinates should vary on a scale of 1 or less.

    The outer product of the terms' gradients estimates the curvature at no extra cost. BFGS runs
    in coordinates that make that estimate the identity, and is restarted until it stays put.
    """
    size = len(start)
    if size == 0:
        return Maximum(start, float(terms(start[None]).sum()), np.empty((0, 0)), True)
    point, basis = start, np.eye(size) / 10
    known: dict[bytes, tuple[float, Floats]] = {}

    def scores(x: Floats) -> tuple[float, Floats]:
        if x.tobytes() not in known:
            known.clear()
            known[x.tobytes()] = _scores(terms, x, basis)
        return known[x.tobytes()]

    def downhill(y: Floats) -> tuple[float, Floats]:
        value, slopes = scores(point + basis @ y)
        return -value, -basis.T @ slopes.sum(axis=1)

    for round_number in range(_ROUNDS + 1):
        value, slopes = scores(point)
        covariance = _covariance(slopes)
        basis = np.linalg.cholesky((covariance + covariance.T) / 2).astype(float)
        slope = np.abs(basis.T @ slopes.sum(axis=1)).max()
        if slope < 3 * tolerance or round_number == _ROUNDS:
            break
        options = {"gtol": tolerance, "maxiter": 40}
        found = minimize(downhill, np.zeros(size), jac=True, method="BFGS", options=options)
        if found.nit == 0:
            break
        point = point + basis @ found.x
    return Maximum(point, value, covariance, bool(slope < max(1e-2, 3 * tolerance)))

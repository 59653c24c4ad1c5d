"""A few weighted points that give smooth functions the same means as many do: kernel quadrature.

A kernel k(x, y) says how alike any such function is at two points. Pivoted Cholesky factorisation
finds features f_1, ..., f_r with

    k(x, y) = f_1(x) f_1(y) + ... + f_r(x) f_r(y),  to within a tolerance.

By Carathéodory's theorem, r + 1 of the points can be given positive weights that keep the mean of
every feature. So points that differ little are replaced by very few. See Hayakawa, Oberhauser and
Lyons (2022), Advances in Neural Information Processing Systems 35.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import null_space

from .arrays import Floats, Ints, normalised


def kernel_features(
    kernel: Callable[[int], Floats], diagonal: Floats, weights: Floats, tolerance: float, most: int
) -> Floats:
    """Return a column for each feature, until the root mean square of the rest is in tolerance.

    ``kernel(j)`` is k(x, x_j) at every point x, and ``diagonal`` is k(x, x).
    """
    features, unexplained = np.empty((most, len(weights))), diagonal.copy()
    for found in range(most):
        if weights @ unexplained < tolerance**2:
            return features[:found].T
        pivot = int((weights * unexplained).argmax())
        column = kernel(pivot) - features[:found, pivot] @ features[:found]
        features[found] = column / np.sqrt(column[pivot])
        unexplained = np.maximum(unexplained - features[found] ** 2, 0)
    return features.T


def recombined(features: Floats, weights: Floats) -> tuple[Ints, Floats]:
    """Return a few rows, with new positive weights that give every feature the same mean.

    By Carathéodory's theorem, one more row than there are features suffices. Rows are merged into
    twice that many runs, the theorem discards half of the runs, and so on.
    """
    features = np.column_stack([np.ones(len(weights)), features])
    kept, weights = np.flatnonzero(weights), weights.copy()
    while True:
        run = np.arange(len(kept)) * min(2 * features.shape[1], len(kept)) // len(kept)
        sums = np.add.reduceat(
            features[kept] * weights[kept, None], np.flatnonzero(np.diff(run, prepend=-1))
        )
        factors = _fewest(sums)
        weights[kept] *= factors[run]
        if len(sums) == len(kept) or factors.all():
            kept = kept[factors[run] > 0]
            return kept, normalised(weights[kept])
        kept = kept[factors[run] > 0]


def _fewest(rows: Floats) -> Floats:
    """Return multiples of the rows, none negative and most of them 0, that have the same sum."""
    masses = rows[:, 0].copy()
    space = null_space((rows / masses[:, None]).T, rcond=1e-10)  # changes that alter no sum
    # Its basis hangs on rounding errors, and so would the rows kept. Projecting fixed vectors on
    # the space gives every computer the same basis.
    fixed = np.random.default_rng(0).random(space.shape) - 0.5
    idle = (space @ np.linalg.qr(space.T @ fixed).Q).T
    for k, change in enumerate(idle):
        with np.errstate(divide="ignore", invalid="ignore"):
            room = np.where(np.abs(change) > 1e-9 * np.abs(change).max(), masses / change, np.inf)
        gone = np.abs(room).argmin()
        masses = np.maximum(masses - room[gone] * change, 0)
        idle[k + 1 :] -= np.outer(idle[k + 1 :, gone] / change[gone], change)
        masses[gone] = idle[k + 1 :, gone] = 0
    return np.asarray(masses / rows[:, 0])

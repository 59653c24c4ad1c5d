"""Weighted points that stand for densities known up to a factor: importance sampling on a lattice.

The mean of f under a density p is estimated from trials x_k of a proposal q, as

    sum of w_k f(x_k),    where w_k is proportional to p(x_k) / q(x_k).

The proposal is x = centre + scale t, with independent Student t coordinates. They are the quantiles
at the points of a lattice in the unit cube,

    u_k = (k / n) (1, a, a**2, ...) + shift,   modulo 1.

The tails of q are heavier than those of p, so p / q falls to 0 at the cube's faces. The error for a
smooth f then shrinks much faster than for random trials. Doubling n keeps every earlier point. See
Dick, Kuo and Sloan (2013), Acta Numerica 22:133, section 5.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .arrays import Floats, normalised

# Chosen by a search among odd numbers under 2**14 for even lattices (by the criterion P2) of 2**7
# to 2**14 points in 2 to 8 dimensions.
_MULTIPLIER = 4793
_MOST_REFITS = 8


class Sample(NamedTuple):
    """Points, and a row of weights for each density. Either half is a lattice by itself."""

    points: Floats
    weights: Floats

    def error(self, values: Floats) -> float:
        """Return the most that either half gets wrong, of the means of some columns.

        The whole is usually better than its halves, so this errs on the high side.
        """
        half = len(self.points) // 2
        first = self.weights[:, :half]
        means = self.weights @ values
        return float(2 * np.abs(first @ values[:half] - first.sum(1, keepdims=True) * means).max())


class Proposal(NamedTuple):
    """Where the trials are made. The first column of ``scale`` is the best resolved direction."""

    centre: Floats
    scale: Floats

    @classmethod
    def of(cls, centre: Floats, covariance: Floats, direction: Floats) -> "Proposal":
        """Make the one in which ``direction @ x`` depends on the first coordinate alone."""
        root = np.linalg.cholesky(covariance)
        axes = np.column_stack([root.T @ direction, np.eye(len(centre))])
        return cls(centre, root @ np.linalg.qr(axes).Q)

    def suits(self, centre: Floats, covariance: Floats) -> bool:
        """Tell whether a density with these moments is well covered, with few trials wasted."""
        inverse = np.linalg.inv(self.scale)
        variances = np.linalg.eigvalsh(inverse @ covariance @ inverse.T)
        offset = np.linalg.norm(inverse @ (centre - self.centre))
        return bool(variances[0] > 0.3 and variances[-1] < 2 and offset < 0.8)


def lattice(size: int, dimension: int, new_only: bool = False) -> Floats:
    """Return the points for a size that is a power of two, or those that half that size lacks."""
    k = np.arange(1, size, 2) if new_only else np.r_[0:size:2, 1:size:2]
    powers = np.array([pow(_MULTIPLIER, j, size) for j in range(dimension)], np.int64)
    shift = np.sqrt(2) * np.arange(1, dimension + 1) ** 2  # keeps every point off the faces
    return np.asarray((np.outer(k, powers) % size / size + shift) % 1)


def samples(
    log_densities: Callable[[Floats], Floats],
    centre: Floats,
    covariance: Floats,
    direction: Floats,
    size: int,
) -> Iterator[Sample]:
    """Yield ever larger samples for some densities, whose logarithms are rows.

    A proposal that turns out not to suit them is refitted, and its trials are made afresh.
    """
    proposal, dimension, refits = Proposal.of(centre, covariance, direction), len(centre), 0
    degrees = max(2, dimension - 1)  # heavy tails waste more trials, the more dimensions there are
    points: list[Floats] = []
    logs: list[Floats] = []
    while True:
        t = stdtrit(degrees, lattice(size, dimension, new_only=bool(points)))
        log_proposal = -(degrees + 1) / 2 * np.log1p(t**2 / degrees).sum(axis=1)
        points.append(proposal.centre + t @ proposal.scale.T)
        logs.append(log_densities(points[-1]) - log_proposal)
        ratios = np.hstack(logs)
        weights = normalised(np.exp(ratios - ratios.max(axis=1, keepdims=True)))
        sample = Sample(np.vstack(points), weights)
        moments = _moments(sample, proposal)
        if refits == _MOST_REFITS or proposal.suits(*moments):
            yield sample
            size *= 2
        else:
            proposal, refits, points, logs = Proposal.of(*moments, direction), refits + 1, [], []


def _moments(sample: Sample, proposal: Proposal) -> tuple[Floats, Floats]:
    """Return those of all the densities together. A poor sample leans on its proposal."""
    weights = sample.weights.mean(axis=0)
    centre, effective = weights @ sample.points, 1 / (weights @ weights)
    spread = (sample.points - centre).T * weights @ (sample.points - centre)
    before, dimension = proposal.scale @ proposal.scale.T, len(centre)
    return centre, (effective * spread + dimension * before) / (effective + dimension)

"""Uniformisation: a continuous-time chain as steps taken at the ticks of a Poisson clock."""

from collections.abc import Callable
from math import ceil, sqrt

import numpy as np

from .arrays import Floats, normalised

Step = Callable[[Floats], Floats]

SHORT_TICKS = 8  # a span is short if the chain is expected to move at most this often in it
SHORT_TERMS = 42  # Poisson(8) exceeds this with probability under 1e-17
_BLOCK_ENTRIES = 2_000_000


class Walk:
    """One step of a chain that moves up, moves down or stays."""

    def __init__(self, up: Floats, down: Floats) -> None:
        self.up, self.down = up, down
        self.stay = np.maximum(1 - up - down, 0)
        self._rise, self._fall = up[:-1], down[1:]

    def __call__(self, rows: Floats) -> Floats:
        """Move laws, held along the last axis, one step on."""
        result = rows * self.stay
        result[..., 1:] += rows[..., :-1] * self._rise
        result[..., :-1] += rows[..., 1:] * self._fall
        return result


def uniformise(up: Floats, down: Floats) -> tuple[Walk, float]:
    """Return the step and the rate of the Poisson clock."""
    rate = float((up + down).max()) or 1.0
    return Walk(up / rate, down / rate), rate


def terms_needed(ticks: float, distance: float) -> int:
    """Bound the steps that matter, even given that the chain travels ``distance`` states."""
    conditional = ticks + distance + 10 * sqrt(ticks + distance) + 20
    until_underflow = ticks + 39 * sqrt(ticks) + 250
    return ceil(min(conditional, until_underflow))


def poisson_weights(ticks: Floats, terms: int) -> Floats:
    """Return the Poisson probabilities of 0..terms for each mean, built out from the mode."""
    ratio = ticks[:, None] / np.arange(1, terms + 1)
    weights = np.ones((len(ticks), terms + 1))
    weights[:, 1:] = np.cumprod(np.minimum(ratio, 1), axis=1)
    weights[:, :-1] *= np.cumprod(1 / np.maximum(ratio[:, ::-1], 1), axis=1)[:, ::-1]
    return normalised(weights)


def poisson_mixture(step: Step, start: Floats, ticks: Floats, terms: int) -> Floats:
    """Return the law after a Poisson number of steps, one row for each mean in ``ticks``."""
    weights = poisson_weights(ticks, terms)
    result = np.zeros((len(ticks), len(start)))
    block = np.empty((max(1, min(terms + 1, _BLOCK_ENTRIES // len(start))), len(start)))
    law = start
    for first in range(0, terms + 1, len(block)):
        used = min(len(block), terms + 1 - first)
        for row in range(used):
            block[row] = law
            law = step(law)
        result += weights[:, first : first + used] @ block[:used]
    return normalised(result)


def laws_after(step: Step, start: Floats, ticks: Floats) -> Floats:
    """Return the law at each of the ascending ``ticks``, accurate in every entry."""
    terms = terms_needed(float(ticks[-1]), len(start))
    if len(ticks) == 1 or len(ticks) * terms <= _BLOCK_ENTRIES:
        return poisson_mixture(step, start, ticks, terms)
    half = len(ticks) // 2
    early = laws_after(step, start, ticks[:half])
    return np.vstack([early, laws_after(step, early[-1], ticks[half:] - ticks[half - 1])])


def short_weights(ticks: float) -> Floats:
    """Return the law of the number of ticks in a short span."""
    return np.asarray(poisson_weights(np.array([ticks]), SHORT_TERMS)[0])


def short_matrix(walk: Walk, weights: Floats) -> Floats:
    """Return the transition matrix over a random number of steps, working on its band alone."""
    size = len(walk.stay)
    width = min(SHORT_TERMS, size - 1)
    # band[width + d, i] is the probability of going from i to i + d.
    band = np.zeros((2 * width + 1, size))
    for weight in weights[::-1]:
        moved = band * walk.stay
        moved[1:, :-1] += band[:-1, 1:] * walk.up[:-1]
        moved[:-1, 1:] += band[1:, :-1] * walk.down[1:]
        moved[width] += weight
        band = moved
    padded = np.zeros((size, size + 2 * width))
    states = np.arange(size)
    padded[states, states + np.arange(2 * width + 1)[:, None]] = band
    return normalised(padded[:, width : width + size])

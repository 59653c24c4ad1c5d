"""Where a birth-death chain spends its time during a period.

With A(t) the mean of the transition matrices P(s) for s up to t,

    A(2 t) = (A(t) + P(t) A(t)) / 2.
"""

from math import ceil, ldexp, log2

import numpy as np

from . import uniformisation as poisson
from .arrays import Floats
from .squaring import product


def end_and_average(up: Floats, down: Floats, time: float) -> tuple[Floats, Floats]:
    """Return the transition matrix over a time, and its average over all shorter times."""
    walk, rate = poisson.uniformise(up, down)
    halvings = max(0, ceil(log2(time) + log2(rate / poisson.SHORT_TICKS)))
    weights = poisson.short_weights(ldexp(time, -halvings) * rate)
    # Given n ticks in a span, a random moment of it has seen 0..n of them with equal chances.
    seen_by_then = np.cumsum((weights / np.arange(1, len(weights) + 1))[::-1])[::-1]
    matrix, average = poisson.short_matrix(walk, weights), poisson.short_matrix(walk, seen_by_then)
    for _ in range(halvings):
        average = (average + product(matrix, average)) / 2
        matrix = product(matrix, matrix)
    return matrix, average

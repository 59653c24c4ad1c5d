"""The area between a path and the staircase that its inspections draw."""

from math import ceil, ldexp, log2

import numpy as np

from . import uniformisation as poisson
from .arrays import Floats, Ints
from .squaring import product


def mean_area(up: Floats, down: Floats, start: Floats, interval: float, intervals: int) -> float:
    """Return the mean area: each interval adds an amount that depends only on where it starts."""
    walk, rate = poisson.uniformise(up, down)
    halvings = max(0, ceil(log2(interval) + log2(rate / poisson.SHORT_TICKS)))
    weights = poisson.short_weights(ldexp(interval, -halvings) * rate)
    # Given n ticks in a span, a random moment of it has seen 0..n of them with equal chances.
    seen_by_then = np.cumsum((weights / np.arange(1, len(weights) + 1))[::-1])[::-1]
    matrix, average = poisson.short_matrix(walk, weights), poisson.short_matrix(walk, seen_by_then)
    for _ in range(halvings):
        average = (average + product(matrix, average)) / 2
        matrix = product(matrix, matrix)
    states = np.arange(len(up))
    area = interval * (average * np.abs(states - states[:, None])).sum(axis=1)

    total, law = 0.0, start
    with np.errstate(over="ignore"):
        while intervals:
            if intervals % 2:
                total, law = total + float(law @ area), product(law, matrix)
            intervals //= 2
            if intervals:
                area, matrix = area + matrix @ area, product(matrix, matrix)
    return total


def draw_areas(
    up: Floats, down: Floats, starts: Ints, interval: float, end: float, rng: np.random.Generator
) -> Floats:
    """Simulate the area up to ``end`` for a path from each of ``starts``."""
    areas, path = np.zeros(len(starts)), np.arange(len(starts))
    state, seen, now = starts, starts, np.zeros(len(starts))
    while len(path):
        rate = up[state] + down[state]
        with np.errstate(divide="ignore"):
            event = now + rng.standard_exponential(len(path)) / rate
        inspection = (np.floor(now / interval) + 1) * interval
        areas[path] += np.abs(state - seen) * (np.minimum(event, inspection) - now)
        seen = np.where(event >= inspection, state, seen)
        state = state + np.where(rng.random(len(path)) * rate < up[state], 1, -1)
        going = event < end
        path, state, seen, now = path[going], state[going], seen[going], event[going]
    return areas

"""The area between a path and the staircase that its inspections draw."""

import numpy as np

from .arrays import Floats, Ints
from .occupation import end_and_average
from .squaring import product


def mean_area(up: Floats, down: Floats, start: Floats, interval: float, intervals: int) -> float:
    """Return the mean area: each interval adds an amount that depends only on where it starts."""
    matrix, average = end_and_average(up, down, interval)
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

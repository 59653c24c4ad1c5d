"""The area between a path and the staircase that its inspections draw.

With X the path and t' the last inspection before t, it is the integral of |X(t) - X(t')|. From a
state i, one interval adds on average its length times

    the sum over j of  A[i, j] |j - i|,    where A is the mean of P(t) over the interval.
"""

import numpy as np

from .arrays import Floats, Ints
from .limits import product_work, require_work
from .occupation import end_and_average
from .squaring import product


def mean_area(up: Floats, down: Floats, start: Floats, interval: float, intervals: int) -> float:
    """Return the mean area: each interval adds an amount that depends only on where it starts."""
    doublings = intervals.bit_length() + 2 * np.log2(2 + interval * (up + down).max())
    require_work(
        doublings * product_work(len(up)),
        f"The mean area over m = {intervals:.3g} intervals with N = {len(up) - 1:,}",
        "Use a smaller m or a shorter interval.",
    )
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
            wait = rng.standard_exponential(len(path)) / rate
        event, to_inspection = now + wait, interval - np.fmod(now, interval)
        areas[path] += np.abs(state - seen) * np.minimum(wait, to_inspection)
        seen = np.where(wait >= to_inspection, state, seen)
        state = state + np.where(rng.random(len(path)) * rate < up[state], 1, -1)
        going = event < end
        path, state, seen, now = path[going], state[going], seen[going], event[going]
    return areas

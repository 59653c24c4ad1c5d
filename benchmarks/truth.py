"""The benchmarks' answers in mpmath, by Talbot inversion of the resolvent."""

from collections.abc import Iterable
from itertools import accumulate, pairwise
from operator import mul
from typing import Any

import mpmath as mp
import numpy as np


def rates(N: int, beta: Any = 2, gamma: Any = 1) -> tuple[list[Any], list[Any]]:
    states = [mp.mpf(i) for i in range(N + 1)]
    return [beta * i * (N - i) / N for i in states], [gamma * i for i in states]


def transitions(
    N: int, t: Any, pairs: Iterable[tuple[int, int]], beta: Any = 2, gamma: Any = 1, nodes: int = 60
) -> list[Any]:
    """Return P_ij(t) for each pair with i > 0, to about ``nodes / 2`` decimal places."""
    pairs = list(pairs)
    with mp.workdps(nodes + 100):
        up, down = rates(N, beta, gamma)
        radius, totals = 2 * mp.mpf(nodes) / (5 * t), [mp.mpf(0)] * len(pairs)
        for k in range(nodes):
            angle = k * mp.pi / nodes
            cot = mp.cot(angle) if k else 0
            s = radius * angle * (cot + 1j) if k else radius
            weight = mp.exp(t * s) * (1 + 1j * (angle + (angle * cot - 1) * cot) if k else 0.5)
            # The transforms of the time to climb one level, and to fall one.
            climb, fall = [0] * (N + 1), [0] * (N + 2)
            for i in range(1, N + 1):
                climb[i] = up[i] / (s + up[i] + down[i] * (1 - climb[i - 1]))
            for i in range(N, 0, -1):
                fall[i] = down[i] / (s + down[i] + up[i] * (1 - fall[i + 1]))
            climbed = list(accumulate(climb[1:N], mul, initial=1))
            fallen = list(accumulate(fall[1 : N + 1], mul, initial=1))
            for n, (i, j) in enumerate(pairs):
                reach = climbed[j - 1] / climbed[i - 1] if j > i else fallen[i] / fallen[j]
                leave = s + down[j] * (1 - climb[j - 1]) + up[j] * (1 - fall[j + 1])
                totals[n] += mp.re(weight * reach / leave)
        return [total * radius / nodes for total in totals]


def survival(N: int, t: Any) -> Any:
    with mp.workdps(50):
        return 1 - transitions(N, mp.mpf(t), [(1, 0)])[0]


def mean_duration(N: int) -> float:
    with mp.workdps(50):
        up, down = rates(N)
        weights = accumulate((up[k - 1] / down[k] for k in range(2, N + 1)), mul, initial=1)
        return float(sum(weights) / down[1])


def quantile(N: int, q: float, near: float) -> float:
    with mp.workdps(25):
        return float(mp.findroot(lambda t: survival(N, t) - (1 - q), (near, near * 1.0001)))


def best_rates(N: int, gap: float, counts: list[int], near: list[float]) -> Any:
    """Take one Newton step on the exact log-likelihood, from a point close to its peak."""
    pairs = [(i, j) for i, j in pairwise(counts) if i]
    with mp.workdps(40):
        h = mp.mpf(10) ** -8

        def at(a: int, b: int) -> Any:
            found = transitions(N, mp.mpf(gap), pairs, near[0] + a * h, near[1] + b * h)
            return sum(mp.log(p) for p in found)

        f = {step: at(*step) for step in [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1)]}
        slope = mp.matrix([f[1, 0] - f[-1, 0], f[0, 1] - f[0, -1]]) / (2 * h)
        cross = f[1, 1] - f[1, 0] - f[0, 1] + f[0, 0]
        bend = [f[1, 0] + f[-1, 0] - 2 * f[0, 0], f[0, 1] + f[0, -1] - 2 * f[0, 0]]
        step = mp.lu_solve(mp.matrix([[bend[0], cross], [cross, bend[1]]]) / h**2, slope)
        return np.array([float(near[k] - step[k]) for k in range(2)])

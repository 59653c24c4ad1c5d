"""Decay rates of a birth-death chain absorbed at 0, each with full relative accuracy.

The generator on 1..n is similar to -B'B, where B is bidiagonal with the square roots of the rates
as entries. Bisection finds singular values of a bidiagonal matrix accurately however small they
are (Demmel and Kahan, 1990); forming B'B first would lose those below 1e-16 of the largest.
"""

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from .arrays import FLOOR, Floats, log, log_sum
from .moments import Moments
from .squaring import Tail


class Spectrum:
    """The slowest decay rates, and when the slowest is the only one left."""

    def __init__(self, up: Floats, down: Floats) -> None:
        self.up, self.down = up, down
        self.n = len(up) - 1
        # The reciprocals of all the rates sum to the mean time from the top state.
        self._log_longest = float(Moments(up, down, np.empty(0)).log_means[-1])
        self.second = self._rate(1) if self.n > 1 else np.inf
        if log(self.n * 1e14) - log(self.second) < self._log_longest:
            self.log_slowest = -self._log_longest
        else:
            self.log_slowest = float(log(self._rate(0)))
        self.slowest = float(np.exp(self.log_slowest))

    def tail(self, top: int, stepped: bool, speed: float) -> Tail | None:
        """Return a time from which the density is exponential to 1e-14, from any of 1..top.

        The chain runs at ``speed`` times its rates.
        """
        if self.n < 2 or not self.up[1:-1].all():
            return None
        first, second = self.slowest, self.second
        if stepped:
            rival = max(abs(1 - second), self._rate(self.n - 1) - 1)
            first, second = -np.log1p(-first), -float(log(rival))
        if second <= first * (1 + 1e-6):
            return None
        log_up, log_down = log(self.up[1:-1]), log(self.down[1:])
        # In the basis that makes the generator symmetric, the other terms sum to at most this.
        log_weights = np.append(0, np.cumsum(log_up - log_down[1:]))
        log_others = log_down[0] - log_weights[:top].min() / 2
        # The slowest term is at least its rate times the chance of reaching n from 1.
        log_reach = -log_sum(np.append(0, np.cumsum(log_down[:-1] - log_up)))
        excess = log_others - log_reach - self.log_slowest + np.log(1e14)
        onset = float(excess) / float(second - first)
        onset = float(np.ceil(onset)) + 1 if stepped else onset / speed
        if first < FLOOR:
            return Tail.from_log(onset, self.log_slowest + np.log(speed))
        return Tail(onset, float(first) * speed)

    def _rate(self, index: int) -> float:
        unit = self.down.max()
        roots = np.sqrt(np.column_stack([self.down[1:], self.up[1:]]).ravel()[:-1] / unit)
        position = self.n + index
        (root,) = eigvalsh_tridiagonal(
            np.zeros(2 * self.n),
            roots,
            select="i",
            select_range=(position, position),
            tol=1e-300,
            lapack_driver="stebz",
        )
        return float((root * np.sqrt(unit)) ** 2)

"""Moments of what a birth-death chain accumulates until it reaches 0, all as logarithms.

Each moment solves -Q x = source for some positive source. The differences x[k] - x[k - 1] obey
a recurrence with positive terms only, so no digit is lost however large the answer is.
"""

from collections.abc import Callable
from functools import cached_property
from math import comb
from math import log as ln
from typing import Protocol

import numpy as np

from .arrays import Floats, log, log_sum
from .recurrence import log_recurrence

Operator = Callable[[Floats], Floats]


class LogMoments(Protocol):
    """Moments as logarithms, so that they cannot overflow."""

    def log_moment(self, order: int) -> float:
        """Return log E[X**order], for order >= 1."""

    def log_variance(self) -> float:
        """Return log Var X."""


def _below(logs: Floats, at_zero: float = -np.inf) -> Floats:
    """Give each state of 1..n the value of the state below it."""
    return np.append(at_zero, logs[:-1])


def _above(logs: Floats) -> Floats:
    """Give each state of 1..n the value of the state above it."""
    return np.append(logs[1:], -np.inf)


def log_count_moment(order: int, counted: Floats, solve: Operator, move: Operator) -> Floats:
    """Return the logarithm of E[X**order] from each state, where X counts certain moves.

    After a counted move X = 1 + X', and the binomial theorem gives the source. ``counted`` is the
    log rate of counted moves and ``move`` applies them to a function that vanishes at 0.
    """
    moved = [counted]
    moment = np.zeros_like(counted)
    for r in range(1, order + 1):
        terms = [ln(comb(r, j)) + lower for j, lower in enumerate(moved)]
        moment = solve(np.logaddexp.reduce(terms))
        if r < order:
            moved.append(move(moment))
    return moment


def log_mixture_variance(start: Floats, log_means: Floats, log_variances: Floats) -> float:
    """Return the log variance under a random start on 0..n, given it from each of 1..n."""
    states = np.flatnonzero(start)
    weights = start[states]
    within = log_sum(log(weights) + np.append(-np.inf, log_variances)[states])
    logs = np.append(-np.inf, log_means)[states]
    unit = logs.max()
    if unit == -np.inf:
        return within
    means = np.exp(logs - unit)
    between = log(weights @ (means - weights @ means) ** 2) + 2 * unit
    return float(np.logaddexp(within, between))


class Moments:
    """Moments of the time to reach 0. Subclasses accumulate something other than time."""

    def __init__(self, up: Floats, down: Floats, start: Floats) -> None:
        self.start = start
        self.log_up, self.log_down = log(up[1:]), log(down[1:])

    def log_moment(self, order: int) -> float:
        """Return log E[X**order], for order >= 1."""
        by_state = self.log_means if order == 1 else self._log_moments(order)
        return log_sum(log(self.start[1:]) + by_state)

    def log_variance(self) -> float:
        """Return log Var X, as the variance that each move adds to the conditional mean."""
        fall = self._log_mean_differences
        by_state = self._solve(self._log_spread(_above(fall), fall))
        return log_mixture_variance(self.start, self.log_means, by_state)

    @cached_property
    def log_means(self) -> Floats:
        """The logarithm of the mean from each state of 1..n."""
        return np.logaddexp.accumulate(self._log_mean_differences)

    @cached_property
    def _log_mean_differences(self) -> Floats:
        return self._differences(self._log_gain())

    def _differences(self, log_source: Floats) -> Floats:
        factor, term = self.log_up - self.log_down, log_source - self.log_down
        return log_recurrence(factor[::-1], term[::-1])[::-1]

    def _solve(self, log_source: Floats) -> Floats:
        return np.logaddexp.accumulate(self._differences(log_source))

    def _log_gain(self) -> Floats:
        """Return the log rate at which X grows in each state."""
        return np.zeros_like(self.log_up)

    def _log_spread(self, rise: Floats, fall: Floats) -> Floats:
        """Return the log rate at which variance grows, given how a move shifts the mean."""
        return np.logaddexp(self.log_up + 2 * rise, self.log_down + 2 * fall)

    def _log_moments(self, order: int) -> Floats:
        moment = self.log_means
        for r in range(2, order + 1):
            moment = self._solve(ln(r) + moment)
        return moment


class CountMoments(Moments):
    """Moments of a number of moves."""

    def _move(self, logs: Floats) -> Floats:
        raise NotImplementedError

    def _log_moments(self, order: int) -> Floats:
        return log_count_moment(order, self._log_gain(), self._solve, self._move)


class StepMoments(CountMoments):
    """Moments of the number of steps; ``up`` and ``down`` are probabilities."""

    def __init__(self, up: Floats, down: Floats, start: Floats) -> None:
        super().__init__(up, down, start)
        self.log_stay = log(np.maximum(1 - up[1:] - down[1:], 0))

    def _move(self, logs: Floats) -> Floats:
        moves = [self.log_up + _above(logs), self.log_stay + logs, self.log_down + _below(logs)]
        return np.asarray(np.logaddexp.reduce(moves))

    def _log_spread(self, rise: Floats, fall: Floats) -> Floats:
        # A variance is the sum, over pairs of outcomes, of p * q * (their distance)**2.
        either_way = self.log_up + self.log_down + 2 * np.logaddexp(rise, fall)
        return np.logaddexp(self.log_stay + super()._log_spread(rise, fall), either_way)


class FallMoments(CountMoments):
    """Moments of the number of moves down."""

    def _log_gain(self) -> Floats:
        return self.log_down

    def _move(self, logs: Floats) -> Floats:
        return self.log_down + _below(logs)

    def _log_spread(self, rise: Floats, fall: Floats) -> Floats:
        # A move down shifts the mean by 1 - fall, which is -rise * up / down.
        return super()._log_spread(rise, rise + self.log_up - self.log_down)


class RiseMoments(CountMoments):
    """Moments of the number of moves up."""

    def _log_gain(self) -> Floats:
        return self.log_up

    def _move(self, logs: Floats) -> Floats:
        return self.log_up + _above(logs)

    def _log_spread(self, rise: Floats, fall: Floats) -> Floats:
        return super()._log_spread(np.logaddexp(0, rise), fall)

"""Moments of the steps to reach 0 for a dense chain, by state reduction.

This is Gaussian elimination in which each pivot is the sum of the ways out of a state, never 1
minus the chance of staying (Grassmann, Taksar and Heyman, 1985).
"""

from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from .._messages import Refusal
from .arrays import Floats, log, log_sum
from .moments import log_count_moment, log_mixture_variance
from .products import matmul


def factorise(moves: Floats, exits: Floats) -> Floats:
    """Return the LU factors of I - moves in one array, given each row's chance of leaving."""
    size = len(exits)
    table = np.column_stack([moves, exits])
    pivots = np.empty(size)
    for k in range(size):
        table[k, k + 1 :] += table[k, :k] @ table[:k, k + 1 :]
        pivots[k] = table[k, k + 1 :].sum()
        table[k + 1 :, k] = (table[k + 1 :, k] + table[k + 1 :, :k] @ table[:k, k]) / pivots[k]
    factors = -table[:, :-1]
    np.fill_diagonal(factors, pivots)
    return factors


def eliminated(table: Floats, rewards: int) -> Floats:
    """Return, from each state, the chance of each way out and the mean total of each reward.

    A row holds the chances of moving to each state, those of leaving in each way, and last the
    rewards for a step. Leading axes are separate chains. Halving turns the work into products.
    """
    size = table.shape[-2]
    if size == 1:
        return table[..., 1:] / table[..., 1 : table.shape[-1] - rewards].sum(-1, keepdims=True)
    half, rest = size // 2, size - size // 2
    first = eliminated(table[..., :half, :], rewards)
    second = eliminated(table[..., half:, half:] + matmul(table[..., half:, :half], first), rewards)
    return np.concatenate([first[..., rest:] + matmul(first[..., :rest], second), second], axis=-2)


class DenseStepMoments:
    """Moments, as logarithms, of the steps that a transition matrix takes to reach 0."""

    def __init__(self, matrix: Floats, start: Floats) -> None:
        self._rows, self._start = matrix[1:], start
        with np.errstate(all="ignore"):  # an overflow is reported by _solve
            self._factors = factorise(matrix[1:, 1:], matrix[1:, 0])

    def log_moment(self, order: int) -> float:
        """Return log E[X**order], for order >= 1."""
        return log_sum(log(self._start[1:]) + self._log_moments(order))

    def log_variance(self) -> float:
        """Return log Var X."""
        second = self.log_moment(2)
        if second == -np.inf:
            return second
        share = -np.expm1(2 * self.log_moment(1) - second)
        if share > 1e-4:
            return second + float(np.log(share))
        # The count is nearly certain. Its mean is then modest, so means can safely be subtracted.
        means = np.append(0, np.exp(self._log_means))
        spread = (self._rows * (means - (self._rows @ means)[:, None]) ** 2).sum(axis=1)
        return log_mixture_variance(self._start, self._log_means, self._solve(log(spread)))

    @cached_property
    def _log_means(self) -> Floats:
        return self._log_moments(1)

    def _log_moments(self, order: int) -> Floats:
        return log_count_moment(order, np.zeros(len(self._rows)), self._solve, self._move)

    def _move(self, logs: Floats) -> Floats:
        return log(self._rows[:, 1:] @ np.exp(logs - logs.max())) + logs.max()

    def _solve(self, logs: Floats) -> Floats:
        unit = logs.max()
        if unit == -np.inf:
            return logs
        solution = np.full(len(logs), np.inf)
        if np.isfinite(self._factors).all() and self._factors.diagonal().all():
            source = np.exp(logs - unit)
            half = solve_triangular(self._factors, source, lower=True, unit_diagonal=True)
            solution = solve_triangular(self._factors, half, check_finite=False)
        if not solution.max() < 1e295:
            raise Refusal(
                "The mean number of inspections is past the limit of 1e295 for a model with "
                "external infection. model.duration(i0).log_mean() gives the true duration, "
                "which the inspections can only overstate.",
                "limit",
            )
        return log(solution) + unit

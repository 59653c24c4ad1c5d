"""What an inspection shows, given the true count: an imperfect test of a random sample."""

from functools import lru_cache

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from .._models import checks
from .._numerics.arrays import Floats, Ints


def check_test(sensitivity: float, specificity: float) -> tuple[float, float]:
    """Return the two accuracies if they describe a test that is better than a coin."""
    pair = []
    for name, value in [("sensitivity", sensitivity), ("specificity", specificity)]:
        pair.append(float(checks.probabilities(name, checks.number(name, value))))
    if sum(pair) <= 1:
        raise ValueError(
            f"sensitivity and specificity must add up to more than 1, not {sum(pair):g}: the test "
            "must be positive more often for the infected than for the others."
        )
    return pair[0], pair[1]


def _log_choose(n: Ints | int, k: Ints | int) -> Floats:
    """Return log C(n, k), which is -inf outside 0 <= k <= n."""
    return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))


def _binomial(n: int, p: float) -> Floats:
    k = np.arange(n + 1)
    return np.asarray(np.exp(_log_choose(n, k) + xlogy(k, p) + xlog1py(n - k, -p)))


@lru_cache(maxsize=4)
def _would_test_positive(N: int, sensitivity: float, specificity: float) -> Floats:
    """Entry [i, m]: the chance that m of all N would test positive, when i are infected."""
    rows = [
        np.convolve(_binomial(i, sensitivity), _binomial(N - i, 1 - specificity))
        for i in range(N + 1)
    ]
    return np.array(rows)


def chances(
    N: int, tested: Ints | int, positive: Ints, sensitivity: float, specificity: float
) -> Floats:
    """Entry [r, i]: the chance of result r, ``positive[r]`` of ``tested[r]``, with i infected.

    Imagine that everyone is swabbed, and that the swabs to be read are then drawn at random.
    """
    n, y, m = np.reshape(tested, (-1, 1)), positive[:, None], np.arange(N + 1)
    sampled = np.exp(_log_choose(m, y) + _log_choose(N - m, n - y) - _log_choose(N, n))
    if sensitivity == specificity == 1:
        return np.asarray(sampled)
    return np.asarray(sampled @ _would_test_positive(N, sensitivity, specificity).T)


def draw_results(
    N: Ints | int,
    infected: Ints,
    tested: Ints,
    sensitivity: float,
    specificity: float,
    rng: np.random.Generator,
) -> Ints:
    """Simulate the numbers that test positive."""
    carriers = rng.hypergeometric(infected, N - infected, tested)
    return rng.binomial(carriers, sensitivity) + rng.binomial(tested - carriers, 1 - specificity)

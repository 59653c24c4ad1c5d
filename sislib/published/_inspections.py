"""Gamboa and Lopez-Herrero (2018): bound (2), Algorithm 1 and Theorem 2."""

from math import factorial, isfinite
from typing import NamedTuple

import numpy as np

from .._messages import Refusal
from .._models import checks
from .._models.birth_death import BirthDeath, any_model
from .._models.sis import SIS
from .._numerics.arrays import Floats
from .._numerics.evolution import walk_work
from .._numerics.limits import require_work
from ._arguments import closed_sis

_LARGEST_FACTORIAL = 170


def step_bound(model: SIS) -> float:
    r"""Return bound (2) of Gamboa and Lopez-Herrero (2018) on the step of the discrete clock.

    It is :math:`1/(\gamma N)` if :math:`\beta \le \gamma`, and
    :math:`4\beta / ((\beta + \gamma)^2 N)` otherwise. It treats the count as a real number, so it
    can lie a little below the sharp limit ``model.max_dt``.

    Examples
    --------
    >>> from sislib import SIS
    >>> model = SIS(N=2, beta=2, gamma=1)
    >>> round(step_bound(model), 4), model.max_dt
    (0.4444, 0.5)
    """
    model = closed_sis(model)
    N, beta, gamma = model.N, model.beta, model.gamma
    return 1 / (gamma * N) if beta <= gamma else 4 * beta / ((beta + gamma) ** 2 * N)


class CumulativeRecursion(NamedTuple):
    """The outcome of Algorithm 1.

    ``cdf[n]`` is the probability that the outbreak is over by step n, for each step taken.
    ``reached_limit`` is true if the algorithm stopped at ``max_steps``, short of the percentile;
    otherwise the percentile is ``len(cdf) - 1``.
    """

    cdf: Floats
    reached_limit: bool


def cumulative_recursion(
    model: BirthDeath, dt: float, i0: int, q: float, max_steps: int = 100_000
) -> CumulativeRecursion:
    r"""Run Algorithm 1 of Gamboa and Lopez-Herrero (2018) until the cdf reaches ``q``.

    With :math:`u_0(n) = 1`, each step applies their Theorem 1:
    :math:`u_i(n) = p_{i,i-1} u_{i-1}(n-1) + p_{i,i} u_i(n-1) + p_{i,i+1} u_{i+1}(n-1)`.
    The cost is proportional to the percentile, which can be astronomical.

    Parameters
    ----------
    model
        The model in continuous time.
    dt
        The length of a step.
    i0
        The number infected at step 0, at least 1.
    q
        The probability to accumulate, strictly between 0 and 1.
    max_steps
        Where to give up.

    Examples
    --------
    >>> from sislib import SIS
    >>> run = cumulative_recursion(SIS(N=20, beta=2, gamma=2), dt=0.01, i0=1, q=0.99)
    >>> len(run.cdf) - 1, run.reached_limit
    (777, False)
    """
    dt = any_model(model).discrete(dt).dt
    i0, q = checks.whole("i0", i0, 1, model.N), checks.fraction("q", q)
    max_steps = checks.whole("max_steps", max_steps, 1)
    require_work(
        max_steps * walk_work(model.N),
        f"max_steps = {max_steps:.3g} with N = {model.N:,}",
        "model.discrete(dt).duration(i0).ppf(q) has no such limit.",
    )
    up, down = model.birth[1:] * dt, model.death[1:] * dt
    stay = np.maximum(1 - up - down, 0)
    u = np.zeros(model.N + 2)  # the last entry stands for state N + 1, which is never entered
    u[0] = 1
    cdf = [0.0]
    while cdf[-1] < q and len(cdf) <= max_steps:
        u[1:-1] = down * u[:-2] + stay * u[1:-1] + up * u[2:]
        cdf.append(float(u[i0]))
    return CumulativeRecursion(np.array(cdf), cdf[-1] < q)


def mean_inspections(model: SIS, dt: float) -> Floats:
    r"""Return the mean number of inspections from each count 0..N, by Theorem 2 of the same paper.

    With :math:`r = \beta/(N\gamma)`, equations (7) and (8) of Gamboa and Lopez-Herrero (2018) are

    .. math:: m_i = \frac{1}{\gamma\Delta t} \sum_{k=1}^{i}
              \Big(A_k + \frac{(N-k)!\, r^{N-k}}{N}\Big), \qquad
              A_k = \sum_{j=k}^{N-1} \frac{r^{j-k}}{j} \prod_{s=k}^{j-1} (N-s).

    The factorials and powers are formed as printed, so N above 171 is refused, as are rates for
    which they leave the range of floats.

    Examples
    --------
    >>> from sislib import SIS
    >>> float(mean_inspections(SIS(N=5, beta=2, gamma=1), dt=0.01)[1].round(6))
    294.688
    """
    model = closed_sis(model)
    N, dt = model.N, model.discrete(dt).dt
    ratio = np.float64(model.beta / (N * model.gamma))
    remedy = "model.discrete(dt).duration(i0).mean() works at any size."
    if N - 1 > _LARGEST_FACTORIAL:
        raise Refusal(
            f"Theorem 2 needs (N - 1)!, which overflows past the limit of N = "
            f"{_LARGEST_FACTORIAL + 1}; here N = {N:,}. {remedy}"
        )
    differences = np.zeros(N + 1)
    with np.errstate(over="ignore"):
        for k in range(1, N + 1):
            A = sum(
                ratio ** (j - k) / j * float(factorial(N - k) // factorial(N - j))
                for j in range(k, N)
            )
            B = float(factorial(N - k)) * ratio ** (N - k)
            differences[k] = (A + B / N) / (model.gamma * dt)
        means = np.cumsum(differences)
    if not isfinite(means[-1]):
        raise Refusal(f"The terms of Theorem 2 overflow for {model!r}. {remedy}")
    return means

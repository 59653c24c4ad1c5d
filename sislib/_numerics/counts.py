"""The number of moves down before reaching 0, as the duration of another chain.

Watched just after each move down, a birth-death chain is again a Markov chain, and the count is
the number of steps that this one takes to reach 0.
"""

import numpy as np
from scipy.linalg.lapack import dtbtrs

from .arrays import Floats
from .evolution import Stepped
from .limits import CALL_WORK
from .passage import ByEvolution


def _runs(rows: Floats, carry: Floats) -> Floats:
    """Return x with x[k] = rows[k] + carry[k - 1] * x[k - 1] along the last axis."""
    band = np.array([np.ones_like(carry), -carry], order="F")
    solution, _ = dtbtrs(band, np.atleast_2d(rows).T, uplo="L", diag="U")
    return np.asarray(solution.T.reshape(rows.shape))


def falls_until_zero(up: Floats, down: Floats, start: Floats) -> ByEvolution:
    """Return the law of the number of moves down before the chain reaches 0."""
    rise, fall = np.array([up[1:], down[1:]]) / (up[1:] + down[1:])

    def step(laws: Floats) -> Floats:
        result = np.zeros_like(laws)
        result[..., :-1] = _runs(laws[..., 1:], rise) * fall
        result[..., 0] += laws[..., 0]
        return result

    work = 12 * CALL_WORK + 10 * len(up)
    return ByEvolution(Stepped(step, len(up), np.array([0]), work), start)

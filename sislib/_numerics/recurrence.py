"""First-order linear recurrences with positive terms, solved in logarithms.

x[k] = factor[k] x[k - 1] + term[k].
"""

import numpy as np

from .arrays import Floats


def log_recurrence(log_factor: Floats, log_term: Floats) -> Floats:
    """Return log x for x[k] = factor[k] * x[k - 1] + term[k], with x[0] = term[0].

    Neighbouring equations are merged in pairs, which halves the problem. The work is linear, a
    factor may be zero, and, unlike a running product, no large logarithm has to cancel another.
    """
    size = len(log_term)
    result = log_term.copy()
    if size < 2:
        return result
    even, odd = slice(0, size - 1, 2), slice(1, size, 2)
    result[odd] = log_recurrence(
        log_factor[odd] + log_factor[even],
        np.logaddexp(log_factor[odd] + log_term[even], log_term[odd]),
    )
    result[2::2] = np.logaddexp(log_factor[2::2] + result[1:-1:2], log_term[2::2])
    return result

"""Integrals and long sums of a function times a density, which may span hundreds of decades.

The substitution x = exp(u) spreads the decades evenly,

    the integral of f(x) dx = the integral of f(exp(u)) exp(u) du,

and each panel in u takes a Gauss-Legendre rule.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import Legendre

from .arrays import Floats

Terms = Callable[[Floats], Floats]  # points in; out, a row for each quantity to be totalled

_LEGENDRE = Legendre.basis(8)
# Lobatto's rule looks at the ends of a panel too, so a jump cannot hide beside one.
_NODES = np.concatenate([[-1], _LEGENDRE.deriv().roots().real, [1]])
_WEIGHTS = 1 / (72 * _LEGENDRE(_NODES) ** 2)
_TOLERANCE = 1e-10
_WIDEST = 2.0  # of a panel, in the logarithm
_MOST_PANELS = 20_000
_ONE_BY_ONE = 10_000  # terms of a sum


def integral(terms: Terms, edges: Floats) -> tuple[Floats, bool]:
    """Integrate between the first and last of the ascending edges, all above 0.

    Panels are halved until that changes nothing. Return the totals, and whether they settled.
    """
    logs = np.log(edges)
    logs = np.union1d(logs, np.arange(logs[0], logs[-1], _WIDEST))

    def rule(left: Floats, width: Floats) -> Floats:
        x = np.exp(left[:, None] + np.outer(width, _NODES + 1) / 2).clip(edges[0], edges[-1])
        return np.asarray((terms(x.ravel()).reshape(-1, *x.shape) * x) @ _WEIGHTS * width)

    if len(logs) < 2:
        return np.zeros(len(terms(edges))), True
    left, width = logs[:-1], np.diff(logs)
    rough = rule(left, width)
    total, size = np.zeros((2, len(rough)))
    while 0 < len(left) <= _MOST_PANELS:
        left, width = np.append(left, left + width / 2), np.tile(width / 2, 2)
        halves = rule(left, width)
        fine = np.add(*np.hsplit(halves, 2))
        allowed = _TOLERANCE * (size + np.abs(fine).sum(axis=1, where=np.isfinite(fine)))
        again = np.tile((np.abs(fine - rough) > allowed[:, None] / 10).any(axis=0), 2)
        again &= width > 1e-14
        total += halves[:, ~again].sum(axis=1)
        size += np.abs(halves[:, ~again]).sum(axis=1)
        left, width, rough = left[again], width[again], halves[:, again]
    return total + rough.sum(axis=1), len(left) == 0


def long_sum(terms: Terms, edges: Floats) -> tuple[Floats, bool]:
    """Sum over the whole numbers from the first edge to the last; far terms must vary slowly."""
    first, last = edges[0], edges[-1]
    if last - first <= 2 * _ONE_BY_ONE:
        return terms(first + np.arange(last - first + 1)).sum(axis=1), True
    middle = first + _ONE_BY_ONE

    def smoothed(x: Floats) -> Floats:
        """Join the means of neighbouring terms, which cancels any that alternate."""
        k = np.floor(x)
        a, b, c = np.hsplit(terms(np.minimum(np.concatenate([k, k + 1, k + 2]), last)), 3)
        return np.asarray((a * (1 - (x - k)) + b + c * (x - k)) / 2)

    far, settled = integral(smoothed, np.unique(edges.clip(middle, last - 1)))
    ends = terms(np.array([middle, middle + 1, last - 1, last])) @ [0.75, 0.25, 0.25, 0.75]
    return terms(first + np.arange(float(_ONE_BY_ONE))).sum(axis=1) + far + ends, settled

"""Products of stacks of matrices. In a browser NumPy has no BLAS, but SciPy has."""

import sys
from itertools import product
from math import prod

import numpy as np
from scipy.linalg.blas import dgemm

from .arrays import Floats

_WORTH_A_CALL = 12_000  # multiplications


def through_blas(left: Floats, right: Floats, out: Floats | None = None) -> Floats:
    """Return ``left @ right``, at over twice the speed of NumPy's own loops."""
    if min(left.ndim, right.ndim) < 2 or left.shape[-2] * prod(right.shape[-2:]) < _WORTH_A_CALL:
        return np.matmul(left, right, out=out)
    if left.ndim == right.ndim == 2 and out is None:
        return np.asarray(
            dgemm(1.0, right.T, left.T).T
        )  # BLAS stores by columns: this copies nothing
    stack = left.shape[:-2]
    if stack != right.shape[:-2]:
        stack = np.broadcast_shapes(stack, right.shape[:-2])
        left, right = (np.broadcast_to(x, stack + x.shape[-2:]) for x in (left, right))
    result = np.empty((*stack, left.shape[-2], right.shape[-1])) if out is None else out
    for index in product(*map(range, stack)):
        result[index] = dgemm(1.0, right[index].T, left[index].T).T
    return result


matmul = through_blas if sys.platform == "emscripten" else np.matmul

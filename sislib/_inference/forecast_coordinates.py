"""Coordinates for the parameters, in which a forecast changes little over a distance of 1.

Most are logarithms of rates. But the length of an outbreak grows exponentially with N R0, so in a
large group it is far sharper than any of those. So its logarithm is a coordinate too. With up_i and
down_i the rates at which a count of i rises and falls, the mean length from a full group is

    the sum over i <= k of  (up_i ... up_{k-1}) / (down_i ... down_k).
"""

import numpy as np

from .._models.sis import sis_rates
from .._numerics.arrays import Floats, log, log_sums
from .._observed.design import Design
from .._observed.parameters import PACES, Stack, as_closed, family
from .._survey.survey import Survey

_TINY = 1e-100
_SMOOTH = 2  # the distance in the logarithm of a rate over which a forecast changes
# For spread as it is now and under two measures: a factor on it, and the same distance for lengths.
_LENGTHS = {1: 0.8, 0.75: 2, 0.5: 2}
_AGES = 6  # the logarithm of a length, in infectious periods, past which it matters ever less


def forecast_coordinates(stack: Stack, design: Design, survey: Survey) -> tuple[Floats, Floats]:
    """Return a row for each: of those that act together, and of the lengths of an outbreak.

    They are for the survey's last group.
    """
    N, now = int(survey.size[-1]), design.now(stack, survey)
    beta, gamma, external = as_closed(N, now)
    gamma = np.maximum(gamma, _TINY)
    smooth = [
        log(gamma),
        log(gamma / 2 + beta),
        log(gamma / 1e3 + external) / 2,
        *(3 * _angle(now[name]) for name in ("sensitivity", "removal", "cleared") if name in now),
        3 * now["specificity"] ** N,
    ]
    # The others bear only on the count now.
    smooth += [
        log(values + _TINY) / 2 if family(name) == "ratio" else _angle(values)
        for name, values in stack.items()
        if name not in PACES and name not in now
    ]
    typical = np.median(log(gamma))
    lengths = [
        _AGES
        * np.arcsinh((_log_length(N, beta * factor, gamma, external) + typical) / _AGES)
        / scale
        for factor, scale in _LENGTHS.items()
    ]
    return np.array(smooth) / _SMOOTH, np.array(lengths)


def _angle(chance: Floats) -> Floats:
    return np.asarray(np.arcsin(np.sqrt(np.clip(chance, 0, 1))))


def _log_length(N: int, beta: Floats, gamma: Floats, external: Floats) -> Floats:
    up, down = sis_rates(N, beta[:, None], gamma[:, None], external[:, None])
    up[:, 0] = 1
    products = np.cumsum(log(up[:, :-1] + _TINY) - log(down[:, 1:]), axis=1)
    from_i_up = np.logaddexp.accumulate(products[:, ::-1], axis=1)[:, ::-1]
    return log_sums(from_i_up - products - log(down[:, 1:]))

"""What is supposed of each group's true count at its first visit."""

from typing import TypeAlias

import numpy as np

from .._models import checks
from .._numerics.arrays import Floats, normalised
from .._survey.survey import Survey
from .observation import log_choose
from .parameters import FIRST_LAW, Stack

Start: TypeAlias = str | int  # "flat", "estimate" or a count


def checked_start(start: object, survey: Survey) -> Start:
    """Return the ``start`` argument if it suits every group."""
    if not isinstance(start, str):
        return checks.whole("start", start, 0, int(survey.size.min()))
    if start not in ("flat", "estimate"):
        raise checks.must("start", f"be 'flat', 'estimate' or a number infected, not {start!r}.")
    return start


def first_law(N: int, stack: Stack) -> Floats:
    """Entry [trial, i]: the chance that a group of N starts with i cases.

    With some chance the group was enrolled for a known case. Its other members are beta-binomial.
    That law alone cannot say "one case each", and is biased where that is the truth.
    """
    known, share, alike = (stack[name][:, None] for name in FIRST_LAW)
    without, with_one = (_beta_binomial(n, share, alike) for n in (N, N - 1))
    without *= 1 - known
    without[:, 1:] += known * with_one
    return without


def _beta_binomial(n: int, mean: Floats, correlation: Floats) -> Floats:
    """Pólya's urn, which stays exact as the correlation goes to 0 and the law to a binomial."""

    def log_runs(share: Floats) -> Floats:
        steps = np.log(share * (1 - correlation) + np.arange(n) * correlation)
        return np.hstack([np.zeros_like(share), steps.cumsum(axis=1)])

    logs = log_choose(n, np.arange(n + 1)) + log_runs(mean) + log_runs(1 - mean)[:, ::-1]
    return normalised(np.exp(logs - logs.max(axis=1, keepdims=True)))

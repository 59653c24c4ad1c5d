"""Each visit's score, and what the scores say about groups that differ.

A visit's score s is the slope of its log-likelihood, and its pull on the estimates is
u = (sum of s s')^-1 s. An estimate's variance is the sum of u**2 over the visits if they are
independent, and the sum of (a group's total u)**2 if only the groups are: the sandwich estimator.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri, fdtrc

from .._numerics.arrays import Floats
from .._observed.parameters import Stack
from .likelihood import Likelihood

FEWEST_GROUPS = 4  # that can show how much groups differ
_MATERIAL = 1.5  # this much more variance takes a 95% interval's coverage to 89%


def scores(likelihood: Likelihood, best: Stack, held: Stack) -> tuple[list[str], Floats]:
    """Return the estimated drivers, and each visit's slope in the logarithm of each."""
    free = [x for x in likelihood.design.drivers if x not in held]
    nudges = 1 - 1e-5 * np.eye(len(free), len(free) + 1)
    terms = likelihood.terms(
        {**best, **{x: best[x] * y for x, y in zip(free, nudges, strict=True)}}
    )
    return free, (terms[-1] - terms[:-1]) / 1e-5


class Inflation(NamedTuple):
    """The factor by which an estimate's variance grows if groups have rates of their own.

    The likelihood supposes that they have not. If they have, a group's visits all pull one way.
    """

    factor: float
    freedom: int

    @property
    def is_clear(self) -> bool:
        """Whether it matters, and is more than chance would often give."""
        chance = chdtrc(self.freedom, self.freedom * self.factor)
        return bool(self.factor > _MATERIAL and chance < 0.01)

    def p_value(self, p: float) -> float:
        """Divide a test's statistic by the factor, and refer it to F, as groups may be few."""
        p = max(p, 1e-300)
        return max(p, float(fdtrc(1, self.freedom, chdtri(1, p) / max(self.factor, 1e-9))))


def inflations(likelihood: Likelihood, best: Stack, held: Stack) -> dict[str, Inflation]:
    """Return one for each estimated driver, or none if the groups are too few."""
    first = likelihood.survey.first
    if (groups := len(first)) < FEWEST_GROUPS:
        return {}
    (free, slopes), freedom, found = scores(likelihood, best, held), groups - 2, {}
    for name, pulls in zip(free, np.linalg.pinv(slopes @ slopes.T) @ slopes, strict=True):
        own = np.add.reduceat(pulls, first)
        factor = own @ own / (pulls @ pulls) * groups / freedom if pulls.any() else 1
        found[name] = Inflation(float(factor), freedom)
    return found

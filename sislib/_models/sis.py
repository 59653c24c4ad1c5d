"""The SIS epidemic."""

from typing import Any

import numpy as np

from .._numerics.limits import MAX_N
from . import checks
from .birth_death import BirthDeath


class SIS(BirthDeath):
    r"""An infection that gives no immunity, in a closed and well-mixed group.

    With :math:`i` infected, infections come at rate
    :math:`\lambda_i = (\beta i + \beta')(N - i)/N` and recoveries at rate :math:`\mu_i = \gamma i`.

    Parameters
    ----------
    N
        The size of the group, up to 10,000,000.
    beta
        The rate :math:`\beta` at which one case makes infectious contacts.
    gamma
        The rate :math:`\gamma` at which one case recovers.
    external
        The rate :math:`\beta'` of infectious contacts from outside, for the whole group.

    Examples
    --------
    >>> from sislib import SIS
    >>> ward = SIS(N=20, beta=2, gamma=1)
    >>> ward.R0, round(ward.duration(1).mean(), 2)
    (2.0, 31.21)
    """

    beta: float
    gamma: float
    external: float

    def __init__(self, N: int, beta: float, gamma: float, external: float = 0.0) -> None:
        N = checks.whole("N", N, 1, MAX_N)
        beta, gamma = checks.rate("beta", beta), checks.rate("gamma", gamma)
        external = checks.rate("external", external)
        infected = np.arange(N + 1.0)
        self._fix_rates((beta * infected + external) * (N - infected) / N, gamma * infected)
        self._fix(beta=beta, gamma=gamma, external=external)

    def __repr__(self) -> str:
        external = f", external={self.external!r}" if self.external else ""
        return f"SIS(N={self.N}, beta={self.beta!r}, gamma={self.gamma!r}{external})"

    @property
    def R0(self) -> float:
        r"""The basic reproduction number :math:`\beta/\gamma`: the contacts that one case makes.

        It is 0 if ``beta`` is 0, and otherwise ``inf`` if ``gamma`` is 0.
        """
        if self.beta == 0:
            return 0.0
        return self.beta / self.gamma if self.gamma else np.inf

    def _arguments(self) -> tuple[Any, ...]:
        return self.N, self.beta, self.gamma, self.external

"""A law on the whole numbers that is held in full."""

import numpy as np

from .arrays import Floats, log, log_sum


class Tabulated:
    """Probabilities and moments from the masses of 0, 1, 2, ..."""

    def __init__(self, masses: Floats) -> None:
        self.masses = np.trim_zeros(masses / masses.sum(), "b")
        masses = np.append(self.masses, 0)
        above = np.append(np.cumsum(masses[:0:-1])[::-1], 0)
        self._table = np.array([np.cumsum(masses), above, masses])

    def probabilities(self, times: Floats) -> Floats:
        """Return cdf, survival function and mass function."""
        return self._table[:, np.minimum(times, len(self.masses)).astype(int)]

    def tail(self, horizon: float) -> None:
        """Report that there is no exponential tail."""

    def log_moment(self, order: int) -> float:
        """Return log E[X**order], for order >= 1."""
        return log_sum(log(self.masses) + order * log(np.arange(len(self.masses))))

    def log_variance(self) -> float:
        """Return log Var X."""
        offsets = np.arange(len(self.masses)) - self.masses.argmax()
        return float(log(self.masses @ (offsets - self.masses @ offsets) ** 2))

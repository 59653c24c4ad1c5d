"""Counts of a birth-death model over a fixed period."""

import numpy as np

from .._numerics.arrays import Floats
from .._numerics.period_counts import PeriodCount
from .._numerics.spectrum import Spectrum
from .counts import CountMethods
from .outbreak import Outbreak


def period_methods(
    birth: Floats, death: Floats, start: Floats, time: float, rises: bool
) -> CountMethods:
    """Describe the law of the number of infections if ``rises``, else recoveries, on [0, time]."""
    if birth[0] == 0 and death[1:].all():
        outbreak = Outbreak(birth, death, start)
        if _surely_over(outbreak, time):
            return outbreak.count(rises)
        birth, death, start = outbreak.up, outbreak.down, outbreak.start
    fewest, most = np.flatnonzero(start)[[0, -1]].tolist()
    highest = np.inf
    if time == 0 or not (birth if rises else death).any() or (most == 0 and birth[0] == 0):
        highest = 0
    elif not (death if rises else birth).any():
        highest = len(birth) - 1 - fewest if rises else most
    count = PeriodCount(birth, death, start, time, rises)
    return CountMethods.from_table(lambda: count.table, 0, highest, moments=count)


def _surely_over(outbreak: Outbreak, time: float) -> bool:
    """Tell whether the chance of outlasting a time is too small for a float to hold."""
    # The longest passage is a sum of n exponential stages, none slower than the slowest rate.
    n = len(outbreak.up) - 1
    stages = n + 39 * np.sqrt(n) + 750
    return bool(
        time * outbreak.down[1] > stages
        and time * Spectrum(outbreak.up, outbreak.down).slowest > stages
    )

"""The source papers' algorithms as printed, with misprints corrected.

They are here to be studied and to check the library against. The methods of the models answer
the same questions faster, and at sizes where these fail.
"""

from ._clocks import Uniformised, cayley_hamilton, duration_moments, uniformised
from ._counts import pmf_by_fft
from ._inspections import CumulativeRecursion, cumulative_recursion, mean_inspections, step_bound
from ._quasi_stationary import (
    Iteration,
    beta_binomial,
    conditioned_iteration,
    geometric,
    nasell_iteration,
    one_permanent_case,
    origin_removed,
    small_inflow,
)

__all__ = [
    "CumulativeRecursion",
    "Iteration",
    "Uniformised",
    "beta_binomial",
    "cayley_hamilton",
    "conditioned_iteration",
    "cumulative_recursion",
    "duration_moments",
    "geometric",
    "mean_inspections",
    "nasell_iteration",
    "one_permanent_case",
    "origin_removed",
    "pmf_by_fft",
    "small_inflow",
    "step_bound",
    "uniformised",
]

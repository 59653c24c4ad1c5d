"""The source papers' algorithms as printed, with misprints corrected.

They are here to be studied and to check the library against. The methods of the models answer
the same questions faster, and at sizes where these fail.
"""

from ._clocks import Uniformised, cayley_hamilton, duration_moments, uniformised
from ._inspections import CumulativeRecursion, cumulative_recursion, mean_inspections, step_bound

__all__ = [
    "CumulativeRecursion",
    "Uniformised",
    "cayley_hamilton",
    "cumulative_recursion",
    "duration_moments",
    "mean_inspections",
    "step_bound",
    "uniformised",
]

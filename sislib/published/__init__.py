"""The source papers' algorithms as printed, with misprints corrected.

They are here to be studied and to check the library against. The methods of the models answer
the same questions faster, and at sizes where these fail.
"""

from ._inspections import CumulativeRecursion, cumulative_recursion, mean_inspections, step_bound

__all__ = ["CumulativeRecursion", "cumulative_recursion", "mean_inspections", "step_bound"]

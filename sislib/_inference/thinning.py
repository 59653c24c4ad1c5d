"""Choosing a few weighted draws that give the same forecasts as many, under every prior.

Two draws give much the same forecasts if they are close in the ``forecast_coordinates``:
s for those that act together, and t_j for the lengths of an outbreak. So the kernel is

    k = exp(-|s - s'|**2 / 2) + the mean over j of exp(-(t_j - t'_j)**2 / 2).

A prior multiplies a draw's weight by some r. Multiplying the kernel by the mean over the priors of
r r' makes one set of draws serve them all. The better the rates are known, the fewer are kept.
"""

import numpy as np

from .._numerics.arrays import Floats
from .._numerics.recombination import kernel_features, recombined
from .._observed.design import Design
from .._observed.parameters import part
from .._survey.survey import Survey
from .forecast_coordinates import forecast_coordinates
from .sampling import Draws, Effort


def thinned(draws: Draws, design: Design, survey: Survey, effort: Effort) -> Draws:
    """Return the draws with which to forecast for groups like the survey's last."""
    weights = draws.by_prior.mean(axis=0)
    factors = draws.by_prior / weights
    smooth, sharp = forecast_coordinates(draws.stack, design, survey)

    def kernel(j: int) -> Floats:
        together = np.exp(-((smooth - smooth[:, [j]]) ** 2).sum(axis=0) / 2)
        lengths = np.exp(-((sharp - sharp[:, [j]]) ** 2) / 2).mean(axis=0)
        return np.asarray((together + lengths) * (factors[:, j] @ factors) / len(factors))

    diagonal = 2 * (factors**2).mean(axis=0)
    features = kernel_features(kernel, diagonal, weights, effort.thinning, effort.draws)
    order = np.argsort(sharp[0], kind="stable")
    kept, weights = recombined(np.column_stack([features, factors.T])[order], weights[order])
    return Draws(part(draws.stack, order[kept]), factors[:, order[kept]] * weights)

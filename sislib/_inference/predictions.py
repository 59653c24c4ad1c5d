"""What a fitted model expected at each visit, given the earlier ones."""

from typing import TYPE_CHECKING

import numpy as np

from .._numerics.arrays import Floats, Ints
from . import observation
from .likelihood import Likelihood
from .parameters import Stack, stacked

if TYPE_CHECKING:
    import pandas as pd


def band(laws: Floats, level: float) -> tuple[Ints, Ints, Ints]:
    """Return each law's lower end, median and upper end, with equal tails outside ``level``."""
    cumulative = np.cumsum(laws, axis=-1)
    lower, median, upper = (
        (cumulative < q - 1e-12).sum(axis=-1) for q in ((1 - level) / 2, 0.5, (1 + level) / 2)
    )
    return lower, median, upper


def predictions(likelihood: Likelihood, params: Stack, level: float) -> "pd.DataFrame":
    """Return the later visits, each with the law of its result summarised."""
    columns = np.empty((4, len(likelihood.survey)))
    for size in likelihood.sizes:
        before = np.zeros((len(size.rows), size.N + 1))
        size.filter(stacked(params), before)
        for tested in np.unique(size.tested).tolist():
            rows, results = size.tested == tested, np.arange(tested + 1)
            laws = before[rows] @ observation.chances(size.N, tested, results, params)[0].T
            below = (np.sign(size.positive[rows, None] - results) + 1) / 2
            lower, _, upper = band(laws, level)
            columns[:, size.rows[rows]] = laws @ results, lower, upper, (laws * below).sum(1)
    added = dict(zip(["mean", "lower", "upper", "percentile"], columns, strict=True))
    return likelihood.survey.table().assign(**added)[likelihood.survey.visit > 0]

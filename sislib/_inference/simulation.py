"""Simulated inspection sheets."""

from dataclasses import replace
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._messages import Refusal
from .._models import checks
from .._models.birth_death import BirthDeath, any_model
from .._numerics.arrays import Floats
from .._survey.survey import Survey
from . import observation
from .likelihood import Likelihood
from .parameters import Stack, checked, stacked
from .start import first_law

if TYPE_CHECKING:
    import pandas as pd

MAX_REPEATS = 1_000_000


def simulate_counts(
    model: BirthDeath,
    i0: ArrayLike,
    times: ArrayLike,
    *,
    groups: int = 1,
    tested: ArrayLike | None = None,
    sensitivity: float = 1,
    specificity: float = 1,
    rng: checks.Seed = None,
) -> "pd.DataFrame":
    """Simulate a sheet of inspection counts, in the form that :func:`read_counts` gives.

    Each group follows the model independently. At each visit a fresh random sample is tested.

    Parameters
    ----------
    model
        The model in continuous time.
    i0
        The number infected at time 0, or probabilities for 0..N.
    times
        The times of the visits, in increasing order.
    groups
        The number of groups, which are named "1", "2", and so on.
    tested
        The size of the sample, for all visits or for each; by default everyone.
    sensitivity, specificity
        The chance that the test is right for someone infected, and for someone who is not.
    rng
        A seed or a ``numpy.random.Generator``.

    Examples
    --------
    >>> from sislib import SIS
    >>> simulate_counts(SIS(N=20, beta=2, gamma=1), 5, [0, 1, 2], tested=10, rng=1).shape
    (3, 5)
    """
    import pandas as pd

    any_model(model)
    points, groups = checks.simulation_request(times, checks.whole("groups", groups, 1), False)
    if len(points) == 0 or (np.diff(points) <= 0).any():
        raise Refusal("times must hold at least one time, in increasing order.")
    sizes = checks.numbers("tested", model.N if tested is None else tested)
    if sizes.shape not in ((), points.shape):
        raise Refusal("tested must be one number, or one for each time.")
    for size in np.unique(sizes):
        checks.whole("tested", size, 1, model.N)
    test = checked(sensitivity=sensitivity, specificity=specificity)
    generator = checks.generator("rng", rng)
    hidden = model.simulate(i0, points, groups, generator)
    samples = np.broadcast_to(sizes, hidden.shape).astype(np.int64).ravel()
    columns = {
        "group": np.repeat(np.arange(1, groups + 1), len(points)).astype(str),
        "time": np.tile(points, groups),
        "infected": observation.draw_results(model.N, hidden.ravel(), samples, test, generator),
        "tested": samples,
        "population": model.N,
    }
    return pd.DataFrame(columns)


def resimulate(likelihood: Likelihood, params: Stack, rng: np.random.Generator) -> Survey:
    """Simulate a survey again. First results stay as they are, unless their law was estimated."""
    survey, positive = likelihood.survey, likelihood.survey.positive.copy()
    afresh = likelihood.start == "estimate"
    starts: dict[int, Floats] = {}
    for size in likelihood.sizes:
        laws = first_law(size.N, stacked(params)) if afresh else size.opening(stacked(params))[1][0]
        starts.update(zip(size.rows[size.first], cycle(laws)))
    for rows in np.split(np.arange(len(survey)), survey.first[1:]):
        N, drawn = int(survey.size[rows[0]]), rows if afresh else rows[1:]
        times = survey.time[drawn] - survey.time[rows[0]]
        (hidden,) = likelihood.model(params, N).simulate(starts[rows[0]], times, 1, rng)
        positive[drawn] = observation.draw_results(N, hidden, survey.tested[drawn], params, rng)
    return replace(survey, positive=positive)


def seeds_for(repeats: int, rng: checks.Seed) -> list[int]:
    """Give each repeat its own seed in advance, so that it does not matter where it runs."""
    repeats = checks.whole("repeats", repeats, 1, MAX_REPEATS)
    return list(checks.generator("rng", rng).integers(2**63, size=repeats).tolist())

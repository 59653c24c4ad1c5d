"""The exact likelihood of a survey, at a stack of parameter values at once."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._messages import Refusal
from .._models import checks
from .._models.sis import SIS
from .._numerics.arrays import Floats
from .._numerics.limits import require_dense, require_entries, require_work
from .._numerics.stacks import BATCH_ENTRIES, SMALL
from .._survey.reading import read_survey
from .._survey.survey import Survey
from .filtering import FLOOR, SameSize, split
from .parameters import Stack, checked, part, stacked
from .progress import counted


class Likelihood:
    """A survey, arranged once so that many parameter values can be tried."""

    def __init__(self, survey: Survey, per_person: bool) -> None:
        checks.flag("external_per_person", per_person)
        self.survey, self.per_person = survey, per_person
        largest = int(survey.size.max())
        remedy = "Split the population into the groups that really mix, or use fewer rows."
        require_dense(largest, "The likelihood", remedy)
        require_entries(4.0 * (survey.size + 1).sum(), "The likelihood", remedy)
        by_size = split(np.arange(len(survey)), survey.size)
        self.sizes = [SameSize(survey, rows, per_person) for rows in by_size]
        self._place = np.argsort(np.concatenate([size.rows[size.order] for size in self.sizes]))
        self.work = sum(size.work() for size in self.sizes)
        require_work(self.work, "The likelihood", "Round the times, so that gaps repeat.")
        held = len(np.unique(survey.gaps)) * (largest + 1) ** 2 + len(survey)
        self._batch = max(1, BATCH_ENTRIES // held) if largest < SMALL else 1

    def of(self, survey: Survey) -> "Likelihood":
        """Return the same model's likelihood of another survey."""
        return Likelihood(survey, self.per_person)

    def model(self, params: Stack, N: int) -> SIS:
        """Return the model for a group of size N, at one value of the parameters."""
        external = params["external"] * (N if self.per_person else 1)
        return SIS(N, params["beta"], params["gamma"], external)

    def batches(self, stack: Stack) -> Iterator[Stack]:
        """Divide a stack into parts that are small enough to work on at once."""
        stack = stacked(stack)
        for first in range(0, len(stack["beta"]), self._batch):
            yield part(stack, slice(first, first + self._batch))

    def chances(self, stack: Stack) -> Floats:
        """Entry [trial, row]: the chance of the row, given the earlier rows of its group."""
        parts = [
            np.hstack([size.chances(batch) for size in self.sizes]) for batch in self.batches(stack)
        ]
        return np.vstack(parts)[:, self._place]

    def terms(self, stack: Stack) -> Floats:
        """Return the logarithms of those chances, kept finite so that a search can go on."""
        return np.log(np.maximum(self.chances(stack), FLOOR))

    def totals(self, stack: Stack) -> Floats:
        """Return the log-likelihood of each trial."""
        batches = [*self.batches(stack)]
        return np.concatenate(
            [
                sum(
                    np.log(np.maximum(size.chances(batch), FLOOR)).sum(axis=1)
                    for size in self.sizes
                )
                for batch in counted(batches, "Weighing parameter values", len(batches))
            ]
        )

    def counts_now(self, stack: Stack) -> Floats:
        """Entry [trial, i]: for a survey of one group, the chance of i cases at its last visit."""
        (size,) = self.sizes
        return np.vstack([size.filter(batch)[1][:, 0] for batch in self.batches(stack)])

    def reappearance(self, held: Stack) -> Refusal | None:
        """Explain the first case to follow a clean census, if the held values rule that out."""
        if [held.get(name) for name in ("external", "sensitivity", "specificity")] != [0, 1, 1]:
            return None
        survey, rows = self.survey, np.arange(len(self.survey))
        clean = (survey.positive == 0) & (survey.tested == survey.size)
        last_clean = np.maximum.accumulate(np.where(clean, rows, -1))
        for row in np.flatnonzero((survey.positive > 0) & (last_clean >= rows - survey.visit))[:1]:
            return self._impossible(
                row,
                "reappearance",
                f": everyone tested negative in row {survey.rows[last_clean[row]]}, and with a "
                "perfect test and no external infection cases cannot reappear. Allow external "
                "infection (external=None estimates it), or give a sensitivity below 1.",
            )
        return None

    def objection(self, params: Stack) -> Refusal | None:
        """Explain the first row that these parameters rule out, if there is one."""
        for row in np.flatnonzero(self.chances(params)[0] < FLOOR)[:1]:
            return self.reappearance(params) or self._impossible(
                row,
                "impossible",
                f" at these rates, or has a probability below {FLOOR}. Check the row, estimate a "
                "rate that is held, or give a sensitivity and specificity below 1.",
            )
        return None

    def _impossible(self, position: int, kind: str, why: str) -> Refusal:
        survey = self.survey
        return Refusal(
            "Row {row} (group {group!r}, time {time:g}, {positive} infected) is impossible{why}",
            kind,
            row=survey.rows[position],
            group=survey.group[position],
            time=survey.time[position],
            positive=survey.positive[position],
            why=why,
        )


def log_likelihood(
    data: Any,
    *,
    beta: float,
    gamma: float,
    external: float = 0,
    sensitivity: float = 1,
    specificity: float = 1,
    external_per_person: bool = False,
) -> float:
    r"""Return the exact log-likelihood of inspection counts under the SIS model.

    It is :math:`\sum \log P(y_k \mid y_0, \dots, y_{k-1})` over each group's later visits, with a
    flat prior on the true count at the first. Those tested are a random sample, drawn without
    replacement. The law of the true count is carried from visit to visit. Data that are impossible
    give ``-inf``, with a warning that names the row.

    Parameters
    ----------
    data
        A DataFrame or a file, as for :func:`read_counts`, with groups of up to 3,000.
    beta, gamma, external
        The rates of :class:`SIS`, per unit of the data's time.
    sensitivity, specificity
        The chance that the test is right for someone infected, and for someone who is not.
    external_per_person
        If true, ``external`` is the hazard for each susceptible person, so that a group of N has
        N times that rate. This suits groups of different sizes.

    Examples
    --------
    >>> import pandas as pd
    >>> data = pd.DataFrame({"time": [0, 3], "infected": 1, "tested": 1, "population": 1})
    >>> round(log_likelihood(data, beta=0, gamma=0.5), 9)  # no recovery in 3 days
    -1.5
    """
    test = {"sensitivity": sensitivity, "specificity": specificity}
    params = checked(beta=beta, gamma=gamma, external=external, **test)
    likelihood = Likelihood(read_survey(data), external_per_person)
    chances = likelihood.chances(params)
    if chances.min() < FLOOR:
        warnings.warn(str(likelihood.objection(params)), RuntimeWarning, stacklevel=2)
        return -np.inf
    return float(np.log(chances).sum())

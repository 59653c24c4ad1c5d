"""The exact likelihood of inspection counts, by filtering the hidden count forwards."""

import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._models import checks
from .._models.sis import SIS
from .._numerics.arrays import Floats, Ints, normalised
from .._numerics.evolution import Continuous
from .._numerics.limits import require_dense, require_entries, require_work
from .._numerics.paths import merged
from . import observation
from .reading import read_counts

if TYPE_CHECKING:
    import pandas as pd

Params = Mapping[str, float]

FLOOR = 1e-300  # a visit less likely than this is treated as impossible
_POOLING_ROUNDS = 20


class Filtered(NamedTuple):
    """For each row, the chance of its result given the earlier ones, and the hidden count's law."""

    chances: Floats
    before: Floats  # before the row's result is known
    after: Floats


class SameSize:
    """All the groups of one size, which share their transition matrices."""

    def __init__(self, N: int, rows: Ints, visit: Ints, gaps: Floats, results: Ints) -> None:
        self.N, self.rows, self.visit = N, rows, visit
        self.tested, self.positive = results.T
        self._later = np.flatnonzero(visit)
        self._results, self._result_of = np.unique(results, axis=0, return_inverse=True)
        self._gaps, gap_of = np.unique(gaps[self._later], return_inverse=True)
        self._rows_by_gap = _split(self._later, gap_of)
        # Rows with the same visit number and gap move on together.
        turn = visit[self._later] * len(self._gaps) + gap_of
        turns = np.unique(turn) % max(len(self._gaps), 1)
        self._schedule = list(zip(turns.tolist(), _split(self._later, turn), strict=True))
        self._test: tuple[float, float] | None = None
        self._chances = np.empty(0)

    def work(self) -> float:
        """Estimate the work of one pass, with about one recovery a person between visits."""
        evolution = Continuous(*SIS(self.N, 2, 1)._moves())
        return sum(evolution.propagation_work(1.0, len(rows)) for rows in self._rows_by_gap)

    def hides_counts(self, test: tuple[float, float]) -> bool:
        """Tell whether any result leaves the true count in doubt."""
        return test != (1, 1) or bool((self.tested < self.N).any())

    def step_chances(self, model: SIS, test: tuple[float, float]) -> Floats:
        """Return the chance of each row given the earlier ones; it is 1 for a first visit."""
        if self.hides_counts(test):
            return self.filter(model, test).chances
        # Nothing is hidden, so each chance is one entry of a transition matrix.
        chances, evolution = np.ones(len(self.rows)), Continuous(*model._moves())
        pairs = [(self.positive[rows - 1], self.positive[rows]) for rows in self._rows_by_gap]
        for rows, entries in zip(
            self._rows_by_gap, evolution.entries(self._gaps, pairs), strict=True
        ):
            chances[rows] = entries
        return chances

    def filter(self, model: SIS, test: tuple[float, float], pooled: bool = False) -> Filtered:
        """Carry the law of the hidden count from visit to visit.

        The prior at the first is flat or, if ``pooled``, the one that all first visits suggest.
        """
        if test != self._test:
            self._chances = observation.chances(
                self.N, self._results[:, 0], self._results[:, 1], *test
            )
            self._test = test
        seen = self._chances[self._result_of.ravel()]
        before, after = np.full(seen.shape, 1 / (self.N + 1)), normalised(seen)
        first = self.visit == 0
        for _ in range(_POOLING_ROUNDS * pooled):  # expectation-maximisation
            after[first] = normalised(seen[first] * after[first].mean(axis=0))
        chances = np.ones(len(seen))
        uses = [len(rows) for rows in self._rows_by_gap]
        moves: list[Callable[[Floats], Floats]]
        moves = Continuous(*model._moves()).propagators(self._gaps, uses)
        for gap, rows in self._schedule:
            before[rows] = predicted = moves[gap](after[rows - 1])
            joint = predicted * seen[rows]
            chances[rows] = total = joint.sum(axis=1)
            if total.min() < FLOOR:  # start afresh there, so that later rows still count
                joint[total < FLOOR] = after[rows[total < FLOOR]]
                total = joint.sum(axis=1)
            after[rows] = joint / total[:, None]
        return Filtered(chances, before, after)


def _split(items: Ints, keys: Ints) -> list[Ints]:
    """Divide the items by key, in ascending order of key."""
    order = np.argsort(keys, kind="stable")
    return np.split(items[order], np.flatnonzero(np.diff(keys[order])) + 1) if len(items) else []


class Likelihood:
    """A table of counts, arranged once so that many parameter values can be tried."""

    def __init__(self, data: "pd.DataFrame", per_person: bool) -> None:
        checks.flag("external_per_person", per_person)
        self.data, self.per_person = data, per_person
        self.population = data["population"].to_numpy()
        self.visit = data.groupby("group", sort=False).cumcount().to_numpy()
        self.gaps = merged(np.diff(data["time"].to_numpy(), prepend=0))
        results = data[["tested", "infected"]].to_numpy()
        remedy = "Split the population into the groups that really mix, or use fewer rows."
        require_dense(int(self.population.max()), "The likelihood", remedy)
        require_entries(4.0 * (self.population + 1).sum(), "The likelihood", remedy)
        self.sizes = [
            SameSize(int(self.population[r[0]]), r, self.visit[r], self.gaps[r], results[r])
            for r in _split(np.arange(len(data)), self.population)
        ]
        self.work = sum(size.work() for size in self.sizes)
        require_work(self.work, "The likelihood", "Round the times, so that gaps repeat.")

    def model(self, params: Params, N: int) -> SIS:
        """Return the model for a group of size N."""
        external = params["external"] * (N if self.per_person else 1)
        return SIS(N, params["beta"], params["gamma"], external)

    def chances(self, params: Params) -> Floats:
        """Return the chance of each row, given the earlier rows of its group."""
        chances = np.empty(len(self.data))
        for size in self.sizes:
            chances[size.rows] = size.step_chances(self.model(params, size.N), accuracies(params))
        return chances

    def terms(self, params: Params) -> Floats:
        """Return the log chance of each row, kept finite so that a search can go on."""
        return np.log(np.maximum(self.chances(params), FLOOR))

    def reappearance(self, held: Params) -> str | None:
        """Explain the first case to follow a clean census, if the held values rule that out."""
        if (rows := self.reappearing_rows(held)) is None:
            return None
        return (
            f"{self._place(rows[1])} is impossible: everyone tested negative in row "
            f"{self.data.index[rows[0]]}, and with a perfect test and no external "
            "infection cases cannot reappear. Allow external infection (external=None "
            "estimates it), or give a sensitivity below 1."
        )

    def reappearing_rows(self, held: Params) -> tuple[int, int] | None:
        """Return the positions of that census and that case."""
        if [held.get(name) for name in ("external", "sensitivity", "specificity")] != [0, 1, 1]:
            return None
        positive = self.data["infected"].to_numpy() > 0
        clean = ~positive & (self.data["tested"].to_numpy() == self.population)
        rows = np.arange(len(clean))
        last_clean = np.maximum.accumulate(np.where(clean, rows, -1))
        for row in np.flatnonzero(positive & (last_clean >= rows - self.visit))[:1]:
            return int(last_clean[row]), int(row)
        return None

    def objection(self, params: Params) -> str | None:
        """Explain the first row that these parameters rule out, if there is one."""
        for row in np.flatnonzero(self.chances(params) < FLOOR)[:1]:
            return self.reappearance(params) or (
                f"{self._place(row)} is impossible at these rates, or has a probability below "
                f"{FLOOR}. Check the row, estimate a rate that is held, or give a sensitivity and "
                "specificity below 1."
            )
        return None

    def _place(self, position: int) -> str:
        row = self.data.iloc[position]
        return (
            f"Row {self.data.index[position]} (group {row['group']!r}, time {row['time']:g}, "
            f"{row['infected']} infected)"
        )


def accuracies(params: Params) -> tuple[float, float]:
    """Return the sensitivity and the specificity."""
    return params["sensitivity"], params["specificity"]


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
    rates = {"beta": beta, "gamma": gamma, "external": external}
    params = {name: checks.rate(name, value) for name, value in rates.items()}
    params["sensitivity"], params["specificity"] = observation.check_test(sensitivity, specificity)
    likelihood = Likelihood(read_counts(data), external_per_person)
    chances = likelihood.chances(params)
    if chances.min() < FLOOR:
        warnings.warn(str(likelihood.objection(params)), RuntimeWarning, stacklevel=2)
        return -np.inf
    return float(np.log(chances).sum())

"""The posterior distribution of the parameters, as weighted draws. This is the only sampler.

With z the normal scores of the priors, and L the likelihood, Bayes' rule gives

    log posterior(z) = log L(z) - |z|**2 / 2 + a constant.

A rival prior has the scores centred at some m, and so only adds m . z to that. One set of trials
therefore serves them all. The trials are doubled until they are accurate enough, or too much work.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, ndtri

from .._numerics import importance
from .._numerics.arrays import Floats, normalised
from .._numerics.limits import MAX_WORK
from .._numerics.optimise import Maximum, maximise
from .._observed.parameters import FIRST_LAW, Stack, part, reproduction, stacked, tests
from .forecast_coordinates import forecast_coordinates
from .likelihood import Likelihood
from .priors import Prior, with_defaults

FEWEST_TRIALS = 128
_MOST_OVERRUN = 5  # times the error allowed, past which it is worth no more work
_LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_NEGLIGIBLE = 1e-5  # the weight of all the trials that are dropped


class Effort(NamedTuple):
    """How accurate to be. Work is in the units of ``limits``, and errors are in a probability."""

    error: float  # at which the trials are enough
    trials: int  # the most
    work: float  # that it is worth to halve that error; twice the error is worth four times it
    thinning: float  # the error that thinning may leave in a single draw, most of which cancels
    draws: int  # about the most that thinning keeps
    quantiles: bool = False  # those of the parameters must be as good, though they are not smooth


FOR_QUANTILES = Effort(0.002, 2**18, MAX_WORK, 0.002, 250, quantiles=True)
FOR_AN_OUTLOOK = Effort(0.0005, 2**14, 4e8, 0.002, 200)
FOR_A_REPORT = Effort(0.001, 2**13, 2e8, 0.01, 150)
FOR_A_ROUGH_BOUND = Effort(1, FEWEST_TRIALS, 0, 1, 1)


class Draws(NamedTuple):
    """Parameter values, with an array for each name, and a row of weights for each prior."""

    stack: Stack
    by_prior: Floats

    @classmethod
    def certain(cls, values: Stack) -> "Draws":
        return cls(stacked(values), np.ones((1, 1)))

    @property
    def weights(self) -> Floats:
        """Those under the prior itself, and not a rival."""
        return np.asarray(self.by_prior[0])

    def quantiles(self, name: str, levels: ArrayLike) -> Floats:
        """Return quantiles of a parameter, or of a reproduction number."""
        values = self.stack[name] if name in self.stack else reproduction(self.stack, name)
        return _quantiles(values, self.weights, np.asarray(levels, dtype=float))


class Sampled(NamedTuple):
    """Draws, the ``error`` in a probability that they give, and the peak of their density."""

    draws: Draws
    error: float
    mode: dict[str, float]
    scores: dict[str, float]  # at the mode


def sample(
    likelihood: Likelihood,
    held: Stack,
    priors: Mapping[str, Prior],
    effort: Effort,
    guess: Stack | None = None,
    rivals: Sequence[Mapping[str, float]] = (),
) -> Sampled:
    """Draw from the posterior. Each of the ``rivals`` gives the mean scores of another prior."""
    density = _Density(likelihood, held, with_defaults(likelihood, held, priors))
    names = [*density.priors]
    top = density.peak(guess)
    mode = {name: float(values[0]) for name, values in density.stack(top.point[None]).items()}
    if objection := likelihood.objection(mode):
        raise objection
    if not names:
        return Sampled(Draws.certain(mode), 0, mode, {})
    density.likelihood = likelihood.quickened(mode)
    shifts = np.array([[each.get(name, 0) for name in names] for each in [{}, *rivals]])
    found = importance.samples(
        lambda scores: density.logs(scores, top.point) + shifts @ scores.T,
        top.point,
        top.covariance,
        density.towards_high_R0(top.point),
        FEWEST_TRIALS,
    )
    for trials in found:
        stack = density.stack(trials.points)
        error = max(
            map(trials.error, _test_functions(Draws(stack, trials.weights), density, effort))
        )
        worth = min(effort.work * min(error / effort.error, _MOST_OVERRUN) ** 2, MAX_WORK / 2)
        size = len(trials.points)
        is_enough = error < effort.error or size * density.likelihood.work > worth
        # The first few trials are too few to judge their own error.
        if (is_enough and size > FEWEST_TRIALS) or size >= effort.trials:
            break
    weights = trials.weights.max(axis=0)
    order = np.argsort(weights, kind="stable")
    used = np.sort(order[weights[order].cumsum() > _NEGLIGIBLE])
    draws = Draws(part(stack, used), normalised(trials.weights[:, used]))
    return Sampled(draws, error, mode, dict(zip(names, top.point.tolist(), strict=True)))


class _Density:
    """The posterior density of the scores."""

    def __init__(self, likelihood: Likelihood, held: Stack, priors: Mapping[str, Prior]) -> None:
        self.likelihood, self._held, self.priors = likelihood, held, priors

    def stack(self, scores: Floats) -> dict[str, Floats]:
        """Return the parameters at each row of scores."""
        pairs = zip(self.priors.items(), scores.T, strict=True)
        return stacked({**self._held, **{name: prior(column) for (name, prior), column in pairs}})

    def logs(self, scores: Floats, peak: Floats) -> Floats:
        """Return its logarithm, or -inf for trials so much further out than the peak as to be idle.

        Those can have rates that are slow to work with.
        """
        logs, stack = -(scores**2).sum(axis=1) / 2, self.stack(scores)
        used = logs > -((np.linalg.norm(peak) + 8) ** 2) / 2
        used &= np.all([se + sp > 1 for se, sp in tests(stack)], axis=0)
        logs[~used] = -np.inf
        logs[used] += self.likelihood.totals(part(stack, used))
        return logs

    def peak(self, guess: Stack | None) -> Maximum:
        """Climb from the best of some trials: on the way to a guess, or else all over the prior."""
        centre = np.zeros(len(self.priors))
        if guess is None:
            starts = ndtri(importance.lattice(FEWEST_TRIALS, len(centre)))
        else:
            grid = np.linspace(-4, 4, 161)
            scores = [grid[np.abs(at(grid) - guess[x]).argmin()] for x, at in self.priors.items()]
            starts = np.outer([0, 0.3, 0.6, 1], scores)
        start = starts[self.logs(starts, centre).argmax()] if len(centre) else centre
        return maximise(
            lambda scores: np.hstack([self.likelihood.terms(self.stack(scores)), -(scores**2) / 2]),
            start,
            tolerance=0.1,
        )

    def towards_high_R0(self, point: Floats) -> Floats:
        """Return the direction in which R0 rises, since forecasts are sharpest to that."""
        steps = np.eye(len(point)) / 10
        ahead, behind = (reproduction(self.stack(point + x)) for x in (steps, -steps))
        return np.asarray(np.arctan(ahead) - np.arctan(behind))


def _test_functions(draws: Draws, density: _Density, effort: Effort) -> list[Floats]:
    """Return columns by whose means the trials are judged: steps in each quantity that matters."""
    stack, weights, likelihood = draws.stack, draws.weights, density.likelihood
    if effort.quantiles:
        values = [stack[name] for name in density.priors if name not in FIRST_LAW]
        return [
            1.0 * (each[:, None] <= _quantiles(each, weights, _LEVELS))
            for each in [*values, reproduction(stack)]
        ]
    survey = likelihood.survey
    largest = survey.part([survey.last[survey.size[survey.last].argmax()]])
    smooth, sharp = forecast_coordinates(stack, likelihood.design, largest)
    return [
        expit(2 * (each[:, None] - _quantiles(each, weights, _LEVELS)))
        for each in [*smooth, *sharp]
    ]


def _quantiles(values: Floats, weights: Floats, levels: Floats) -> Floats:
    return np.asarray(np.quantile(values, levels, method="inverted_cdf", weights=weights))

"""Finding the best parameters."""

import numpy as np

from .._numerics.arrays import Floats
from .._numerics.optimise import Maximum, maximise
from .likelihood import Likelihood
from .parameters import PARAMETERS, RATES, Scale, Stack

OFF_THE_EDGE = 0.05  # 0 is a stationary point of every coordinate, so a search never starts there
CHEAP_WORK = 3e6


class Search:
    """The likelihood as a function of the coordinates of the free parameters."""

    def __init__(self, likelihood: Likelihood, held: Stack) -> None:
        self.likelihood, self.held = likelihood, dict(held)
        size, gaps = likelihood.survey.size, likelihood.survey.gaps[likelihood.survey.visit > 0]
        usual, shortest = (float(np.median(gaps)), float(gaps.min())) if len(gaps) else (1.0, 1.0)
        people = 1 if likelihood.per_person else float(np.median(size))
        scale = Scale(usual, shortest, people / size.max())
        self.axes = {name: row.axis(scale) for name, row in PARAMETERS.items() if name not in held}
        self.free = list(self.axes)

    def stack(self, points: Floats) -> Stack:
        """Return all the parameters at a point, or at each row of points."""
        pairs = zip(self.axes.items(), points.T, strict=True)
        return self.held | {name: axis.value(x) for (name, axis), x in pairs}

    def params(self, point: Floats) -> dict[str, float]:
        """Return the parameters at one point, in the table's order."""
        stack = self.stack(np.where(np.abs(point) > 1e-12, point, 0))
        return {name: float(stack[name]) for name in PARAMETERS}

    def point(self, params: Stack) -> Floats:
        """Return the coordinates of the free parameters."""
        return np.array([axis.coordinate(params[name]) for name, axis in self.axes.items()]).T

    def terms(self, points: Floats) -> Floats:
        """Return the log-likelihood of each visit, at each row of points."""
        return self.likelihood.terms(self.stack(points))

    def starts(self) -> Floats:
        """Return one rough estimate or, where trials are cheap, the best two of several."""
        if not self.free:
            return np.empty((1, 0))
        guess = self._rough_estimate()
        if self.likelihood.work > CHEAP_WORK:
            return self.point(guess)[None]
        speed, contagion = np.repeat([0.15, 1, 4], 2), np.tile([0.25, 1], 3)
        factors = dict(zip(RATES, [speed * contagion, speed, speed / contagion], strict=True))
        trials = self.point({name: guess[name] * factors.get(name, np.ones(6)) for name in guess})
        return trials[np.argsort(-self.terms(trials).sum(axis=1), kind="stable")[:2]]

    def best(self, starts: Floats) -> Maximum:
        """Climb from each start, and move a parameter to its edge if that costs nothing."""
        climbs = (maximise(self.terms, np.maximum(start, OFF_THE_EDGE)) for start in starts)
        top = max(climbs, key=lambda found: found.value)
        signs = np.where(top.point < 0, -1, 1)
        top = top._replace(
            point=self.point(self.stack(top.point)),
            covariance=top.covariance * np.outer(signs, signs),
        )
        for k in np.flatnonzero(top.point < OFF_THE_EDGE):
            edge = np.where(np.arange(len(self.free)) == k, 0, top.point)
            if (value := float(self.terms(edge[None]).sum())) > top.value - 1e-6:
                top = top._replace(point=edge, value=value)
        return top

    def _rough_estimate(self) -> dict[str, float]:
        """Match the sum of the changes to rises minus falls, and of their squares to their sum."""
        likelihood, survey = self.likelihood, self.likelihood.survey
        later, N, tested = np.flatnonzero(survey.visit), survey.size, survey.tested
        share = survey.positive / tested
        noise = N**2 * share * (1 - share) * (1 / tested - 1 / N)
        change = (N * np.diff(share, prepend=0))[later]
        squares = (change**2).sum()
        events = max(squares - 2 * noise[later].sum(), squares / 10, 1)
        net = float(np.clip(change.sum(), -0.8 * events, 0.8 * events))
        middle = np.clip(
            (share[later] + share[later - 1]) / 2, 0.02 / N[later], 1 - 0.02 / N[later]
        )
        exposure = N[later] * survey.gaps[later]
        outside = (1 - middle) @ (exposure if likelihood.per_person else survey.gaps[later])
        from_outside = 0 if "external" in self.held else 1 if self.held.get("beta") == 0 else 0.2
        rises, falls = (events + net) / 2, (events - net) / 2
        return {
            "beta": float(rises * (1 - from_outside) / (exposure @ (middle * (1 - middle)))),
            "gamma": float(falls / (exposure @ middle)),
            "external": float(rises * from_outside / outside),
            "sensitivity": 0.85,
            "specificity": 0.97,
        }

"""Finding the best parameters, and how far each can be moved before the data object."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from .._models.sis import SIS
from .._numerics.arrays import Floats
from .._numerics.optimise import Maximum, maximise
from .likelihood import Likelihood, Params

RATES = ("beta", "gamma", "external")
ACCURACIES = ("sensitivity", "specificity")

_OFF_THE_EDGE = 0.05  # 0 is a stationary point of every coordinate, so a search never starts there
_HEADROOM = 3.0  # a profile stops this far short of the limit, so that other rates can follow it
CHEAP_WORK = 3e6


@dataclass(frozen=True)
class Axis:
    """A coordinate for one parameter, in which the edge of its range is an ordinary point, 0.

    A rate is ``unit * sinh(x)**2``, which is logarithmic when large. An accuracy, which has no
    unit, is ``1 - sin(x)**2 / 2``, so that the test stays better than a coin.
    """

    unit: float | None
    limit: float

    def value(self, x: float) -> float:
        """Return the parameter at a coordinate."""
        x = min(abs(x), self.limit) if abs(x) > 1e-12 else 0.0
        return float(1 - np.sin(x) ** 2 / 2 if self.unit is None else self.unit * np.sinh(x) ** 2)

    def coordinate(self, value: float) -> float:
        """Return the coordinate of a parameter."""
        if self.unit is None:
            return float(np.arcsin(np.sqrt(2 * (1 - value))))
        return min(float(np.arcsinh(np.sqrt(value / self.unit))), self.limit)


def axes_for(likelihood: Likelihood) -> dict[str, Axis]:
    """Scale the rates by the gaps, up to where every gap is a thousand infectious periods."""
    gaps = likelihood.gaps[likelihood.visit > 0]
    usual, shortest = (float(np.median(gaps)), float(gaps.min())) if len(gaps) else (1.0, 1.0)
    limit = float(np.arcsinh(np.sqrt(1e3 / shortest * usual / 0.05))) + _HEADROOM
    people = 1 if likelihood.per_person else float(np.median(likelihood.population))
    rate, accuracy = Axis(0.05 / usual, limit), Axis(None, np.pi / 2 - 0.01)
    # A rate from outside matters when it brings the group one case, or infects all of it.
    external = Axis(0.05 / usual * people / likelihood.population.max(), limit + 4)
    ratio = Axis(0.05, 8.0 + _HEADROOM)
    return {"beta": rate, "gamma": rate, "external": external, "R0": ratio} | dict.fromkeys(
        ACCURACIES, accuracy
    )


class Search:
    """The likelihood as a function of the coordinates of the free parameters."""

    def __init__(self, likelihood: Likelihood, held: Params) -> None:
        self.likelihood, self.held = likelihood, dict(held)
        self.free = [name for name in RATES + ACCURACIES if name not in held]
        self.axes = axes_for(likelihood)

    def params(self, point: Floats) -> dict[str, float]:
        """Return all five parameters at a point."""
        found = {name: self.axes[name].value(x) for name, x in zip(self.free, point, strict=True)}
        return {name: (self.held | found)[name] for name in RATES + ACCURACIES}

    def point(self, params: Params) -> Floats:
        """Return the coordinates of the free parameters."""
        return np.array([self.axes[name].coordinate(params[name]) for name in self.free])

    def terms(self, point: Floats) -> Floats:
        """Return the log-likelihood of each row."""
        return self.likelihood.terms(self.params(point))

    def folded(self, point: Floats) -> Floats:
        """Return the equivalent point that lies between 0 and the limits."""
        return np.minimum(np.abs(point), [self.axes[name].limit for name in self.free])

    def starts(self) -> list[Floats]:
        """Return one rough estimate or, where trials are cheap, the best two of several."""
        guess = self._rough_estimate()
        if self.likelihood.work > CHEAP_WORK:
            return [self.point(guess)]
        trials = [
            self.point(
                guess
                | {name: guess[name] * speed for name in RATES}
                | {"beta": guess["beta"] * speed * contagion}
                | {"external": guess["external"] * speed / contagion}
            )
            for speed in (0.15, 1, 4)
            for contagion in (0.25, 1)
        ]
        return sorted(trials, key=lambda point: -self.terms(point).sum())[:2]

    def best(self, starts: list[Floats]) -> Maximum:
        """Climb from each start, and move a parameter to its edge if that costs nothing."""
        climbs = (maximise(self.terms, np.maximum(start, _OFF_THE_EDGE)) for start in starts)
        top = max(climbs, key=lambda found: found.value)
        signs = np.where(top.point < 0, -1, 1)
        top = top._replace(
            point=self.folded(top.point), covariance=top.covariance * np.outer(signs, signs)
        )
        for k in np.flatnonzero(top.point < _OFF_THE_EDGE):
            edge = np.where(np.arange(len(self.free)) == k, 0, top.point)
            if (value := float(self.terms(edge).sum())) > top.value - 1e-6:
                top = top._replace(point=edge, value=value)
        return top

    def _rough_estimate(self) -> dict[str, float]:
        """Match the sum of the changes to rises minus falls, and of their squares to their sum."""
        likelihood, data = self.likelihood, self.likelihood.data
        later, N = np.flatnonzero(likelihood.visit), likelihood.population
        tested = data["tested"].to_numpy()
        share = data["infected"].to_numpy() / tested
        noise = N**2 * share * (1 - share) * (1 / tested - 1 / N)
        change = (N * np.diff(share, prepend=0))[later]
        squares = (change**2).sum()
        events = max(squares - 2 * noise[later].sum(), squares / 10, 1)
        net = float(np.clip(change.sum(), -0.8 * events, 0.8 * events))
        middle = np.clip(
            (share[later] + share[later - 1]) / 2, 0.02 / N[later], 1 - 0.02 / N[later]
        )
        exposure = N[later] * likelihood.gaps[later]
        outside = (1 - middle) @ (exposure if likelihood.per_person else likelihood.gaps[later])
        from_outside = 0 if "external" in self.held else 1 if self.held.get("beta") == 0 else 0.2
        rises, falls = (events + net) / 2, (events - net) / 2
        return {
            "beta": float(rises * (1 - from_outside) / (exposure @ (middle * (1 - middle)))),
            "gamma": float(falls / (exposure @ middle)),
            "external": float(rises * from_outside / outside),
            "sensitivity": 0.85,
            "specificity": 0.97,
        }


class Profile:
    """The best log-likelihood that can be had with one parameter, or R0, held at each value."""

    def __init__(self, search: Search, top: Maximum, name: str) -> None:
        self._search, self._top, self._name, self._axis = search, top, name, search.axes[name]
        free = search.free
        self._set = name if name != "R0" else "beta" if "beta" in free else "gamma"
        self._others = [k for k, other in enumerate(free) if other != self._set]
        self._centre = self._coordinate(top.point)
        nudged = [self._coordinate(top.point + 1e-6 * unit) for unit in np.eye(len(free))]
        gradient = (np.array(nudged) - self._centre) / 1e-6
        variance = float(gradient @ top.covariance @ gradient)
        self._width = float(np.clip(np.sqrt(variance), 1e-4, 0.4)) if variance else 0.4
        self._drift = (top.covariance @ gradient)[self._others] / (variance or 1)
        self._solved = {self._centre: (top.value, top.point[self._others])}
        self.highest = top.value

    def end(self, drop: float, outwards: bool) -> float:
        """Return where the profile has fallen by ``drop``, going towards or away from the edge."""
        farthest = self._axis.limit - (_HEADROOM if self._axis.unit else 0)
        limit, sign = (farthest, 1) if outwards else (0.0, -1)

        def excess(x: float) -> float:  # nearly linear in x
            return float(np.sqrt(max(self._top.value - self._at(x), 0)) - np.sqrt(drop))

        inner, step = self._centre, self._width * np.sqrt(2 * drop) * 1.1
        while sign * (limit - inner) > 0:
            outer = min(inner + step, limit) if outwards else max(inner - step, 0)
            if excess(outer) >= 0:
                return self._axis.value(brentq(excess, inner, outer, xtol=1e-4 * self._width))
            if outwards and self._axis.unit and self._others_ran_off(outer):
                break
            inner, step = outer, min(1.5 * step, 1.0)
        return np.inf if outwards and self._axis.unit else self._axis.value(limit)

    def _others_ran_off(self, x: float) -> bool:
        """Tell whether another rate has followed this one out to where it is as good as endless."""
        axes = [self._search.axes[self._search.free[k]] for k in self._others]
        pairs = zip(axes, self._solved[x][1], strict=True)
        return self._name != "R0" and any(a.unit and y > a.limit - _HEADROOM for a, y in pairs)

    def _coordinate(self, point: Floats) -> float:
        params = self._search.params(point)
        return self._axis.coordinate(ratio(params) if self._name == "R0" else params[self._name])

    def _at(self, x: float) -> float:
        if x not in self._solved:
            terms = self._terms_given(self._axis.value(x))
            nearest = self._solved[min(self._solved, key=lambda known: abs(known - x))][1]
            starts = [np.maximum(start, _OFF_THE_EDGE) for start in (self._predict(x), nearest)]
            found = maximise(terms, max(starts, key=lambda y: terms(y).sum()), tolerance=1e-3)
            self._solved[x] = found.value, np.abs(found.point)
            self.highest = max(self.highest, found.value)
        return self._solved[x][0]

    def _predict(self, x: float) -> Floats:
        """Follow the ridge through the two nearest solutions."""
        first, *rest = sorted(self._solved, key=lambda known: abs(known - x))
        here = self._solved[first][1]
        apart = [known for known in rest if abs(known - first) > 0.05 * self._width]
        drift = (self._solved[apart[0]][1] - here) / (apart[0] - first) if apart else self._drift
        return np.asarray(here + drift * (x - first))

    def _terms_given(self, value: float) -> Callable[[Floats], Floats]:
        def terms(others: Floats) -> Floats:
            point = np.zeros(len(self._search.free))
            point[self._others] = others
            params = self._search.params(point)
            if self._name != "R0":
                params[self._name] = value
            elif self._set == "beta":
                params["beta"] = value * params["gamma"]
            else:
                params["gamma"] = params["beta"] / max(value, 1e-6)
            return self._search.likelihood.terms(params)

        return terms


def ratio(params: Params) -> float:
    """Return R0, with the conventions of ``SIS.R0``."""
    return SIS(1, params["beta"], params["gamma"]).R0

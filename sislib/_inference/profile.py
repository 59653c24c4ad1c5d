"""How far a parameter can be moved before the data object."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from .._numerics.arrays import Floats
from .._numerics.optimise import Maximum, maximise
from .parameters import HEADROOM, Rate, ratio
from .search import OFF_THE_EDGE, Search


class Profile:
    """The best log-likelihood that can be had with one parameter, or R0, held at each value."""

    def __init__(self, search: Search, top: Maximum, name: str) -> None:
        self._search, self._top, self._name, self._axis = (
            search,
            top,
            name,
            search.axes.get(name, Rate(0.05, 11)),
        )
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
        farthest = self._axis.limit - (HEADROOM if isinstance(self._axis, Rate) else 0)
        limit, sign = (farthest, 1) if outwards else (0.0, -1)

        def excess(x: float) -> float:  # nearly linear in x
            return float(np.sqrt(max(self._top.value - self._at(x), 0)) - np.sqrt(drop))

        inner, step = self._centre, self._width * np.sqrt(2 * drop) * 1.1
        while sign * (limit - inner) > 0:
            outer = min(inner + step, limit) if outwards else max(inner - step, 0)
            if excess(outer) >= 0:
                return float(
                    self._axis.value(brentq(excess, inner, outer, xtol=1e-4 * self._width))
                )
            if outwards and isinstance(self._axis, Rate) and self._others_ran_off(outer):
                break
            inner, step = outer, min(1.5 * step, 1.0)
        return (
            np.inf if outwards and isinstance(self._axis, Rate) else float(self._axis.value(limit))
        )

    def _others_ran_off(self, x: float) -> bool:
        """Tell whether another rate has followed this one out to where it is as good as endless."""
        axes = [self._search.axes[self._search.free[k]] for k in self._others]
        pairs = zip(axes, self._solved[x][1], strict=True)
        return self._name != "R0" and any(
            isinstance(a, Rate) and y > a.limit - HEADROOM for a, y in pairs
        )

    def _coordinate(self, point: Floats) -> float:
        params = self._search.params(point)
        return self._axis.coordinate(ratio(params) if self._name == "R0" else params[self._name])

    def _at(self, x: float) -> float:
        if x not in self._solved:
            terms = self._terms_given(self._axis.value(x))
            nearest = self._solved[min(self._solved, key=lambda known: abs(known - x))][1]
            starts = [np.maximum(start, OFF_THE_EDGE) for start in (self._predict(x), nearest)]
            found = maximise(terms, max(starts, key=lambda y: terms(y[None]).sum()), tolerance=1e-3)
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
            point = np.zeros((len(others), len(self._search.free)))
            point[:, self._others] = others
            params = dict(self._search.stack(point))
            if self._name != "R0":
                params[self._name] = value
            elif self._set == "beta":
                params["beta"] = value * params["gamma"]
            else:
                params["gamma"] = params["beta"] / max(value, 1e-6)
            return self._search.likelihood.terms(params)

        return terms

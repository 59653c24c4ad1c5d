"""The maximum of a likelihood, with its intervals and the reasons to doubt it."""

from functools import cached_property

import numpy as np
from scipy.special import gammaincinv

from .._messages import Note
from .._numerics.limits import require_work
from . import diagnosis
from .likelihood import Likelihood
from .parameters import Stack, ratio
from .profile import Profile
from .search import Search
from .uncertainty import Draws, draw_parameters

_EVALUATIONS = 30  # about what one search takes


class Peak:
    """Finds the maximum when it is made. The rest can cost far more, and waits to be asked for."""

    def __init__(self, likelihood: Likelihood, held: Stack) -> None:
        self.likelihood, self.search = likelihood, Search(likelihood, held)
        remedy = "Round the times, so that gaps repeat."
        require_work(_EVALUATIONS * likelihood.work, "This fit", remedy)
        diagnosis.refuse_if_hopeless(self.search)
        self.top = self.search.best(self.search.starts())
        self.params, self.estimated = self.search.params(self.top.point), self.search.free
        if self.top.value < -690 and (objection := likelihood.objection(self.params)):
            raise objection
        self.values = self.params | {"R0": float(ratio(self.params))}
        self.aic = 2 * len(self.search.free) - 2 * self.top.value
        varies = {"beta", "gamma"} & {*self.estimated} and 0 not in map(held.get, ("beta", "gamma"))
        self.with_intervals = [*self.estimated, "R0"] if varies else self.estimated
        self._profiles: dict[str, Profile] = {}

    @cached_property
    def doubts(self) -> list[Note]:
        """The reasons not to take the estimates at face value. Later work may add to them."""
        return [*diagnosis.doubts(self.search, self.top, self._end)]

    def doubted(self, *kinds: str) -> bool:
        """Tell whether there is a doubt of any of these kinds."""
        return any(doubt.kind in kinds for doubt in self.doubts)

    def interval(self, name: str, level: float = 0.95) -> tuple[float, float]:
        """Return the profile-likelihood interval."""
        lower, upper = sorted(self._end(name, outwards, level) for outwards in (False, True))
        if self._profiles[name].highest > self.top.value + 0.01:
            self._doubt(
                f"The search did not converge: a better fit turned up at another value of {name}. "
                "The likelihood has more than one peak; hold a parameter at a known value.",
                "unsettled",
            )
        if upper == np.inf and not self.doubted("unbounded"):
            self.doubts.append(diagnosis.no_upper_limit([name]))
        return lower, upper

    def unbounded(self) -> bool:
        """Tell whether the interval of any rate has no upper end."""
        return any(self.interval(name)[1] == np.inf for name in self.estimated)

    @cached_property
    def draws(self) -> Draws:
        """Parameter values that stand for the uncertainty of the estimates."""
        draws, effective = draw_parameters(self.search, self.top)
        if effective < 40:
            self._doubt(
                "The rates are so loosely determined that their uncertainty is only roughly "
                "carried into forecasts. Add visits, or hold a parameter at a known value.",
                "rough_draws",
            )
        return draws

    def _end(self, name: str, outwards: bool, level: float = 0.95) -> float:
        if name not in self._profiles:
            self._profiles[name] = Profile(self.search, self.top, name)
        return self._profiles[name].end(float(gammaincinv(0.5, level)), outwards)

    def _doubt(self, text: str, kind: str) -> None:
        if text not in self.doubts:
            self.doubts.append(Note(text, kind))

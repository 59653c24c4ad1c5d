"""Maximum-likelihood estimates of the rates from inspection counts."""

import textwrap
import warnings
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import gammaincinv

from .._models import checks
from .._numerics.limits import require_work
from .._numerics.optimise import Maximum
from . import diagnosis, observation
from .diagnosis import Doubt
from .likelihood import Likelihood, accuracies
from .outlook import Outlook, Scenario, band
from .parallel import Progress, Workers, run_all
from .reading import read_counts
from .search import ACCURACIES, RATES, Profile, Search, ratio
from .simulation import resimulate, seeds_for
from .uncertainty import Draws, draw_parameters

if TYPE_CHECKING:
    import pandas as pd

_EVALUATIONS = 30  # about what one search takes


class Fit:
    """Rates estimated from inspection counts; made by :func:`sislib.fit`. Print it for a summary.

    Attributes
    ----------
    params
        ``beta``, ``gamma``, ``external``, ``sensitivity`` and ``specificity``, estimated or held.
    estimated
        The names of those that were estimated.
    R0
        ``beta / gamma``.
    log_likelihood
        Its value at ``params``.
    aic
        Twice the number of estimates, less twice the log-likelihood. Lower is better.
    warnings
        A sentence for each reason not to take the estimates at face value.
    data
        The counts, as :func:`sislib.read_counts` gives them.
    external_per_person
        Whether ``external`` is a hazard for each person.
    """

    def __init__(self, search: Search, top: Maximum) -> None:
        self._search, self._top = search, top
        self._profiles: dict[str, Profile] = {}
        self.data, self.external_per_person = search.likelihood.data, search.likelihood.per_person
        self.params, self.estimated = search.params(top.point), tuple(search.free)
        self.R0, self.log_likelihood = ratio(self.params), top.value
        self.aic = aic(search, top)
        found = list(diagnosis.doubts(search, top, lambda name, up: self._end(name, 0.95, up)))
        self._doubts, self.warnings = {kind for kind, _ in found}, [text for _, text in found]

    def __repr__(self) -> str:
        estimates = ", ".join(f"{name}={self.params[name]:.4g}" for name in self.estimated)
        return f"<Fit to {len(self.data):,} visits: {estimates}; {len(self.warnings)} warnings>"

    def __str__(self) -> str:
        return self.summary()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self.summary())

    def confint(self, name: str, level: float = 0.95) -> tuple[float, float]:
        r"""Return the profile-likelihood interval of an estimated parameter, or of ``"R0"``.

        It holds the values at which the log-likelihood, with the other parameters estimated
        afresh, is within :math:`\chi^2_1(\text{level})/2` of its largest. An upper end of ``inf``
        means that the data set no limit. An accuracy is not sought below 0.5.

        Examples
        --------
        >>> from sislib import SIS, fit, simulate_counts
        >>> fitted = fit(simulate_counts(SIS(10, 2, 1), 5, range(8), groups=20, rng=1))
        >>> lower, upper = fitted.confint("gamma")
        >>> lower < fitted.params["gamma"] < upper
        True
        """
        checks.choice("name", name, self._with_intervals())
        level = checks.fraction("level", level)
        lower, upper = sorted(self._end(name, level, outwards) for outwards in (False, True))
        if self._profiles[name].highest > self.log_likelihood + 0.01:
            self._doubt(
                Doubt.UNSETTLED,
                f"The search did not converge: a better fit turned up at another value of {name}. "
                "The likelihood has more than one peak; hold a parameter at a known value.",
            )
        if upper == np.inf and Doubt.UNBOUNDED not in self._doubts:
            self._doubt(Doubt.UNBOUNDED, diagnosis.no_upper_limit([name]))
        return lower, upper

    def summary(self) -> str:
        """Return the estimates, their 95% intervals and any warnings, as text.

        Examples
        --------
        >>> from sislib import SIS, fit, simulate_counts
        >>> fitted = fit(simulate_counts(SIS(10, 2, 1), 5, range(8), groups=20, rng=1))
        >>> fitted.summary().splitlines()[0]
        'SIS fit to 160 visits of 20 groups'
        """
        unit = "day" if "origin" in self.data.attrs else "unit of time"
        groups = self.data["group"].nunique()
        lines = [
            f"SIS fit to {len(self.data):,} visits of {groups:,} group{'s' * (groups > 1)}",
            f"Rates are per {unit}" + ("; external is per person" * self.external_per_person),
            f"{'':12}{'estimate':>9}  95% interval",
        ]
        values = self.params | {"R0": self.R0}
        with Progress("Finding intervals", len(values)) as progress:
            for name, value in values.items():
                shown, note = f"{value:.4g}", "held"
                if name in self._with_intervals():
                    lower, upper = self.confint(name)
                    note = f"{lower:.4g} to {upper:.4g}"
                    if upper == np.inf:
                        shown, note = "unknown", f"at least {lower:.4g}"
                lines.append(f"{name:12}{shown:>9}  {note}")
                progress.advance()
        lines.append(f"log-likelihood {self.log_likelihood:.2f}, AIC {self.aic:.2f}")
        lines += [textwrap.fill(f"Warning: {text}", 72) for text in self.warnings]
        return "\n".join(lines)

    def predictions(self, level: float = 0.9) -> "pd.DataFrame":
        """Return the data, with what the model expected at each visit given the earlier ones.

        The added columns describe the number of positive tests: its ``mean``, and a band from
        ``lower`` to ``upper`` that holds at least ``level`` of its probability. ``percentile`` is
        the chance of a smaller result plus half that of an equal one. A group's first visit has
        no prediction, and is left out.

        Examples
        --------
        >>> from sislib import SIS, fit, simulate_counts
        >>> fitted = fit(simulate_counts(SIS(10, 2, 1), 5, range(8), groups=20, rng=1))
        >>> list(fitted.predictions().columns[-4:])
        ['mean', 'lower', 'upper', 'percentile']
        """
        level, likelihood = checks.fraction("level", level), self._search.likelihood
        test, columns = accuracies(self.params), np.empty((4, len(self.data)))
        for size in likelihood.sizes:
            before = size.filter(likelihood.model(self.params, size.N), test).before
            for tested in np.unique(size.tested).tolist():
                rows, results = size.tested == tested, np.arange(tested + 1)
                laws = before[rows] @ observation.chances(size.N, tested, results, *test).T
                below = (np.sign(size.positive[rows, None] - results) + 1) / 2
                lower, _, upper = band(laws, level)
                columns[:, size.rows[rows]] = laws @ results, lower, upper, (laws * below).sum(1)
        added = dict(zip(["mean", "lower", "upper", "percentile"], columns, strict=True))
        return self.data.assign(**added)[likelihood.visit > 0]

    def outlook(self, group: str | None = None, *, uncertainty: bool = True) -> Outlook:
        """Return the outlook for a group, as of its last visit.

        Parameters
        ----------
        group
            Its name, which may be left out if there is only one.
        uncertainty
            If true, every answer is averaged over up to 64 parameter values drawn from the
            normalised likelihood. If false, the estimates are taken as exact.

        Examples
        --------
        >>> from sislib import SIS, fit, simulate_counts
        >>> fitted = fit(simulate_counts(SIS(10, 2, 1), 5, range(8), groups=20, rng=1))
        >>> fitted.outlook("1").count.shape
        (11,)
        """
        checks.flag("uncertainty", uncertainty)
        names = self.data["group"].unique().tolist()
        if str(name := names[0] if group is None and len(names) == 1 else group) not in names:
            raise ValueError(f"group must be one of {names[:20]}, not {group!r}.")
        one_group = Likelihood(self.data[self.data["group"] == str(name)], self.external_per_person)
        (size,) = one_group.sizes
        draws = self._draws if uncertainty else Draws([self.params], np.ones(1), np.inf)
        scenarios = []
        for params, weight in zip(draws.params, draws.weights.tolist(), strict=True):
            model, test = one_group.model(params, size.N), accuracies(params)
            scenarios.append(
                Scenario(weight, model, size.filter(model, test).after[-1].copy(), test)
            )
        return Outlook._of(scenarios)

    def bootstrap(
        self, repeats: int = 200, *, rng: checks.Seed = None, workers: Workers = 1
    ) -> "pd.DataFrame":
        """Refit to data simulated from the fitted model, with the same visits and first results.

        Returns one row for each repeat, with the estimates, ``R0``, and whether the search
        ``converged``. A repeat whose data identify nothing has missing values.

        Parameters
        ----------
        repeats
            The number of simulated data sets.
        rng
            A seed or a ``numpy.random.Generator``.
        workers
            A number of processes, -1 for every core, or a map function; see :func:`sislib.sweep`.

        Examples
        --------
        >>> from sislib import SIS, fit, simulate_counts
        >>> fitted = fit(simulate_counts(SIS(10, 2, 1), 5, range(8), groups=20, rng=1))
        >>> list(fitted.bootstrap(3, rng=1).columns)
        ['beta', 'gamma', 'R0', 'converged']
        """
        import pandas as pd

        job = partial(_refit, self._search, self.params)
        rows = run_all(job, seeds_for(repeats, rng), workers, "Bootstrap")
        return pd.DataFrame(rows, columns=[*self.estimated, "R0", "converged"])

    def _with_intervals(self) -> list[str]:
        fixed_at_zero = any(self._search.held.get(name) == 0 for name in ("beta", "gamma"))
        varies = {"beta", "gamma"} & set(self.estimated) and not fixed_at_zero
        return [*self.estimated, "R0"] if varies else list(self.estimated)

    def _end(self, name: str, level: float, outwards: bool) -> float:
        if name not in self._profiles:
            self._profiles[name] = Profile(self._search, self._top, name)
        return self._profiles[name].end(float(gammaincinv(0.5, level)), outwards)

    def _doubt(self, kind: Doubt, text: str) -> None:
        self._doubts.add(kind)
        if text not in self.warnings:
            self.warnings.append(text)
            warnings.warn(text, RuntimeWarning, stacklevel=3)

    @cached_property
    def _draws(self) -> Draws:
        draws = draw_parameters(self._search, self._top)
        if draws.effective < 40:
            self._doubt(
                Doubt.ROUGH_DRAWS,
                "The rates are so loosely determined that their uncertainty is only roughly "
                "carried into forecasts. Add visits, or hold a parameter at a known value.",
            )
        return draws


def aic(search: Search, top: Maximum) -> float:
    """Return Akaike's criterion."""
    return 2 * len(search.free) - 2 * top.value


def _climb(search: Search) -> Maximum:
    diagnosis.refuse_if_hopeless(search)
    return search.best(search.starts() if search.free else [np.empty(0)])


def _refit(search: Search, params: dict[str, float], seed: int) -> dict[str, Any]:
    data = resimulate(search.likelihood, params, np.random.default_rng(seed))
    again = Search(Likelihood(data, search.likelihood.per_person), search.held)
    try:
        top = _climb(again)
    except ValueError:
        return {"converged": False}
    found = again.params(top.point)
    return found | {"R0": ratio(found), "converged": top.converged}


def fit(
    data: Any,
    *,
    beta: float | None = None,
    gamma: float | None = None,
    external: float | None = 0,
    sensitivity: float | None = 1,
    specificity: float | None = 1,
    external_per_person: bool = False,
) -> Fit:
    """Estimate the SIS model's parameters from inspection counts, by maximum likelihood.

    A parameter given as ``None`` is estimated, and a number is held. The likelihood is that of
    :func:`log_likelihood`; no starting values or bounds are needed. Data that are impossible, or
    that say nothing about a parameter, raise ``ValueError``. An estimate that should not be taken
    at face value gives a ``RuntimeWarning``, which is also kept in the result's ``warnings``.

    Parameters
    ----------
    data
        A DataFrame or a file, as for :func:`read_counts`, with groups of up to 3,000.
    beta, gamma, external
        The rates of :class:`SIS`, per unit of the data's time.
    sensitivity, specificity
        The chance that the test is right for someone infected, and for someone who is not.
    external_per_person
        If true, ``external`` is the hazard for each susceptible person.

    Examples
    --------
    >>> from sislib import SIS, simulate_counts
    >>> data = simulate_counts(SIS(N=20, beta=2, gamma=1), 10, range(12), groups=20, rng=1)
    >>> lower, upper = fit(data).confint("R0")
    >>> lower < 2 < upper
    True
    """
    given = dict(
        zip(RATES + ACCURACIES, (beta, gamma, external, sensitivity, specificity), strict=True)
    )
    result = Fit(*find_peak(read_counts(data), given, external_per_person))
    for text in result.warnings:
        warnings.warn(text, RuntimeWarning, stacklevel=2)
    return result


def find_peak(
    data: "pd.DataFrame", given: dict[str, float | None], per_person: bool
) -> tuple[Search, Maximum]:
    """Maximise the likelihood of checked data. Making a ``Fit`` of the result can cost far more."""
    held = {name: checks.rate(name, value) for name, value in given.items() if value is not None}
    observation.check_test(*(held.get(name, 1) for name in ACCURACIES))
    search = Search(Likelihood(data, per_person), held)
    require_work(
        _EVALUATIONS * search.likelihood.work, "This fit", "Round the times, so that gaps repeat."
    )
    top = _climb(search)
    if top.value < -690 and (objection := search.likelihood.objection(search.params(top.point))):
        raise diagnosis.ImpossibleData(objection)
    return search, top

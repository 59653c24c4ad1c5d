"""The stochastic SIS epidemic under periodic inspection."""

from ._assessment.assessment import assess
from ._decisions.fit import Fit, fit
from ._decisions.outlook import Outlook
from ._decisions.posterior import posterior
from ._inference.log_likelihood import log_likelihood
from ._inference.outbreak_sizes import fit_outbreak_sizes
from ._inference.studies import coverage_study, sweep
from ._messages import Refusal
from ._models.birth_death import BirthDeath
from ._models.extremes import hellinger
from ._models.sir import SIR
from ._models.sis import SIS
from ._observed.simulation import simulate_counts
from ._survey.reading import read_counts, read_people
from ._version import __version__ as __version__

__all__ = [
    "SIR",
    "SIS",
    "BirthDeath",
    "Fit",
    "Outlook",
    "Refusal",
    "assess",
    "coverage_study",
    "fit",
    "fit_outbreak_sizes",
    "hellinger",
    "log_likelihood",
    "posterior",
    "read_counts",
    "read_people",
    "simulate_counts",
    "sweep",
]

"""The stochastic SIS epidemic under periodic inspection."""

from ._models.birth_death import BirthDeath
from ._models.extremes import hellinger
from ._models.sir import SIR
from ._models.sis import SIS
from ._surveillance.fitting import fit
from ._surveillance.likelihood import log_likelihood
from ._surveillance.outbreak_sizes import fit_outbreak_sizes
from ._surveillance.outlook import Outlook
from ._surveillance.reading import read_counts
from ._surveillance.simulation import simulate_counts
from ._surveillance.studies import coverage_study, sweep

__all__ = [
    "SIR",
    "SIS",
    "BirthDeath",
    "Outlook",
    "coverage_study",
    "fit",
    "fit_outbreak_sizes",
    "hellinger",
    "log_likelihood",
    "read_counts",
    "simulate_counts",
    "sweep",
]

"""The stochastic SIS epidemic under periodic inspection."""

from ._models.birth_death import BirthDeath
from ._models.extremes import hellinger
from ._models.sir import SIR
from ._models.sis import SIS
from ._surveillance.outbreak_sizes import fit_outbreak_sizes

__all__ = ["SIR", "SIS", "BirthDeath", "fit_outbreak_sizes", "hellinger"]

"""The stochastic SIS epidemic under periodic inspection."""

from ._models.birth_death import BirthDeath
from ._models.extremes import hellinger
from ._models.sis import SIS

__all__ = ["SIS", "BirthDeath", "hellinger"]

"""Checks on the models that the published formulas apply to."""

from .._models.birth_death import BirthDeath
from .._models.sis import SIS


def any_model(model: object) -> BirthDeath:
    """Return the argument if it is a model in continuous time."""
    if not isinstance(model, BirthDeath):
        raise TypeError(f"model must be an SIS or BirthDeath model, not {model!r}.")
    return model


def closed_sis(model: object) -> SIS:
    """Return the argument if it is an SIS model with recovery and no external infection."""
    if not isinstance(model, SIS):
        raise TypeError(f"model must be an SIS model, not {model!r}.")
    if model.external or not model.gamma:
        raise ValueError(f"This formula needs a model with external = 0 and gamma > 0: {model!r}.")
    return model

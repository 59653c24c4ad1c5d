"""The check on the models that the published formulas apply to."""

from .._messages import Refusal
from .._models.sis import SIS, sis_model


def closed_sis(model: object) -> SIS:
    """Return the argument if it is an SIS model with recovery and no external infection."""
    model = sis_model(model)
    if model.external or not model.gamma:
        raise Refusal(f"This formula needs a model with external = 0 and gamma > 0: {model!r}.")
    return model

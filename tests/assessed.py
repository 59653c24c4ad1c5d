"""The draws behind an assessment of one group, for working out its figures another way."""

from sislib._decisions.outlook import outlook_of
from sislib._inference.sampling import FOR_A_REPORT


def draws_of(found):
    """Return each draw's weight, model, and law of the count now."""
    outlook = outlook_of(found._model.likelihood, found._model.posterior.draws, FOR_A_REPORT)
    return [(x, *start) for x, start in zip(outlook._weights, outlook._starts, strict=True)]

"""Assertions that many tests share."""

import numpy as np
from scipy import stats


def assert_close(got, want, rtol=1e-10):
    """Relative agreement in every entry that has not underflowed."""
    np.testing.assert_allclose(got, want, rtol=rtol, atol=1e-300)


def assert_drawn_from(draws, law):
    """A chi-square test at the 0.01% level, with the rare values pooled."""
    counts = np.bincount(np.ravel(draws), minlength=len(law))
    expected = np.asarray(law) * counts.sum()
    assert not counts[expected == 0].any()
    common = expected >= 10
    observed, wanted = counts[common], expected[common]
    if expected[~common].sum() >= 1:
        observed = np.append(observed, counts[~common].sum())
        wanted = np.append(wanted, expected[~common].sum())
    assert len(wanted) > 1
    assert stats.chi2.sf(((observed - wanted) ** 2 / wanted).sum(), len(wanted) - 1) > 1e-4

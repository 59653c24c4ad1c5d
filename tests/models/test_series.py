"""A pandas Series is read by its index."""

import numpy as np
import pandas as pd
import pytest

from sislib import (
    SIR,
    SIS,
    BirthDeath,
    Outlook,
    Refusal,
    fit_outbreak_sizes,
    hellinger,
    simulate_counts,
)

MODEL = SIS(3, 2, 1)
QUESTIONS = [
    lambda i0: MODEL.duration(i0).mean(),
    lambda i0: MODEL.transient(i0, 1),
    lambda i0: MODEL.deterministic(i0, 1),
    lambda i0: MODEL.discrete(0.1).extremes(i0, 3).joint,
    lambda i0: MODEL.inspected(1).duration(i0).sf(2),
    lambda i0: SIR(3, 2, 1).recoveries(i0).mean(),
    lambda i0: Outlook(MODEL, i0).count,
    lambda i0: simulate_counts(MODEL, i0, [0, 1], groups=9, rng=1).infected,
]


@pytest.mark.parametrize("ask", QUESTIONS)
@pytest.mark.parametrize(
    "start",
    [
        pd.Series({3: 0.5, 2: 0.25, 1: 0.25, 0: 0}),
        pd.Series([3, 3, 1, 2]).value_counts(normalize=True),
        pd.Series({"3": 0.5, "1": 0.25, "2": 0.25}),
        pd.Series([0, 0.25, 0.25, 0.5], ["none", "one", "two", "three"]),
    ],
)
def test_a_start(ask, start):
    np.testing.assert_array_equal(ask(start), ask([0, 0.25, 0.25, 0.5]))


@pytest.mark.parametrize("index", [[1, 2, 3, 4], [0, 1, 1, 2], [0, 0.5, 1, 2], [-1, 0, 1, 2]])
def test_an_index_that_is_not_the_counts_is_refused(index):
    with pytest.raises(Refusal, match=r"^i0 .* to_numpy"):
        MODEL.duration(pd.Series(0.25, index))


def test_rates():
    assert BirthDeath(pd.Series({2: 0, 1: 5, 0: 0}), pd.Series([0, 1, 2], [7, 8, 9])) == BirthDeath(
        [0, 5, 0], [0, 1, 2]
    )


def test_laws_to_compare():
    seen = pd.Series([2, 2, 2, 0]).value_counts(normalize=True)
    assert hellinger(seen, [0.25, 0, 0.75, 0]) == hellinger([0.25, 0, 0.75], seen) == 0
    assert hellinger(pd.Series({"a": 1.0}), pd.Series({"b": 1.0})) == 1
    assert hellinger(pd.Series([0.2, 0.8], [1, 2]), [0.2, 0.8]) == 0


def test_columns_of_outbreak_sizes():
    sizes, outbreaks = pd.Series({"x": 1, "y": 2}), pd.Series({"y": 10, "x": 30})
    assert fit_outbreak_sizes(sizes, 2, outbreaks=outbreaks).params["R0"] == pytest.approx(2 / 3)

import copy
import pickle

import numpy as np
import pytest
from scipy import stats

from sislib import SIR, SIS, Outlook, fit, fit_outbreak_sizes, posterior, simulate_counts

MODEL = SIS(4, 2, 1, 0.5)
CLOCKS = [MODEL, MODEL.discrete(0.1), MODEL.inspected(1)]
DATA = simulate_counts(MODEL, 2, np.arange(9) / 2, groups=9, rng=1)


def again(result):
    return pickle.loads(pickle.dumps(result))


@pytest.mark.parametrize(
    "law",
    [
        *(clock.duration([0, 0.5, 0.5, 0, 0]) for clock in CLOCKS),
        MODEL.recoveries(1),
        MODEL.infections(1, t=2),
        SIR(5, 2, 1).recoveries(1),
        SIR(5, 2, 1).infections(2, 1.5),
        Outlook(MODEL, 1).time_left(),
        Outlook(SIS(4, 2, 1), 1).inspections_left(2),
    ],
    ids=repr,
)
def test_a_distribution_before_and_after_use(law):
    fresh, want = again(law), [law.mean(), law.sf(2), law.rvs(rng=1)]
    for each in (fresh, again(law), copy.deepcopy(law)):
        assert (type(each), repr(each)) == (type(law), repr(law))
        assert [each.mean(), each.sf(2), each.rvs(rng=1)] == want


@pytest.mark.parametrize("clock", CLOCKS, ids=repr)
def test_extremes(clock):
    extremes = clock.extremes(2, 3)
    np.testing.assert_array_equal(extremes.joint, again(extremes).joint)


def test_a_start_that_is_changed_afterwards_changes_nothing():
    start = np.array([0, 1.0, 0, 0, 0])
    law = MODEL.duration(start)
    start[:] = start[::-1].copy()
    assert again(law).mean() == MODEL.duration(1).mean()


def test_fits_and_what_they_lead_to():
    fitted, weighed = (
        fit(DATA, external=0.5),
        posterior(DATA, beta=stats.expon(), gamma=1, external=1),
    )
    assert fitted.summary() == again(fitted).summary()
    assert again(weighed).draws.equals(weighed.draws)
    for result in (fitted, weighed):
        left = result.outlook("1").time_left()
        assert again(left).sf(1) == left.sf(1)
    assert again(fit_outbreak_sizes([1, 2], 2)).params["R0"] == pytest.approx(2)

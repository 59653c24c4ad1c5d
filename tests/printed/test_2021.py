"""Gómez-Corral et al. (2021): the lemmas, and where a correct program differs from the print."""

import numpy as np
import oracle
import pytest
from agreement import assert_close

from sislib import SIS
from sislib.published import cayley_hamilton

WARD = SIS(20, 2, 1, external=1)


@pytest.mark.parametrize("clock", [WARD, WARD.discrete(0.04), WARD.inspected(3)], ids=repr)
def test_lemmas_1_and_2_every_clock_has_the_same_limit(clock):
    assert_close(clock.transition_matrix(10**6), np.tile(WARD.stationary(), (21, 1)))
    assert_close(clock.stationary(), WARD.stationary())


@pytest.mark.parametrize("dt", [0.001, 0.01, WARD.max_dt])
@pytest.mark.parametrize("i0", [1, 20])
def test_lemma_1_equal_means_but_a_smaller_variance(i0, dt):
    T, steps = WARD.duration(i0), WARD.discrete(dt).duration(i0)
    assert_close(dt * steps.mean(), T.mean())
    assert_close(dt**2 * steps.var(), T.var() - dt * T.mean())
    assert dt**2 * steps.var() < T.var()  # printed the other way round
    assert_close(dt**2 * steps.moment(2) - T.moment(2), -dt * T.mean(), rtol=1e-6)  # printed +3


def test_lemma_1_mpmath_confirms_the_correction():
    start = np.eye(21)[1]
    assert round(oracle.duration_moments(WARD, start)[1], 3) == 22278.448
    assert round(oracle.duration_moments(WARD.discrete(0.01), start)[1] / 1e4, 3) == 22277.463


@pytest.mark.parametrize("interval", [0.01, 1, 10])
def test_lemma_2_inspections_overstate_the_duration(interval):
    clock, t = WARD.inspected(interval), np.geomspace(1e-3, 1e4, 60)
    assert (WARD.duration(1).sf(t) < clock.duration(1).sf(t / interval)).all()
    ratio = WARD.duration(1).mean() / (interval * clock.duration(1).mean())
    assert_close(clock.duration_ratio(1), ratio)
    assert ratio < 1


def test_lemma_3_the_area_vanishes_like_one_over_m_but_is_never_zero():
    areas = [WARD.inspected(5 / m).mean_area(10, m) for m in (10**4, 10**5)]
    assert_close(areas[0] / areas[1], 10, rtol=0.01)
    assert WARD.inspected(5e-6).simulate_area(10, 10**6, size=50, rng=1).min() > 0


def test_appendix_c_the_last_term_must_be_added():
    model = SIS(6, 2, 1, external=1)
    Q = {(a, b): cayley_hamilton(model, 3, 1, a, b) for a in (1, 2) for b in (4, 5)}
    first_three = Q[1, 5] - Q[2, 5] - Q[1, 4]
    assert_close(first_three + Q[2, 4], model.extremes(3, 1).joint[1, 5])
    assert first_three - Q[2, 4] < 0


def test_delta_as_printed_is_a_joint_probability():
    clock = WARD.inspected(1)
    joint, ended = clock.missed_end(1, 10), WARD.duration(1).cdf(10)
    assert_close(joint, ended - clock.duration(1).cdf(10))
    assert_close(clock.missed_end(1, 10, conditional=True), joint / ended)
    assert ended < 0.5

"""logcdf, logsf, logpdf and logpmf, mostly where the probability is too small for a float."""

import mpmath as mp
import numpy as np
import oracle
import pytest
from agreement import assert_close
from scipy import stats
from scipy.special import comb, logsumexp

from sislib import SIR, SIS, BirthDeath, Outlook, Refusal
from sislib._decisions.ensemble import Ensemble
from sislib._numerics import passage
from sislib._numerics.log_chain import log_product
from sislib._observed.parameters import stacked


def logs(law, x):
    density = law.logpdf if hasattr(law, "logpdf") else law.logpmf
    return np.array([law.logcdf(x), law.logsf(x), density(x)])


def exponential(Q, t):
    """A series and squaring, since mp.expm is accurate only beside the largest entry."""
    halvings = 60 + int(mp.log(t + 1, 2))
    terms = ((Q * t / 2**halvings) ** k / mp.factorial(k) for k in range(1, 9))
    return sum(terms, mp.eye(len(Q))) ** (2**halvings)


@oracle.exact
def exact_logs(clock, i0, t):
    Q = oracle.generator(getattr(clock, "model", clock))
    if hasattr(clock, "model"):
        P = oracle.step_matrix(clock) if hasattr(clock, "dt") else exponential(Q, clock.interval)
        P[0, :] = mp.eye(clock.N + 1)[0, :]
        before = (P ** (int(t) - 1))[i0, :]
        law, density = before * P, sum(before[i] * P[i, 0] for i in range(1, clock.N + 1))
    else:
        Q[0, :] = 0
        law = exponential(Q, t)[i0, :]
        density = law[1] * Q[1, 0]
    cdf, sf = law[0], sum(law[i] for i in range(1, clock.N + 1))
    pair = (mp.log(cdf), mp.log1p(-cdf)) if cdf < sf else (mp.log1p(-sf), mp.log(sf))
    return [float(each) for each in (*pair, mp.log(density))]


@pytest.mark.parametrize(
    ("clock", "i0", "times"),
    [
        (SIS(6, 2, 1), 1, [0.5, 40, 900, 3e4, 1e9]),
        (SIS(6, 0.3, 1, 2), 6, [1e-200, 1e-60, 700, 2500.7]),
        (SIS(6, 0, 1), 3, [1e-150, 745, 1e5]),
        (BirthDeath([0, 1e-90, 1e-90, 1e-90, 1e-90, 0], [0, 1, 1, 1, 1, 1e-3]), 1, [700, 900, 1e6]),
        (SIS(6, 2, 1).discrete(0.05), 2, [2, 3, 1e5, 1e12]),
        (SIS(6, 2, 1).discrete(1e-70), 6, [6, 7, 1e9]),
        (SIS(6, 0.5, 1).inspected(2), 2, [1, 700, 1e8]),
        (SIS(6, 0.5, 1, 1).inspected(2), 2, [1, 3000, 1e8]),
        (SIS(6, 0.5, 1, 1).inspected(1e-70), 6, [1, 2, 50]),
    ],
    ids=repr,
)
@pytest.mark.slow
def test_durations_against_mpmath(clock, i0, times):
    want = np.transpose([exact_logs(clock, i0, t) for t in times])
    assert_close(logs(clock.duration(i0), times), want, rtol=1e-9)


@pytest.mark.parametrize("N", [1, 150, 1000, 5000])
@pytest.mark.slow
def test_recovery_alone_is_the_last_of_N_exponential_times(N):
    t = np.array([1e-3, 0.3, 1, 9, 30, 800, 1e4])
    one = np.where(t < 1, np.log(-np.expm1(-t)), np.log1p(-np.exp(-t)))
    with np.errstate(divide="ignore"):
        sf = np.where(t < 9, np.log1p(-np.exp(N * one)), np.log(-np.expm1(N * one)))
    want = [N * one, np.where(t < 100, sf, np.log(N) - t), np.log(N) + (N - 1) * one - t]
    assert_close(logs(SIS(N, 0, 1).duration(N), t), want, rtol=1e-9)


@pytest.mark.parametrize("dt", [None, 1e-3])
@pytest.mark.parametrize(("beta", "i0"), [(0.5, 1), (0.5, 240), (1, 9), (60, 1), (60, 240)])
@pytest.mark.slow
def test_the_transform_agrees_with_squaring(beta, i0, dt, monkeypatch):
    model = SIS(240, beta, 1)
    clock, times = (model.discrete(dt / 5), 5 / dt) if dt else (model, 1)
    times *= np.array([0.06, 0.2, 3, 90, 2000, 1e5, 1e9])
    got = logs(clock.duration(i0), times)
    monkeypatch.setattr(passage, "SQUARING_N", 240)
    assert_close(got, logs(clock.duration(i0), times), rtol=1e-9)


def test_an_extinction_rate_that_is_too_small_for_a_float():
    duration = SIS(10_000, 2, 1).duration(5000)
    assert_close(duration.logcdf(1e30), np.log(1e30) - duration.log_mean(), rtol=1e-9)
    assert_close(duration.logpdf(1e30), -duration.log_mean(), rtol=1e-9)


def test_counts_until_extinction_in_a_pair_are_geometric():
    k, model = np.array([0, 3, 1500, 10**7]), SIS(2, 2, 1)
    want = [np.log1p(-(0.5 ** (k + 1.0))), (k + 1) * np.log(0.5), (k + 1) * np.log(0.5)]
    assert_close(logs(model.infections(1), k), want)
    assert_close(logs(model.recoveries(1), k + 1), want)


@pytest.mark.slow
def test_counts_in_a_period():
    k = np.arange(41)
    for model in (SIS(40, 0, 1), SIR(40, 0, 1)):
        for t in (1e-30, 60):
            masses = np.log(comb(40, k)) + k * np.log(-np.expm1(-t)) - (40 - k) * t
            law = model.recoveries(40, t)
            assert_close(law.logpmf(k[1:-1]), masses[1:-1], rtol=1e-9)
            tail, part = (law.logsf, masses[21:]) if t < 1 else (law.logcdf, masses[:21])
            assert_close(tail(20), logsumexp(part), rtol=1e-9)
    # One person who flips at rate 1 has had n infections after 2n - 1 or 2n flips.
    for t, n in [(2, 300), (5000, 1), (5000, 40)]:
        want = logsumexp(stats.poisson.logpmf([2 * n - 1, 2 * n], t))
        assert_close(SIS(1, 0, 1, 1).infections(0, t).logpmf(n), want, rtol=1e-9)


def test_final_sizes():
    # Nobody is infected by any of 300 cases; and everyone is, one after another, by a faint spread.
    assert_close(SIR(600, 40, 1).infections(300).logpmf(0), -300 * np.log(21))
    assert_close(
        SIR(5, 1e-90, 1).recoveries(1).logpmf(5), np.log(14 * 24 / 5**4) + 4 * np.log(1e-90)
    )


def test_mixtures_over_uncertain_rates():
    start, held = np.array([0, 1.0]), {"beta": 0, "external": 0, "sensitivity": 1, "specificity": 1}
    rates = np.array([1, 1.001])
    stack, laws = stacked(held | {"gamma": rates}), np.tile(start, (2, 1, 1))
    outlook = Outlook._of(Ensemble(np.full((1, 2), 0.5), stack, np.arange(2), laws))
    assert_close(outlook.time_left().logsf(2000), logsumexp(-2000 * rates, b=0.5))
    counts = outlook.inspections_left(2)
    assert_close(counts.logsf(1000), logsumexp(-2000 * rates, b=0.5))
    assert_close(counts.logpmf(1001), logsumexp(-2000 * rates, b=-np.expm1(-2 * rates) / 2))


def test_outside_the_support_and_at_its_ends():
    time, count = SIS(3, 2, 1).duration(2), SIR(3, 2, 1).recoveries(2)
    no = -np.inf
    assert logs(time, [-1, 0, np.inf]).tolist() == [[no, no, 0], [0, 0, no], [no, no, no]]
    assert logs(count, [1, 3.5, 1e300]).tolist() == [[no, 0, 0], [0, no, no], [no, no, no]]
    assert logs(time, [[1], [2]]).shape == (3, 2, 1)
    assert isinstance(time.logsf(1), float)


def test_a_logarithm_that_is_out_of_reach_is_refused():
    with pytest.raises(Refusal, match="limit"):
        SIS(50, 2, 1, 1).infections(1, t=1).logpmf(10**6)
    within, in_all = SIS(20, 2, 1).recoveries(1, t=1e6), SIS(20, 2, 1).recoveries(1)
    assert within.logsf(1e6) == in_all.logsf(1e6) < -1000
    with pytest.raises(Refusal, match="Leave t out"):
        within.logsf(1e8)


def test_a_product_of_logarithms_over_any_range():
    rng = np.random.default_rng(1)
    left, right = np.where(
        rng.random((2, 23, 23)) < 0.6, -np.inf, -rng.lognormal(6, 3, (2, 23, 23))
    )
    assert_close(log_product(left, right), logsumexp(left[..., None] + right, axis=1), rtol=1e-13)

"""What must hold for any model, on any clock, with rates across 12 orders of magnitude."""

import numpy as np
import oracle
from agreement import assert_close
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from sislib import SIR, SIS, BirthDeath, published

LEVELS = np.array([1e-250, 1e-30, 1e-9, 0.01, 0.3, 0.5, 0.9])


def examples(count):
    return settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def powers_of_ten(lowest, highest):
    return st.integers(10 * lowest, 10 * highest).map(lambda tenths: 10 ** (tenths / 10))


RATES = powers_of_ten(-6, 6)
RATES_OR_ZERO = st.one_of(RATES, RATES, RATES, st.just(0.0))
TICKS = st.one_of(powers_of_ten(-3, 4), powers_of_ten(4, 15))


@st.composite
def models(draw, largest=8, deaths=RATES):
    N = draw(st.integers(1, largest))
    if draw(st.booleans()):
        model = SIS(N, draw(RATES_OR_ZERO), draw(deaths), draw(st.one_of(st.just(0), RATES)))
    else:
        birth, death = (draw(st.lists(r, min_size=N, max_size=N)) for r in (RATES_OR_ZERO, deaths))
        model = BirthDeath([*birth, 0], [0, *death])
    assume(model.max_dt < np.inf)
    return model


@st.composite
def clocks(draw, **options):
    model, kind = draw(models(**options)), draw(st.sampled_from(["", "discrete", "inspected"]))
    if kind == "discrete":
        return model.discrete(model.max_dt * draw(st.sampled_from([0.99, 0.5, 1e-3, 1e-9])))
    return model.inspected(model.max_dt * draw(powers_of_ten(-8, 6))) if kind else model


def start_for(clock, data):
    weights = st.lists(RATES_OR_ZERO, min_size=clock.N + 1, max_size=clock.N + 1)
    start = np.array(data.draw(weights)) * data.draw(st.booleans())
    start[data.draw(st.integers(1, clock.N))] += 1
    return start / start.sum()


def time_on(clock, ticks):
    return float(np.ceil(ticks)) if hasattr(clock, "model") else ticks * clock.max_dt


@examples(60)
@given(clocks(largest=5, deaths=RATES_OR_ZERO), TICKS, st.data())
def test_transition_probabilities_match_mpmath(clock, ticks, data):
    t, start = time_on(clock, ticks), start_for(clock, data)
    want = oracle.transition_matrix(clock, t)
    for got, wanted in [
        (clock.transition_matrix(t), want),
        (clock.transient(start, t), start @ want),
    ]:
        np.testing.assert_allclose(got, wanted, rtol=1e-9, atol=1e-100)  # mpmath's own floor
        assert got.min() >= 0
        assert_close(got.sum(axis=-1), 1, rtol=1e-13)


@examples(60)
@given(clocks(largest=4), st.data())
def test_duration_moments_match_mpmath(clock, data):
    start = start_for(clock, data)
    T = clock.duration(start)
    mean, variance, third = oracle.duration_moments(clock, start / start.sum())
    assert_close([T.mean(), T.moment(3)], [mean, third], rtol=1e-9)
    # The start sums to 1 only to within rounding, and mpmath takes it literally.
    np.testing.assert_allclose(T.var(), variance, rtol=1e-9, atol=1e-15 * mean**2)


def check_quantiles(law):
    whole = hasattr(law, "pmf")
    for inverse, function, sign in [(law.ppf, law.cdf, 1), (law.isf, law.sf, -1)]:
        x = inverse(LEVELS)
        assert (sign * np.diff(x) >= 0).all()
        levels, x = LEVELS[x > 0], x[x > 0]
        at = function(x)
        if not whole:
            assert_close(at, levels, rtol=1e-9)
            continue
        before = function(np.minimum(x - 1, x * (1 - 1e-15)))
        assert (sign * (at / levels - 1) > -1e-9).all()
        assert (sign * (before / levels - 1) < 1e-9).all()
        distinct = (np.abs(at - before) > 1e-9 * at) & (at > 1e-290) & (at < 1)
        np.testing.assert_array_equal(inverse(at[distinct]), x[distinct])


@examples(70)
@given(clocks(), st.data())
def test_quantiles_of_a_duration_invert_its_cdf(clock, data):
    check_quantiles(clock.duration(start_for(clock, data)))


@examples(40)
@given(models(), st.sampled_from(["recoveries", "infections"]), st.booleans(), st.data())
def test_quantiles_of_a_count_invert_its_cdf(model, kind, period, data):
    check_quantiles(
        getattr(model, kind)(start_for(model, data), 9 * model.max_dt if period else None)
    )


@examples(40)
@given(clocks(), st.data())
def test_a_cdf_never_falls_from_one_call_to_the_next(clock, data):
    T = clock.duration(start_for(clock, data))
    times = np.sort(np.outer(T.mean() * np.geomspace(1e-12, 50, 8), [1, 1 + 1e-14]).ravel())
    cdf, sf = np.transpose([(T.cdf(t), T.sf(t)) for t in times])
    assert (np.diff(cdf) >= -1e-13 * cdf[1:]).all()
    assert (np.diff(sf) <= 1e-12 * sf[:-1]).all()
    assert_close(cdf + sf, 1, rtol=1e-15)
    assert_close([cdf, sf], [T.cdf(times), T.sf(times)])


@examples(50)
@given(models(), powers_of_ten(-80, 80), TICKS, st.data())
def test_the_unit_of_time_changes_nothing(model, speed, ticks, data):
    start, t = start_for(model, data), ticks * model.max_dt

    def answers(model, unit):
        T, stepped = model.duration(start), model.discrete(model.max_dt / 2).duration(start)
        laws = [model.transient(start, t * unit), model.peak(start), model.stationary()]
        numbers = [T.mean() / unit, T.std() / unit, T.cdf(t * unit), T.isf(1e-20) / unit]
        seen = model.inspected(t * unit).duration(start)
        return np.r_[*laws, numbers, stepped.mean(), seen.mean(), model.infections(start).var()]

    faster = BirthDeath(model.birth * speed, model.death * speed)
    np.testing.assert_allclose(answers(faster, 1 / speed), answers(model, 1), 1e-9, 1e-290)


@examples(50)
@given(clocks(largest=5), powers_of_ten(-2, 12), st.data())
def test_extremes_agree_with_each_other_and_with_the_duration(clock, ticks, data):
    start, t = start_for(clock, data), time_on(clock, ticks)
    extremes = clock.extremes(start, t)
    assert_close(extremes.joint.sum(axis=0), extremes.maximum, rtol=1e-9)
    assert_close(extremes.joint.sum(axis=1), extremes.minimum, rtol=1e-9)
    assert_close(extremes.minimum[0], clock.duration(start).cdf(t), rtol=1e-9)


@examples(60)
@given(clocks())
def test_from_quasi_stationarity_the_duration_has_no_memory(clock):
    assume(getattr(clock, "model", clock).birth[1:-1].all())
    law = clock.quasi_stationary()
    T = clock.duration(law)
    first = 1 / T.mean()
    assert_close(T.pmf(1) if hasattr(T, "pmf") else T.pdf(0), first, rtol=1e-9)
    assert_close(T.moment(2) * first**2, 2 - first * hasattr(T, "pmf"), rtol=1e-9)


@examples(50)
@given(
    models(deaths=RATES_OR_ZERO), st.one_of(powers_of_ten(-3, 1), powers_of_ten(6, 30)), st.data()
)
def test_infections_less_recoveries_are_the_change_in_the_count(model, ticks, data):
    start, t, counts = start_for(model, data), ticks * model.max_dt, np.arange(model.N + 1)
    assert_close(
        model.recoveries(start, t).mean() + model.transient(start, t) @ counts,
        model.infections(start, t).mean() + start @ counts,
        rtol=1e-9,
    )


@examples(40)
@given(st.integers(1, 20), RATES, RATES)
def test_the_published_formulas_agree_with_the_library(N, beta, gamma):
    model = SIS(N, beta, gamma)
    T, dt = model.duration(N), model.max_dt / 2
    assert_close(published.duration_moments(model)[N], T.mean(), rtol=1e-9)
    assert_close(published.mean_inspections(model, dt)[N] * dt, T.mean(), rtol=1e-9)
    assert_close(published.nasell_iteration(model).law, model.quasi_stationary(), rtol=1e-9)
    assert published.step_bound(model) <= model.max_dt * (1 + 1e-15)


@examples(30)
@given(st.integers(1, 10), RATES_OR_ZERO, RATES, powers_of_ten(-9, 1), st.data())
def test_sir_counts_are_laws_that_grow_to_the_final_size(N, beta, gamma, ticks, data):
    model, i0 = SIR(N, beta, gamma), data.draw(st.integers(1, N))
    sizes, final = np.arange(N + 1), model.recoveries(i0)
    early = model.recoveries(i0, ticks / (beta + gamma))
    assert_close([final.pmf(sizes).sum(), early.pmf(sizes).sum()], 1)
    assert (early.sf(sizes) <= final.sf(sizes) * (1 + 1e-12)).all()
    assert_close(final.pmf(sizes), model.infections(i0).pmf(sizes - i0))
    assert_close(final.pmf(i0), (gamma / (gamma + beta * (N - i0) / N)) ** i0)
    check_quantiles(final)

"""The thesis on the SIS model: what it says of its figures, and where our copy differs from us."""

import numpy as np
import pytest
from agreement import assert_close, assert_drawn_from
from scipy import stats
from scipy.integrate import solve_ivp

from sislib import SIS, published

WARD = SIS(20, 2, 1)
LOW, NEAR, HIGH = (SIS(100, R0, 1) for R0 in (0.5, 1.25, 2))
COUNTS = np.arange(101)


def distance(law, model):
    return np.abs(law - model.quasi_stationary()).sum() / 2


def test_forward_equation_needs_a_minus_on_its_middle_term():
    p = WARD.transient(5, 1.0)
    inflow = np.append(0, (WARD.birth * p)[:-1]) + np.append((WARD.death * p)[1:], 0)
    outflow = (WARD.birth + WARD.death) * p
    before, after = WARD.transient(5, [1 - 1e-5, 1 + 1e-5])
    np.testing.assert_allclose(inflow - outflow, (after - before) / 2e-5, atol=1e-8)
    assert (inflow + outflow).sum() > 20  # as printed, the total probability would grow


def test_general_solution_has_a_stray_exponential_on_its_constant_term():
    r, growth, i0 = 0.12, 8, 95
    t = np.linspace(0, 1, 11)
    solved = solve_ivp(lambda _, x: growth * x - r * x**2, (0, 1), [i0], t_eval=t, rtol=1e-11)
    decay = np.exp(-growth * t)
    mended = 1 / ((1 / i0 - r / growth) * decay + r / growth)
    printed = 1 / ((1 / i0 - r / growth) * decay + r / growth * decay)
    assert_close(mended, solved.y[0], rtol=1e-6)
    assert_close(mended, SIS(100, 12, 4).deterministic(i0, t))
    assert printed[1] > 100


@pytest.mark.parametrize("i0", [1, 20])
def test_recursion_for_higher_moments_holds_in_continuous_time_only(i0):
    dt = 0.04
    D = WARD.discrete(dt).transition_matrix(1)[1:, 1:] - np.eye(20)
    first = np.linalg.solve(D, -np.ones(20))
    second = np.linalg.solve(D, -2 * first)[i0 - 1]
    steps = WARD.discrete(dt).duration(i0)
    assert_close(first[i0 - 1], steps.mean())
    assert_close(second * dt**2, WARD.duration(i0).moment(2))
    assert_close(second - steps.moment(2), steps.mean(), rtol=1e-6)


def test_displayed_k_of_the_geometric_law_is_its_mean():
    c = 1 - 100 * (1 / 0.5 - 1)
    k = (c + np.sqrt(c**2 + 8 * 100 / 0.5)) / 4
    assert k > 1  # so (1 - k)**(i - 1) * k is no mass function
    assert_close(published.geometric(LOW) @ COUNTS, k)
    assert_close(published.geometric(LOW), stats.geom.pmf(COUNTS, 1 / k))


@pytest.mark.parametrize(("N", "R0"), [(20, 2), (100, 1.25), (100, 2)])
def test_lost_b_of_the_beta_binomial_solves_the_first_two_moment_equations(N, R0):
    model, i = SIS(N, R0, 1), np.arange(N + 1)
    a = ((N - 1) * (N - 2) * R0**2 - 2 * N * (N - 1) * R0 + N**2) / (N * R0)
    law = stats.betabinom.pmf(i, N, a, N - 2 - N / R0)
    assert_close(law @ model.birth, law @ model.death)
    assert_close(law @ (model.birth * (2 * i + 1)), law @ (model.death * (2 * i - 1)))
    assert_close(published.beta_binomial(model)[1:], law[1:] / law[1:].sum())


def test_beta_binomial_needs_more_than_a_supercritical_model():
    with pytest.raises(ValueError, match="a > 0 and b > 0"):
        published.beta_binomial(SIS(100, 1.1, 1))


def test_simulation_script_ends_every_outbreak_that_falls_to_one_case():
    chain = HIGH.discrete(0.008)
    script = chain.transition_matrix(1).copy()
    script[1] = np.eye(101)[0]  # it updates only above 1, in a path that is filled with zeros
    over = np.linalg.matrix_power(script, 1000)[:, 0]
    assert over[1] == 1
    assert round(over[2], 2) == 0.52
    assert round(chain.transient(2, 1000)[0], 2) == 0.26


@pytest.mark.parametrize("i0", [40, 95])
@pytest.mark.parametrize(("R0", "limit"), [(3, 200 / 3), (0.2, 0)])
def test_figure_1_2_the_limit_depends_on_the_threshold_and_not_the_start(R0, limit, i0):
    assert SIS(100, 4 * R0, 4).deterministic(i0, 10) == pytest.approx(limit, abs=1e-9)


@pytest.mark.parametrize(("model", "i0"), [(LOW, 20), (HIGH, 2)], ids=repr)
def test_figures_2_1_3_2_and_3_3_the_mean_lies_below_the_curve(model, i0):
    steps = np.arange(50, 1001, 50)
    curve = model.deterministic(i0, steps * 0.008)
    for clock, times in [(model, steps * 0.008), (model.discrete(0.008), steps)]:
        mean, std = clock.mean_and_std(i0, times)
        assert (mean < curve).all()
        average = clock.simulate(i0, times, size=1000, rng=1).mean(axis=0)
        assert (np.abs(average - mean) < 4 * std / np.sqrt(1000)).all()


def test_discrete_mean_can_pass_the_curve_but_not_its_discrete_version():
    means = WARD.discrete(0.04).mean_and_std(7, np.arange(1, 201))[0]
    assert means[0] > WARD.deterministic(7, 0.04) + 5e-4
    x = 7
    for mean in means:
        x += 0.04 * (x - x**2 / 10)
        assert mean <= x + 1e-12


def test_figure_2_2_the_mean_given_survival_is_not_bounded_by_the_curve():
    assert LOW.mean_and_std(20, 10, given_survival=True)[0] > 1 > LOW.deterministic(20, 10)


def test_figures_2_3_2_4_and_3_4_persistence_is_long_only_above_the_threshold():
    short, long = (published.duration_moments(SIS(100, R0, 1)) for R0 in (0.5, 1.5))
    assert (np.diff(short) > 0).all()
    assert (np.diff(long) > 0).all()
    assert short[100] < 8
    assert_close(long[20:], long[100], rtol=0.01)
    assert_close(SIS(100, 1.5, 1).duration(20).var(), 2370**2, rtol=0.01)


def test_figure_3_1_simulation_follows_the_forward_equations_to_absorption():
    assert_drawn_from(LOW.simulate(20, [2], size=5000, rng=1), LOW.transient(20, 2))
    assert LOW.transient(20, 60)[0] == pytest.approx(1, abs=1e-9)


def test_figure_2_5_the_origin_removed_fits_the_axes_that_survive_in_the_text():
    law = published.origin_removed(LOW)
    assert 0.7 < law.max() < 0.8
    assert 0.2 < np.abs(law - LOW.quasi_stationary()).max() < 0.25


@pytest.mark.parametrize("inflow", [0.001, 0.01, 0.1, 1])
def test_figures_2_6_and_2_7_the_approximations_fail_in_the_transition_region(inflow):
    for law in (published.origin_removed, lambda model: published.small_inflow(model, inflow)):
        assert distance(law(NEAR), NEAR) > 0.12
        assert distance(law(HIGH), HIGH) < 1e-4


def test_figures_3_5_and_3_6_each_approximation_suits_its_own_side_of_the_threshold():
    assert distance(published.one_permanent_case(LOW), LOW) < 0.005
    assert distance(published.geometric(LOW), LOW) < 0.005
    assert distance(published.origin_removed(LOW), LOW) > 0.2
    assert distance(published.origin_removed(HIGH), HIGH) < 1e-7
    assert distance(published.beta_binomial(HIGH), HIGH) < 0.02
    assert distance(published.one_permanent_case(HIGH), HIGH) > 0.05


@pytest.mark.parametrize("model", [LOW, NEAR, HIGH], ids=repr)
def test_both_clocks_and_both_iterations_have_one_quasi_stationary_law(model):
    assert distance(published.nasell_iteration(model).law, model) < 1e-10
    assert distance(published.conditioned_iteration(model, 0.008, 1e-12).law, model) < 1e-9
    stopped_as_printed = published.conditioned_iteration(model, 0.008, 1e-6)
    assert 5e-5 < distance(stopped_as_printed.law, model) < 5e-4

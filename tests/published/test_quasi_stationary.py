from math import perm

import numpy as np
import pytest
from agreement import assert_close
from scipy import stats

from sislib import SIS, published


def given_a_case(law):
    return np.append(0, law[1:] / law[1:].sum())


@pytest.mark.parametrize("beta", [0, 0.5, 1, 1.25, 2])
def test_both_iterations_reach_the_quasi_stationary_law(beta):
    model = SIS(40, beta, 1)
    for run in (
        published.nasell_iteration(model, 1e-12),
        published.conditioned_iteration(model, model.max_dt, 1e-14),
    ):
        assert not run.reached_limit
        np.testing.assert_allclose(run.law, model.quasi_stationary(), rtol=0, atol=1e-11)


def test_nasells_iteration_holds_the_tail():
    model = SIS(1000, 2, 1)
    assert_close(published.nasell_iteration(model).law, model.quasi_stationary())


def test_an_iteration_says_when_it_gave_up():
    assert published.nasell_iteration(SIS(40, 1, 1), max_steps=2)[1:] == (2, True)


def test_the_three_modified_chains_have_their_printed_laws():
    model, j = SIS(30, 1.5, 1), np.arange(1, 31)
    weights = np.array([perm(30, k) / 30**k * 1.5 ** (k - 1) for k in range(1, 31)])
    assert_close(published.one_permanent_case(model)[1:], weights / weights.sum())
    assert_close(published.origin_removed(model)[1:], weights / j / (weights / j).sum())
    inflow = published.small_inflow(model, 0.01)
    assert_close(given_a_case(inflow), published.origin_removed(model))
    assert_close(0.01 * inflow[0], inflow[1])


def test_the_beta_binomial_solves_the_first_two_moment_equations():
    model, i = SIS(100, 2, 1), np.arange(101)
    law = stats.betabinom.pmf(i, 100, (99 * 98 * 4 - 2 * 100 * 99 * 2 + 100**2) / 200, 48)
    assert_close(published.beta_binomial(model), given_a_case(law))
    assert_close(law @ model.birth, law @ model.death)
    assert_close(law @ (model.birth * (2 * i + 1)), law @ (model.death * (2 * i - 1)))


def test_the_displayed_k_is_the_mean_of_the_geometric_law():
    k = (-99 + np.sqrt(99**2 + 1600)) / 4
    assert k > 1  # so it cannot be the probability that it is printed as
    assert_close(published.geometric(SIS(100, 0.5, 1)), stats.geom.pmf(range(101), 1 / k))


@pytest.mark.parametrize(
    ("beta", "better", "worse"),
    [(0.5, "one_permanent_case", "origin_removed"), (2, "origin_removed", "one_permanent_case")],
)
def test_which_approximation_suits_which_side_of_the_threshold(beta, better, worse):
    model = SIS(100, beta, 1)
    errors = [
        np.abs(getattr(published, name)(model) - model.quasi_stationary()).max()
        for name in (better, worse)
    ]
    assert 10 * errors[0] < errors[1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: published.beta_binomial(SIS(100, 0.5, 1)), "R0 > 1"),
        (lambda: published.beta_binomial(SIS(100, 1.05, 1)), "a > 0"),
        (lambda: published.geometric(SIS(100, 1, 1)), "R0 < 1"),
        (lambda: published.small_inflow(SIS(100, 1, 1), 0), "^inflow"),
        (lambda: published.origin_removed(SIS(100, 1, 0)), "gamma > 0"),
        (lambda: published.one_permanent_case(SIS(100, 1, 1, 1)), "external = 0"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()

import numpy as np
import oracle
import pytest
from agreement import assert_close, assert_drawn_from

from sislib import SIS


@pytest.mark.parametrize("model", [SIS(6, 0.7, 1), SIS(5, 0.5, 2, external=1)], ids=repr)
def test_the_law_and_its_moments_match_the_jump_chain(model):
    want, k = oracle.recoveries_pmf(model, 2, 250), np.arange(251.0)
    recoveries = model.recoveries(2)
    assert_close(recoveries.pmf(k), want)
    assert_close(recoveries.moment([1, 2, 3]), [k @ want, k**2 @ want, k**3 @ want])
    assert_close(recoveries.var(), (k - k @ want) ** 2 @ want)
    assert_drawn_from(recoveries.rvs(5000, random_state=1), want)


def test_without_infection_only_the_initial_cases_recover():
    recoveries = SIS(9, 0, 1).recoveries(4)
    assert_close([recoveries.mean(), recoveries.var(), recoveries.pmf(4)], [4, 0, 1])
    assert recoveries.ppf(1) == recoveries.median() == 4


def test_expected_benefit_is_the_mean_over_simulated_outbreaks():
    chain, rng = SIS(5, 1.5, 1).discrete(0.1), np.random.default_rng(1)
    benefits = []
    for _ in range(4000):
        steps, counts = chain.sample_path(2, np.inf, rng)
        moves = np.diff(counts)
        benefits.append(3 * (moves < 0).sum() + 7 * (moves > 0).sum() - 0.5 * steps[-1])
    exact = chain.expected_benefit(2, cost=0.5, recovery_gain=3, infection_gain=7)
    assert abs(np.mean(benefits) - exact) < 4 * np.std(benefits) / np.sqrt(len(benefits))


def test_the_break_even_gain_changes_the_sign_of_the_benefit():
    chain = SIS(25, 2.5, 1).discrete(0.01)
    gain = chain.break_even_gain(3, cost=2)
    below, above = (
        chain.expected_benefit(3, cost=2, recovery_gain=g, infection_gain=g)
        for g in (gain * (1 - 1e-9), gain * (1 + 1e-9))
    )
    assert below < 0 < above


def test_the_break_even_gain_is_finite_where_the_means_overflow():
    # Half of 10,000 are infected, so events come at rate 10,000: one step in ten.
    assert_close(SIS(10_000, 2, 1).discrete(1e-5).break_even_gain(1), 10, rtol=1e-3)

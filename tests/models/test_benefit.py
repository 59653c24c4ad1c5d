import numpy as np
from agreement import assert_close

from sislib import SIS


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

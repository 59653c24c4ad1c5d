import mpmath as mp
import numpy as np
import pytest
from agreement import assert_close, assert_drawn_from
from scipy import linalg, optimize

from sislib import SIR


def final_size_by_whittle(N, R0, i0):
    """The triangular system, whose alternating terms need hundreds of digits."""
    n, masses = N - i0, []
    with mp.workdps(400):
        for size in range(n + 1):
            escape = 1 / (1 + mp.mpf(R0) * (n - size) / N)
            known = sum(
                mp.binomial(n - k, size - k) * p / escape ** (k + i0) for k, p in enumerate(masses)
            )
            masses.append((mp.binomial(n, size) - known) * escape ** (size + i0))
    return np.array(masses, dtype=float)


@pytest.mark.parametrize(("N", "R0", "i0"), [(1, 2, 1), (5, 0.6, 2), (120, 2, 1), (60, 30, 3)])
def test_final_size_against_whittles_equations(N, R0, i0):
    want, model = final_size_by_whittle(N, R0, i0), SIR(N, 3 * R0, 3)
    assert_close(model.recoveries(i0).pmf(range(i0, N + 1)), want)
    assert_close(model.infections(i0).pmf(range(N - i0 + 1)), want)
    assert_close(model.recoveries(i0).mean(), np.arange(i0, N + 1) @ want)
    assert (model.recoveries(i0).ppf(1), model.infections(i0).ppf(1)) == (N, N - i0)


def test_ten_thousand_people_follow_the_limit_theorems():
    size = SIR(10_000, 2, 1).recoveries(1)
    attack = optimize.brentq(lambda z: 1 - z - np.exp(-2 * z), 0.1, 1)
    assert size.cdf(1000) == pytest.approx(0.5, abs=1e-3)
    assert size.ppf(0.75) == pytest.approx(10_000 * attack, abs=5)


def test_counts_over_a_period_against_the_matrix_exponential():
    states = [(s, i) for s in range(5) for i in range(7 - s)]
    Q = np.zeros((len(states), len(states)))
    for row, (s, i) in enumerate(states):
        for target, rate in [((s - 1, i + 1), 3 * s * i / 6), ((s, i - 1), 1.5 * i)]:
            if rate:
                Q[row, states.index(target)] += rate
                Q[row, row] -= rate
    law, (s, i) = linalg.expm(0.8 * Q)[states.index((4, 2))], np.transpose(states)
    model = SIR(6, 3, 1.5)
    assert_close(model.infections(2, t=0.8).pmf(range(5)), np.bincount(4 - s, law))
    assert_close(model.recoveries(2, t=0.8).pmf(range(7)), np.bincount(6 - s - i, law))
    for t in (100, 1e300, np.inf):
        assert_close(model.recoveries(2, t).pmf(range(2, 7)), model.recoveries(2).pmf(range(2, 7)))


def test_simulation_with_a_random_start():
    model, start = SIR(8, 2, 1), np.r_[0.1, 0.5, 0.4, np.zeros(6)]
    s, i, r = model.simulate(start, [np.inf, 0, 1], size=20_000, rng=1)
    assert (s + i + r == 8).all()
    assert not i[:, 0].any()
    assert_drawn_from(r[:, 0], model.recoveries(start).pmf(range(9)))
    assert_drawn_from(r[:, 2], model.recoveries(start, t=1).pmf(range(9)))
    assert_drawn_from(s[:, 1] - s[:, 2], model.infections(start, t=1).pmf(range(9)))
    assert model.simulate(1, [], size=2).infected.shape == (2, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SIR(5, 1, 0), "^gamma"),
        (lambda: SIR(5, 1, 1).recoveries(6), "^i0"),
        (lambda: SIR(5, 1, 1).recoveries(1, t=-1), "^t"),
        (lambda: SIR(5, 1, 1).recoveries(1).pgf(2), "^z"),
        (lambda: SIR(10**6, 1, 1).recoveries(1).mean(), "limit"),
        (lambda: SIR(10**4, 1, 1).recoveries(1, t=5).mean(), "limit"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()

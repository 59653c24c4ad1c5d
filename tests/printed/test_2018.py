"""Gamboa and Lopez-Herrero (2018): what is printed, and where a correct program differs."""

from decimal import ROUND_DOWN, Decimal

import numpy as np
import oracle
import pytest
from agreement import assert_close

from sislib import SIS

SIZES = [5, 25, 50, 75]
TABLE_1 = {
    1: "0.01 0.01 0.01 0.01",
    10: "0.0894 0.0882 0.0880 0.0880",
    20: "0.1599 0.1558 0.1553 0.1552",
    30: "0.2172 0.2093 0.2083 0.2080",
    50: "0.3047 0.2879 0.2858 0.2852",
    75: "0.3827 0.3536 0.3501 0.3489",
    100: "0.4400 0.3983 0.3932 0.3916",
    125: "0.4856 0.4302 0.4236 0.4215",
    150: "0.5226 0.4539 0.4458 0.4431",
    "mean": "294.66 7094.24 582627.67 58366793.08",
}
TABLE_1_DIFFERENCES = {
    (100, 5): 0.440549,
    (125, 5): 0.486120,
    (150, 5): 0.523838,
    ("mean", 5): 294.688,
}
BETAS = [0.5, 1, 2, 5]
TABLE_2 = {
    0.5: "444.73 6242.14 1.294e7 1.917e13",
    1: "134.19 222.36 3121.07 1.536e8",
    2: "56.99 67.09 111.18 11325.60",
    5: "21.01 22.16 25.02 44.47",
}


def inspections(N, beta=2, gamma=1, dt=0.01, i0=1):
    return SIS(N, beta, gamma).discrete(dt).duration(i0)


def truncates_to(value, printed):
    return Decimal(f"{value:.13g}").quantize(Decimal(printed), ROUND_DOWN) == Decimal(printed)


@pytest.mark.parametrize("N", SIZES)
@pytest.mark.parametrize("row", TABLE_1)
def test_table_1(row, N):
    printed = TABLE_1[row].split()[SIZES.index(N)]
    value = inspections(N).mean() if row == "mean" else inspections(N).cdf(row)
    if (row, N) in TABLE_1_DIFFERENCES:
        assert not truncates_to(value, printed)
        assert round(value, 6) == TABLE_1_DIFFERENCES[row, N]
    elif (row, N) == (50, 75):  # the one cell that is rounded rather than truncated
        assert not truncates_to(value, printed)
        assert f"{value:.4f}" == printed
    else:
        assert truncates_to(value, printed)


def test_mpmath_sides_with_us_on_the_cells_that_differ():
    chain = SIS(5, 2, 1).discrete(0.01)
    values = [oracle.duration_probabilities(chain, 1, n)[0] for n in (100, 125, 150)]
    values.append(oracle.duration_moments(chain, np.eye(6)[1])[0])
    assert [round(value, 6) for value in values] == list(TABLE_1_DIFFERENCES.values())
    rounded = oracle.duration_probabilities(SIS(75, 2, 1).discrete(0.01), 1, 50)[0]
    assert round(rounded, 6) == 0.285189


@pytest.mark.parametrize("beta", BETAS)
@pytest.mark.parametrize("gamma", TABLE_2)
def test_table_2(gamma, beta):
    printed = TABLE_2[gamma].split()[BETAS.index(beta)]
    assert truncates_to(inspections(20, beta, gamma).mean(), printed)


def test_remark_3_differs_for_one_case_and_holds_for_more():
    N, beta, gamma, dt = 20, 2, 1, 0.01
    printed = gamma * dt * (2 - 2 * beta * (N - 2) / N * dt - gamma * dt)
    corrected = gamma * dt * (2 - beta * (N - 1) / N * dt - gamma * dt)
    assert_close([printed, corrected], [0.01954, 0.01971])
    computed = [inspections(N, i0=i).cdf(2) for i in (1, 2, 3)]
    assert_close(computed, [corrected, 2 * (gamma * dt) ** 2, 0])


def test_remark_4_the_same_R0_can_give_different_means():
    assert_close(inspections(20, 1, 0.5).mean(), 2 * inspections(20, 2, 1).mean())


def test_figure_1_falls_from_one_percent_at_the_first_inspection():
    pmf = inspections(50).pmf(np.arange(1, 2001))
    assert_close(pmf[0], 0.01)
    assert (np.diff(pmf) < 0).all()


def test_figure_1_differs_in_its_size_and_its_tail():
    with pytest.raises(ValueError, match="too large"):
        inspections(100)
    assert round(inspections(50).sf(30_000), 3) == 0.465
    assert inspections(50).ppf(0.99) == 4_721_485


def test_figure_2_is_skewed_to_the_right_and_more_so_with_more_contact():
    boxes = np.array([inspections(20, b, 2).ppf([0.25, 0.5, 0.75, 0.99]) for b in (0.5, 1, 2)])
    assert (boxes[:, 2] - boxes[:, 1] > boxes[:, 1] - boxes[:, 0]).all()
    assert (np.diff(boxes[:, 3]) > 0).all()
    assert all(inspections(20, beta, 5).ppf(0.99) < 200 for beta in (0.5, 1, 2))


def test_figure_3_rises_but_fits_a_longer_step_than_the_one_stated():
    def means(dt, starts):
        return [round(inspections(20, 1.8, 0.8, dt, i0).mean()) for i0 in starts]

    assert (np.diff(means(0.01, range(1, 21))) > 0).all()
    assert means(0.01, (1, 2, 5)) == [10_346, 15_128, 19_303]
    assert means(0.025, (1, 2, 5)) == [4_138, 6_051, 7_721]


def benefits(dt, gain):
    chain = SIS(25, 2.5, 1).discrete(dt)
    prices = {"cost": 1, "recovery_gain": gain, "infection_gain": gain}
    return np.array([chain.expected_benefit(i0, **prices) for i0 in range(1, 12)])


def test_figure_4_with_the_stated_step_loses_at_every_gain_discussed():
    assert round(SIS(25, 2.5, 1).discrete(0.01).break_even_gain(1), 2) == 3.53
    assert (benefits(0.01, 1.2) < -50_000).all()


def test_figure_4_is_as_described_with_a_step_three_times_as_long():
    assert (np.diff(benefits(0.03, 1.125)) < 0).all()
    assert benefits(0.03, 1.15).argmin() + 1 == 9
    assert benefits(0.03, 1.175).argmin() + 1 == 2
    assert np.abs(benefits(0.03, 1.175)).max() < 0.05 * np.abs(benefits(0.03, 1.15)).max()
    plateau = benefits(0.03, 1.2)[4:]
    assert np.ptp(plateau) < 0.05 * plateau.min()


def test_the_mass_function_tends_to_the_continuous_density():
    model = SIS(20, 2, 1)
    gaps = [
        abs(model.discrete(1 / n).duration(1).pmf(n) * n - model.duration(1).pdf(1))
        for n in (100, 1000, 10_000)
    ]
    assert_close(np.divide(gaps[:-1], gaps[1:]), 10, rtol=0.05)

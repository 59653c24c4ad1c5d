import numpy as np
import pytest
from agreement import assert_close
from reference_data import data_file
from scipy import stats

from sislib import SIR, fit_outbreak_sizes


def test_common_colds_in_households_of_five():
    table = np.loadtxt(data_file("household_colds.csv"), delimiter=",", skiprows=1)
    population, initial, sizes, outbreaks = table.T
    fitted = fit_outbreak_sizes(sizes, population, initial=initial, outbreaks=outbreaks)
    assert round(fitted.params["R0"], 6) == 0.665166
    assert round(fitted.log_likelihood, 6) == -707.503639


def test_pairs_are_a_binomial_experiment():
    fitted = fit_outbreak_sizes([1] * 30 + [2] * 10, 2)
    assert_close(fitted.params["R0"], 2 / 3, rtol=1e-7)  # R0 / (2 + R0) = 1/4
    for R0 in fitted.confint(level=0.9):
        drop = stats.binom.logpmf(10, 40, 0.25) - stats.binom.logpmf(10, 40, R0 / (2 + R0))
        assert_close(2 * drop, stats.chi2.ppf(0.9, 1), rtol=1e-7)


def test_groups_of_mixed_sizes_recover_the_truth():
    groups = [(3, 1), (8, 2), (40, 1), (600, 5)]
    sizes = [SIR(N, 1.8, 1).simulate(i, np.inf, 25, rng=N).recovered[:, 0] for N, i in groups]
    population, initial = np.repeat(groups, 25, axis=0).T
    fitted = fit_outbreak_sizes(np.concatenate(sizes), population, initial=initial)
    lower, upper = fitted.confint("R0")
    assert 1.6 < lower < 1.8 < upper < 2
    laws = [SIR(N, fitted.params["R0"], 1).recoveries(i) for N, i in groups]
    total = sum(np.log(law.pmf(seen)).sum() for law, seen in zip(laws, sizes, strict=True))
    assert_close(fitted.log_likelihood, total)


def test_an_estimate_on_a_boundary_is_flagged_and_bounded_on_one_side():
    odds = np.expm1(stats.chi2.ppf(0.95, 1) / 20)
    with pytest.warns(RuntimeWarning, match="No outbreak spread"):
        none = fit_outbreak_sizes([1] * 10, 2)
    assert_close([none.params["R0"], *none.confint()], [0, 0, 2 * odds], rtol=1e-8)
    with pytest.warns(RuntimeWarning, match="reached everyone"):
        everyone = fit_outbreak_sizes([2] * 10, 2)
    assert_close([everyone.params["R0"], *everyone.confint()], [np.inf, 2 / odds, np.inf], 1e-8)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 6], 5), r"sizes\[1\]"),
        (([0, 1], 5), r"sizes\[0\]"),
        (([1, 2], [5, 5, 5]), "^population"),
        (([], 5), "^sizes"),
        (([1], 1), "left to infect"),
        (([10**6], 10**7), "limit"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit_outbreak_sizes(*arguments)

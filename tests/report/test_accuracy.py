"""The one sampler against a fine grid on SciPy's expm: in the report, a fit and a posterior."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from plain_chain import generator, rates
from plain_ward import DAYS, SHEET, result_chances
from plain_ward import posterior as ward_grid
from scipy.linalg import expm
from scipy.stats import binom, hypergeom, norm

from sislib import assess, fit

close = np.testing.assert_allclose
pytestmark = pytest.mark.slow

PROBABILITY, RISK, TIME = 0.005, 0.003, 0.03  # the errors that docs/validation.md promises
SHEETS = {  # the size, the number tested, and weekly positives
    "short": (20, 5, [1, 0, 0, 0]),
    "growing": (24, 20, [2, 3, 5, 6]),
    "sixty": (60, 10, [1, 0, 0, 0, 0, 0, 0]),
    "large": (70, 35, [6, 4, 2, 1]),
}


def risks(long, short, clean, run):
    """By grid point and count: the chance of a false all-clear, from the chain between tries."""
    size = len(clean)
    reach, failed = long, np.zeros_like(long)
    for step in range(run):
        failed, reach = failed + reach * (1 - clean), reach * clean
        reach = reach @ short if step < run - 1 else reach
    table = np.dstack([failed, reach[..., 0], reach[..., 1:].sum(axis=-1)])
    # Take out one count at a time. A linear solve would lose the outbreaks that last for ages.
    for k in range(size):
        table[:, k, k] = 0
        table[:, k] /= table[:, k].sum(axis=-1, keepdims=True)
        table += table[..., [k]] * table[:, [k]]
        table[..., k] = 0
    return table[..., -1]


def chances_of_results(N, tested):
    cases = np.arange(tested + 1)[:, None]
    return binom.pmf(cases, cases.T, 0.8) @ hypergeom.pmf(cases, N, np.arange(N + 1), tested)


def days_left(day, joint, levels):
    """Quantiles of the time to 0, given that it is not 0, from times that are a ninth apart."""
    laws, times, ended = joint[:, None], [0], [joint[:, 0].sum()]
    for doubling in range(10):
        for _ in range(8):
            laws = laws @ day
            times.append(times[-1] + 2**doubling / 2)
            ended.append(laws[..., 0].sum())
        day = day @ day
    given = (np.array(ended) - ended[0]) / (1 - ended[0])
    return np.interp(levels, given, times, right=np.inf), np.interp(364, times, ended)


@cache
def grid(name):
    """The rates in logarithms, each point's matrix for half a day, and its joint law of counts."""
    N, tested, positives = SHEETS[name]
    log_gamma, log_R0 = np.meshgrid(np.arange(-9.5, 2, 0.5), np.arange(-7, 8, 0.2))
    points = np.column_stack([(log_gamma + log_R0).ravel(), log_gamma.ravel()])
    points = points[points[:, 0] < 2.5]
    half_day = expm(np.array([generator(*rates(N, *x, 0)) for x in np.exp(points)]) / 2).clip(0)
    week, seen = np.linalg.matrix_power(half_day, 14), chances_of_results(N, tested)
    joint = seen[positives[0]]
    for found in positives[1:]:
        joint = (joint[..., None, :] @ week)[:, 0] * seen[found]
    mass = joint.sum(axis=1) * norm.pdf((points + 3.7) / 1.5).prod(axis=1)
    kept = mass > 1e-6 * mass.max()  # under a prior that is wider than all three
    return points[kept], half_day[kept], joint[kept]


@pytest.mark.parametrize("name", SHEETS)
def test_the_report_under_its_prior_and_both_rivals(name):
    N, tested, positives = SHEETS[name]
    sheet = pd.DataFrame({"day": 7 * np.arange(len(positives)), "positive": positives})
    found = assess(sheet.assign(tested=tested), population=N, sensitivity=0.8, rule=(4, 7, N, 3))
    assert found.findings["model"]["estimated"] == ["beta", "gamma"]
    points, half_day, likelihood = grid(name)

    def joint(factor):
        medians, spread = np.array([1.2, 1]) / np.sqrt(4 * 180) / factor, np.log(45) / 2 / 1.645
        weighed = likelihood * norm.pdf((points - np.log(medians)) / spread).prod(axis=1)[:, None]
        return weighed / weighed.sum()

    def risk(rule, factor):
        waits = (
            np.linalg.matrix_power(half_day, int(2 * x)) for x in (rule.interval, rule.follow_up)
        )
        clean = chances_of_results(N, rule.tested)[0]
        return (joint(factor) * risks(*waits, clean, rule.clean)).sum()

    (group,), rules = found.groups.itertuples(), found.rules.set_index("rule")
    close(group.free, joint(1)[:, 0].sum(), atol=PROBABILITY)
    times, ended = days_left(half_day, joint(1), [0.05, 0.5, 0.95])
    got = np.array([group.time_left_lower, group.time_left, group.time_left_upper])
    close(np.minimum(got, 3650), np.minimum(times, 3650), rtol=TIME)
    close(group.end_chance, ended, atol=PROBABILITY)
    for rival in found.what_if.itertuples():
        close(rival.free, joint(rival.value)[:, 0].sum(), atol=PROBABILITY)
    if group.verdict == "ending":
        own, best = (next(rules.loc[[x]].itertuples()) for x in ("own", "recommended"))
        close([own.false_clear, best.false_clear], [risk(own, 1), risk(best, 1)], atol=RISK)
        close(found.what_if.false_clear, [risk(best, x) for x in found.what_if.value], atol=RISK)


def test_the_outlook_of_a_fit():
    sheet = pd.DataFrame({"day": DAYS, "positive": SHEET, "tested": 15, "population": 20})
    outlook = fit(sheet, sensitivity=0.85).outlook()
    points, joint = ward_grid(0.85, 0, reported=False)
    half_day = expm(np.array([generator(*rates(20, *x)) for x in points]) / 2).clip(0)
    times, ended = days_left(half_day, joint, [0.25, 0.5, 0.9])
    close(outlook.time_left().ppf([0.25, 0.5, 0.9]), times, rtol=TIME)
    close(outlook.time_left().cdf(364), ended, atol=PROBABILITY)
    close(outlook.count, joint.sum(axis=0), atol=PROBABILITY)
    waits = (np.linalg.matrix_power(half_day, x) for x in (28, 2))
    risk = (joint * risks(*waits, result_chances()[0], 3)).sum()
    close(outlook.stopping_rule(3, 14, 15, 1).false_clear, risk, atol=RISK)

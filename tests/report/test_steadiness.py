"""A small change to a sheet makes a small change to the answers. The sheets are simulated."""

import numpy as np
import pandas as pd
import pytest

from sislib import SIS, assess, posterior, simulate_counts
from sislib._assessment.thresholds import PROTOCOL_STATES
from sislib._decisions.ensemble import _DENSE
from sislib._numerics.coarsening import ACCURATE_STATES
from sislib._numerics.stacks import SMALL

close = np.testing.assert_allclose
pytestmark = pytest.mark.slow
TEST = {"sensitivity": 0.8}


def fading(seed, gap, N=20, tested=10, visits=4):
    """The first simulated sheet that opens with a case and ends with a clean round."""
    model = SIS(N, 0.3 / gap, 0.8 / gap)
    for attempt in range(100):
        times, rng = gap * np.arange(visits), [seed, attempt]
        data = simulate_counts(
            model, N // 5, times, tested=tested, rng=np.random.default_rng(rng), **TEST
        )
        if data.infected.iloc[0] and not data.infected.iloc[-1]:
            return data.drop(columns="group")
    raise AssertionError("no such sheet")


def split(data, seed):
    """Take half of each round's swabs a day later."""
    rng = np.random.default_rng(seed)
    first = rng.hypergeometric(data.infected, data.tested - data.infected, data.tested // 2)
    halves = data.assign(tested=data.tested // 2)
    parts = (
        halves.assign(infected=first),
        halves.assign(infected=data.infected - first, time=data.time + 1),
    )
    return pd.concat(parts).sort_values("time", ignore_index=True)


@pytest.mark.parametrize("unit", ["day", None])
@pytest.mark.parametrize("seed", range(3))
def test_splitting_each_round_over_two_days(seed, unit):
    """Two samples of five may overlap, so they are slightly weaker evidence than one of ten."""
    data = fading(seed, 28)
    whole, halves = (assess(x, unit=unit, **TEST) for x in (data, split(data, seed)))
    assert whole.findings["prior"]["carriage"] == halves.findings["prior"]["carriage"]
    close(halves.groups.free, whole.groups.free, atol=0.07)
    routine = ["interval", "least_sample"]
    assert halves.groups[routine].equals(whole.groups[routine])
    assert halves.next_rounds.clean_so_far[0] == whole.next_rounds.clean_so_far[0]


@pytest.mark.parametrize("unit", ["day", None])
def test_another_ward_that_is_swabbed_daily(unit):
    data = fading(0, 28).assign(group="ours")
    daily = data.iloc[[-1] * 20].assign(group="theirs", time=range(20))
    alone, beside = (
        assess(x, unit=unit, **TEST) for x in (data, pd.concat([data, daily], ignore_index=True))
    )
    assert alone.findings["prior"]["carriage"] == beside.findings["prior"]["carriage"]
    ours = beside.groups.set_index("group").loc["ours"]
    close(ours.free, alone.groups.free[0], atol=0.05)
    assert ours.interval == 28


@pytest.mark.parametrize("unit", ["day", None])
@pytest.mark.parametrize("seed", range(3))
def test_follow_ups_add_their_own_evidence_and_nothing_else(seed, unit):
    """They outnumber the monthly rounds. Bayes' rule says what they are worth."""
    data = fading(seed, 28)
    extra = data.iloc[[-1] * 4].assign(time=84 + np.arange(1, 5), tested=8)
    before = assess(data, unit=unit, **TEST)
    after = assess(pd.concat([data, extra], ignore_index=True), unit=unit, **TEST)
    outlook = posterior(data, **before.findings["prior"]["laws"], **TEST).outlook()
    close(after.groups.free, outlook.all_clear(4, 1, tested=8), atol=0.005)
    assert after.groups.interval[0] == 28


# The last size before each change of method, and 60.
@pytest.mark.parametrize(
    "size", [PROTOCOL_STATES - 1, 60, SMALL - 1, ACCURATE_STATES - 1, _DENSE - 1]
)
def test_one_more_member(size):
    data = fading(size, 7, size, size // 2, visits=5)
    smaller, larger = (
        assess(data.assign(population=N), unit="day", **TEST) for N in (size, size + 1)
    )
    close(larger.groups.free, smaller.groups.free, atol=0.015)
    close(larger.what_if.free, smaller.what_if.free, atol=0.015)
    close(larger.groups.time_left.astype(float), smaller.groups.time_left.astype(float), rtol=0.05)
    close(larger.forecasts["mean"], smaller.forecasts["mean"], rtol=0.06, atol=0.01)
    usual = [
        x.rules.query("rule == 'two_clean'").false_clear.astype(float) for x in (smaller, larger)
    ]
    close(*usual, atol=0.01)
    # Two protocols may nearly tie, so it is their cost that must be steady.
    costs = [x.next_rounds.cost.astype(float) for x in (smaller, larger)]
    close(*costs, rtol=0.15)

"""Stopping rules and forecasts whose rounds act, against whole matrices."""

import numpy as np
import plain_rounds as plain
import pytest
from agreement import assert_close
from plain_studies import generator
from scipy import linalg, stats

from sislib import SIS, Outlook, Refusal, posterior, simulate_counts
from sislib._decisions.ending import Ending
from sislib._decisions.ensemble import Routine

RATES = {"beta": 0.3, "gamma": 0.1}
CASES = {
    "sample": ({}, 6, {"sensitivity": 0.8, "removal": 0.5}),
    "noisy": ({"external": 0.02}, 9, {"sensitivity": 0.9, "specificity": 0.97, "removal": 1}),
    "open": ({"turnover": 0.05, "imported": 0.02}, 5, {"sensitivity": 0.7, "removal": 0.8}),
    "pools": ({}, 2, {"sensitivity": 0.85, "specificity": 0.99, "pool": 4}),
}
START = np.eye(10)[4]


@pytest.fixture(params=CASES)
def case(request):
    others, tested, test = CASES[request.param]
    opening = {name: x for name, x in others.items() if name != "external"}
    model = SIS(9, **RATES, external=others.get("external", 0))
    outlook = Outlook(model, 4, **test, **opening)
    return outlook, tested, generator(9, **RATES, **others), plain.kernel(9, tested, **test)


@pytest.mark.parametrize("clean", [1, 3])
def test_a_rule(case, clean):
    outlook, tested, Q, K = case
    means, chain, first = plain.rule(Q, K, START, clean, 7, 2)
    rule = outlook.stopping_rule(clean, 7, tested, 2)
    assert_close([rule.false_clear, rule.rounds.mean(), rule.mean_time, rule.burden], means)
    going = [(first @ np.linalg.matrix_power(chain, k)).sum() for k in range(3000)]
    assert_close(rule.rounds.sf([5, 12]), [going[5], going[12]])
    assert_close(rule.rounds.moment(2), (2 * np.arange(3000) + 1) @ going, rtol=1e-8)


def test_a_tail_too_small_for_a_float():
    test = {"sensitivity": 0.8, "removal": 0.9}
    _, chain, _ = plain.rule(
        generator(5, **RATES), plain.kernel(5, 5, **test), np.eye(6)[2], 2, 3, 3
    )
    logs = Outlook(SIS(5, **RATES), 2, **test).stopping_rule(2, 3).rounds.logsf([3000, 3001])
    assert logs[0] < -800
    assert_close(np.diff(logs), np.log(np.abs(linalg.eigvals(chain)).max()), rtol=1e-8)


def test_a_perfect_round_that_cures_everyone_ends_it():
    rounds = Outlook(SIS(5, **RATES), 2, removal=1).stopping_rule(2, 3).rounds
    assert rounds.support() == (2, 3)
    assert_close(rounds.pmf(2), SIS(5, **RATES).transient(2, 3)[0])


def test_prices_up_to_a_far_horizon_and_a_near_one(case):
    outlook, tested, Q, K = case
    prices = {"inspection_cost": 3, "delay_cost": 0, "case_cost": 2}
    only = {"tested": [tested], "clean": [3], "follow_ups": [7]}
    (_, rounds, _, burden), *_ = plain.rule(Q, K, START, 3, 7, 7)
    far = outlook.cheapest_rules(1, [7], 14_000, **prices, **only).iloc[0]
    assert_close([far.burden, far.cost], [burden, 3 * rounds + 2 * burden], rtol=1e-8)
    P, in_a_wait = plain.wait(Q, 7)
    near = outlook.cheapest_rules(1, [7], 14, **prices, **only).iloc[0]
    assert_close(near.burden, (START + START @ P @ K.sum(axis=0)) @ in_a_wait)


def test_a_forecast_with_rounds(case):
    outlook, tested, Q, K = case
    period = linalg.expm(0.1 * Q) @ K.sum(axis=0)
    steps = {0.75: (7, 0.05), 0: (0, 0), 0.3: (3, 0), 0.05: (0, 0.05), 5: (50, 0)}
    laws = np.array(
        [START @ np.linalg.matrix_power(period, k) @ linalg.expm(t * Q) for k, t in steps.values()]
    )
    found = outlook.forecast([*steps], interval=0.1, tested=tested)
    assert_close(found["mean"], laws @ np.arange(10))
    assert_close(found["free"], laws[:, 0])
    assert_close(outlook.forecast([5])["free"], (START @ linalg.expm(5 * Q))[0])


def test_the_reports_forecasts_under_a_routine(case):
    outlook, tested, Q, K = case
    ensemble = outlook._ensemble.but(routine=Routine(3, tested))
    for step in (3, 2, 7.5):
        for k, (law,) in enumerate(ensemble.forecast(step * np.arange(5))):
            just_before = outlook.forecast([k * step * (1 - 1e-10)], interval=3, tested=tested)
            assert_close(law @ np.arange(10), just_before["mean"][0], rtol=1e-8)
    times, _, ((ended,),) = Ending.of(ensemble, 100)
    stopped = np.vstack([np.zeros(10), Q[1:]])
    period = linalg.expm(3 * stopped) @ K.sum(axis=0)
    for time, chance in zip(times[1:], ended[1:], strict=True):
        law = (
            START @ np.linalg.matrix_power(period, int(time // 3)) @ linalg.expm(time % 3 * stopped)
        )
        assert_close(chance, law[0], rtol=1e-6)
    assert times[-1] >= 100


@pytest.mark.parametrize("removal", [0.3, 0.9])
@pytest.mark.slow
def test_the_coarse_chain_with_removal(removal):
    outlook = Outlook(SIS(400, 0.07, 0.05), 120, sensitivity=0.8, removal=removal)
    exact = outlook._ensemble.but(routine=Routine(7, 300))
    ended = [Ending.of(each, 1000).ended for each in (exact, exact.coarsened(101))]
    np.testing.assert_allclose(*ended, atol=0.005)


def test_one_mass_treatment():
    outlook = Outlook(SIS(9, **RATES), np.arange(10) / 45, pool=3)
    after = outlook.with_intervention(cleared=0.7)
    assert_close(after.count, outlook.count @ plain.treatment(9, 0.7))
    assert_close(outlook.with_intervention(cleared=1).count, np.eye(10)[0])
    same = Outlook(SIS(9, **RATES), after.count, pool=3)
    assert_close(after.all_clear(1, 2, tested=2), same.all_clear(1, 2, tested=2))


@pytest.mark.slow
def test_an_uncertain_removal_is_averaged_over():
    sheet = simulate_counts(
        SIS(9, **RATES), 4, [0, 7], tested=6, sensitivity=0.8, removal=0.5, rng=1
    )
    prior, grid = stats.beta(4, 4), (np.arange(25) + 0.5) / 25
    weights, means = [], []
    for removal in grid:
        test = {"sensitivity": 0.8, "removal": removal}
        log_likelihood, now = plain.filtered(sheet, RATES, test)
        weights.append(prior.pdf(removal) * np.exp(log_likelihood))
        means.append(plain.rule(generator(9, **RATES), plain.kernel(9, 6, **test), now, 2, 7, 7)[0])
    rule = (
        posterior(sheet, **RATES, sensitivity=0.8, removal=prior).outlook().stopping_rule(2, 7, 6)
    )
    with pytest.warns(RuntimeWarning, match="uncertain rates"):
        found = [rule.false_clear, rule.burden]
    assert_close(found, np.average(means, axis=0, weights=weights)[[0, 3]], rtol=0.01)


def test_what_supposes_that_rounds_only_look_is_refused():
    outlook = Outlook(SIS(9, **RATES), 4, removal=0.5)
    for call in (
        lambda: outlook.inspections_left(7),
        lambda: outlook.plan([7], 70, inspection_cost=1, delay_cost=1),
        lambda: Outlook(SIS(9, **RATES), 4, removal=0.5, pool=3),
    ):
        with pytest.raises(Refusal) as caught:
            call()
        assert caught.value.kind == "incompatible"


def test_a_sample_counts_pools():
    with pytest.raises(Refusal, match="tested"):
        Outlook(SIS(9, **RATES), 4, pool=4).stopping_rule(2, 7, tested=3)

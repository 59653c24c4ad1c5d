import itertools
import pickle

import mpmath as mp
import numpy as np
import oracle
import pytest
from scipy import stats

from sislib import SIS, Outlook, Refusal, fit, posterior, simulate_counts

close = np.testing.assert_allclose


def whole_chain(model, se, sp, clean, interval, tested, follow_up):
    """The moves among (run, count), and the chances of stopping at each count, in mpmath."""
    N, n = model.N, model.N + 1
    z = [
        mp.fsum(
            mp.binomial(i, j)
            * mp.binomial(N - i, tested - j)
            * (1 - mp.mpf(se)) ** j
            * mp.mpf(sp) ** (tested - j)
            for j in range(tested + 1)
        )
        / mp.binomial(N, tested)
        for i in range(n)
    ]
    over = {t: mp.expm(oracle.generator(model) * t) for t in {interval, follow_up}}
    moves, stops = mp.zeros(clean * n), mp.zeros(clean * n, n)
    for run, i, j in itertools.product(range(clean), range(n), range(n)):
        chance = over[follow_up if run else interval][i, j]
        moves[run * n + i, j] += chance * (1 - z[j])
        if run + 1 < clean:
            moves[run * n + i, (run + 1) * n + j] += chance * z[j]
        else:
            stops[run * n + i, j] = chance * z[j]
    return moves, stops


@pytest.mark.parametrize(
    ("model", "i0", "se", "sp", "rule"),
    [
        (SIS(6, 2, 1), 3, 0.8, 1, (2, 2, 4, 2)),
        (SIS(5, 0.05, 0.08, 0.02), 0, 0.85, 0.97, (3, 14, 3, 2)),
        (SIS(4, 1, 1), 2, 0.6, 0.9, (4, 0.3, 4, 1.7)),
        (SIS(10, 300, 1), 9, 0.999, 1, (2, 1, 10, 0.01)),  # over 1e15 rounds
        (SIS(3, 1, 0), 1, 0.5, 1, (2, 1, 2, 1)),  # nobody recovers, so every all-clear is false
        (SIS(1, 0, 1e-9), 1, 1, 1 - 1e-12, (2, 1, 1, 1)),
    ],
)
@mp.workdps(oracle.DIGITS)
@pytest.mark.slow
def test_against_the_whole_chain_in_mpmath(model, i0, se, sp, rule):
    moves, stops = whole_chain(model, se, sp, *rule)
    size, n = moves.rows, model.N + 1
    fundamental = (mp.eye(size) - moves) ** -1
    visits, means = fundamental[i0, :], fundamental * mp.ones(size, 1)
    second = (2 * fundamental * means - means)[i0]
    got = Outlook(model, i0, sensitivity=se, specificity=sp).stopping_rule(*rule)
    time = sum(visits[0, :n]) * rule[1] + sum(visits[0, n:]) * rule[3]
    want = [sum((visits * stops)[0, 1:]), means[i0], time, second - means[i0] ** 2]
    found = [got.false_clear, got.rounds.mean(), got.mean_time, got.rounds.var()]
    close(found, [float(x) for x in want], rtol=1e-10)
    for k in (rule[0], 7, int(20 * means[i0])):
        before = (moves ** (k - 1))[i0, :]
        mass, alive = sum(before * stops), sum(before * moves)
        found = [got.rounds.pmf(k), got.rounds.sf(k), got.rounds.cdf(k)]
        close(found, [float(mass), float(alive), float(1 - alive)], rtol=1e-9)
    k = int(2000 * means[i0])
    close(got.rounds.logsf(k), float(mp.log(sum((moves**k)[i0, :]))), rtol=1e-9)
    assert got.rounds.cdf(rule[0] - 1) == 0


@pytest.mark.parametrize("model", [SIS(20, 2, 1), SIS(20, 2, 1, 0.3), SIS(300, 1.3, 1)])
def test_one_clean_census_is_the_inspected_duration(model):
    got, want = Outlook(model, 3).stopping_rule(1, 0.5), model.inspected(0.5).duration(3)
    assert got.false_clear == 0
    close([got.rounds.mean(), 2 * got.mean_time], want.mean(), rtol=1e-9)
    close(got.rounds.pmf([1, 5, 80]), want.pmf([1, 5, 80]), rtol=1e-9)
    close(got.rounds.ppf([0.1, 0.5, 0.99]), want.ppf([0.1, 0.5, 0.99]), rtol=1e-9)


def test_a_free_group_stops_at_once():
    got = Outlook(SIS(5, 2, 1), 0).stopping_rule(3, 7, follow_up=1)
    assert (got.false_clear, got.rounds.support(), got.rounds.median()) == (0, (3, 3), 3)
    close([got.mean_time, got.rounds.var()], [9, 0], atol=1e-12)


def test_a_rule_that_never_stops_is_refused():
    with pytest.raises(Refusal, match="never stop"):
        Outlook(SIS(5, 1, 0), 1).stopping_rule(2, 1)


def test_a_chain_too_large_to_hold_still_has_a_mean_and_quantiles():
    rounds = Outlook(SIS(60, 0.3, 1), 5).stopping_rule(60, 1).rounds
    end = SIS(60, 0.3, 1).inspected(1).duration(5)
    close([rounds.mean(), rounds.median()], [end.mean() + 59, end.median() + 59], rtol=1e-9)
    with pytest.raises(Refusal, match="limit is 3,000"):
        rounds.var()


@pytest.mark.slow
def test_uncertain_rates_are_averaged():
    data = simulate_counts(SIS(8, 1.5, 1), 4, [0, 0.5, 1, 1.5, 2], groups=8, sensitivity=0.8, rng=1)
    outlook = fit(data, sensitivity=0.8).outlook("1")
    got = outlook.stopping_rule(2, 1, 5, 0.25)
    parts = [
        Outlook(model, count, sensitivity=0.8).stopping_rule(2, 1, 5, 0.25)
        for model, count in outlook._starts
    ]
    want = outlook._weights @ [(x.false_clear, x.rounds.cdf(4), x.mean_time) for x in parts]
    with pytest.warns(RuntimeWarning, match="largest plausible R0"):
        close([got.false_clear, got.rounds.cdf(4), got.mean_time], want, rtol=1e-12)
    copy = pickle.loads(pickle.dumps(got.rounds))
    assert copy.median() == got.rounds.median()
    assert repr(copy).endswith(".stopping_rule(2, 1.0, 5, 0.25).rounds")


def test_the_search_agrees_with_the_rule_when_the_test_is_uncertain_too():
    data = simulate_counts(SIS(6, 1, 1), 4, [0, 0.5, 1], sensitivity=0.8, rng=1)
    outlook = posterior(data, beta=1, gamma=stats.lognorm(0.3), sensitivity=stats.beta(8, 2))
    outlook = outlook.outlook()
    best = outlook.cheapest_rules(0.02, [0.5, 1], 20, inspection_cost=1, delay_cost=1).iloc[0]
    close(best.false_clear, outlook.stopping_rule(*best.iloc[:4]).false_clear, rtol=1e-9)


def followed(model, i0, se, sp, rule, horizon, size=40_000):
    """Simulate the rule day by day, with each day's time free by the trapezium rule in eighths."""
    rng, (clean, interval, tested, follow_up) = np.random.default_rng(1), rule
    paths = model.simulate(i0, np.arange(8 * (horizon + interval) + 1) / 8, size, rng)
    free = np.cumsum(paths == 0, axis=1) - (paths == 0) / 2
    day, run, sums = np.zeros(size, int), np.zeros(size, int), np.zeros((4, size))
    while len(going := np.flatnonzero((run < clean) & (day < horizon))):
        wait = np.where(run[going] > 0, follow_up, interval)
        start, end = day[going], day[going] + wait
        idle = (free[going, 8 * end] - free[going, 8 * start]) / 8
        sums[:3, going] += np.minimum((horizon - start) / wait, 1) * [wait * 0 + 1, wait, idle]
        carriers = rng.hypergeometric(
            paths[going, 8 * end], model.N - paths[going, 8 * end], tested
        )
        found = rng.binomial(carriers, se) + rng.binomial(tested - carriers, 1 - sp)
        run[going], day[going] = np.where(found, 0, run[going] + 1), end
    sums[3] = (run == clean) & (day <= horizon)
    return sums.mean(axis=1), sums.std(axis=1) / size**0.5


@pytest.mark.parametrize(
    ("model", "sp", "rule", "horizon"),
    [(SIS(10, 0.12, 0.1), 1, (3, 7, 6, 2), 45), (SIS(8, 0.05, 0.2, 0.05), 0.98, (2, 4, 8, 4), 22)],
)
def test_costs_against_simulation(model, sp, rule, horizon):
    clean, interval, tested, follow_up = rule
    prices = {"inspection_cost": 10, "swab_cost": 2, "delay_cost": 3}
    (row,) = (
        Outlook(model, 3, sensitivity=0.8, specificity=sp)
        .cheapest_rules(
            1, interval, horizon, **prices, follow_ups=follow_up, tested=tested, clean=clean
        )
        .itertuples()
    )
    means, errors = followed(model, 3, 0.8, sp, rule, horizon)
    assert (np.abs([row.rounds, row.time, row.delay, row.finished] - means) < 4 * errors).all()
    close(row.cost, row.rounds * (10 + 2 * tested) + 3 * row.delay)


def test_costs_with_a_far_horizon_and_with_a_perfect_test():
    prices = {"inspection_cost": 1, "delay_cost": 5}
    outlook = Outlook(SIS(12, 0.7, 1), 4, sensitivity=0.7)
    row = outlook.cheapest_rules(1, 1.5, 400, **prices, follow_ups=0.4, clean=3).iloc[0]
    rule = outlook.stopping_rule(3, 1.5, follow_up=0.4)
    close([row.rounds, row.time, row.finished], [rule.rounds.mean(), rule.mean_time, 1], rtol=1e-9)
    perfect = Outlook(SIS(12, 1.5, 1), 4)
    rules = perfect.cheapest_rules(0, [0.5, 1, 2], 10, **prices).sort_values("interval")
    close(rules.cost, perfect.plan([0.5, 1, 2], 10, **prices).cost, rtol=1e-9)


def test_the_first_rule_is_the_cheapest_of_all_that_are_safe():
    outlook = Outlook(SIS(10, 0.1, 0.1, 0.003), 3, sensitivity=0.8)
    prices = {"inspection_cost": 100, "swab_cost": 20, "delay_cost": 60}
    costs = {
        (k, a, n, b): outlook.cheapest_rules(1, a, 91, **prices, follow_ups=b, tested=n, clean=k)
        for k, a, n, b in itertools.product(range(2, 7), [7, 14], [5, 10], [1, 7])
        if outlook.stopping_rule(k, a, n, b).false_clear <= 0.03
    }
    found = outlook.cheapest_rules(0.03, [7, 14], 91, **prices, follow_ups=[1, 7], tested=[5, 10])
    assert 10 < len(costs) < 40
    assert tuple(found.iloc[0, :4]) == min(costs, key=lambda rule: costs[rule].cost[0])
    assert found.cost.is_monotonic_increasing
    assert (found.false_clear <= 0.03).all()


def test_when_no_rule_is_safe_the_lowest_risk_is_given():
    outlook = Outlook(SIS(10, 0.1, 0.1, 0.2), 3, sensitivity=0.6)
    with pytest.raises(Refusal, match="None of these rules") as caught:
        outlook.cheapest_rules(0.01, [7], 91, inspection_cost=1, delay_cost=1, tested=3)
    lowest = min(outlook.stopping_rule(k, 7, 3).false_clear for k in range(1, 13))
    assert caught.value.kind == "no_safe_rule"
    close(caught.value.fields["lowest"], lowest)


def test_waits_with_no_common_step_are_refused():
    with pytest.raises(Refusal, match="whole numbers of one step"):
        Outlook(SIS(5, 1, 1), 1).cheapest_rules(0.1, [1, np.pi], 9, inspection_cost=1, delay_cost=1)


@pytest.mark.parametrize(
    "outlook",
    [
        Outlook(SIS(400, 20, 1), 380, sensitivity=0.9),
        Outlook(SIS(5, 1, 0), 3),  # nobody recovers, and the test misses nobody
    ],
)
def test_a_rule_that_never_stops_is_not_listed_as_safe(outlook):
    with pytest.raises(Refusal):
        outlook.stopping_rule(1, 1)
    search = {"intervals": [1], "horizon": 10, "inspection_cost": 1, "delay_cost": 1, "clean": 1}
    with pytest.raises(Refusal) as refused:
        outlook.cheapest_rules(0.05, **search)
    assert refused.value.kind == "no_safe_rule"
    (priced,) = outlook.cheapest_rules(1, **search).itertuples()
    assert np.isnan(priced.false_clear)
    assert priced.rounds == pytest.approx(10)

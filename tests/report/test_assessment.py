"""The assessment's batched and coarse numerics, against the library's exact ones and by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.stats import hypergeom

from sislib import SIS, Outlook, assess, fit, log_likelihood, posterior, simulate_counts
from sislib._assessment.thresholds import PROTOCOL_STATES
from sislib._assessment.trends import relapses, trend
from sislib._decisions import pricing
from sislib._decisions.ending import Ending
from sislib._inference.likelihood import Likelihood
from sislib._survey.reading import read_survey

close = np.testing.assert_allclose
TEST, PRICES = {"sensitivity": 0.8}, {"inspection_cost": 150, "delay_cost": 200}
RULE = ["clean", "interval", "tested", "follow_up"]


def sheet(counts, size=10, heading="week", **columns):
    table = {heading: range(len(counts)), "infected": counts, "tested": size, "population": size}
    return pd.DataFrame(table | columns)


@pytest.fixture(scope="module")
def pens():
    model = SIS(12, 0.04, 0.06)
    data = simulate_counts(model, 7, range(0, 50, 7), groups=6, tested=9, rng=2, **TEST)
    options = {"carriage": (5, 60), "turnaround": 1, "swab_cost": 5, "rule": (2, 10, 12, 3)}
    found = assess(data, unit="day", **TEST, **PRICES, **options)
    return found, posterior(data, **found.findings["prior"]["laws"], **TEST)


@pytest.mark.slow
def test_every_figure_is_that_of_the_posteriors_outlook(pens):
    """Each side has its own draws, so they differ by up to the sampler's promised errors."""
    found, belief = pens
    close(found.rates.loc["R0"], belief.quantile("R0", [0.5, 0.025, 0.975]), rtol=0.03)
    for group in found.groups.query("verdict == 'ending'").head(2).itertuples():
        outlook = belief.outlook(group.group)
        free, own = outlook.count[0], f"group == '{group.group}'"
        close(group.free, free, atol=0.001)
        want = outlook.time_left().ppf(free + (1 - free) * np.array([0.05, 0.5, 0.95]))
        close([group.time_left_lower, group.time_left, group.time_left_upper], want, rtol=0.01)
        assert group.clean_from_now == outlook.clean_inspections_needed(0.95, 7, 9)
        for rule in found.rules.query(own).itertuples():
            exact = outlook.stopping_rule(*(getattr(rule, name) for name in RULE))
            close(rule.false_clear, exact.false_clear, atol=0.001)
        forecast = found.forecasts.query(own)
        want = outlook.forecast(forecast.time - 49)[["mean", "upper", "free"]]
        close(forecast[["mean", "infected_upper", "free"]], want, atol=0.003)
        cut = found.measures.query(own + " and beta_cut == 0.5")
        want = outlook.with_intervention(beta_cut=0.5).forecast([28])["mean"]
        close(cut["mean"], want, atol=0.003)


@pytest.mark.slow
def test_the_recommendation_is_the_cheapest_rule_that_is_safe_and_earns_the_all_clear(pens):
    found, belief = pens
    best = found.rules.query("rule == 'recommended'").iloc[0]
    outlook, prices = belief.outlook(best.group), PRICES | {"swab_cost": 5, "tested": [9, 12]}
    rules = pd.concat(
        outlook.cheapest_rules(1, [1, 2, 3, 7], 364, **prices, clean=run) for run in range(1, 7)
    )
    for rule in rules.query("false_clear <= 0.05").sort_values("cost").itertuples():
        # Stopping at the first try needs these waits, and the test to find nobody.
        free = total = 0
        for weight, (model, law) in zip(outlook._weights, outlook._starts, strict=True):
            for wait in [rule.interval] + [rule.follow_up] * (rule.clean - 1):
                law = law @ model.transition_matrix(wait) * result_chances(12, rule.tested)
            free, total = free + weight * law[0], total + weight * law.sum()
        if free >= 0.95 * total:
            break
    assert best[RULE].tolist() == [getattr(rule, name) for name in RULE]
    close(best.cost, rule.cost, rtol=0.003)


def result_chances(N, tested):
    """The chance of a clean round, at each count."""
    cases = np.arange(tested + 1)
    return 0.2**cases @ hypergeom.pmf(cases[:, None], N, np.arange(N + 1), tested)


@pytest.mark.slow
def test_the_doubtful_test_is_a_whole_new_assessment():
    data = simulate_counts(SIS(12, 0.3, 0.5), 7, range(6), groups=6, rng=2)
    doubted = assess(data).what_if.query("change == 'sensitivity'").set_index("group")
    told = assess(data, **TEST).groups
    close(doubted.free[told.group], told.free)
    assert doubted.verdict[told.group].tolist() == told.verdict.tolist()


@pytest.mark.slow
def test_a_short_sheet_agrees_with_posterior_under_the_stated_prior():
    data = sheet([1, 0, 0, 0], 20, tested=5)
    found = assess(data, **TEST, carriage=(1.5, 13))
    laws = found.findings["prior"]["laws"]
    close(1 / laws["gamma"].ppf([0.95, 0.05]), [1.5, 13])
    outlook, rule = posterior(data, **laws, **TEST).outlook(), found.rules.iloc[0]
    close(found.groups.free[0], outlook.count[0], atol=0.005)
    close(rule.false_clear, outlook.stopping_rule(*rule[RULE]).false_clear, atol=0.003)
    longer = found.what_if.iloc[1]
    slow = {
        name: law.dist(*law.args, scale=law.median() / longer.value) for name, law in laws.items()
    }
    close(longer.free, posterior(data, **slow, **TEST).outlook().count[0], atol=0.005)
    assert found.findings["turns_on_prior"] == {"groups": ["all"]}


def test_a_guessed_prior_is_not_trusted_for_safety():
    found = assess(sheet([1, 0, 0, 0, 0, 0, 0], 20, tested=5), confidence=0.9)
    longer = found.what_if.query("change == 'carriage'").iloc[1]
    assert longer.free < 0.9 < found.groups.free[0]
    assert found.groups.verdict[0] == "ending"
    assert longer.false_clear <= 0.1


@pytest.mark.slow
def test_loose_rates_are_said_to_be_so():
    data = simulate_counts(SIS(20, 0.3, 0.2), 6, range(14), tested=10, rng=9)
    lower, upper = fit(data).confint("gamma")
    assert 0 < 10 * lower < upper < np.inf
    assert "loose" in assess(data).findings
    assert "loose" not in assess(data, carriage=(3, 8)).findings


@pytest.mark.parametrize(
    ("heading", "options", "day"),
    [
        ("hour", {}, 24),
        ("Day", {"turnaround": 0}, 1),
        ("Day", {"interval": 0.25}, 1),
        ("time (weeks)", {"turnaround": 0.01}, 1 / 7),
        ("time", {}, 1),
    ],
)
@pytest.mark.slow
def test_rounds_are_never_closer_than_daily(heading, options, day):
    data = sheet([6, 5, 3, 3, 2, 1, 1], heading=heading)
    found = assess(data, **TEST, carriage=(1, 9), delay_cost=1e6, **options)
    close(found.rules.loc[0, ["interval", "follow_up"]].min(), day)


@pytest.mark.slow
def test_a_missed_end_has_its_price():
    data = simulate_counts(SIS(6, 0.1, 0.3, 0.15), 2, range(40), groups=3, rng=3)
    options = {"unit": "week", "delay_cost": 0, "horizon": 8, "turnaround": 0}
    free, dear = (assess(data, **options, miss_cost=price).rules.iloc[0] for price in (0, 1e4))
    assert dear.finished > free.finished
    assert dear.interval < free.interval


@pytest.mark.slow
def test_the_shelf_life_runs_to_the_first_new_case():
    data = simulate_counts(SIS(6, 0.1, 0.3, 0.05), 2, range(60), groups=4, rng=3)
    found = assess(data, sensitivity=1)
    group = found.groups.query("verdict == 'clear'").iloc[0]
    belief = posterior(data, **found.findings["prior"]["laws"])
    untouched = belief.draws.weight @ np.exp(-belief.draws.external * group.shelf_life)
    close(untouched, 0.95, atol=1e-4)
    close(1 - belief.outlook(group.group).forecast([1]).free, group.relapse, rtol=2e-3)


def test_carriers_who_soon_leave_still_end_the_shelf_life():
    data = sheet([3, 4, 3, 2, 1, 0, 0, 0, 0, 0], 20)
    (group,) = assess(data, **TEST, turnover=1.4, imported=0.001).groups.itertuples()
    assert group.prevalence < 0.01
    close(group.shelf_life, -np.log(0.95) / (20 * 1.4 * 0.001))


def test_a_slow_fade_in_a_daily_sheet_is_not_called_endless():
    data = simulate_counts(SIS(20, 0.002, 0.02), 12, range(30), groups=3, rng=1)
    groups = assess(data, unit="day").groups
    assert (groups.time_left > 52).all()
    assert {*groups.verdict} == {"ending"}
    assert groups.horizon.max() == 364  # since no protocol finishes within 52 of its intervals


@pytest.mark.slow
def test_the_cut_ends_an_endemic_outbreak():
    truth = SIS(30, 0.6, 0.2)
    found = assess(simulate_counts(truth, 3, range(30), groups=3, rng=1), unit="week")
    assert {*found.groups.verdict} == {"no_end"}
    assert found.rules.empty
    close(found.groups.prevalence, truth.quasi_stationary() @ np.arange(31) / 30, atol=0.04)
    assert SIS(30, 0.6 * (1 - found.findings["cut"]["sure"]), 0.2).duration(20).cdf(52) > 0.8


@pytest.mark.parametrize(
    ("counts", "word"),
    [
        ([2, 3, 5, 6, 9, 11, 12, 15], "growing"),
        ([15, 12, 8, 3, 1, 2, 6, 12], "growing"),
        ([2, 6, 12, 17, 14, 18, 15], "settled"),
        ([9, 11, 8, 10, 12, 9], "settled"),
        ([14, 11, 9, 5, 4, 2, 3, 1], "fading"),
        ([*[3] * 14, *[12, 11] * 6, 10, 7, 3, 2], "fading"),
        ([1, 0, 0], "fading"),
        ([3, 4], "unclear"),
    ],
)
def test_trends(counts, word):
    assert trend(read_survey(sheet(counts, 24))) == word


def test_relapses_are_counted_within_groups():
    parts = [sheet([0, 1, 0, 0], group="a"), sheet([2, 0, 3], group="b", tested=[10, 9, 10])]
    found = relapses(read_survey(pd.concat(parts, ignore_index=True)))
    assert found._asdict() == {"clean": 3, "relapsed": 2, "whole_clean": 2, "whole_relapsed": 1}


def test_time_spent_free_against_quadrature():
    model = SIS(7, 1.5, 1, 0.2)
    matrix, free, _ = Outlook(model, 1)._ensemble.wait(3.0)
    close(matrix[0], model.transition_matrix(3), rtol=1e-11)
    close(free[0, 5], quad(lambda t: model.transient(5, t)[0], 0, 3)[0], rtol=1e-9)


@pytest.mark.parametrize(
    ("N", "R0", "i0"), [(1000, 0.1, 800), (1000, 0.5, 300), (1000, 0.95, 60), (260, 1.1, 50)]
)
@pytest.mark.slow
def test_the_coarse_chain_against_the_exact_one(N, R0, i0):
    outlook = Outlook(SIS(N, R0, 1), i0, **TEST)
    coarse = outlook._ensemble.coarsened(101)
    errors = Ending.of(coarse, 1000).quantiles(0) / outlook.time_left().ppf([0.05, 0.5, 0.95]) - 1
    assert (np.abs(errors) < [0.06, 0.03, 0.01]).all()  # the limits in docs/report.md
    rule = pricing.Rule(3, 1.0, N // 7, 0.25)
    risk = outlook.stopping_rule(*rule).false_clear
    coarser = outlook._ensemble.coarsened(PROTOCOL_STATES)
    close(pricing.risks(coarser, rule), risk, atol=1e-3)
    close(Ending.of(coarser, 1000).median(0), outlook.time_left().median(), rtol=0.04)
    ((rough,),), ((exact,),) = (x.forecast([2], floor=1e-20) for x in (coarse, outlook._ensemble))
    close(rough @ np.arange(N + 1), outlook.forecast([2])["mean"], rtol=0.01)
    close(exact, SIS(N, R0, 1).transient(i0, 2), atol=1e-12)


@pytest.mark.parametrize("tested", [300, 600])
def test_the_floor_leaves_a_large_groups_likelihood_as_it_is(tested):
    data = simulate_counts(SIS(600, 0.5, 0.4), 90, [0, 1, 2, 3, 5, 5.5], tested=tested, rng=1)
    rates = {"beta": 0.55, "gamma": 0.4, "external": 0.3}
    quick = Likelihood(read_survey(data), floor=1e-20)
    found = quick.totals(rates | {"sensitivity": 1, "specificity": 1})
    close(found, log_likelihood(data, **rates), atol=1e-8)


@pytest.mark.slow
def test_a_large_group_agrees_with_its_fit():
    data = simulate_counts(SIS(150, 0.4, 0.6), 100, range(11), rng=1)
    found, fitted = assess(data, sensitivity=0.99), fit(data, sensitivity=0.99)
    lower, upper = fitted.confint("gamma")
    assert lower < found.rates.estimate["gamma"] < upper
    rule = found.rules.iloc[-1]
    exact = fitted.outlook(uncertainty=False).stopping_rule(*rule[RULE])
    close(rule.rounds, exact.rounds.mean(), rtol=0.15)


@pytest.mark.slow
def test_a_mistyped_count_is_past_the_floor_but_is_fitted_and_flagged():
    found = assess(sheet([20, 21, 25, 19, 20, 120, 20, 20, 19], 130), sensitivity=0.999)
    source = found._model.choice.best
    exact = Likelihood(found._survey).totals(source.best)
    close(source.likelihood.totals(source.best), exact, atol=1e-6)
    assert source.likelihood.floor < 1e-20
    assert found.findings["outlier"]["time"] == 5

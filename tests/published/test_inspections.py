import numpy as np
import pytest
from agreement import assert_close

from sislib import SIS
from sislib.published import cumulative_recursion, mean_inspections, step_bound

MODELS = [SIS(1, 2, 1), SIS(2, 2, 1), SIS(6, 0, 1), SIS(20, 0.5, 2), SIS(15, 1.8, 0.8)]


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_algorithm_1_agrees_with_the_fast_method(model):
    dt = model.max_dt / 2
    for i0 in (1, model.N):
        run, T = cumulative_recursion(model, dt, i0, 0.9), model.discrete(dt).duration(i0)
        assert not run.reached_limit
        assert len(run.cdf) - 1 == T.ppf(0.9)
        assert_close(run.cdf, T.cdf(np.arange(len(run.cdf))))


def test_algorithm_1_says_when_it_gave_up():
    model = SIS(20, 2, 2)
    short, enough = (cumulative_recursion(model, 0.01, 1, 0.99, n) for n in (776, 777))
    assert (short.reached_limit, len(short.cdf)) == (True, 777)
    assert (enough.reached_limit, len(enough.cdf)) == (False, 778)


@pytest.mark.parametrize("model", [*MODELS, SIS(150, 2, 1)], ids=repr)
def test_theorem_2_agrees_with_the_fast_method(model):
    chain = model.discrete(model.max_dt)
    means = [chain.duration(i).mean() for i in range(model.N + 1)]
    assert_close(mean_inspections(model, chain.dt), means)


def test_bound_2_is_allowed_and_sharp_only_when_the_busiest_count_is_whole():
    for N in range(1, 40):
        for beta in (0, 0.3, 1, 1.7, 2, 9):
            model = SIS(N, beta, 1)
            model.discrete(step_bound(model))
        model = SIS(N, 2, 1)  # the busiest count is 3N/4
        assert (step_bound(model) == pytest.approx(model.max_dt, rel=1e-12)) == (N % 4 == 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mean_inspections(SIS(172, 2, 1), 1e-3), "limit of N = 171"),
        (lambda: mean_inspections(SIS(150, 1000, 1), 1e-6), "overflow"),
        (lambda: mean_inspections(SIS(5, 2, 1), 1), "largest dt"),
        (lambda: step_bound(SIS(5, 2, 1, external=1)), "external = 0"),
        (lambda: cumulative_recursion(SIS(5, 2, 1), 0.1, 1, 1), "^q"),
        (lambda: cumulative_recursion(SIS(5, 2, 1), 0.1, 1, 0.5, 10**12), "max_steps"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()

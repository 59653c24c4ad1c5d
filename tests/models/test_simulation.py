import numpy as np
import pytest
from agreement import assert_drawn_from

from sislib import SIS

MODEL = SIS(8, 2, 1, external=0.3)
CLOCKS = [(MODEL, 1.5), (MODEL.discrete(MODEL.max_dt), 13)]


@pytest.mark.parametrize(("clock", "t"), CLOCKS, ids=repr)
def test_simulate_draws_from_the_transient_law(clock, t):
    counts = clock.simulate(2, [2 * t, 0, t], size=20_000, rng=1)
    assert (counts.shape, counts.dtype.kind) == ((20_000, 3), "i")
    assert (counts[:, 1] == 2).all()
    assert_drawn_from(counts[:, 0], clock.transient(2, 2 * t))
    assert_drawn_from(counts[counts[:, 2] == 3, 0], clock.transient(3, t))


@pytest.mark.parametrize(("clock", "t"), CLOCKS, ids=repr)
def test_sample_paths_move_by_one_and_end_in_the_transient_law(clock, t):
    rng = np.random.default_rng(2)
    paths = [clock.sample_path(2, t, rng) for _ in range(3000)]
    assert_drawn_from([path.counts[-1] for path in paths], clock.transient(2, t))
    times, counts = max(paths, key=lambda path: len(path.times))
    assert (times[0], counts[0]) == (0, 2)
    assert set(np.diff(counts)) == {-1, 1}
    assert (np.diff(times) > 0).all()
    assert times[-1] <= t


def test_a_group_too_large_for_a_matrix():
    model = SIS(50_000, 0.5, 1)
    counts = model.simulate(3, [1, 1e9], size=5000, rng=3)
    assert_drawn_from(counts[:, 0], SIS(2500, 0.5, 1).transient(3, 1))  # both are nearly linear
    assert not counts[:, 1].any()


def test_a_distant_time_is_within_reach():
    model = SIS(100, 2, 1)
    assert_drawn_from(model.simulate(1, [5e7], size=5000, rng=4), model.transient(1, 5e7))


def test_a_start_vector_is_drawn_from():
    start = [0.1, 0.6, 0.3]
    assert_drawn_from(SIS(2, 2, 1).simulate(start, 0, size=2000, rng=5), start)


def test_seeds_repeat_and_global_state_is_untouched():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first, second = (MODEL.simulate(1, range(9), size=5, rng=6) for _ in range(2))
    MODEL.simulate(1, [1])
    np.testing.assert_array_equal(first, second)
    np.testing.assert_array_equal(before, np.random.get_state()[1])  # noqa: NPY002


def test_empty_requests():
    assert MODEL.simulate(1, [], size=3).shape == (3, 0)
    assert MODEL.simulate(1, [1, 2], size=0).shape == (0, 2)

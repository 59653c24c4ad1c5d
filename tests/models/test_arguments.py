import copy
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest

from sislib import SIS, BirthDeath

MODEL = SIS(5, 2, 1)
CHAIN = MODEL.discrete(0.1)
T = MODEL.duration(1)
NOT_NUMBERS = [np.nan, "2", None, True, 1j]

CALLS = {
    "N": (lambda x: SIS(x, 2, 1), [0, -1, 2.5, np.inf, [3], 1e12]),
    "beta": (lambda x: SIS(5, x, 1), [-1, np.inf, [1, 2], 1e300]),
    "gamma": (lambda x: SIS(5, 1, x), [-1, np.inf]),
    "external": (lambda x: SIS(5, 1, 1, x), [-1, np.inf]),
    "birth": (lambda x: BirthDeath(x, [0, 1]), [[1, 1], [-1, 0], [0], [0, 1, 0], [[0], [0, 1]]]),
    "death": (lambda x: BirthDeath([1, 0], x), [[1, 1], [0, np.inf]]),
    "dt": (MODEL.discrete, [0, -1, 1, np.inf]),
    "i0": (MODEL.duration, [-1, 6, 1.5, [1, 2], [0.5] * 6, [2, -1, 0, 0, 0, 0]]),
    "t": (lambda x: CHAIN.transient(1, x), [-1, 0.5, 10**400]),
    "times": (lambda x: CHAIN.simulate(1, x), [[-1], [0.5], [np.inf], [[1]]]),
    "size": (lambda x: MODEL.simulate(1, [1], x), [-1, 1.5, 1e12]),
    "q": (T.ppf, [-0.1, 1.1]),
    "x": (T.cdf, [[1, np.nan]]),
    "confidence": (T.interval, [95]),
    "order": (T.moment, [-1, 0.5, 1000]),
    "cost": (lambda x: CHAIN.break_even_gain(1, cost=x), [-1]),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_bad_argument_is_refused_by_name(name):
    call, values = CALLS[name]
    for value in values + NOT_NUMBERS:
        with pytest.raises((ValueError, TypeError), match=rf"^{name}\b"):
            call(value)


@pytest.mark.parametrize("seed", ["1", -1, 0.5])
def test_a_bad_seed_is_refused_by_name(seed):
    with pytest.raises((ValueError, TypeError), match=r"^rng"):
        MODEL.simulate(1, [1], rng=seed)


def test_too_long_a_step_is_refused_with_a_step_that_works():
    model = SIS(100, 2, 1)
    with pytest.raises(ValueError, match="largest dt") as refusal:
        model.discrete(0.01)
    offered = float(re.search(r"allowed is (\S+)\.$", str(refusal.value))[1])
    assert offered == model.max_dt == 1 / 112.5
    assert model.discrete(offered).transition_matrix(1).min() == 0


@pytest.mark.parametrize(
    "call",
    [
        lambda: SIS(10**6, 2, 1).transition_matrix(1),
        lambda: SIS(10**6, 2, 1).transient(1, 1e6),
        lambda: SIS(10**6, 2, 1).duration(1).cdf(1),
        lambda: SIS(10**5, 2, 1).simulate(1, [1e9]),
        lambda: SIS(100, 2, 1).sample_path(1, np.inf),
        lambda: T.rvs(10**12),
    ],
)
def test_a_request_that_is_too_large_names_the_limit(call):
    with pytest.raises(ValueError, match="limit"):
        call()


@pytest.mark.parametrize("model", [SIS(5, 2, 1, 3), CHAIN, BirthDeath([1, 0], [0, 2])], ids=repr)
def test_models_are_immutable_values(model):
    with pytest.raises(AttributeError, match="immutable"):
        model.N = 3
    for twin in (eval(repr(model)), pickle.loads(pickle.dumps(model)), copy.deepcopy(model)):
        assert (twin, hash(twin)) == (model, hash(model))
    assert model != MODEL


def test_rates_are_copied_and_read_only():
    birth = np.array([1.0, 0])
    model = BirthDeath(birth, [0, 2])
    birth[0] = 9
    assert model.birth[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        model.birth[0] = 9


def test_importing_the_library_loads_no_display_or_table_package():
    script = "import sys, sislib, sislib.published; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert not {b"matplotlib", b"ipywidgets", b"pandas"} & set(loaded.stdout.split())

import re
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sislib import SIS, coverage_study, fit, simulate_counts, sweep
from sislib._inference import progress

MODEL = SIS(8, 1.5, 1)
TIMES = np.arange(5) / 2


def test_95_percent_intervals_cover_about_95_percent_of_the_time():
    study = coverage_study(MODEL, 4, TIMES, groups=20, repeats=200, rng=1)
    lowest, highest = stats.binom.interval(0.99, 200, 0.95)
    hits = study.groupby("name").covered.sum()
    assert list(hits.index) == ["R0", "beta", "gamma"]
    assert hits.between(lowest, highest).all()


def test_the_bootstrap_is_as_wide_as_the_profile_interval():
    fitted = fit(simulate_counts(MODEL, 4, TIMES, groups=40, rng=2))
    repeats = fitted.bootstrap(80, rng=3)
    assert repeats.converged.all()
    assert repeats.R0.std() == pytest.approx(np.ptp(fitted.confint("R0")) / 3.92, rel=0.25)


def test_the_result_does_not_depend_on_the_workers():
    fitted = fit(simulate_counts(MODEL, 4, TIMES, groups=20, rng=2))
    for run in (
        lambda workers: coverage_study(
            MODEL, 4, TIMES, groups=9, repeats=3, rng=4, workers=workers
        ),
        lambda workers: fitted.bootstrap(3, rng=5, workers=workers),
    ):
        alone = run(1)
        pd.testing.assert_frame_equal(run(2), alone, check_exact=True)
        with ThreadPoolExecutor(2) as pool:
            futures = run(lambda function, jobs: [pool.submit(function, job) for job in jobs])
        pd.testing.assert_frame_equal(futures, alone, check_exact=True)


@pytest.mark.parametrize("absent", [[], ["tqdm"]])
def test_a_sweep_tabulates_every_combination_and_shows_progress(monkeypatch, capsys, absent):
    for name in absent:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setattr(progress, "PATIENCE", -1)
    monkeypatch.delenv("SISLIB_PROGRESS", raising=False)
    table = sweep(lambda a, b: {"sum": a + b}, {"a": [1, 2], "b": range(10, 30, 10)})
    assert table.to_numpy().tolist() == [[1, 10, 11], [1, 20, 21], [2, 10, 12], [2, 20, 22]]
    assert re.search("Sweep: [14] of 4", capsys.readouterr().err)


@pytest.mark.parametrize("workers", [0, -2, 1.5, "2"])
def test_bad_workers_are_refused_by_name(workers):
    with pytest.raises((ValueError, TypeError), match=r"^workers"):
        sweep(dict, {"a": [1]}, workers=workers)


def test_a_result_never_replaces_a_setting():
    assert sweep(lambda a: {"a": 2 * a}, {"a": [3]}).to_dict("list") == {"a": [3], "a_result": [6]}
    assert list(sweep(dict, {"a": []}).columns) == ["a"]

"""1,000 values of the cattle likelihood as one stack, against one at a time in the first release.

The data are read from the folder that SISLIB_DATA names. Without them, pens of the same design are
simulated. Both sides are given data that are already read, and run in this process.
"""

import importlib
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from measure import duration, measure, print_header, print_row

import sislib
from sislib._inference.likelihood import Likelihood
from sislib._survey.reading import read_survey

RELEASE, COUNT, TARGET = "7f97f37", 1000, 20
CHECKOUT = Path(__file__).resolve().parents[1]


def pens() -> tuple[str, Any]:
    path = Path(os.environ.get("SISLIB_DATA", CHECKOUT.parent / "shared/data"), "cattle_ecoli.csv")
    if path.exists():
        return "Cattle", sislib.read_counts(path)
    days = np.cumsum([0, 2, 5, 7, *[3, 4] * 11, 3])
    model = sislib.SIS(8, 0.06, 0.08, 0.06)
    return "Simulated pens", sislib.simulate_counts(model, 1, days, groups=20, rng=1)


def main() -> None:
    archive = subprocess.run(
        ["git", "archive", "--prefix=released/", f"{RELEASE}:sislib"],
        cwd=CHECKOUT,
        capture_output=True,
        check=False,
    )
    if archive.returncode:
        print(f"Skipped: this clone lacks commit {RELEASE}. Run: git fetch --unshallow")
        return
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder)
        sys.path.append(folder)
        released = importlib.import_module("released._surveillance.likelihood")

    label, data = pens()
    rates = np.random.default_rng(1).lognormal(np.log([0.06, 0.08, 0.06]), 0.3, (COUNT, 3))
    names, test = ["beta", "gamma", "external"], {"sensitivity": 0.8, "specificity": 1.0}
    trials = [dict(zip(names, row, strict=True)) | test for row in rates.tolist()]
    stack = dict(zip(names, rates.T, strict=True)) | test
    old, new = released.Likelihood(data, False), Likelihood(read_survey(data), False)
    one_by_one = measure(lambda: [old.terms(trial).sum() for trial in trials], budget=5)
    at_once = measure(lambda: new.totals(stack))
    print_header("Data", "As a stack", f"At {RELEASE}", "Ratio", "Target", "Largest difference")
    print_row(
        label,
        duration(at_once.seconds),
        duration(one_by_one.seconds),
        f"{one_by_one.seconds / at_once.seconds:.1f}×",
        f"{TARGET}×",
        f"{np.abs(at_once.result - one_by_one.result).max():.0e}",
    )


if __name__ == "__main__":
    main()

"""`sislib report` beside the second release, as whole commands, imports included."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import pandas as pd
from measure import duration, print_header, print_row
from release import CHECKOUT, DATA, SECOND_RELEASE, pens, unpack

import sislib

RUNS = 3


def seconds(library: str | Path, sheet: Any, *options: str) -> float:
    """Return the best time. ``python -m`` takes the library from the working directory."""
    with tempfile.TemporaryDirectory() as folder:
        path, times = Path(folder, "sheet.csv"), []
        sheet.to_csv(path, index=False)
        command = [sys.executable, "-m", "sislib", "report", path, "-o", path.with_suffix(".html")]
        for _ in range(RUNS):
            start = time.perf_counter()
            subprocess.run(
                [*command, "--force", *options], cwd=library, capture_output=True, check=True
            )
            times.append(time.perf_counter() - start)
    return min(times)


def group(N: int, R0: float) -> Any:
    """Simulate 20 weekly visits at which half are tested, from a fifth infected."""
    model = sislib.SIS(N, 0.05 * R0, 0.05)
    return sislib.simulate_counts(model, N // 5, range(0, 140, 7), tested=N // 2, rng=1)


def many_sizes() -> Any:
    """Simulate 27 pens of 10 to 36, each swabbed weekly from a third infected."""
    pens = [
        sislib.simulate_counts(
            sislib.SIS(N, 0.03, 0.05), N // 3, range(0, 50, 7), sensitivity=0.8, rng=N
        ).assign(group=N)
        for N in range(10, 37)
    ]
    return pd.concat(pens)


def main() -> None:
    (label, cattle), test = pens(), ["--sensitivity", "0.8"]
    cases = {
        "27 simulated pens of different sizes": (many_sizes(), test, 2.5),
        f"{label}, by counts": (cattle, test, 1),
    }
    if (path := DATA / "cattle_ecoli_animals.csv").exists():
        results = ["--column=result=RAJ_PFGE", "--column=result=Fecal_PFGE", "--positive=!=-"]
        cases["Cattle, by animal"] = pd.read_csv(path), results, 2
    for N in (24, 200, 1000):
        for name, R0 in [("fading", 0.7), ("endemic", 1.5)]:
            cases[f"A simulated group of {N:,}, {name}"] = group(N, R0), test, None
    with tempfile.TemporaryDirectory() as old:
        unpack(old, "sislib", SECOND_RELEASE)
        print_header("Sheet", "Now", f"At {SECOND_RELEASE}", "Speed-up", "Target")
        for title, (sheet, options, target) in cases.items():
            now, then = (seconds(x, sheet, "--unit", "day", *options) for x in (CHECKOUT, old))
            times = duration(now), duration(then), f"{then / now:.1f}×"
            print_row(title, *times, f"{target}×" if target else "")


if __name__ == "__main__":
    main()

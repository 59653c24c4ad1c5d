"""How often the 95% profile intervals hold the truth. Prints the table in docs/validation.md."""

import numpy as np
from measure import print_header, print_row
from scipy.stats import binom

from sislib import SIS, coverage_study

REPEATS = 500
TWICE_WEEKLY = [7 * week + day for week in range(26) for day in (0, 3)]
WARD = {"model": SIS(N=20, beta=0.16, gamma=0.1), "i0": 6, "times": TWICE_WEEKLY}
PENS = {
    "model": SIS(N=8, beta=0.08, gamma=0.13, external=0.09),
    "i0": 1,
    "times": range(0, 57, 4),
    "groups": 20,
    "tested": 6,
    "sensitivity": 0.8,
    "specificity": 0.99,
    "estimate": ("beta", "gamma", "external"),
}
TRIAL = {
    "model": SIS(N=8, beta=0.2, gamma=0.1),
    "i0": 1,
    "times": [0, 4, 8, 12],
    "groups": 81,
    "tested": 4,
    "sensitivity": 0.8,
}
INDIVIDUALS = {
    "model": SIS(N=1, beta=0, gamma=0.15, external=0.3),
    "i0": [0.1, 0.9],
    "times": [0, 2, 4, 6, 11],
    "groups": 50,
    "estimate": ("gamma", "external"),
}
# Each design is simulated with one seed, so its sheets are the same for every start.
DESIGNS = [
    ("Pens", PENS, ["flat", 1, "estimate"]),
    ("Trial, one case", TRIAL, ["flat", 1, "estimate"]),
    ("Trial, binomial", TRIAL | {"i0": binom.pmf(range(9), 8, 0.15)}, ["flat", "estimate"]),
    ("Trial, two cases", TRIAL | {"i0": 2}, [2, "estimate"]),
    ("Ward, census", WARD, ["flat"]),
    ("Ward, sample", WARD | {"tested": 15, "sensitivity": 0.85}, ["flat"]),
    ("Growing", {"model": SIS(N=40, beta=0.6, gamma=0.05), "i0": 2, "times": range(8)}, ["flat"]),
    ("Individuals", INDIVIDUALS, ["flat"]),
]


def main() -> None:
    names = ["beta", "gamma", "external", "R0"]
    print_header("Design", "`start=`", *names, "Warned, %", "Refused")
    for seed, (label, design, starts) in enumerate(DESIGNS, start=1):
        for start in starts:
            study = coverage_study(**design, start=start, repeats=REPEATS, rng=seed, workers=-1)
            cells = dict.fromkeys(names, "")
            for name, rows in study.groupby("name"):
                bias = rows.estimate.median() / getattr(design["model"], name)
                cells[name] = f"{100 * rows.covered.mean():.1f} ({bias:.2f})"
            refused = rows.estimate.isna()
            warned = np.mean(rows.warning[~refused] != "")
            print_row(label, f"`{start!r}`", *cells.values(), f"{100 * warned:.0f}", refused.sum())


if __name__ == "__main__":
    main()

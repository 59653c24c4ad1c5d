"""How often the 95% profile intervals hold the truth. Prints the table in docs/validation.md."""

import time

import numpy as np

from sislib import SIS, coverage_study

REPEATS = 300
TWICE_WEEKLY = [7 * week + day for week in range(26) for day in (0, 3)]
WARD = {"model": SIS(N=20, beta=0.16, gamma=0.1), "i0": 6, "times": TWICE_WEEKLY}
DESIGNS = {
    "Ward, census": WARD,
    "Ward, sample": WARD | {"tested": 15, "sensitivity": 0.85},
    "Pens": {
        "model": SIS(N=8, beta=0.08, gamma=0.13, external=0.09),
        "i0": 1,
        "times": range(0, 57, 4),
        "groups": 20,
        "tested": 6,
        "sensitivity": 0.8,
        "specificity": 0.99,
        "estimate": ("beta", "gamma", "external"),
    },
    "Individuals": {
        "model": SIS(N=1, beta=0, gamma=0.15, external=0.3),
        "i0": [0.1, 0.9],
        "times": [0, 2, 4, 6, 11],
        "groups": 50,
        "estimate": ("gamma", "external"),
    },
}


def main() -> None:
    print("| Design | Parameter | Covered, % | Median / truth | No upper end | Warned | Refused |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for seed, (label, design) in enumerate(DESIGNS.items(), start=1):
        study = coverage_study(**design, repeats=REPEATS, rng=seed)
        for name, rows in study.groupby("name", sort=False):
            share, refused = rows.covered.mean(), rows.estimate.isna()
            error = np.sqrt(share * (1 - share) / REPEATS)
            cells = [
                label,
                name,
                f"{100 * share:.1f} ± {100 * error:.1f}",
                f"{rows.estimate.median() / getattr(design['model'], name):.2f}",
                np.isinf(rows.upper).sum(),
                (rows.warning[~refused] != "").sum(),
                refused.sum(),
            ]
            print("|", " | ".join(map(str, cells)), "|", flush=True)
    print(f"\n{time.process_time():.0f} s of CPU time")


if __name__ == "__main__":
    main()

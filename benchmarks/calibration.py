"""Simulation-based calibration of posterior(). Prints the table in docs/validation.md.

Draw the parameters from the prior and a sheet from them. If the posterior is right, the share of it
that lies below the truth is uniform, for the parameters and for the hidden count alike.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from measure import print_header, print_row
from scipy import stats

from sislib import SIS, posterior, sweep

REPEATS = 300
RATES = {"beta": stats.lognorm(1, scale=0.04), "gamma": stats.lognorm(0.7, scale=1 / 30)}
# For each: groups, their size, the number tested, the start, and the priors.
DESIGNS: dict[str, tuple[int, int, int, Any, dict[str, Any]]] = {
    "Short sheet": (1, 20, 5, "flat", RATES),
    "Seeded pens": (10, 8, 4, 1, RATES | {"sensitivity": stats.beta(8, 2)}),
    "Open pens": (3, 8, 6, 0, RATES | {"external": stats.expon(scale=0.2)}),
}
DAYS = np.arange(4) * 7


def ranks(design: str, seed: int) -> dict[str, float]:
    groups, N, tested, start, priors = DESIGNS[design]
    rng = np.random.default_rng([seed, N, groups])
    held = {"external": 0, "sensitivity": 0.8}
    truth = held | {name: law.rvs(random_state=rng) for name, law in priors.items()}
    model = SIS(N, truth["beta"], truth["gamma"], truth["external"])
    first = rng.integers(N + 1) if start == "flat" else start
    hidden = model.simulate(first, DAYS, groups, rng)
    positive = rng.binomial(rng.hypergeometric(hidden, N - hidden, tested), truth["sensitivity"])
    columns = {"group": np.arange(groups).repeat(len(DAYS)), "time": np.tile(DAYS, groups)}
    sheet = pd.DataFrame(columns).assign(infected=positive.ravel(), tested=tested, population=N)
    with warnings.catch_warnings(action="ignore"):  # a prior's own far draws conflict with it
        found = posterior(sheet, **(held | priors), start=start)
    draws, truth["R0"] = found.draws, model.R0
    result = {name: draws.weight[draws[name] < truth[name]].sum() for name in [*priors, "R0"]}
    law, count = found.outlook("0").count, hidden[0, -1]
    return result | {"count now": law[:count].sum() + rng.random() * law[count]}


def main() -> None:
    print_header("Design", "Quantity", "In the middle 50%", "In the middle 90%", "p, uniform")
    for design in DESIGNS:
        found = sweep(ranks, {"design": [design], "seed": range(REPEATS)}, workers=-1)
        for name, shares in found.iloc[:, 2:].items():
            inside = [f"{100 * (abs(shares - 0.5) < half).mean():.1f}" for half in (0.25, 0.45)]
            print_row(design, name, *inside, f"{stats.kstest(shares, 'uniform').pvalue:.2f}")


if __name__ == "__main__":
    main()

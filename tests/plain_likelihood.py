"""The likelihood written plainly with SciPy, sharing no code with the library."""

import numpy as np
import pandas as pd
from scipy import linalg, stats


def sheet(counts, population=10, tested=None, gap=1):
    columns = {"time": gap * np.arange(len(counts)), "infected": counts, "population": population}
    return pd.DataFrame(columns | {"tested": tested or population})


def transition(N, beta, gamma, external, gap):
    i = np.arange(N + 1)
    Q = np.diag(((beta * i + external) * (N - i) / N)[:-1], 1) + np.diag(gamma * i[1:], -1)
    return linalg.expm(gap * (Q - np.diag(Q.sum(axis=1)))).clip(0)


def result_chances(N, tested, sensitivity):
    """Entry [y, i]: the chance of y positives when i are infected."""
    j = np.arange(tested + 1)
    sampled = stats.hypergeom.pmf(j[:, None], N, np.arange(N + 1), tested)
    return stats.binom.pmf(j[:, None], j, sensitivity) @ sampled


def filtered(results, seen, step, first=None):
    """Return the log-likelihood of evenly spaced results, and the law of the count at the last."""
    law, total = seen[results[0]] / seen[results[0]].sum() if first is None else first, 0
    for y in results[1:]:
        law = law @ step * seen[y]
        if not law.sum() > 1e-300:
            return -1e4, law
        total, law = total + np.log(law.sum()), law / law.sum()
    return total, law

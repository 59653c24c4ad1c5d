"""Slow, plain, high-precision answers from mpmath, sharing no method with the library."""

import mpmath as mp
import numpy as np

DIGITS = 120


def exact(function):
    def wrapper(*args, **kwargs):
        with mp.workdps(DIGITS):
            return function(*args, **kwargs)

    return wrapper


def floats(matrix):
    return np.array(matrix.tolist(), dtype=float)


@exact
def generator(model):
    Q = mp.zeros(model.N + 1)
    for i in range(model.N):
        Q[i, i + 1], Q[i + 1, i] = mp.mpf(model.birth[i]), mp.mpf(model.death[i + 1])
    for i in range(model.N + 1):
        Q[i, i] = -sum(Q[i, :])
    return Q


@exact
def step_matrix(clock):
    """One step of a discrete clock."""
    Q = generator(clock.model)
    return (
        mp.eye(clock.N + 1) + Q * clock.dt if hasattr(clock, "dt") else mp.expm(Q * clock.interval)
    )


@exact
def transition_matrix(clock, t):
    if hasattr(clock, "model"):
        return floats(step_matrix(clock) ** int(t))
    return floats(mp.expm(generator(clock) * t))


@exact
def duration_probabilities(clock, i0, t):
    """The cdf, survival function and density or mass, from the phase-type formulas."""
    if hasattr(clock, "model"):
        P = step_matrix(clock)
        before = (P[1:, 1:] ** (int(t) - 1))[i0 - 1, :]
        survival, density = sum(before * P[1:, 1:]), (before * P[1:, 0])[0]
    else:
        Q = generator(clock)
        alive = mp.expm(Q[1:, 1:] * t)[i0 - 1, :]
        survival, density = sum(alive), alive[0] * Q[1, 0]
    return float(1 - survival), float(survival), float(density)


@exact
def duration_moments(clock, start):
    """The mean, variance and third raw moment, from the fundamental matrix."""
    ones, weights = mp.ones(clock.N, 1), mp.matrix([list(map(float, start[1:]))])
    stepped = hasattr(clock, "model")
    block = mp.eye(clock.N) - step_matrix(clock)[1:, 1:] if stepped else -generator(clock)[1:, 1:]
    G = block**-1
    a, b, c = ((weights * G**k * ones)[0] for k in (1, 2, 3))
    second, third = (2 * b - a, 6 * c - 6 * b + a) if stepped else (2 * b, 6 * c)
    return float(a), float(second - a * a), float(third)


def _resolvent(model, i0):
    """Return the function of s that gives x[i0], where (s - Q) x = 1 on the states 1..N."""
    up, down = ([mp.mpf(rate) for rate in rates.tolist()] for rates in (model.birth, model.death))
    leaving = [u + d for u, d in zip(up, down, strict=True)]

    def solve(s):
        # Gaussian elimination from the top leaves x[k] = constant + slope * x[k - 1].
        constant, slope, rows = 0, 0, []
        for k in range(model.N, 0, -1):
            inverse = 1 / (s + leaving[k] - up[k] * slope)
            constant, slope = (1 + up[k] * constant) * inverse, down[k] * inverse
            rows.append((constant, slope))
        x = 0
        for constant, slope in reversed(rows[-i0:]):
            x = constant + slope * x
        return x

    return solve


@exact
def large_mean(model, i0):
    return float(_resolvent(model, i0)(0))


@exact
def large_survival(model, i0, t):
    """P(T > t) by Talbot's method, with digits to spare for the cancellation."""
    solve = _resolvent(model, i0)

    def transform(s):
        with mp.workdps(2 * DIGITS):
            return solve(s)

    return float(mp.invertlaplace(transform, t, method="talbot", degree=80))


@exact
def recoveries_pmf(model, i0, largest):
    """Follow the jump chain over (count, recoveries so far), one jump at a time."""
    law, pmf = {(i0, 0): mp.mpf(1)}, [mp.mpf(0)] * (largest + 1)
    while law:
        following = {}
        for (i, recovered), p in law.items():
            if i == 0:
                pmf[recovered] += p
                continue
            up, down = mp.mpf(model.birth[i]), mp.mpf(model.death[i])
            for key, rate in [((i + 1, recovered), up), ((i - 1, recovered + 1), down)]:
                if rate and key[1] <= largest:
                    following[key] = following.get(key, 0) + p * rate / (up + down)
        law = following
    return np.array(pmf, dtype=float)

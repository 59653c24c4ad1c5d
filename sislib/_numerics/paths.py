"""Simulated paths of a birth-death chain: move by move, or straight from one time to the next.

In state k the wait is exponential at the rate up[k] + down[k], and the move is upwards with the
chance up[k] / (up[k] + down[k]).
"""

from array import array
from functools import lru_cache
from math import ceil

import numpy as np

from .arrays import HUGE, Floats, Ints
from .evolution import Evolution, Stepped
from .limits import CALL_WORK, MAX_DENSE_N


def _hazards(up: Floats, down: Floats, stepped: bool) -> Floats:
    """Return rates whose exponential waits, rounded up if ``stepped``, are the holding times."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(up + down, 1)) if stepped else up + down


def one_path(
    up: Floats, down: Floats, state: int, end: float, stepped: bool, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """Return the times of all moves up to ``end``, after 0, and the states they lead to."""
    hazards = _hazards(up, down, stepped)
    times, states = array("d", [0.0]), array("q", [state])
    now = 0.0
    while hazards[state] > 0:
        wait = rng.standard_exponential() / hazards[state]
        now += max(ceil(wait), 1) if stepped else wait
        if now > end:
            break
        state += 1 if rng.random() * (up[state] + down[state]) < up[state] else -1
        times.append(now)
        states.append(state)
    return np.array(times), np.array(states, dtype=np.int64)


def move_work(moves: float, size: int) -> float:
    """Estimate the work of ``by_moves`` for paths of so many moves each."""
    return moves * (20 * CALL_WORK + 40 * size)


def by_moves(
    up: Floats, down: Floats, starts: Ints, times: Floats, stepped: bool, rng: np.random.Generator
) -> Ints:
    """Return each path's state at the ascending ``times``, simulating every move."""
    hazards = _hazards(up, down, stepped)
    changes = np.zeros((len(starts), len(times)), dtype=np.int64)
    path = np.flatnonzero(hazards[starts] > 0)
    state, now = starts[path], np.zeros(len(path))
    while len(path):
        wait = rng.standard_exponential(len(path)) / hazards[state]
        now = now + (np.maximum(np.ceil(wait), 1) if stepped else wait)
        move = np.where(rng.random(len(path)) * (up[state] + down[state]) < up[state], 1, -1)
        seen = now <= times[-1]
        changes[path[seen], np.searchsorted(times, now[seen])] += move[seen]
        state = state + move
        going = seen & (hazards[state] > 0)
        path, state, now = path[going], state[going], now[going]
    return starts[:, None] + np.cumsum(changes, axis=1)


def merged(gaps: Floats) -> Floats:
    """Make equal those gaps that differ only by rounding, as ``linspace``'s do."""
    mantissa, exponent = np.frexp(gaps)
    with np.errstate(over="ignore"):
        return np.minimum(np.ldexp(np.round(mantissa * 2.0**40) / 2.0**40, exponent), HUGE)


def _gaps(evolution: Evolution, times: Floats) -> list[float]:
    gaps = np.diff(times, prepend=0)
    return (gaps if isinstance(evolution, Stepped) else merged(gaps)).tolist()


def jump_work(evolution: Evolution, times: Floats, size: int) -> float:
    """Estimate the work of ``by_jumps``."""
    if evolution.size > MAX_DENSE_N + 1:
        return np.inf
    matrices = sum(evolution.matrix_work(gap) for gap in set(_gaps(evolution, times)) if gap)
    return matrices + len(times) * (10 * CALL_WORK + 100 * size)


def by_jumps(evolution: Evolution, starts: Ints, times: Floats, rng: np.random.Generator) -> Ints:
    """Return each path's state at the ascending ``times``, drawn from transition matrices."""
    size = evolution.size

    @lru_cache(maxsize=max(2, 20_000_000 // size**2))
    def table(gap: float) -> Floats:
        # Row i is shifted to lie in [2i, 2i + 1], so that one search serves every path.
        cumulative = np.cumsum(evolution.matrix(gap), axis=1)
        return np.ravel(cumulative / cumulative[:, -1:] + 2 * np.arange(size)[:, None])

    result = np.empty((len(starts), len(times)), dtype=np.int64)
    state = starts
    for column, gap in enumerate(_gaps(evolution, times)):
        if gap:
            uniform = np.minimum(rng.random(len(state)), 1 - 1e-12)
            state = np.searchsorted(table(gap), 2 * state + uniform, side="right") - size * state
        result[:, column] = state
    return result

"""The law of a chain at given times: by stepping a vector if that is cheaper, else by squaring."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from math import ceil, floor, inf, ldexp, log2

import numpy as np

from . import uniformisation as poisson
from .arrays import FLOOR, Floats, Ints, log, normalised
from .banded import BandedMatrix
from .limits import CALL_WORK, MAX_DENSE_N, product_work, require_entries, require_work
from .moments import Moments
from .squaring import Ladder

EXACT_STEPS = 2.0**53  # from here on, floats skip the odd numbers
_SHARED_ENTRIES = 500_000
_BANDED_SIZE = 250  # above this many states, skipping zeros pays for its overhead


class Evolution(ABC):
    """Transition probabilities of one chain."""

    size: int
    rate: float  # steps per unit of time
    step_work: float

    def laws(self, start: Floats, times: Floats) -> Floats:
        """Return one law for each of the finite ``times``."""
        distinct, positions = np.unique(times, return_inverse=True)
        if len(distinct) == 0:
            return np.empty((0, self.size))
        require_entries(len(distinct) * self.size, "The law at each point", "Ask for fewer points.")
        horizon = float(distinct[-1])
        stepping = self._stepping_work(horizon)
        if self.size > MAX_DENSE_N + 1:
            require_work(
                stepping,
                f"Going out to {horizon:g} with N = {self.size - 1:,}",
                f"Ask for a nearer time, count or quantile; all are within reach up to "
                f"N = {MAX_DENSE_N:,}.",
            )
        elif stepping > self.matrix_work(horizon):
            return self._by_squaring(start, distinct)[positions]
        return self._by_stepping(start, distinct)[positions]

    def laws_work(self, horizon: float) -> float:
        """Estimate the work of ``laws``."""
        squaring = self.matrix_work(horizon) if self.size <= MAX_DENSE_N + 1 else inf
        return min(self._stepping_work(horizon), squaring)

    def matrix_work(self, time: float) -> float:
        """Estimate the work of one transition matrix."""
        return (4 + log2(2 + min(self.rate * time, 1e9))) * product_work(self.size)

    @abstractmethod
    def matrix(self, time: float) -> Floats:
        """Return the transition matrix over a finite time."""

    @property
    @abstractmethod
    def ladder(self) -> Ladder:
        """The chain's repeated squares."""

    @abstractmethod
    def _stepping_work(self, horizon: float) -> float: ...

    @abstractmethod
    def _by_stepping(self, start: Floats, times: Floats) -> Floats: ...

    @abstractmethod
    def _by_squaring(self, start: Floats, times: Floats) -> Floats: ...


def walk_work(size: int) -> float:
    """Estimate the work of one step of a birth-death chain."""
    return 4 * CALL_WORK + 3 * size


def _log_rare_rate(up: Floats, down: Floats) -> Callable[[], float] | None:
    """If every path ends at 0, return a way to find the log rate of that when it is very rare."""
    if up[0] or not down[1:].all():
        return None
    return lambda: -float(Moments(up, down, np.empty(0)).log_means[-1])


class Continuous(Evolution):
    """A birth-death chain in continuous time."""

    def __init__(self, up: Floats, down: Floats) -> None:
        self.size = len(up)
        self.walk, self.rate = poisson.uniformise(up, down)
        self.step_work = walk_work(self.size)
        self._absorbing = np.flatnonzero(up + down == 0)
        self._log_rate = _log_rare_rate(up, down)

    def matrix(self, time: float) -> Floats:
        """Return the transition matrix over a finite time."""
        if time * self.rate < FLOOR:  # too short to be halved, or for two moves to register
            first_order = poisson.Walk(*(p * (time * self.rate) for p in self._moves))
            return first_order(np.eye(self.size))
        # A path across all the states takes that many moves, however short the time.
        moves = float(np.logaddexp(log(time) + log(self.rate), log(self.size)))
        halvings = max(0, ceil(moves / np.log(2) - log2(poisson.SHORT_TICKS)))
        if self.size <= _BANDED_SIZE:
            return self._ladder_from(ldexp(time, -halvings)).power(time)
        # The band has filled the matrix by the time that the chain can have crossed it.
        span = ldexp(time, -max(0, halvings - ceil(log2(self.size / 2))))
        matrix = BandedMatrix(self.walk, span * self.rate).dense()
        if span == time:
            return matrix
        return Ladder(matrix, span, self._absorbing, self._log_rate).power(time)

    def matrices(self, times: Floats) -> Iterator[Floats]:
        """Yield a transition matrix for each time; small ones share the powers of one step."""
        terms = poisson.terms_needed(min(float(times.max(initial=0)) * self.rate, 1e9), self.size)
        if terms * self.size**2 > _SHARED_ENTRIES:
            yield from map(self.matrix, times.tolist())
            return
        powers, square = np.eye(self.size), self.walk(np.eye(self.size))
        while len(powers) <= terms * self.size:
            needed = (terms + 1) * self.size - len(powers)
            powers, square = np.vstack([powers, powers[:needed] @ square]), square @ square
        for first in range(0, len(times), 256):
            weights = poisson.poisson_weights(times[first : first + 256] * self.rate, terms)
            mixed = weights @ powers.reshape(terms + 1, -1)
            yield from normalised(mixed.reshape(-1, self.size, self.size))

    def propagation_work(self, time: float, uses: int) -> float:
        """Estimate the work of moving so many laws on by a time."""
        return min(uses * self._stepping_work(time), self.matrix_work(time) + uses * self.size**2)

    def propagators(self, times: Floats, uses: list[int]) -> list[poisson.Step]:
        """Return for each time a function that moves rows of laws on, by a matrix if that pays."""
        dense = np.array(
            [
                self.size < 60
                or self.propagation_work(time, count) < count * self._stepping_work(time)
                for time, count in zip(times.tolist(), uses, strict=True)
            ],
            dtype=bool,
        )
        require_entries(
            float(dense.sum()) * self.size**2,
            "A matrix for each distinct gap",
            "Round the times, so that gaps repeat.",
        )
        matrices = self.matrices(times[dense])

        def by_stepping(time: Floats, rows: Floats) -> Floats:
            return np.vstack([self._by_stepping(row, time) for row in rows])

        return [
            next(matrices).__rmatmul__ if chosen else partial(by_stepping, np.array([time]))
            for time, chosen in zip(times, dense, strict=True)
        ]

    def entries(self, times: Floats, pairs: list[tuple[Ints, Ints]]) -> Iterator[Floats]:
        """Yield, for each time, the chances of going from some states to others."""
        if self.size <= _BANDED_SIZE:
            for matrix, pair in zip(self.matrices(times), pairs, strict=True):
                yield matrix[pair]
        else:
            for time, (origins, targets) in zip(times.tolist(), pairs, strict=True):
                yield self._large_entries(time, origins, targets)

    def _large_entries(self, time: float, origins: Ints, targets: Ints) -> Floats:
        distinct, positions = np.unique(origins, return_inverse=True)
        if len(distinct) > 2 and 1 < time * self.rate < 4 * self.size:
            for cut in (1e-28, 1e-80):  # the first suffices unless an entry is very unlikely
                banded = BandedMatrix(self.walk, time * self.rate, cut)
                found = banded.entries(origins, targets)
                if found[~np.isin(origins, self._absorbing)].min(initial=1) > 1e11 * banded.error:
                    return found
        (move,) = self.propagators(np.array([time]), [len(distinct)])
        return move(1.0 * (distinct[:, None] == np.arange(self.size)))[positions, targets]

    @cached_property
    def ladder(self) -> Ladder:
        """The chain's repeated squares, from a span that is a power of two."""
        return self._ladder_from(ldexp(1, floor(log2(poisson.SHORT_TICKS / 2 / self.rate))))

    @property
    def _moves(self) -> tuple[Floats, Floats]:
        return self.walk.up, self.walk.down

    def _ladder_from(self, span: float) -> Ladder:
        matrix = poisson.short_matrix(self.walk, poisson.short_weights(span * self.rate))
        return Ladder(matrix, span, self._absorbing, self._log_rate)

    def _stepping_work(self, horizon: float) -> float:
        ticks = horizon * self.rate
        return poisson.terms_needed(ticks, self.size) * self.step_work if ticks < 1e300 else inf

    def _by_stepping(self, start: Floats, times: Floats) -> Floats:
        return poisson.laws_after(self.walk, start, times * self.rate)

    def _by_squaring(self, start: Floats, times: Floats) -> Floats:
        # The rungs leave out long journeys in one span, which matter only when the time is short.
        split = int(np.searchsorted(times, self.size / self.rate))
        parts = [self._by_stepping(start, times[:split])] if split else []
        if split < len(times):
            remainder = np.fmod(times[split:], self.ladder.span) * self.rate
            terms = poisson.SHORT_TERMS if remainder.any() else 0
            rows = poisson.poisson_mixture(self.walk, start, remainder, terms)
            parts.append(self.ladder.advance(rows, times[split:]))
        return np.vstack(parts)


class Stepped(Evolution):
    """A chain in discrete time, given by the function that moves laws one step on."""

    rate = 1.0

    def __init__(
        self,
        step: poisson.Step,
        size: int,
        absorbing: Ints,
        step_work: float,
        log_rate: Callable[[], float] | None = None,
    ) -> None:
        self.step, self.size, self.step_work = step, size, step_work
        self._absorbing, self._log_rate = absorbing, log_rate

    @classmethod
    def of_walk(cls, up: Floats, down: Floats) -> "Stepped":
        """Make the chain that moves up or down with these probabilities."""
        absorbing, size = np.flatnonzero(up + down == 0), len(up)
        return cls(
            poisson.Walk(up, down), size, absorbing, walk_work(size), _log_rare_rate(up, down)
        )

    @classmethod
    def stopped_at_zero(cls, matrix: Floats) -> "Stepped":
        """Make the chain that follows a transition matrix until it reaches 0."""
        stopped = np.vstack([np.eye(1, len(matrix)), matrix[1:]])
        work = 2 * CALL_WORK + matrix.size / 2
        return cls(lambda laws: laws @ stopped, len(matrix), np.array([0]), work)

    def matrix(self, time: float) -> Floats:
        """Return the transition matrix over a whole number of steps."""
        return self.ladder.power(time)

    @cached_property
    def ladder(self) -> Ladder:
        """The chain's repeated squares."""
        return Ladder(self.step(np.eye(self.size)), 1.0, self._absorbing, self._log_rate)

    def require_settled(self, laws: Floats) -> None:
        """Refuse laws after ``EXACT_STEPS`` or more steps if one more step would change them."""
        if not np.allclose(self.step(laws), laws, rtol=1e-9, atol=FLOOR):
            raise ValueError(
                "A number of steps past the limit of 2**53 is rounded, and here the count still "
                "alternates between odd and even. Use fewer steps, or a smaller dt."
            )

    def _stepping_work(self, horizon: float) -> float:
        return horizon * self.step_work

    def _by_stepping(self, start: Floats, times: Floats) -> Floats:
        rows = np.empty((len(times), self.size))
        law = start
        for row, gap in enumerate(np.diff(times, prepend=0)):
            for _ in range(int(gap)):
                law = self.step(law)
            rows[row] = law
        return normalised(rows)

    def _by_squaring(self, start: Floats, times: Floats) -> Floats:
        return self.ladder.advance(np.tile(start, (len(times), 1)), times)


def birth_death_evolution(up: Floats, down: Floats, stepped: bool) -> Evolution:
    """Make the chain with these rates, which are probabilities per step if ``stepped``."""
    return Stepped.of_walk(up, down) if stepped else Continuous(up, down)

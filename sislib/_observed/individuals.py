"""The forward filter over who is infected, at a stack of parameter values.

A state x says who is infected. With p its law, each visit takes two steps:

    predict:    p <- p P,  for the chain in which each person is infected or recovers in turn;
    condition:  p(x) <- p(x) times the product over people k of P(their results | x_k).
"""

from collections import defaultdict
from collections.abc import Iterator
from math import comb
from typing import NamedTuple

import numpy as np

from .._numerics import subsets
from .._numerics.arrays import Floats, Ints, numbered, split
from .._numerics.limits import CALL_WORK, require_work
from .._numerics.paths import merged
from .._survey.survey import Survey
from .counts import FLOOR
from .design import Design, Legs, Stretches
from .itinerary import steps
from .parameters import Stack, part, tests

_DOUBTFUL = 1e8 * subsets.NOISE  # of a visit's chance, over the most that any state gives it
_FEW, _QUICK = 5, 500  # doubtful visits, and steps in a gap, for a search to look again


class Turn(NamedTuple):
    """The same step of several groups. Arrays have an entry for each group."""

    size: int
    leaving: tuple[int, ...]
    joining: int
    groups: Ints
    leg: Ints
    rows: Ints  # or -1
    seen: Ints  # by group and member: the pattern of their results
    treated: bool

    def of(self, own: np.ndarray) -> "Turn":
        arrays = "groups", "leg", "rows", "seen"
        return self._replace(**{name: getattr(self, name)[own] for name in arrays})


class Individuals:
    """Groups whose largest size is ``N``. Laws are shaped (state, trial, group)."""

    def __init__(self, survey: Survey, rows: Ints, design: Design) -> None:
        assert survey.people is not None
        self.rows, self.N, self._design = rows, int(survey.size[rows].max()), design
        self.first = np.flatnonzero(survey.visit[rows] == 0)
        self._group = np.cumsum(survey.visit[rows] == 0) - 1
        spans = zip(rows[self.first], rows[np.append(self.first[1:], len(rows)) - 1], strict=True)
        self.steps = [[*steps(survey, first, last, design)] for first, last in spans]
        flat = [(g, k, step) for g, own in enumerate(self.steps) for k, step in enumerate(own)]
        start, length, previous, size = np.array([step[:4] for *_, step in flat]).T
        powers = design.powers(survey, previous.astype(int), start)
        self.legs = Legs(design, Stretches(size.astype(int), powers, _rounded(start, length)))
        used = np.unique(np.array([x for *_, step in flat for x in step.seen] + [-1]))
        results = np.nan_to_num(survey.people.results[used], nan=-1)
        results[0] = -1
        pattern, distinct = numbered(*results.T)
        self._patterns = results[distinct]
        alike = defaultdict(list)
        for position, (_, k, step) in enumerate(flat):
            key = k, step.size, step.leaving, step.joining, step.row >= 0, step.treated
            alike[key].append(position)
        self._turns = []
        for (_, present, leaving, joining, visited, treated), own in sorted(alike.items()):
            groups, _, taken = zip(*(flat[k] for k in own), strict=True)
            at = (
                np.searchsorted(rows, [x.row for x in taken])
                if visited
                else -np.ones(len(own), int)
            )
            seen = pattern[np.searchsorted(used, [x.seen for x in taken])]
            arrays = np.array(groups), self.legs.of[own], at, seen
            self._turns.append(Turn(present, leaving, joining, *arrays, treated))
        self._opening = sum(k == 0 for k, *_ in alike)
        self._most = max(self.N, int(size.max()))
        small = (self.legs.size[self.legs.regime] + 2.0) ** 3
        self.entries = (len(self.first) * 2**self._most + small.sum() / 2) / 8

    def work(self) -> float:
        """Estimate the work of one trial, as one of a few."""
        laws = sum(
            len(x.groups) * (comb(2 * x.size, x.size) / 5 + 25 * 2**x.size) for x in self._turns
        )
        small = (self.legs.size[self.legs.regime] + 2.0) ** 3
        return float(laws + 30 * CALL_WORK * len(self._turns) + 10 * small.sum())

    def chances(self, stack: Stack) -> Floats:
        """Entry [trial, row]: the chance of the row's results, given the earlier ones."""
        return self._filter(stack)[0]

    def last_laws(self, stack: Stack) -> Floats:
        """Entry [trial, group, i]: the law of the count once the last visit has had its effect."""
        return self._filter(stack)[1]

    def _filter(self, stack: Stack) -> tuple[Floats, Floats]:
        """Return the chances, and the laws of the last counts by trial, group and count."""
        chances, most, counts = self._walk(stack, self._turns)
        doubtful = chances < _DOUBTFUL * most
        again = np.asarray(doubtful.any(axis=1))
        if len(again) > 1 and again.any():  # a search need not know how bad its worst trials are
            again &= (doubtful.sum(axis=1) <= _FEW) & (self._steps_needed(stack) < _QUICK)
        elif again.any():
            work = self._steps_needed(stack).max() * self.work()
            require_work(work, "So unlikely a visit at rates so fast", "Use slower rates.")
        if again.any():
            groups = np.unique(self._group[doubtful[again].any(axis=0)])
            turns = [turn.of(np.isin(turn.groups, groups)) for turn in self._turns]
            exact, _, last = self._walk(part(stack, again), turns, exactly=True)
            rows = np.isin(self._group, groups)
            chances[np.ix_(again, rows)], counts[np.ix_(again, groups)] = (
                exact[:, rows],
                last[:, groups],
            )
        return chances, counts

    def expected(self, stack: Stack) -> Iterator[tuple[Ints, Floats]]:
        """Yield rows, each with the law of its number of positives given the earlier rows."""
        before: list[tuple[Turn, Floats]] = []
        self._walk(stack, self._turns, before=before)
        accuracy = np.array([(1 - se[0], sp[0]) for se, sp in tests(stack)])[:, ::-1]
        clean = np.where(self._patterns[..., None] >= 0, accuracy, 1).prod(axis=1)
        for turn, laws in before:
            # Trade each member's bit, the highest first, for their part in the number positive.
            joint = np.zeros((*laws.shape, turn.seen.shape[1] + 1))
            joint[..., 0] = laws
            for patterns in turn.seen.T[::-1]:
                halves, negative = (
                    joint.reshape(2, -1, *joint.shape[1:]),
                    clean[patterns].T[:, None, :, None],
                )
                joint = (halves * negative).sum(axis=0)
                joint[..., 1:] += (halves * (1 - negative)).sum(axis=0)[..., :-1]
            yield turn.rows, joint[0]

    def hazards(self, stack: Stack) -> tuple[Floats, Floats, Floats]:
        """Return by regime and trial: a susceptible's hazard at each count, gamma, and imported."""
        rates, size = self.legs.rates(stack), self.legs.size.clip(1)[:, None, None]
        joins = rates["beta"][..., None] * np.arange(self._most + 1) + rates["external"][..., None]
        return joins / size, rates["gamma"], rates.get("imported", 0 * rates["gamma"])

    def _steps_needed(self, stack: Stack) -> Floats:
        joins, leaves, _ = self.hazards(stack)
        fastest = (joins[..., -1] + leaves).max(axis=0) * self._most * self.legs.times.max()
        return np.array([subsets.steps_needed(self._most, ticks) for ticks in fastest.tolist()])

    def _tables(self, joins: Floats, leaves: Floats) -> dict[int, tuple[int, Floats]]:
        """For each size: the number of its first leg, and the tables for its legs."""
        legs, found = self.legs, {}
        for own in split(np.arange(len(legs.times)), legs.size[legs.regime]):
            regime = legs.regime[own]
            if N := int(legs.size[regime[0]]):
                span = slice(regime[0], regime[-1] + 1)
                table = subsets.tables(
                    N, joins[span], leaves[span], regime - regime[0], legs.times[own]
                )
                found[N] = int(own[0]), table
        return found

    def _walk(
        self,
        stack: Stack,
        turns: list[Turn],
        exactly: bool = False,
        before: list[tuple[Turn, Floats]] | None = None,
    ) -> tuple[Floats, Floats, Floats]:
        """Also return, for each row, the most that any state gives its results."""
        trials, legs, (joins, leaves, imported) = len(stack["beta"]), self.legs, self.hazards(stack)
        tables, factors = {} if exactly else self._tables(joins, leaves), self._factors(stack)
        chances, most = np.ones((2, trials, len(self.rows)))
        laws, sizes = (
            np.ones((2**self._most, trials, len(self.first))),
            np.zeros(len(self.first), int),
        )
        for number, turn in enumerate(turns):
            if not len(turn.groups):
                continue
            own, regime, times = (
                laws[: 2**turn.size, :, turn.groups],
                legs.regime[turn.leg],
                legs.times[turn.leg],
            )
            if turn.size and times.any() and exactly:
                scale = times * np.ones((trials, 1))
                own = subsets.moved_exactly(
                    own, joins[regime, :, : turn.size + 1].T * scale, leaves[regime].T * scale
                )
            elif turn.size and times.any():
                offset, table = tables[turn.size]
                own = subsets.moved(own, table[..., turn.leg - offset])
            for member in turn.leaving:
                own = subsets.without(own, member)
            infected = (
                stack["prevalence"][:, None] if number < self._opening else imported[regime].T
            )
            for _ in range(turn.joining):
                own = subsets.with_another(own, 1 - infected, infected)
            if turn.rows[0] >= 0:
                if before is not None:
                    before.append((turn, own[:, 0]))
                likely, each = np.ones((1, 1, 1)), factors[:, :, turn.seen.T]
                for k in range(turn.seen.shape[1]):
                    likely = subsets.with_another(likely, *each[:, :, k])
                own, most[:, turn.rows] = own * likely, each.max(axis=0).prod(axis=1)
                total = chances[:, turn.rows] = own.sum(axis=0)
                if total.min() < FLOOR:  # start afresh, so that later rows still count
                    own = np.where(total < FLOOR, likely + FLOOR, own)
                    total = own.sum(axis=0)
                own /= total
                if self._design.removes:
                    found = (self._patterns[turn.seen.T] == 1).any(axis=-1)
                    own = subsets.thinned(own, found[:, None] * stack["removal"][:, None])
            if turn.treated:
                members = len(own).bit_length() - 1
                own = subsets.thinned(own, np.tile(stack["cleared"][:, None], (members, 1, 1)))
            laws[: len(own), :, turn.groups], sizes[turn.groups] = own, len(own)
        return chances, most, self._counts(laws, sizes)

    def _counts(self, laws: Floats, sizes: Ints) -> Floats:
        present = np.arange(len(laws))[:, None, None] < sizes
        having = subsets.counts(self._most) == np.arange(self.N + 1)[:, None]
        return np.tensordot(laws * present, 1.0 * having, (0, 1))

    def _factors(self, stack: Stack) -> Floats:
        """Entry [infected, trial, pattern]: the chance of one person's results."""
        factors = np.ones((2, len(stack["beta"]), len(self._patterns)))
        for (se, sp), result in zip(tests(stack), self._patterns.T, strict=True):
            positive, negative = np.array([[1 - sp, se], [sp, 1 - se]])[..., None]
            factors *= np.where(result == 1, positive, np.where(result == 0, negative, 1))
        return factors


def _rounded(start: Floats, length: Floats) -> Floats:
    """Make equal the lengths that differ by rounding, and make 0 of the moment after a test."""
    return merged(np.where(length > 2 * np.spacing(np.abs(start)), length, 0))

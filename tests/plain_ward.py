"""Many copies of a ward, simulated and fitted by their counts of cases, without sislib."""

from functools import cache
from typing import NamedTuple

import numpy as np
from plain_chain import generator, rates
from scipy.linalg import expm
from scipy.stats import binom, hypergeom, norm

DAYS = np.array([7 * week + day for week in range(26) for day in (0, 3)])
# The simulated sheet of chapters 15 to 17: positives among 15 of 20.
SHEET = [4, 4, 4, 3, 3, 5, 1, 1, 1, 2, 3, 2, 0, 3, 1, 1, 5, 6, 4, 5, 4, 4, 5, 5, 6, 8]
SHEET += [6, 9, 6, 3, 2, 5, 5, 5, 5, 5, 5, 4, 6, 6, 9, 7, 6, 6, 7, 5, 5, 4, 3, 1, 2, 1]


class Stay(NamedTuple):
    """Each of these wards held its count from start to end, and then it rose or did not."""

    wards: np.ndarray
    count: np.ndarray
    start: np.ndarray
    end: np.ndarray
    rose: np.ndarray


class Wards:
    """Independent wards, moved on one event at a time. A rate or a span may differ by ward.

    Each ward keeps its `count`, `time`, `peak`, new `infections`, and the time at which it was
    first clear, `ended`. `rng` is a generator or a seed.
    """

    def __init__(self, count, beta, gamma, rng, external=0.0, N=20):
        self.count = np.array(count, dtype=int)
        self.beta = beta
        self.gamma = gamma
        self.N = int(N)
        self.rng = np.random.default_rng(rng)
        self.time = np.zeros(len(count))
        self.peak = self.count.copy()
        self.infections = np.zeros_like(self.count)
        self.ended = np.where(self.count == 0, 0, np.inf)

        # A row of rates for each ward, or one for all. Nothing can happen on a sealed ward that
        # is clear, so its wait is as good as endless.
        columns = np.reshape(np.broadcast_arrays(beta, gamma, external), (3, -1, 1))
        up, down = rates(self.N, *columns)
        total = np.maximum(up + down, 1e-300)
        self.mean_wait = 1 / total.ravel()
        self.chance_of_rise = (up / total).ravel()
        self.row_start = np.broadcast_to(np.arange(0, total.size, self.N + 1), len(count))

    def stays(self, span=np.inf, floor=-1):
        """Yield every ward's next stay, until its span is over or its count falls to the floor."""
        deadlines = self.time + span
        wards = np.flatnonzero((self.time < deadlines) & (self.count > floor))
        while wards.size:
            count, start, deadline = self.count[wards], self.time[wards], deadlines[wards]
            state = self.row_start[wards] + count
            wait = self.mean_wait[state] * self.rng.standard_exponential(wards.size)
            end = np.minimum(start + wait, deadline)
            moved = end < deadline
            rose = moved & (self.rng.random(wards.size) < self.chance_of_rise[state])
            yield Stay(wards, count, start, end, rose)

            count = count + 2 * rose - moved
            self.count[wards] = count
            self.time[wards] = end
            self.peak[wards] = np.maximum(self.peak[wards], count)
            self.infections[wards] += rose
            if np.count_nonzero(count) < count.size:
                clear = wards[count == 0]
                self.ended[clear] = np.minimum(self.ended[clear], self.time[clear])
            wards = wards[moved & (count > floor)]

    def advance(self, span=np.inf, floor=-1):
        for _ in self.stays(span, floor):
            pass
        return self

    def time_at_each_count(self, span=np.inf, floor=-1):
        """Advance, and return the time spent, with a row for each ward and a column for a count."""
        spent = np.zeros((len(self.count), self.N + 1))
        for stay in self.stays(span, floor):
            spent[stay.wards, stay.count] += stay.end - stay.start
        return spent

    def log(self, looks, interval):
        """Advance, and return each ward's counts now and at so many further looks."""
        counts = [self.count.copy()]
        counts += [self.advance(interval).count.copy() for _ in range(int(looks))]
        return np.transpose(counts)

    def swab(self, tested=15, sensitivity=0.85, which=slice(None)):
        cases = self.count[which]
        sampled = self.rng.hypergeometric(cases, self.N - cases, int(tested))
        return self.rng.binomial(sampled, sensitivity)

    def follow(self, clean, interval, follow_up, sensitivity=0.85, horizon=364, prices=(150, 600)):
        """Follow a stopping rule. Return which all-clears were false, and each ward's cost.

        The prices are of a round, and of a day of restrictions on a ward that is already free.
        """
        run, rounds = np.zeros((2, len(self.count)), int)
        while (going := (run < clean) & (self.time < horizon)).any():
            wait = np.where(run > 0, follow_up, interval)
            swabbed = going & (self.time + wait <= horizon)
            self.advance(going * np.minimum(wait, horizon - self.time))
            run[swabbed] = np.where(self.swab(15, sensitivity, swabbed), 0, run[swabbed] + 1)
            rounds += swabbed
        delay = np.maximum(self.time - self.ended, 0)
        return self.count[run == clean] > 0, prices[0] * rounds + prices[1] * delay


@cache
def whole_outbreaks(start, size, beta=2, gamma=1, N=20):
    """Sealed wards, run until they are clear. Several chapters share these, so do not move them."""
    return Wards(np.full(size, start), beta, gamma, rng=size, N=N).advance(floor=0)


def outbreaks_from_one_case():
    return whole_outbreaks(1, 60_000)


def tally_moves(logs):
    """How often each log of 20 beds went from one count to another, as a flattened matrix."""
    return np.array([np.bincount(21 * log[:-1] + log[1:], minlength=21 * 21) for log in logs])


def log_chances_of_moves(interval, beta, gamma, external):
    """The weights that turn `tally_moves` into a log-likelihood."""
    chances = expm(interval * generator(*rates(20, beta, gamma, external)))
    return np.log(chances.clip(1e-300)).ravel()


def result_chances(tested=15, sensitivity=0.85):
    j = np.arange(tested + 1)[:, None]
    return binom.pmf(j, j.T, sensitivity) @ hypergeom.pmf(j, 20, np.arange(21), tested)


def forward(points, sheets, sensitivity=0.85):
    """Entry [point, sheet, i] is in proportion to the chance of the sheet and a last count i."""
    day = expm(np.array([generator(*rates(20, *point)) for point in points])).clip(0)
    steps = {gap: np.linalg.matrix_power(day, gap) for gap in (3, 4)}
    first, *later = result_chances(15, sensitivity)[np.transpose(sheets)]
    joint = first
    for gap, chance in zip(np.diff(DAYS), later, strict=True):
        joint = joint @ steps[gap] * chance
    return joint


@cache
def posterior(sensitivity, external, reported):
    """A grid of rates, and the law of (point, count now).

    The prior is chapter 16's default, or else the one that chapter 17's report states.
    """
    axes = np.geomspace(0.001, 1.5, 48), np.geomspace(0.002, 0.7, 20), [external]
    points = np.reshape(np.meshgrid(*axes), (3, -1)).T
    prior = np.sqrt(points / (points + 1 / 60))[:, :2]
    if reported:
        medians, spread = np.array([1.2, 1]) / np.sqrt(4 * 180), np.log(180 / 4) / 2 / 1.645
        prior = norm.pdf(np.log(points[:, :2] / medians) / spread)
    joint = forward(points, [SHEET], sensitivity)[:, 0] * prior.prod(axis=1)[:, None]
    return points, joint / joint.sum()


def wards_like_ours(size, seed, sensitivity=0.85, external=0, reported=False):
    """Wards on day 178, drawn from the posterior given the chapters' sheet."""
    rng = np.random.default_rng(seed)
    points, joint = posterior(sensitivity, external, reported)
    point, count = np.divmod(rng.choice(joint.size, size, p=joint.ravel()), 21)
    beta, gamma, external = points[point].T
    return Wards(count, beta, gamma, rng, external)

"""Which model a report uses, and how far the sheet supports it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import bdtrc

from sislib._surveillance.diagnosis import Doubt, ImpossibleData
from sislib._surveillance.fitting import Fit, aic, find_peak
from sislib.display._settings import Settings
from sislib.display._wording import counted

if TYPE_CHECKING:
    import pandas as pd

FEWEST_CHANGES = 5
# With no external infection, chance gives it this lead in AIC in about 1 long sheet in 140.
CLEAR_MARGIN = 4
# The reader's notes that can change the answers, by a phrase that each contains.
SERIOUS_NOTES = ("count as different", "was taken to be the number")


class Choice(NamedTuple):
    """A fit and the reason for it. It is ``disputed`` if the other fit has the better AIC."""

    fit: Fit
    why: str
    disputed: bool = False


@dataclass(frozen=True)
class Evidence:
    """The chosen fit. ``obstacles`` are the reasons, if any, to withhold every forecast."""

    fit: Fit
    why: str
    disputed: bool
    intervals: dict[str, tuple[float, float]]
    predictions: "pd.DataFrame"
    obstacles: list[str]

    @property
    def external(self) -> bool:
        return "external" in self.fit.estimated

    @property
    def spreads(self) -> bool:
        return "beta" in self.fit.estimated

    @property
    def surprises(self) -> int:
        """The number of counts outside their 90% ranges."""
        table = self.predictions
        return int((~table["infected"].between(table["lower"], table["upper"])).sum())

    def cautions(self) -> list[str]:
        """Return the warnings that belong beside the answers. Call it after making those."""
        found, changes = [], len(self.predictions)
        if self.disputed and not self.obstacles:
            found.append(
                "Infection that keeps coming in from outside would explain these counts a little "
                "better, but they cannot show how fast. The answers suppose that there is none. If "
                "you know of a source, such as new admissions, do not rely on them."
            )
        if Doubt.ALIKE_STARTS in self.fit._doubts:
            found.append(
                "The rates may be off, and the ranges here are too narrow. The first inspections "
                "leave the true counts in doubt, and the fit's guess at them is wrong in the same "
                "way for many groups. Do not act on these answers alone. A longer record, or a "
                "first inspection that misses nobody, would help."
            )
        if not self.obstacles and self.fit._doubts & {Doubt.FEW_VISITS, Doubt.ROUGH_DRAWS}:
            found.append(
                "The sheet says little about the rates, so every forecast here is rough, and so "
                "are its ranges. More inspections would help."
            )
        if self.surprises and bdtrc(self.surprises - 1, changes, 0.1) < 0.01:
            found.append(
                f"The model fits poorly: {self.surprises:,} of {changes:,} counts fall outside "
                "their 90% ranges. The groups may differ, or the rates may have changed. Do not "
                "act on these answers alone."
            )
        notes = self.fit.data.attrs.get("notes", [])
        return found + [note for note in notes if any(part in note for part in SERIOUS_NOTES)]


def weigh(data: "pd.DataFrame", settings: Settings, tell: Callable[[str], None]) -> Evidence:
    if not data["infected"].any():
        raise ValueError(
            "Every count is zero, so the sheet says nothing about spread or recovery. A report "
            "needs some visits with cases."
        )
    fit, why, disputed = choose(data, settings, tell)
    tell("Finding how well the rates are known")
    names = [*fit.estimated, "R0"] if "beta" in fit.estimated else fit.estimated
    intervals = {name: fit.confint(name) for name in names}
    predictions = fit.predictions()
    found = obstacles(fit, intervals, len(predictions))
    return Evidence(fit, why, disputed, intervals, predictions, found)


def choose(data: "pd.DataFrame", settings: Settings, tell: Callable[[str], None]) -> Choice:
    """Fit with and without external infection, and choose between the two."""
    sizes = data["population"]
    per_person = sizes.nunique() > 1
    alone = sizes[data["group"].duplicated()].max() == 1
    test = {"sensitivity": settings.sensitivity, "specificity": settings.specificity}
    held = {"beta": 0 if alone else None, "gamma": None, **test}
    tell("Fitting with infection from outside")
    outside = find_peak(data, held | {"external": None}, per_person)
    if rows := outside[0].likelihood.reappearing_rows({"external": 0, **test}):
        return Choice(
            Fit(*outside),
            f"Without it the sheet is impossible: cases come back in row {data.index[rows[1]]}, "
            "after everyone in the group had tested negative. A test that misses cases could also "
            "explain this; if yours can, give its sensitivity.",
        )
    tell("Fitting without infection from outside")
    try:
        closed = find_peak(data, held | {"external": 0}, per_person)
    except ImpossibleData:
        return Choice(Fit(*outside), "Without it the sheet is impossible, or all but impossible.")
    margin = aic(*closed) - aic(*outside)
    scores = (
        f"AIC, a score of fit in which lower is better, is {aic(*outside):,.1f} with it and "
        f"{aic(*closed):,.1f} without."
    )
    if margin <= 0:
        return Choice(
            Fit(*closed),
            f"The counts are explained well enough without it: {scores} That does not prove that "
            "none comes in.",
        )
    tell("Comparing the two fits")
    fit = Fit(*outside)
    if margin < CLEAR_MARGIN and is_unbounded(fit) and sets_pace(plain := Fit(*closed), settings):
        return Choice(
            plain,
            f"The counts lean towards it, but not clearly: {scores} With it they set no upper "
            "limit on the rates, and nothing could be forecast. The simpler model is therefore "
            f"kept unless it loses by {CLEAR_MARGIN} or more.",
            disputed=True,
        )
    return Choice(fit, f"It explains the counts {'slightly ' * (margin < 2)}better: {scores}")


def sets_pace(fit: Fit, settings: Settings) -> bool:
    """Tell whether the rates are bounded, and slow enough for the inspections to have seen them.

    Without external infection, mere survival can bound rates that are far too fast for that.
    """
    return not is_unbounded(fit) and fit.confint("gamma")[0] * settings.calendar.usual_gap < 1


def is_unbounded(fit: Fit) -> bool:
    """Tell whether the interval of any rate has no upper end."""
    return any(fit.confint(name)[1] == np.inf for name in fit.estimated)


def obstacles(fit: Fit, intervals: dict[str, tuple[float, float]], changes: int) -> list[str]:
    if changes < FEWEST_CHANGES:
        return [
            f"The sheet has only {counted(changes, 'repeat inspection')}, and a forecast needs at "
            f"least {FEWEST_CHANGES}. Keep inspecting, and make the report again."
        ]
    found = []
    if is_unbounded(fit):
        found.append(
            "The counts do not show how fast people catch and lose the infection: very fast "
            "rates fit them as well as slower ones. Inspections closer together, or of more "
            "people, would help."
        )
    if intervals["gamma"][0] == 0:
        found.append(
            "The counts do not show that anyone recovers: any fall could be down to the test, or "
            "to who was tested. So they cannot say when the outbreak will end. Keep inspecting, "
            "and make the report again."
        )
    if Doubt.UNSETTLED in fit._doubts:
        found.append("The search for the rates that fit best did not settle on one answer.")
    return found

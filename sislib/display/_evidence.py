"""Which model a report uses, and how far the sheet supports it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import bdtrc

from sislib._surveillance.fitting import Fit, fit_quietly
from sislib._surveillance.likelihood import Likelihood
from sislib.display._settings import Settings
from sislib.display._wording import counted

if TYPE_CHECKING:
    import pandas as pd

FEWEST_CHANGES = 5
# The reader's notes that can change the answers, by a phrase that each contains.
SERIOUS_NOTES = ("counts as tested", "count as different", "was taken to be the number")


@dataclass(frozen=True)
class Evidence:
    """The chosen fit. ``obstacles`` are the reasons, if any, to withhold every forecast."""

    fit: Fit
    why: str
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
        loose = any("loosely determined" in text for text in self.fit.warnings)
        if not self.obstacles and (loose or changes < 5 * len(self.fit.estimated)):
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
    fit, why = choose(data, settings, tell)
    tell("Finding how well the rates are known")
    names = [*fit.estimated, "R0"] if "beta" in fit.estimated else fit.estimated
    intervals = {name: fit.confint(name) for name in names}
    predictions = fit.predictions()
    return Evidence(fit, why, intervals, predictions, obstacles(fit, intervals, len(predictions)))


def choose(
    data: "pd.DataFrame", settings: Settings, tell: Callable[[str], None]
) -> tuple[Fit, str]:
    """Fit with and without external infection; return the better fit, and the reason."""
    sizes = data["population"]
    per_person = sizes.nunique() > 1
    alone = sizes[data["group"].duplicated()].max() == 1
    test = {"sensitivity": settings.sensitivity, "specificity": settings.specificity}
    held = {"beta": 0 if alone else None, "gamma": None, **test}
    tell("Fitting with infection from outside")
    with_outside = fit_quietly(data, held | {"external": None}, per_person)
    if objection := Likelihood(data, per_person).reappearance({"external": 0, **test}):
        place = objection.rpartition(" is impossible")[0].partition(" (")[0].lower()
        return with_outside, (
            f"Without it the sheet is impossible: cases come back in {place}, after everyone in "
            "the group had tested negative. A test that misses cases could also explain this; if "
            "yours can, give its sensitivity."
        )
    tell("Fitting without infection from outside")
    try:
        without = fit_quietly(data, held | {"external": 0}, per_person)
    except ValueError as error:
        if "is impossible" not in str(error):
            raise
        return with_outside, "Without it the sheet is impossible, or all but impossible."
    scores = (
        f"AIC, a score of fit in which lower is better, is {with_outside.aic:,.1f} with it and "
        f"{without.aic:,.1f} without."
    )
    if with_outside.aic < without.aic:
        close = without.aic - with_outside.aic < 2
        return with_outside, f"It explains the counts {'slightly ' * close}better: {scores}"
    return without, (
        f"The counts are explained well enough without it: {scores} That does not prove that "
        "none comes in."
    )


def obstacles(fit: Fit, intervals: dict[str, tuple[float, float]], changes: int) -> list[str]:
    if changes < FEWEST_CHANGES:
        return [
            f"The sheet has only {counted(changes, 'repeat inspection')}, and a forecast needs at "
            f"least {FEWEST_CHANGES}. Keep inspecting, and make the report again."
        ]
    found = []
    if any(intervals[name][1] == np.inf for name in fit.estimated):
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
    if any("did not converge" in text for text in fit.warnings):
        found.append("The search for the rates that fit best did not settle on one answer.")
    return found

"""The report's page: answers, then plots, then assumptions and warnings."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version

import matplotlib.style
from matplotlib.figure import Figure

from sislib._surveillance.reading.visits import EVERYONE_TESTED
from sislib.display import _plots
from sislib.display._answers import MAX_GROUPS, MAX_PEOPLE, Answers
from sislib.display._evidence import Evidence
from sislib.display._group_text import overview, questions
from sislib.display._markup import Markup, bullets, document, grid, join, picture, tag
from sislib.display._settings import Settings
from sislib.display._style import use_style
from sislib.display._wording import chance, counted, percent, rounded

MAX_UNFOLDED = 3


@dataclass(frozen=True)
class Page:
    """Everything that the page says. ``reword`` turns Python keywords into the reader's options."""

    title: str
    evidence: Evidence
    settings: Settings
    groups: list[Answers]
    warnings: list[str]
    reword: Callable[[str], str]

    def html(self, tell: Callable[[str], None]) -> str:
        return document(
            self.title,
            tag("p", self.scope(), class_="aside"),
            tag("section", tag("h2", "Answers"), self.answers()),
            tag("section", tag("h2", "Plots"), self.plots(tell)),
            tag("section", tag("h2", "Assumptions"), self.assumptions()),
            tag("section", tag("h2", "Warnings"), self.all_warnings()),
            tag("p", f"Made with sislib {version('sislib')}.", class_="aside"),
        )

    @property
    def total(self) -> int:
        return int(self.evidence.fit.data["group"].nunique())

    def scope(self) -> str:
        data, calendar = self.evidence.fit.data, self.settings.calendar
        first, last = (calendar.moment(time) for time in data["time"].agg(["min", "max"]))
        text = (
            f"{counted(len(data), 'inspection')} of {counted(self.total, 'group')}, from {first} "
            f"to {last}. Every answer counts from the group's last inspection, not from today."
        )
        if calendar.unit is None:
            text += " A “time unit” is whatever the sheet counts time in."
        return text

    def headline(self) -> str:
        if self.evidence.obstacles:
            return "This sheet cannot support a forecast."
        clear = sum(group.clear for group in self.groups)
        if self.total > 1:
            shown = " shown" * (len(self.groups) < self.total)
            return (
                f"{clear or 'None'} of the {len(self.groups)} groups{shown} "
                f"{'has' if clear < 2 else 'have'} the all-clear."
            )
        (group,) = self.groups
        if clear:
            return "The group has the all-clear."
        if group.free is None:
            return "There is no forecast for this group."
        if group.free < 0.01:
            return "The outbreak is still going."
        return "The group does not have the all-clear yet."

    def answers(self) -> Markup:
        evidence, settings = self.evidence, self.settings
        flags = [("Forecasts withheld. ", text) for text in evidence.obstacles]
        flags += [("Caution. ", self.reword(text)) for text in evidence.cautions()]
        parts = [tag("p", self.headline(), class_="lead")]
        parts += [tag("p", tag("strong", kind), text, class_="flag") for kind, text in flags]
        parts.append(tag("p", self.situation()))
        if len(self.groups) < self.total:
            parts.append(
                tag(
                    "p",
                    f"This page shows {len(self.groups)} of the {self.total:,} groups, starting "
                    "with the most positives at the last inspection. Its limit is "
                    f"{MAX_GROUPS} groups, or {MAX_PEOPLE} people. The rates come from all groups.",
                    class_="flag",
                )
            )
        if self.total > 1:
            parts += [overview(self.groups, settings), tag("h3", "Each group in full")]
        return join(*parts, *(self.fold(each, questions(each, settings)) for each in self.groups))

    def situation(self) -> str:
        evidence, settings, said = self.evidence, self.settings, []
        if evidence.spreads and not evidence.obstacles:
            low, high = evidence.intervals["R0"]
            said.append(
                "Spread inside a group is too weak to keep an outbreak going for long."
                if high < 1
                else "Spread inside a group is strong enough to keep an outbreak going."
                if low > 1
                else "The counts leave open whether spread is strong enough to keep an outbreak "
                "going."
            )
        if evidence.external and not evidence.obstacles:
            said.append(
                "Infection also seems to come in from outside, so “over” and “all clear” mean only "
                "that nobody is infected at that moment: it can start again."
            )
        elif not evidence.obstacles:
            said.append("The answers assume that no infection comes in from outside.")
        if EVERYONE_TESTED in evidence.fit.data.attrs.get("notes", []):
            said.append(EVERYONE_TESTED)
        said.append(
            "The test is taken to be perfect; if it can miss cases, the all-clear comes too soon."
            if settings.perfect_test
            else f"The test is taken to find {percent(settings.sensitivity)} of the infected, and "
            f"to clear {percent(settings.specificity)} of the others."
        )
        return " ".join(said)

    def fold(self, group: Answers, content: Markup) -> Markup:
        if self.total == 1:
            return content
        name = f"Group {group.name}" if group.name.isdigit() else group.name
        state = {"open": ""} if len(self.groups) <= MAX_UNFOLDED else {}
        return tag("details", tag("summary", name), content, **state)

    def plots(self, tell: Callable[[str], None]) -> Markup:
        parts = []
        with matplotlib.style.context(["default", {"svg.hashsalt": "sislib"}]):
            use_style()
            for number, group in enumerate(self.groups, 1):
                tell(f"Drawing group {number} of {len(self.groups)}")
                parts.append(self.fold(group, join(self.fit_plot(group), self.outlook_plot(group))))
        text = (
            "Dots are the counts found. Each bar is the range that the model expected, given the "
            "inspections before it. At most about 1 dot in 10 should miss its bar. Here it is "
            f"{self.evidence.surprises:,} of {len(self.evidence.predictions):,}."
        )
        if self.evidence.obstacles:
            text = "Dots are the counts found."
        return join(tag("p", text), *parts)

    def time_axis(self) -> str:
        calendar = self.settings.calendar
        return "Date" if calendar.origin else (calendar.unit or "time").capitalize()

    def fit_plot(self, group: Answers) -> Markup:
        data, figure = self.evidence.fit.data, Figure(figsize=(5.4, 3))
        ax = figure.subplots()
        ax.set(xlabel=self.time_axis(), ylabel="Positive tests")
        predictions = None if self.evidence.obstacles else self.evidence.predictions
        _plots.draw_fit(ax, data, predictions, group.name)
        _plots.add_legend(figure)
        counts = data["infected"][data["group"] == group.name]
        return picture(
            figure,
            f"Positive tests at {counted(len(counts), 'inspection')} of group {group.name}: "
            f"{counts.iloc[0]} at the first, {counts.max()} at most, and {counts.iloc[-1]} at the "
            "last.",
        )

    def outlook_plot(self, group: Answers) -> str:
        if group.forecast is None:
            return ""
        calendar, figure = self.settings.calendar, Figure(figsize=(5.4, 3.9))
        forecast = group.forecast.assign(time=group.forecast["time"] + group.last_time)
        _plots.draw_forecast(figure, forecast, 0.9, calendar.origin)
        figure.axes[-1].set_xlabel(self.time_axis())
        end = forecast.iloc[-1]
        alt = (
            f"Forecast for group {group.name}. {calendar.roughly(end['time'] - group.last_time)} "
            f"after the last inspection, {end['lower']:.0f} to {end['upper']:.0f} are infected, "
            f"and the chance of no case is {chance(end['free'])}."
        )
        return join(
            tag("p", "The forecast, which counts the infected whether or not they are found:"),
            picture(figure, alt),
        )

    def assumptions(self) -> Markup:
        evidence, settings, calendar = self.evidence, self.settings, self.settings.calendar
        chosen = "is included" if evidence.external else "is left out"
        sample = "as many people as usual in each group"
        if settings.tested:
            sample = f"{settings.tested:,} from each group, or all of a smaller one"
        items = [
            "Everyone in a group mixes equally with everyone else. Recovery gives no immunity, "
            "and a group's size stays the same.",
            "All groups share the same rates, which do not change with time. If control measures "
            "began part-way through the sheet, the rates are a blend of before and after.",
            "Those tested are picked at random. Testing only people with symptoms makes the "
            "outbreak look larger than it is.",
            f"The test has sensitivity {percent(settings.sensitivity)} and specificity "
            f"{percent(settings.specificity)}. These are settings, not findings.",
            f"Future inspections come every {calendar.exactly(settings.interval)}, and test "
            f"{sample}. The comparison of intervals supposes that each shows the true count.",
            "Forecasts allow both for chance and for doubt about the rates, but not for the model "
            "being wrong. A 90% range should hold the truth at least 9 times in 10.",
        ]
        if not evidence.spreads:
            items[0] = (
                "Each group is one person, with nobody to infect, so spread (β) is held at 0. "
                "Recovery gives no immunity."
            )
        if evidence.external and evidence.fit.external_per_person:
            items.append("Groups differ in size, so each person has the same risk from outside.")
        return join(
            tag("p", tag("strong", f"Infection from outside {chosen}. "), evidence.why),
            bullets(items),
            tag("h3", "The fitted rates"),
            grid(["", "Estimate", "95% interval"], map(self.rate_row, evidence.intervals)),
        )

    def rate_row(self, name: str) -> list[str]:
        fit, per = self.evidence.fit, f"per {self.settings.calendar.noun}"
        label = {
            "beta": f"Spread (β), {per}",
            "gamma": f"Recovery (γ), {per}",
            "external": f"From outside, per {'person' if fit.external_per_person else 'group'} "
            + per,
            "R0": "New cases from one case (R₀)",
        }[name]
        low, high = self.evidence.intervals[name]
        if math.isinf(high):
            return [label, "withheld", f"at least {rounded(low)}" if low else "any value"]
        value = rounded((fit.params | {"R0": fit.R0})[name])
        shown = "withheld" if self.evidence.obstacles else value
        return [label, shown, f"{rounded(low)} to {rounded(high)}"]

    def all_warnings(self) -> Markup:
        notes = self.evidence.fit.data.attrs.get("notes", [])
        doubts = dict.fromkeys([*self.evidence.fit.warnings, *self.warnings])
        parts = []
        if notes:
            parts += [tag("h3", "From reading the sheet"), bullets(map(self.reword, notes))]
        if doubts:
            aside = "These are for an analyst, who can hold a rate at a known value in sislib.fit."
            parts += [tag("h3", "From the fit"), tag("p", aside, class_="aside"), bullets(doubts)]
        return join(*parts) or tag("p", "There are none, apart from any beside the answers.")

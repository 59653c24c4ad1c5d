import os
import re
from html import unescape

import numpy as np
import pandas as pd
import pytest
from reference_data import data_file

from sislib import SIS, Outlook, simulate_counts
from sislib._decisions import answers
from sislib._inference import choice
from sislib._report.report import announcer
from sislib._report.wording import Calendar, chance
from sislib.display import report


def words(made, section=""):
    """The text that a reader sees, in the page or in one section of it."""
    html = made.html.partition("<body>")[2]
    if section:
        html = html.partition(f"<h2>{section}</h2>")[2].partition("</section>")[0]
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", html)).split())


def sheet(infected, size=10, **columns):
    table = {"time": range(len(infected)), "infected": infected, "tested": size, "population": size}
    return pd.DataFrame(table | columns)


WARD = [3, 4, 4, 5, 4, 3, 3, 4, 5, 6, 5, 5, 4, 3, 3, 2, 3, 4, 4, 3]


@pytest.fixture(scope="module")
def ward():
    dates = pd.date_range("2025-01-06", periods=len(WARD), freq="7D")
    return report(sheet(WARD, time=dates), inspection_cost=50, delay_cost=12)


def test_answers_come_first_and_the_page_stands_alone(ward):
    assert re.findall("<h2>(.*?)</h2>", ward.html) == [
        "Answers",
        "Plots",
        "Assumptions",
        "Warnings",
    ]
    assert set(re.findall(r'(?:src|href)="(\w*)', ward.html)) == {"data"}
    assert len(re.findall(r'<img alt="[^"]{30,}"', ward.html)) == ward.html.count("<img") == 2
    assert unescape(ward._repr_html_().split('srcdoc="')[1].split('"')[0]) == ward.html


def test_dates_and_costs_are_stated(ward):
    text = words(ward, "Answers")
    assert "3 of 10. The last inspection (19 May 2025) found 3 positive of 10 tested" in text
    assert "an inspection costs 50, and each day of not knowing" in text
    assert "has ended costs 12; an end that is never seen costs 0." in text
    assert "placeholder" not in text


def test_the_quoted_median_is_that_of_the_fit():
    made = report(sheet([8, 7, 5, 6, 4, 4, 3, 4, 2, 2, 3, 2]), unit="week")
    outlook, text = made.fit.outlook(), words(made)
    assert f"About {outlook.time_left().median():.2g} weeks." in text
    assert f"expect about {outlook.inspections_left(1).median():.0f} further" in text


def test_quantiles_are_conditional_on_infection_remaining():
    outlook = Outlook(SIS(1, 0, 0.25), [0.7, 0.3])
    exponential = -4 * np.log([0.95, 0.5, 0.05])
    np.testing.assert_allclose(answers.time_quantiles(outlook, 3650), exponential, rtol=3e-3)
    assert answers.inspection_quantiles(outlook, 2) == list(np.ceil(exponential / 2))
    assert answers.time_quantiles(outlook, 10)[2] == np.inf


def test_the_all_clear_follows_the_options():
    made = report(
        sheet([8, 7, 6, 6, 4, 4, 3, 2, 2, 1, 1]),
        sensitivity=0.9,
        tested=4,
        interval=2,
        confidence=0.99,
    )
    assert "external" not in made.fit.estimated
    needed = made.fit.outlook().clean_inspections_needed(0.99, 2, 4)
    assert f"After {needed} clean inspections in a row." in words(made)
    assert "testing 4 of the 10 every 2 time units" in words(made)


def test_external_infection_is_chosen_when_cases_come_back():
    made = report(sheet([2, 1, 0, 0, 1, 1, 2, 2, 1, 1, 0, 0, 0, 1, 1, 2]), tested=2)
    assert "impossible: cases come back in row 4" in words(made, "Assumptions")
    assert "it can start again" in words(made, "Answers")
    assert "Not with 95% confidence" in words(made, "Answers")


def test_external_infection_is_chosen_by_aic_and_is_per_person_when_sizes_differ():
    parts = [
        simulate_counts(SIS(N, 0, 0.3, 0.1 * N), 1, range(80), rng=N).assign(group=f"of {N}")
        for N in (8, 16)
    ]
    made = report(pd.concat(parts, ignore_index=True), sensitivity=0.99)
    assert "It explains the counts better: AIC" in words(made)
    assert "each person has the same risk" in words(made)
    low, high = made.fit.confint("external", 0.99)
    assert low < 0.1 < high


def test_a_narrow_win_for_an_unbounded_model_does_not_cost_the_forecast(monkeypatch):
    data = simulate_counts(SIS(20, 1, 0.5), 3, range(20), rng=1)
    made = report(data)
    assert made.fit.estimated == ("beta", "gamma")
    assert "How long" in words(made, "Answers")
    assert "If you know of a source" in words(made, "Answers")
    assert "87.8 with it and 90.2 without. With it they set no upper" in words(made, "Assumptions")
    monkeypatch.setattr(choice, "CLEAR_MARGIN", 2)
    made = report(data)
    assert "external" in made.fit.estimated
    assert "cannot support a forecast" in words(made, "Answers")


def test_the_start_is_estimated_from_many_groups_and_cautioned_about_in_few(monkeypatch):
    monkeypatch.setattr(answers, "MAX_GROUPS", 1)
    model, test = SIS(8, 0.2, 0.1), {"sensitivity": 0.8}
    data = simulate_counts(model, 1, [0, 4, 8, 12], groups=81, tested=4, rng=1, **test)
    made = report(data, **test)
    lower, upper = made.fit.confint("R0")
    assert lower < 2 < upper
    assert "how they began is estimated" in words(made, "Assumptions")
    assert "start alike" not in words(made)

    monkeypatch.setattr(choice, "MANY_GROUPS", 100)
    made = report(data, **test)
    assert "Caution. The rates may be off" in words(made, "Answers")
    assert "groups start alike" in words(made, "Warnings")


def test_groups_of_one_have_no_spread_and_the_cap_is_stated(monkeypatch):
    monkeypatch.setattr(answers, "MAX_GROUPS", 2)
    made = report(simulate_counts(SIS(1, 0, 0.3, 0.2), 1, range(10), groups=30, rng=1))
    assert made.fit.estimated == ("gamma", "external")
    assert len(made.fit.data) == 300
    assert "Spread cut" not in words(made)
    assert "shows 2 of the 30 groups" in words(made, "Answers")


def test_groups_in_the_same_state_keep_their_own_names_and_dates():
    both = pd.concat([sheet(WARD, group="East"), sheet(WARD[:6], group="West")], ignore_index=True)
    text = words(report(both), "Answers")
    assert "East time 19 3 of 10" in text
    assert "West time 5 3 of 10" in text


@pytest.mark.parametrize(
    ("counts", "reason"),
    [
        ([3, 4, 2], "only 2 repeat inspections"),
        ([2, 8, 3, 7, 2, 8, 4, 7, 3, 8], "do not show how fast"),
        ([1, 2, 2, 3, 5, 6, 8, 9], "do not show that anyone recovers"),
    ],
)
def test_unsupported_numbers_are_withheld(counts, reason):
    made = report(sheet(counts))
    assert reason in words(made, "Answers")
    assert "How long" not in words(made)
    assert re.search(r"Recovery \(γ\), per time unit withheld", words(made))
    assert all(" ".join(text.split()) in words(made, "Warnings") for text in made.fit.warnings)


def test_a_poor_fit_is_flagged():
    parts = [sheet([10] * 250, 20, group="steady"), sheet([8, 12] * 25, 20, group="wild")]
    data = pd.concat(parts, ignore_index=True)
    assert "The model fits poorly" in words(report(data), "Answers")


def test_serious_notes_are_beside_the_answers_and_all_are_listed():
    made = report(sheet([3, None, 4, 2]).drop(columns="tested"))
    assert "everyone counts as tested" in words(made, "Answers")
    assert "Caution" not in words(made)
    assert "missed visits" not in words(made, "Answers")
    assert "missed visits" in words(made, "Warnings")


def test_names_that_look_alike_get_a_caution():
    data = pd.concat([sheet([3, 4], group=name) for name in ("East", "east")], ignore_index=True)
    assert "Caution. Names that differ only" in words(report(data), "Answers")


def test_an_astronomical_time_is_put_in_words():
    made = report(simulate_counts(SIS(40, 1.5, 0.3), 5, range(40), rng=1), unit="week")
    assert "unlikely to end by itself" in words(made)
    assert "more than 10 years" in words(made)
    assert not re.search(r"\d(e\+|,\d{3},)|\binf\b|\bnan\b", words(made))


def test_names_stay_text():
    names = ['<b>"A"</b>', r"東病棟 $\x$"]
    data = pd.concat([sheet([3, 4], group=name) for name in names], ignore_index=True)
    made = report(data, title="<i>&amp;")
    assert not re.search("<[bi]>", made.html)
    assert all(name in words(made) for name in [*names, "<i>&amp;"])


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (sheet([0, 0, 0]), {}, "Every count is zero"),
        (sheet(WARD, size=201), {}, "limit is 200 people in a group"),
        (sheet([2]), {}, "more than one visit"),
        (sheet(WARD), {"confidence": 95}, "confidence must"),
        (sheet(WARD), {"horizon": 0.5}, "horizon must"),
        (sheet(WARD), {"interval": 1e9}, "interval must"),
        (sheet(WARD), {"unit": "fortnight"}, "unit must"),
        (sheet([1, 2], time=["2025-01-06", "2025-01-13"]), {"unit": "week"}, "has dates"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(ValueError, match=message):
        report(data, **options)


def test_a_misspelt_option_is_refused():
    with pytest.raises(TypeError, match="sensitivty"):
        report(sheet(WARD), sensitivty=0.8)


@pytest.mark.parametrize("has_links", [True, False])
def test_saving_replaces_nothing_unasked(ward, tmp_path, monkeypatch, has_links):
    def no_links(*_):
        raise PermissionError

    if not has_links:
        monkeypatch.setattr(os, "link", no_links)
    path = tmp_path / "page.html"
    ward.save(path)
    assert path.read_text(encoding="utf-8") == ward.html
    path.write_text("mine")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        ward.save(path)
    assert path.read_text() == "mine"
    ward.save(path, overwrite=True)
    assert path.read_text(encoding="utf-8") == ward.html
    assert list(tmp_path.iterdir()) == [path]


def test_an_interrupted_save_keeps_the_old_page(ward, tmp_path, monkeypatch):
    def half_written(path, content):
        path.write_text("half")
        raise KeyboardInterrupt

    path = tmp_path / "page.html"
    path.write_text("old")
    monkeypatch.setattr(type(path), "write_bytes", half_written)
    with pytest.raises(KeyboardInterrupt):
        ward.save(path, overwrite=True)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_progress_is_shown_once_it_is_due(capsys, monkeypatch):
    monkeypatch.delenv("SISLIB_PROGRESS", raising=False)
    announcer(np.inf)("Early")
    announcer(-np.inf)("Late")
    assert capsys.readouterr().err == "Late...\n"


def test_wording():
    days = Calendar("day", "2024-02-27", 7, 3652.5)
    assert [days.roughly(time) for time in (0.4, 1.2, 45, 183, 1100, 1e80, np.inf)] == [
        *("under a day", "1 day", "45 days", "6 months", "3 years"),
        *["more than 10 years"] * 2,
    ]
    assert [days.roughly(104, beside) for beside in (92, 102)] == ["104 days", "3 months"]
    assert days.moment(3) == "1 Mar 2024"
    assert [chance(p) for p in (1e-9, 0.5, 0.9999)] == ["under 1%", "50%", "over 99%"]


def test_cattle_pens():
    made = report(data_file("cattle_ecoli.csv"), unit="day")
    assert made.fit.log_likelihood == pytest.approx(-547.78994, abs=1e-4)
    assert "(R₀) 0.6 0.39 to 0.83" in words(made)
    assert made.html.count("How many are infected?") == 20


@pytest.mark.parametrize("place", ["_decisions.planning.consequences", "_inference.choice.Peak"])
def test_a_bug_is_not_turned_into_a_withheld_answer(monkeypatch, place):
    monkeypatch.setattr(f"sislib.{place}", lambda *_: np.ones(2) + np.ones(3))
    with pytest.raises(ValueError, match="broadcast"):
        report(sheet(WARD))


def test_a_refused_answer_costs_no_other(monkeypatch):
    monkeypatch.setattr("sislib._decisions.planning.work", lambda *_: 1e30)
    text = words(report(sheet(WARD)), "Answers")
    assert "One answer could not be worked out. This plan needs" in text
    assert "How long" in text

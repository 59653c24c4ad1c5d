from io import BytesIO

import matplotlib.dates
import numpy as np
import pandas as pd
import pytest

from sislib import SIS, Outlook, fit, simulate_counts
from sislib.display import plot_fit, plot_forecast


def counts(groups):
    return simulate_counts(SIS(10, 2, 1), 5, range(12), groups=groups, rng=1)


def titles(figure):
    return [ax.get_title() for ax in figure.axes]


def test_a_panel_holds_the_counts_and_their_predictions():
    fitted = fit(counts(3), gamma=1)
    (ax,) = plot_fit(fitted, 2).axes
    expected = fitted.predictions().query("group == '2'")
    means, found = ax.lines
    assert list(found.get_ydata()) == list(fitted.data.query("group == '2'")["infected"])
    np.testing.assert_allclose(means.get_xydata(), expected[["time", "mean"]])
    bars = np.array(ax.collections[0].get_segments())[:, :, 1]
    np.testing.assert_array_equal(bars.round(), expected[["lower", "upper"]])


def test_many_groups_are_capped_and_the_figure_says_so():
    figure = plot_fit(fit(counts(11), gamma=1))
    assert titles(figure) == [f"Group {k}" for k in range(1, 7)]
    assert figure.legends[0].get_title().get_text() == "The first 6 of 11 groups"


def test_names_stay_text_and_raise_no_glyph_warning():
    names = {"1": r"$\nonsense$ <b>", "2": "東病棟", "3": "Ελλάδα"}
    figure = plot_fit(fit(counts(3).replace({"group": names}), gamma=1), names.values())
    figure.savefig(BytesIO())
    first, second, third = titles(figure)
    assert (first, third) == (names["1"], names["3"])
    assert second in (names["2"], "Panel 2")


def test_dates_are_drawn_as_dates():
    dates = pd.date_range("2025-03-03", periods=12, freq="7D")
    (ax,) = plot_fit(fit(counts(1).assign(time=dates), gamma=1 / 7)).axes
    np.testing.assert_allclose(ax.lines[1].get_xdata(), matplotlib.dates.date2num(dates))


def test_forecast_of_one_person_who_recovers():
    top, bottom = plot_forecast(Outlook(SIS(1, 0, 0.5), 1), [4, 0, 2]).axes
    still = np.exp([0, -1, -2])
    np.testing.assert_allclose(top.lines[0].get_ydata(), still)
    np.testing.assert_allclose(bottom.lines[0].get_ydata(), 1 - still)


def test_bad_arguments():
    fitted = fit(counts(2), gamma=1)
    with pytest.raises(ValueError, match="'East' is not"):
        plot_fit(fitted, "East")
    with pytest.raises(ValueError, match="1 to 24 names"):
        plot_fit(fitted, ["1"] * 25)
    with pytest.raises(TypeError, match=r"result of sislib\.fit"):
        plot_fit(fitted.data)
    with pytest.raises(TypeError, match=r"fit\.outlook"):
        plot_forecast(fitted, [0, 1])
    with pytest.raises(ValueError, match="two different times"):
        plot_forecast(fitted.outlook("1"), 3)

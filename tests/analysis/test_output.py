"""A fit as numbers, words and pictures."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import analysis
from analysis._display.words import digits_for, figures
from tests.analysis import plain


@pytest.fixture
def fit(crossed):
    return analysis.fit(crossed, "hvh", group={"size": np.int64(3)}, **plain.COLUMNS)


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.05, "0.0500"), (9.996, "10.0"), (12345, "12,300"), (-0.7351, "-0.735"), (2e-7, "2.00e-07")],
)
def test_significant_digits(value, text):
    assert figures(value) == text


def test_a_narrow_interval_earns_more_digits():
    assert figures(0.250123, digits_for(0.250123, 0.2499, 0.2503)) == "0.25012"


def test_json_and_text_agree_with_the_attributes(fit):
    document = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    assert document["group"] == {"size": 3}
    assert document["interval"]["a"] == list(fit.interval["a"])
    assert document["units"] == {"a": "arenas/h", "h": "h/prey", "m": ""}
    for row in fit.rows():
        assert float(row["estimate"]) == pytest.approx(fit.estimates[row["name"]], rel=0.005)
        assert all(text in repr(fit) for text in row.values())
    assert "90 trials by maximum likelihood with binomial errors" in fit.method()


@pytest.mark.parametrize(
    ("m", "words"), [(-1, "rate by 50%"), (0, "no clear sign"), (0.5, "rate by 41%")]
)
def test_interference_in_words(m, words):
    table = plain.design((10_000, 40_000, 160_000), (1, 2, 4))
    mean = plain.means(table, a=0.01, h=0.001, m=m).round()
    table = pd.concat([table.assign(eaten=mean + offset) for offset in (-2, 2)])
    assert words in analysis.fit(table, "hvh", **plain.COLUMNS).explain()[2]


def test_predictions_broadcast_and_vanish_without_animals(fit):
    kills = fit.predict([[0], [20]], [0, 2])
    assert kills.tolist() == [[0, 0], [0, fit.predict(20, 2, 24)]]
    assert fit.band(0) == (0, 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((-1, 1, 1), "`offered` must be finite and not negative"),
        ((5, 1), "no single duration"),
        ((5, 1, "2 d"), "cannot be converted"),
        ((5, 1, "soon"), "is not a time"),
    ],
)
def test_bad_predictions(crossed, arguments, message):
    table = crossed.assign(time=np.resize([23, 25], len(crossed)))
    fit = analysis.fit(table, "hvh", **plain.COLUMNS | {"duration": "time"})
    with pytest.raises(analysis.DataError, match=message):
        fit.predict(*arguments)


@pytest.mark.parametrize(
    ("plot", "mark", "series"),
    [("plot", [20, 12], "2 predators"), ("plot_predators", [2, 6], "20 prey")],
)
def test_plots_show_the_reference_and_leave_its_label_alone(fit, plot, mark, series):
    reference = pd.DataFrame({"offered": [20], "predators": 2, "duration": 24, "eaten": 12})
    figure = getattr(fit, plot)(reference=reference, reference_label=r"_$\oops$")
    figure.savefig(io.BytesIO(), format="png", dpi=40)
    (ax,) = figure.axes
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert {series, r"_$\oops$"} <= set(labels)
    assert ax.lines[-1].get_xydata().tolist() == [mark]
    assert ax.get_legend().get_window_extent().x0 >= ax.get_window_extent().x1
    assert ax.get_ylabel().endswith("in 24 h")


def test_a_plot_of_a_large_table_with_many_durations_is_bounded(crossed):
    table = pd.concat([crossed] * 200)
    table["duration_h"] = np.resize(np.arange(21, 28), len(table))
    ax = Figure().add_subplot()
    assert analysis.fit(table, "hvh", **plain.COLUMNS).plot(ax) is ax.figure
    assert sum(len(line.get_xdata()) for line in ax.lines) < 2000
    assert ax.get_ylabel().endswith("scaled to 24 h")


@pytest.mark.parametrize("columns", [{"eaten": 0}, {"P": 0}, {"N": 200}])
def test_flagged_fits_can_be_plotted(crossed, columns):
    fit = analysis.fit(crossed.assign(**columns), "hvh", **plain.COLUMNS)
    for figure in (fit.plot(), fit.plot_predators()):
        assert "unsupported" in figure.axes[0].get_legend().get_texts()[-2].get_text()


def test_a_reference_needs_its_columns(fit):
    with pytest.raises(analysis.DataError, match="reference lacks 'predators'"):
        fit.plot(reference=pd.DataFrame({"offered": [1]}))

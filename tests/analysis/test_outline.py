"""The order of a report on the page, and how much of it the terminal shows."""

import re

import pytest
from matplotlib.figure import Figure

from analysis._display.terminal import show
from analysis.internal import Answer, Bullets, Caution, Heading, Paragraph, Plot, Report, Table


def plot(caption):
    return Plot(lambda: Figure(figsize=(1, 1)), caption)


def report(rows=3, warnings=1, answers=1):
    blocks = [Paragraph("Setting."), Heading("Fits"), plot("First figure."), plot("Next figure.")]
    blocks += [Caution(f"Doubt {k}. " + "word " * 30) for k in range(warnings)]
    blocks += [Table(["Name"], [[f"row{k}."] for k in range(rows)], brief=True)]
    blocks += [Bullets("How the data were read:", ["By name."] * 5, brief=True)]
    blocks += [Bullets("Fine points:", ["One."])]
    blocks += [Answer(f"Verdict {k} <b>. " + "word " * 30) for k in range(answers)]
    return Report("Title", "Subtitle", blocks)


def test_the_page_gives_the_answer_one_figure_and_the_warnings_and_folds_the_rest():
    for page in (report().to_html(), report()._repr_html_()):
        shown, _, folded = re.sub(r'alt="[^"]*"', "", page).partition("<details>")
        order = ["In short", "Verdict 0 &lt;b&gt;", "First figure.", "Doubt 0.", "row2."]
        places = [shown.index(text) for text in order]
        assert places == sorted(places)
        assert not any(text in folded for text in order)
        for text in ("Setting.", "Next figure.", "Fine points:"):
            assert text in folded
            assert text not in shown


@pytest.mark.parametrize("columns", [60, 100])
@pytest.mark.parametrize(
    ("rows", "warnings", "answers"), [(3, 1, 1), (90, 2, 2), (90, 14, 2), (9, 9, 14)]
)
def test_the_short_screen_keeps_its_length_and_counts_what_it_leaves_out(
    rows, warnings, answers, columns, capsys, monkeypatch
):
    monkeypatch.setenv("COLUMNS", str(columns))
    show(report(rows, warnings, answers), 30)
    out, err = capsys.readouterr()
    assert len((out + err).splitlines()) <= 30
    assert "Verdict 0" in out
    assert "Fine points" not in out
    assert "how the data were read" in " ".join(out.lower().split())
    more = re.search(r"(\d+) more warning", err)
    assert err.count("Doubt") + int(more[1] if more else 0) == warnings
    if out.count("Verdict") < answers:
        assert "the rest of the answer" in out
    elif "row0" in out or warnings < 9:
        more = re.search(r"(\d+) more row", out)
        assert len(re.findall(r"row\d", out)) + int(more[1] if more else 0) == rows


def test_in_full_the_answer_comes_first_and_nothing_is_cut():
    text = repr(report(90, 40, 2))
    assert text.index("Verdict 1") < text.index("row89") < text.index("Fine points")
    assert text.count("Doubt") == 40

"""estimates.csv, the figures' files, and text on a Windows console."""

import io
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import scenarios
from analysis._display import printing
from analysis._display.blocks import Paragraph, Plot
from analysis._display.canvas import new_axes
from analysis.internal import Report
from tests.support.processes import contents

LABELS = ["20 °C", "$5 or $\\x", "=50 µm"]
READ = {"duration": "24 h", "replaced": False}
COLUMNS = ["model", "parameter", "estimate", "se", "low", "high", "unit", "unsupported"]


def trials(labels=LABELS, column="water", densities=(5, 10, 20, 40, 80)):
    offered, rng = np.tile(np.repeat(densities, 3), len(labels)), np.random.default_rng(1)
    table = pd.DataFrame({column: np.repeat(labels, 3 * len(densities)), "offered": offered})
    return table.assign(eaten=rng.binomial(offered, 16 / (20 + offered)))


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr("analysis.internal.page_and_figures", lambda _: ("", {}))


def test_estimates_are_those_of_the_json(tmp_path, no_pictures):
    table = trials(column="model").assign(**{"=tank": 3})
    scenarios.fit(table, ["rogers", "linear"], by=["model", "=tank"], out=tmp_path, **READ)
    found = pd.read_csv(tmp_path / "estimates.csv")
    assert list(found) == ["group_model", "'=tank", *COLUMNS]
    assert (tmp_path / "estimates.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    rows = found.set_index(["group_model", "model", "parameter"]).sort_index()
    fits, count = json.loads((tmp_path / "fits.json").read_text())["fits"], 0
    for fit in fits:
        own = rows.loc[fit["group"]["model"].replace("=", "'="), fit["model"]]
        for name, value in fit["estimates"].items():
            expected = [value, fit["se"][name], *fit["interval"][name]]
            assert own.loc[name, "unit"] == fit["units"][name]
            assert own.loc[name, COLUMNS[2:6]].tolist() == pytest.approx(expected, 1e-12)
        for name, entry in fit["derived"].items():
            assert own.loc[name, "estimate"] == pytest.approx(entry["estimate"], 1e-12)
        count += len(fit["estimates"]) + len(fit["derived"])
    assert (len(fits), len(found)) == (6, count)


def test_estimates_say_what_must_not_be_quoted(tmp_path, no_pictures):
    result = scenarios.fit(trials(densities=[20]), "rogers", by="water", out=tmp_path, **READ)
    found = pd.read_csv(tmp_path / "estimates.csv")
    assert found.query("model == 'rogers'").unsupported.notna().all()
    shares = [group["share_eaten"]["estimate"] for group in result.comparison.one_density["groups"]]
    assert found.query("parameter == 'share_eaten'").estimate.tolist() == pytest.approx(shares)


@pytest.mark.slow
def test_estimates_hold_the_answers_about_several_predators_and_prey(tmp_path, no_pictures):
    def run(scenario, out):
        found = scenarios.run(scenario, replicates=3, workers=1, out=out).to_dict()
        table = pd.read_csv(out / "estimates.csv").set_index(["model", "parameter"]).sort_index()
        return found, table.estimate

    found, table = run("switching", tmp_path / "prey")
    expected = found["several_prey"][0]["switching"]["estimate"]
    assert np.ravel(table["several prey", "switching"]) == pytest.approx([expected])
    found, table = run(Path(__file__).parent / "cases" / "mpe.toml", tmp_path / "predators")
    expected = found["several_predators"][0]["ratio"]["estimate"]
    assert np.ravel(table["several predators", "ratio"]) == pytest.approx([expected])


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_the_manuals_line_loads_a_result_in_r(tmp_path, no_pictures):
    result = scenarios.fit(trials(), "rogers", by="water", out=tmp_path / "x-results", **READ)
    manual = (Path(__file__).parents[2] / "docs" / "publishing.md").read_text("utf-8")
    line = re.search(r"estimates <- .*", manual)[0].replace("first-cage", "x")
    show = 'a <- subset(estimates, parameter == "a"); cat(a$water, a$estimate, sep = "\\n")'
    (tmp_path / "load.R").write_text(f"{line}\n{show}\n")
    lines = subprocess.check_output(["Rscript", "load.R"], cwd=tmp_path).decode().splitlines()
    assert lines[:3] == [fit.group["water"].replace("=", "'=") for fit in result.fits]
    attack = [fit.estimates["a"] for fit in result.fits]
    assert list(map(float, lines[3:])) == pytest.approx(attack, rel=1e-6)


def test_figures_have_editable_text_and_a_columns_width(figure_files):
    plots = scenarios.fit(trials(), "rogers", by="water", **READ).report.blocks
    calls, plots = [], {block.name: block for block in plots if isinstance(block, Plot)}
    counting = Plot(lambda: calls.append(1) or plots["groups"].draw(), "", "groups")
    _, files = printing.page_and_figures(Report("", "", [counting, plots["estimates"]]))
    assert len(calls) == 1
    for name, millimetres in (("groups", 85), ("estimates", 175)):
        svg, pdf = ElementTree.fromstring(files[f"{name}.svg"]), files[f"{name}.pdf"]
        widths = svg.get("width")[:-2], re.search(rb"/MediaBox \[ 0 0 (\S+)", pdf)[1]
        assert [float(points) / 72 * 25.4 for points in widths] == pytest.approx([millimetres] * 2)
        texts = list(svg.findall(".//{*}text"))
        assert all(any(label in text.text for text in texts) for label in LABELS)
        assert {re.search(r"([\d.]+)px", text.get("style"))[1] for text in texts} == {"7", "8"}
        assert (b"/FontFile2" in pdf, b"/Type3" in pdf) == (True, False)
    again = printing.page_and_figures(Report("", "", [plots["groups"]]))[1]
    assert again.items() <= files.items()


def test_series_of_different_colours_are_told_apart_in_grey():
    ax = new_axes()
    for name in "ab":
        ax.plot([0, 1], label=name)
        ax.bar(0, 1, label=name)
    ax.legend()
    printing.for_print(ax.figure)
    for lines_and_bars in ([*ax.lines, *ax.patches], ax.figure.legends[0].legend_handles):
        assert [line.get_linestyle() for line in lines_and_bars[:2]] == ["-", "--"]
        assert [bar.get_hatch() for bar in lines_and_bars[2:]] == [None, "///"]


def test_old_figures_go_and_a_users_own_stay(tmp_path, monkeypatch):
    monkeypatch.setattr("analysis._reports.plots.draw", lambda *_: new_axes().figure)
    monkeypatch.setattr("analysis._reports.plots.draw_residuals", lambda *_: new_axes().figure)
    monkeypatch.setattr(Report, "to_html", lambda _: "")
    grouped = {"by": "water", "out": tmp_path, **READ}
    table = trials(["-5", "5", "../水", "冷"])
    scenarios.fit(table, "rogers", **grouped)
    stems = {file.stem for file in tmp_path.glob("figures/response*")}
    assert stems == {f"response-rogers{end}" for end in ("-minus-5", "-5", "", "-2")}
    (tmp_path / "figures" / "mine.pdf").write_text("mine")
    (tmp_path / "figures" / "groups.svg").write_text("edited")
    with pytest.raises(scenarios.ScenarioError, match=r"figures/groups\.svg has been edited"):
        scenarios.fit(table, "rogers", **grouped)
    scenarios.fit(trials(["one"]), "rogers", out=tmp_path, overwrite=True, **READ)
    stems = {file.stem for file in tmp_path.glob("figures/*")}
    assert stems == {"mine", "response-rogers", "residuals-rogers"}


def test_a_users_estimates_in_an_earlier_releases_folder_are_kept(tmp_path, small, no_pictures):
    scenarios.run(small, out=tmp_path)
    assert list(pd.read_csv(tmp_path / "estimates.csv")) == ["eater", "eaten", *COLUMNS]
    before = contents(tmp_path)
    (tmp_path / "estimates.csv").unlink()
    scenarios.run(small, out=tmp_path)
    assert contents(tmp_path) == before
    record = json.loads(before["run.json"])
    del record["files"]["estimates.csv"]
    (tmp_path / "run.json").write_text(json.dumps(record))
    with pytest.raises(scenarios.ScenarioError, match=r"your own estimates\.csv"):
        scenarios.run(small, out=tmp_path)


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("cp1252", "chi² 5 °C um 10^-5 != -inf 1 1/3 \\u6c34"),
        ("ascii", "chi^2 5 degC um 10^-5 != -inf 1 1/3 \\u6c34"),
        ("utf-8", "χ² 5 °C μm 10⁻⁵ ≠ −∞ 1⅓ 水"),
    ],
)
def test_a_script_can_print_a_report_in_any_code_page(monkeypatch, encoding, expected):
    out = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", out)
    print(Report("", "", [Paragraph("χ² 5 °C μm 10⁻⁵ ≠ −∞ 1⅓ 水")]))
    assert out.buffer.getvalue().decode(encoding).strip() == expected
    print(scenarios.fit(trials(["α", "β"]), "rogers", by="water", **READ))
    assert b"rogers" in out.buffer.getvalue().lower()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["warming", "switching", "cannibal-stages"])
def test_nothing_in_a_printed_figure_is_cut_off(name):
    report = scenarios.run(name, replicates=2, workers=1).report
    for plot in (block for block in report.blocks if isinstance(block, Plot)):
        printing.for_print(figure := plot.draw())
        (left, bottom), corner = figure.get_tightbbox().get_points()
        assert min(left, bottom, *(figure.get_size_inches() - corner)) > -0.01, plot.caption

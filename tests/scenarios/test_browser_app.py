"""The app, in headless Chromium. Run with `pytest -m browser`."""

import os
import re
import shlex
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import scenarios
from scenarios import _catalogue
from scenarios._web.app import editing
from scenarios._web.app.routes import LIMITS
from tests.support.browser import MARKUP, chromium, opened, press, serving, shows

pytestmark = pytest.mark.browser

GROUP, SHEET = f"Species {MARKUP}", "May <b>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    """Where the app keeps its working files."""
    return tmp_path_factory.mktemp("app")


@pytest.fixture(scope="module")
def address(kept):
    with serving("app", "--workers=1", env=os.environ | {"TMPDIR": str(kept)}) as (_, address):
        yield address


@pytest.fixture
def page(browser, address):
    with opened(browser, address, strict=True) as page:
        page.on("dialog", lambda dialog: dialog.accept())
        yield page


def _untidy_workbook(file):
    """A title, two sheets of trials, two columns of kills, a word among them, and a row of sums."""
    book, rng = openpyxl.Workbook(), np.random.default_rng(1)
    for sheet, shift in ((book.active, 2), (book.create_sheet(SHEET), 0)):
        sheet.append(["Feeding trials, room 4"])
        sheet.append([])
        sheet.append([GROUP, "Density", "Eaten", "Killed", "Notes"])
        for label, most in ((f"A {MARKUP}", 14), ("B", 22)):
            for prey in np.repeat([4, 8, 16, 32, 64], 3).tolist():
                killed = int(rng.binomial(prey, (most - shift) / (most + 4 + prey)))
                sheet.append([label, prey, max(killed - 1, 0), killed])
        sheet["D9"], sheet["E9"] = "escaped", MARKUP
        sheet.append(["Total", *(sum(c.value for c in sheet[k][3:]) for k in "BC")])
    book.save(file)
    return file


def _downloaded(page, name, role="link"):
    with page.expect_download() as download:
        page.get_by_role(role, name=name).click()
    return download.value


def _repeat(page, cagesim, folder):
    """Unpack everything, and run the commands that come with it."""
    zipfile.ZipFile(_downloaded(page, "Everything").path()).extractall(folder)
    lines = (folder / "how-to-repeat.txt").read_text("utf-8").splitlines()
    (command,) = (line for line in lines if not line.startswith("#"))
    assert command == page.locator(".command:visible").text_content()
    assert cagesim(*shlex.split(command)[1:]).code == 0


def _field(page, key):
    return page.locator(f'[data-key="{key}"] input').first


def _open(page, name):
    page.get_by_role("link", name="Simulate").click()
    page.locator(".scenario", has=page.get_by_text(name, exact=True)).click()
    shows(page, ".origin", name)


def test_an_untidy_workbook_gives_the_commands_estimates(page, cagesim, tmp_path):
    (tmp_path / "desk").mkdir()
    file = _untidy_workbook(tmp_path / "desk" / "Jo's $trials.xlsx")
    page.locator(".fit input[type=file]").set_input_files(file)
    shows(page, ".question", "Which sheet holds the trials?")
    press(page, SHEET)
    shows(page, ".question", "Which column is “Prey eaten”?")
    for text in (GROUP, f"A {MARKUP}"):
        shows(page, ".sheet", text)
    press(page, "Killed")
    page.get_by_label(f"Role of {GROUP}").select_option("by")
    page.get_by_label("Trial length", exact=True).fill("24 h")
    page.get_by_label("Arena area or volume").fill("2 L")
    page.get_by_label("Curve").select_option("rogers")
    press(page, "Fit")
    press(page, "Words for no value: escaped")
    press(page, "Fit")
    shows(page.frame_locator(".report"), "body", f"A {MARKUP}")
    assert page.get_by_label("Role of Density").input_value() == "offered"
    estimates = Path(_downloaded(page, "Estimates").path()).read_bytes()

    typed = ["--sheet", SHEET, "--eaten", "Killed", "--by", GROUP, "--duration", "24 h"]
    typed += ["--volume", "2 L", "--model", "rogers", "--missing", "escaped"]
    assert cagesim("fit", file, *typed, "--out", "typed").code == 0
    assert estimates == Path("typed/estimates.csv").read_bytes()
    assert {"a", "h", "search_rate"} <= set(pd.read_csv("typed/estimates.csv")["parameter"])
    _repeat(page, cagesim, tmp_path)
    assert estimates == Path("results/estimates.csv").read_bytes()

    page.get_by_label("Trial length", exact=True).fill("12 h")
    shows(page, ".results .warning:visible", "settings have changed")


def test_a_scenario_is_edited_watched_and_run(page, cagesim, tmp_path):
    _open(page, "first-cage")
    shows(page, ".numbers", "160 prey alive")
    _field(page, "title").fill(f"Title {MARKUP}")
    _field(page, "groups.prey.speed").fill("3 kg")
    shows(page, '[data-key="groups.prey.speed"] .fault', "speed")
    _field(page, "groups.prey.speed").fill("1 m/h")
    _field(page, "vary.groups.prey.count").fill("5, 20, -80")
    shows(page, '[data-key="vary.groups.prey.count"] .fault', "negative")
    _field(page, "vary.groups.prey.count").fill("5, 20, 80")
    press(page, "Remove the variation of predator: count")
    page.get_by_label("Add a setting to prey").select_option("mortality")
    page.keyboard.type("0.1 / d")
    _field(page, "replicates").fill("4")
    shows(page, ".status", "3 treatments × 4 replicates")
    shows(page, ".heading h1:visible", f"Title {MARKUP}")

    changes = {"title": f"Title {MARKUP}", "groups.prey.speed": "1 m/h", "replicates": 4}
    changes |= {"groups.predator.count": 1, "groups.prey.mortality": "0.1 / d"}
    meant = scenarios.load("first-cage", changes | {"vary.groups.prey.count": [5, 20, 80]})
    assert scenarios.load(_downloaded(page, "Save the scenario", "button").path()) == meant
    trials = scenarios.run(meant, workers=1, progress=True).trials

    shows(page, ".numbers", "80 prey alive")
    page.get_by_label("Time per step").press("End")
    press(page, "Play")
    watched = trials[(trials.prey_start == 80) & (trials.replicate == 1)].prey_end.item()
    shows(page, ".numbers", re.compile(f" {watched} prey alive.* 12 h elapsed"))

    press(page, "Run the experiment")
    shows(page.frame_locator(".report"), "h1", f"Title {MARKUP}")
    ours = Path(_downloaded(page, "Trials").path())
    assert pd.read_csv(ours).prey_end.tolist() == trials.prey_end.tolist()
    _repeat(page, cagesim, tmp_path)
    assert ours.read_bytes() == Path("results/trials.csv").read_bytes()


def test_a_long_run_shows_its_progress_and_is_cancelled(page, kept):
    _open(page, "first-cage")
    _field(page, "replicates").fill("400000")
    press(page, "Run the experiment")
    shows(page, ".run .progress", re.compile(r"Trials: [1-9][\d,]* of 9,600,000"))
    assert list(kept.rglob("unfinished.sqlite"))
    press(page, "Cancel")
    shows(page, ".run .notice", "Cancelled")
    assert not list(kept.rglob("unfinished.sqlite"))
    assert page.get_by_role("button", name="Run the experiment").is_enabled()


def test_a_fit_leads_to_a_design_that_opens_in_simulate(page):
    press(page, "Try a simulated example")
    press(page, "Compare groups: species")
    page.get_by_label("Curve").select_option("rogers")
    press(page, "Fit")
    page.get_by_role("link", name="Plan an experiment from this fit").click()
    page.get_by_label("Group to plan for").select_option(label="species = native")
    page.get_by_label("Cages", exact=True).fill("12")
    page.get_by_label("Trial lengths").fill("6 h")
    page.get_by_label("Arena sizes").select_option("1")
    page.get_by_label("Simulated experiments").select_option("100")
    press(page, "Recommend a design")
    shows(page, ".plan .command", '--only "species=native"')
    design = scenarios.load(_downloaded(page, "The design").path())
    assert len(design.treatments) * design.replicates <= 12
    assert {cage.duration for cage in design.treatments} == {6}
    press(page, "Open this design in Simulate")
    shows(page, ".status", f"{len(design.treatments)} treatments × {design.replicates} replicates")


def test_the_form_shows_every_value_of_the_catalogue_and_reads_it_back(page):
    """Each field is typed in again as it stands, in a form of its own."""
    retype = """async (scenario) => {
        const { Form } = await import("/static/form.js");
        const form = new Form(scenario, () => {});
        const controls = [...form.element.querySelectorAll("input, .control select")];
        for (const each of controls) {
            each.dispatchEvent(new Event(each.matches("input") ? "input" : "change"));
        }
        return [scenario, controls.map((each) => each.value).join("|")];
    }"""

    def plain_values(value):
        inner = value.values() if isinstance(value, dict) else value
        if isinstance(value, dict | list):
            return [each for item in inner for each in plain_values(item)]
        return [value] if isinstance(value, str) else []

    for name, file in _catalogue.files().items():
        written = editing.opened(editing.Origin(file, listed=True))["document"]
        document, shown = page.evaluate(retype, written)
        assert document == written, name
        assert [text for text in plain_values(written) if text not in shown] == [], name


def test_a_dropped_scenario_opens_with_its_faults_however_it_is_laid_out(page):
    shows(page, ".drop", "Drop")
    drop = """(text) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], "odd.toml"));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    page.evaluate(drop, "duration = 3 h")
    shows(page, ".simulate .error", "odd.toml, line 1: this is not valid TOML")
    page.evaluate(drop, 'replicats = 2\nvary = 3\narena = 1\ngroups.prey = 2\nfeeding.a.b = "x"')
    shows(page, '[data-key="replicats"] .fault', "replicates")
    press(page, "Remove replicats")
    shows(page, '[data-key="vary"] .fault', "table")


def test_a_file_past_the_limit_is_never_sent(page, tmp_path):
    with (file := tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(LIMITS["data"] + 1)
    shows(page, ".drop", "up to 50 MB")
    sent = []
    page.on("request", lambda request: sent.append(request.url))
    page.locator(".fit input[type=file]").set_input_files(file)
    shows(page, ".error", "huge.csv is larger than the app's limit of 50 MB")
    assert not [url for url in sent if "uploads" in url]

"""The live page and the report, in headless Chromium. Run with `pytest -m browser`."""

import contextlib
import http.client
import re
import signal
import socket
import sys
from urllib.parse import urlsplit

import pytest

import scenarios
from tests.support.browser import MARKUP, chromium, opened, press, serving, shows

pytestmark = pytest.mark.browser

SCENARIO = f"""
title = "Title {MARKUP}"
duration = "2 h"
replicates = 4
arena.size = ["30 cm", "30 cm"]
groups.prey = {{ species = "Species {MARKUP}", mass = "1 mg", speed = "0.5 m/h" }}
groups.predator = {{ count = 2, mass = "1 g", speed = "4 m/h", detection_radius = "2 cm" }}
feeding.predator.prey = {{ handling = "2 min", capture_rule = "sure" }}
vary."groups.prey.count" = [5, 20, 80]

[[treatments]]
label = "Label {MARKUP}"
"""
PLUGIN = """
import abm

@abm.mechanism("capture")
def sure(usual, situation):
    return 1.0
"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def _viewing(*arguments):
    pytest.importorskip("solara", reason='needs the extra: pip install -e ".[view]"')
    return serving("view", *arguments)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("view")
    (path / "mine.toml").write_text(SCENARIO)
    (path / "rule.py").write_text(PLUGIN)
    return path


@pytest.fixture(scope="module")
def address(folder):
    with _viewing(folder / "mine.toml", "--plugin", folder / "rule.py") as (_, address):
        yield address


@pytest.fixture
def page(browser, address):
    with opened(browser, address) as page:
        shows(page, ".cage-counts", "0 h elapsed")
        yield page


def _slide(page, label, key):
    page.locator(".cage-slider", has_text=label).get_by_role("slider").press(key)


def _picture(page):
    return page.locator(".cage-picture").screenshot()


def test_stepping_and_sliding_change_the_counts_and_the_picture(page):
    shows(page, ".cage-counts", "80 prey alive")
    pictures = [_picture(page)]
    _slide(page, "Time per step", "End")
    shows(page, ".cage-slider", "Time per step = 6 min")
    press(page, "Step")
    shows(page, ".cage-counts", re.compile(r"^[67]\d prey alive.* [1-9]\d? prey eaten"))
    pictures.append(_picture(page))
    _slide(page, "prey: count", "ArrowRight")
    shows(page, ".cage-counts", re.compile("^100 prey alive.* 0 h elapsed"))
    pictures.append(_picture(page))
    press(page, "Step")
    shows(page, ".cage-counts", "6 min elapsed")
    press(page, "Reset")
    shows(page, ".cage-counts", re.compile("^100 prey alive.* 0 h elapsed"))
    assert len(set(pictures)) == 3


def test_it_plays_pauses_and_ends_as_that_trial_of_the_run(page, folder):
    exec(PLUGIN, {})
    trials = scenarios.run(folder / "mine.toml", seed=5, replicates=1).trials
    page.get_by_label("Seed").fill("5")
    page.get_by_label("Seed").press("Enter")
    # At 10 ms or more a frame, the trial now outlasts every wait, and cannot end before the pause.
    _slide(page, "Time per step", "Home")
    shows(page, ".cage-slider", re.compile(r"Time per step = (0\.\d+|1) s"))
    press(page, "▶")
    shows(page, ".cage-counts", re.compile("(s|min) elapsed"))
    press(page, "❚❚")
    _slide(page, "Time per step", "End")
    press(page, "▶")
    shows(page, ".cage-counts", re.compile(f"^{trials.prey_end.iloc[-1]} prey alive.* 2 h el"))
    page.locator(".v-select").click()
    page.get_by_role("option", name=f"1. Label {MARKUP}").click()
    shows(page, ".cage-counts", re.compile("^5 prey alive.* 0 h elapsed"))
    press(page, "Step")  # the controls must be live again
    shows(page, ".cage-counts", re.compile("(s|min) elapsed"))


def test_the_replicates_give_a_curve_and_the_changed_scenario_is_saved(page):
    shows(page, ".cage-title", f"Title {MARKUP}")
    assert page.title() == f"Title {MARKUP}"
    _slide(page, "handling", "ArrowRight")
    shows(page, ".cage-controls", "handling = 2.5 min")
    press(page, "Run the replicates")
    for text in ("Rogers", "handling 2.5 min", f"Title {MARKUP}", f"Species {MARKUP}"):
        shows(page, ".cage-report", text)
    assert page.locator(".cage-report img").first.evaluate("image => image.naturalWidth") > 0
    with page.expect_download() as download:
        press(page, "Save the scenario")
    saved = scenarios.load(download.value.path())
    assert [cage.groups["prey"].count for cage in saved.treatments] == [5, 20, 80]
    assert saved.treatments[0].feeding["predator"]["prey"].handling.value == pytest.approx(2.5 / 60)
    page.get_by_label("Seed").fill("-1")
    page.get_by_label("Seed").press("Enter")
    shows(page, ".v-alert", "seed: cannot be negative")


def test_the_report_shows_markup_as_text(browser, folder):
    exec(PLUGIN, {})
    scenarios.run(folder / "mine.toml", out=folder / "results")
    with opened(browser, (folder / "results" / "report.html").as_uri()) as page:
        for text in (f"Title {MARKUP}", f"Species {MARKUP}", f"Label {MARKUP}"):
            shows(page, "body", text)
        assert page.locator("img").first.evaluate("image => image.naturalWidth") > 0


def test_the_server_answers_only_to_its_own_page(address):
    def status(**headers):
        with contextlib.closing(http.client.HTTPConnection(urlsplit(address).netloc)) as link:
            link.request("GET", "/", headers=headers)
            return link.getresponse().status

    assert urlsplit(address).hostname == "127.0.0.1"
    assert status() == 200
    assert status(Host="other.invalid") == status(Origin="http://other.invalid") == 403


def test_a_taken_port_is_explained(address):
    with pytest.raises(scenarios.ScenarioError, match=r"cannot be used.*Leave out `port`"):
        scenarios.view("first-cage", port=urlsplit(address).port, browser=False)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_the_server():
    with _viewing("first-cage") as (process, address):
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 0
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", urlsplit(address).port))

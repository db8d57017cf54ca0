"""The live page and the report, in headless Chromium. Run with `pytest -m browser`."""

import contextlib
import http.client
import re
import shutil
import signal
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

import scenarios

pytestmark = pytest.mark.browser

MARKUP = "<img src=x onerror=document.body.id='ran'> **b** {{ 1 + 1 }} $x$"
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
    playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium on the PATH")
    with playwright.sync_playwright() as driver:
        playwright.expect.set_options(timeout=60_000)
        yield driver.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@contextlib.contextmanager
def _serving(*arguments):
    pytest.importorskip("solara", reason='needs the extra: pip install -e ".[view]"')
    command = [sys.executable, "-m", "scenarios", "view", *map(str, arguments), "--no-browser"]
    # Run in the background, as in CI, a process inherits a deaf ear to Ctrl-C.
    heed = None if sys.platform == "win32" else lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, preexec_fn=heed) as process:
        try:
            yield process, re.search(r"http\S+", process.stdout.readline())[0]
        finally:
            process.kill()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("view")
    (path / "mine.toml").write_text(SCENARIO)
    (path / "rule.py").write_text(PLUGIN)
    return path


@pytest.fixture(scope="module")
def address(folder):
    with _serving(folder / "mine.toml", "--plugin", folder / "rule.py") as (_, address):
        yield address


@contextlib.contextmanager
def _opened(browser, address):
    """A page that fails the test if it asks for anything elsewhere, or runs a user's markup."""
    page, asked, complaints = browser.new_page(viewport={"width": 1300, "height": 1000}), [], []
    page.set_default_timeout(60_000)
    page.on("request", lambda request: asked.append(request.url))
    page.on("websocket", lambda link: asked.append(link.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto(address)
    yield page
    assert page.locator("img[src=x], #ran").count() == 0
    elsewhere = {urlsplit(url).netloc for url in asked if not url.startswith(("data:", "blob:"))}
    assert elsewhere == {urlsplit(address).netloc}
    assert not [text for text in complaints if "Content Security Policy" in text]
    page.close()


@pytest.fixture
def page(browser, address):
    with _opened(browser, address) as page:
        _shows(page, ".cage-counts", "0 h elapsed")
        yield page


def _shows(page, selector, text):
    from playwright.sync_api import expect

    expect(page.locator(selector).first).to_contain_text(text)


def _press(page, name):
    page.get_by_role("button", name=name).click()


def _slide(page, label, key):
    page.locator(".cage-slider", has_text=label).get_by_role("slider").press(key)


def _picture(page):
    return page.locator(".cage-picture").screenshot()


def test_stepping_and_sliding_change_the_counts_and_the_picture(page):
    _shows(page, ".cage-counts", "80 prey alive")
    pictures = [_picture(page)]
    _slide(page, "Time per step", "End")
    _shows(page, ".cage-slider", "Time per step = 6 min")
    _press(page, "Step")
    _shows(page, ".cage-counts", re.compile(r"^[67]\d prey alive.* [1-9]\d? prey eaten"))
    pictures.append(_picture(page))
    _slide(page, "prey: count", "ArrowRight")
    _shows(page, ".cage-counts", re.compile("^100 prey alive.* 0 h elapsed"))
    pictures.append(_picture(page))
    _press(page, "Step")
    _shows(page, ".cage-counts", "6 min elapsed")
    _press(page, "Reset")
    _shows(page, ".cage-counts", re.compile("^100 prey alive.* 0 h elapsed"))
    assert len(set(pictures)) == 3


def test_it_plays_pauses_and_ends_as_that_trial_of_the_run(page, folder):
    exec(PLUGIN, {})
    trials = scenarios.run(folder / "mine.toml", seed=5, replicates=1).trials
    page.get_by_label("Seed").fill("5")
    page.get_by_label("Seed").press("Enter")
    # At 10 ms or more a frame, the trial now outlasts every wait, and cannot end before the pause.
    _slide(page, "Time per step", "Home")
    _shows(page, ".cage-slider", re.compile(r"Time per step = (0\.\d+|1) s"))
    _press(page, "▶")
    _shows(page, ".cage-counts", re.compile("(s|min) elapsed"))
    _press(page, "❚❚")
    _slide(page, "Time per step", "End")
    _press(page, "▶")
    _shows(page, ".cage-counts", re.compile(f"^{trials.prey_end.iloc[-1]} prey alive.* 2 h el"))
    page.locator(".v-select").click()
    page.get_by_role("option", name=f"1. Label {MARKUP}").click()
    _shows(page, ".cage-counts", re.compile("^5 prey alive.* 0 h elapsed"))
    _press(page, "Step")  # the controls must be live again
    _shows(page, ".cage-counts", re.compile("(s|min) elapsed"))


def test_the_replicates_give_a_curve_and_the_changed_scenario_is_saved(page):
    _shows(page, ".cage-title", f"Title {MARKUP}")
    assert page.title() == f"Title {MARKUP}"
    _slide(page, "handling", "ArrowRight")
    _shows(page, ".cage-controls", "handling = 2.5 min")
    _press(page, "Run the replicates")
    for text in ("Rogers", "handling 2.5 min", f"Title {MARKUP}", f"Species {MARKUP}"):
        _shows(page, ".cage-report", text)
    assert page.locator(".cage-report img").first.evaluate("image => image.naturalWidth") > 0
    with page.expect_download() as download:
        _press(page, "Save the scenario")
    saved = scenarios.load(download.value.path())
    assert [cage.groups["prey"].count for cage in saved.treatments] == [5, 20, 80]
    assert saved.treatments[0].feeding["predator"]["prey"].handling.value == pytest.approx(2.5 / 60)
    page.get_by_label("Seed").fill("-1")
    page.get_by_label("Seed").press("Enter")
    _shows(page, ".v-alert", "seed: cannot be negative")


def test_the_report_shows_markup_as_text(browser, folder):
    exec(PLUGIN, {})
    scenarios.run(folder / "mine.toml", out=folder / "results")
    with _opened(browser, (folder / "results" / "report.html").as_uri()) as page:
        for text in (f"Title {MARKUP}", f"Species {MARKUP}", f"Label {MARKUP}"):
            _shows(page, "body", text)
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
    with _serving("first-cage") as (process, address):
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 0
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", urlsplit(address).port))

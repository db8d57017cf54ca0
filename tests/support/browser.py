"""Serving a page, and driving it in headless Chromium."""

import contextlib
import re
import shutil
import signal
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

MARKUP = "<img src=x onerror=document.body.id='ran'> **b** {{ 1 + 1 }} $x$"


@contextlib.contextmanager
def chromium():
    playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium on the PATH")
    with playwright.sync_playwright() as driver:
        playwright.expect.set_options(timeout=180_000)
        yield driver.chromium.launch(executable_path=path, args=["--disable-gpu"])


@contextlib.contextmanager
def serving(*arguments, **how):
    command = [sys.executable, "-m", "scenarios", *map(str, arguments), "--no-browser"]
    # Run in the background, as in CI, a process inherits a deaf ear to Ctrl-C.
    heed = None if sys.platform == "win32" else lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, preexec_fn=heed, **how
    ) as process:
        try:
            yield process, re.search(r"http\S+", process.stdout.readline())[0]
        finally:
            process.terminate()


@contextlib.contextmanager
def opened(browser, address, *, strict=False):
    """A page that fails the test if it asks for anything elsewhere, or runs a user's markup.

    If it is `strict`, an error in its own scripts fails the test too.
    """
    page, asked, complaints = browser.new_page(viewport={"width": 1300, "height": 1000}), [], []
    errors = []
    page.set_default_timeout(180_000)
    page.on("request", lambda request: asked.append(request.url))
    page.on("websocket", lambda link: asked.append(link.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.goto(address)
    yield page
    assert not (strict and errors)
    assert [frame.locator("img[src=x], #ran").count() for frame in page.frames] == [0] * len(
        page.frames
    )
    elsewhere = {urlsplit(url).netloc for url in asked if not url.startswith(("data:", "blob:"))}
    assert elsewhere == {urlsplit(address).netloc}
    assert not [text for text in complaints if "Content Security Policy" in text]
    page.close()


def shows(page, selector, text):
    from playwright.sync_api import expect

    expect(page.locator(selector).first).to_contain_text(text)


def press(page, name):
    page.get_by_role("button", name=name).click()

"""Frames a second of the live page, as Chromium receives them: python -m benchmarks.viewing"""

import shutil
import subprocess
import sys
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

SECONDS = 10
COUNT_FRAMES = """() => {
    window.frames_seen = 0;
    const count = event => window.frames_seen += event.target.matches(".cage-picture");
    document.addEventListener("load", count, true);
}"""


def measure(treatment: str) -> None:
    cages = Path(__file__).with_name("cages.toml")
    command = [sys.executable, "-m", "scenarios", "view", str(cages), "--no-browser"]
    command += ["--treatment", treatment]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            with sync_playwright() as driver:
                page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
                page.goto(server.stdout.readline().split()[-1])
                counts = page.locator(".cage-counts").inner_text()
                page.get_by_role("button", name="▶").click()
                time.sleep(1)
                page.evaluate(COUNT_FRAMES)
                start = time.perf_counter()
                time.sleep(SECONDS)
                rate = page.evaluate("frames_seen") / (time.perf_counter() - start)
        finally:
            server.kill()
    print(f"{treatment}: {rate:.1f} frames a second, from {counts}")


if __name__ == "__main__":
    for name in ("standard", "field"):
        measure(name)

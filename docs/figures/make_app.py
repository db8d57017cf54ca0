"""Draw the README's picture of the app: python docs/figures/make_app.py

It first simulates the app's example again. It needs playwright, and Chromium on the PATH.
"""

import io
import shutil
import threading
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import scenarios
from scenarios._web.app.launch import serving

EXAMPLE = Path(scenarios.__file__).parent / "_web" / "app" / "static" / "simulated-example.csv"
HANDLING = {"native": "40 min", "invader": "20 min"}
SCREEN = {"width": 1240, "height": 720}


def write_example():
    """Two beetles that differ only in their handling time."""
    one = {
        "groups.predator.count": 1,
        "replicates": 5,
        "vary.groups.prey.count": [5, 10, 20, 40, 80, 160],
    }
    one["treatments"] = [
        {"label": name, "feeding.predator.prey.handling": time} for name, time in HANDLING.items()
    ]
    trials = scenarios.run(scenarios.load("first-cage", one)).trials
    trials["species"] = trials["treatment"].str.partition(",")[0]
    trials = trials.sort_values(["replicate", "prey_start"], kind="stable")
    names = {"prey_start": "prey offered", "prey_eaten_by_predator": "prey eaten"}
    table = trials[["species", *names]].rename(columns=names).assign(**{"time (h)": 12})
    table.to_csv(EXAMPLE, index=False, lineterminator="\n")


def screens(page):
    page.get_by_role("button", name="Try a simulated example").click()
    page.get_by_label("Role of species").select_option("by")
    page.locator(".fit[aria-busy=false] th[data-role=by]").first.wait_for()
    page.locator(".heading h1").first.click()
    yield page.screenshot()
    page.get_by_role("link", name="Simulate").click()
    page.get_by_role("button", name="Beetles and springtails").click()
    page.get_by_role("button", name="Play").click()
    page.locator(".numbers", has_text=" h elapsed").filter(has_not_text="160 prey alive").wait_for()
    page.get_by_role("button", name="Pause").click()
    yield page.screenshot()


def main():
    write_example()
    with serving(0, None) as server, sync_playwright() as driver:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page(
            viewport=SCREEN
        )
        page.set_default_timeout(120_000)
        page.goto(f"http://127.0.0.1:{server.port}/")
        shots = [Image.open(io.BytesIO(shot)) for shot in screens(page)]
        server.shutdown()
    width, height = shots[0].size
    both = Image.new("RGB", (2 * width + 12, height + 8), "#bcc5cf")
    for k, shot in enumerate(shots):
        both.paste(shot, (4 + k * (width + 4), 4))
    both = both.resize((1800, 1800 * both.height // both.width), Image.Resampling.LANCZOS)
    small = both.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3, dither=Image.Dither.NONE)
    small.save(Path(__file__).with_name("app.png"), optimize=True)


if __name__ == "__main__":
    main()

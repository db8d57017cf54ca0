"""docs/extending.md is true when it is followed."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SMALL = ROOT / "tests" / "support" / "scenario.toml"


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """A copy of the source, with each of the guide's additions after its line of context."""
    copy = tmp_path_factory.mktemp("extended")
    for package in ("abm", "analysis", "scenarios"):
        shutil.copytree(ROOT / package, copy / package, ignore=shutil.ignore_patterns("*.nb?"))
    guide = (ROOT / "docs" / "extending.md").read_text("utf-8")
    changes = re.findall(r"^--- (\S+)\n(?: (.*\n))?((?:\+.*\n)+)", guide, re.MULTILINE)
    assert len(changes) == guide.count("\n--- ")
    for name, context, added in changes:
        file = copy / name
        text = file.read_text("utf-8") if file.exists() else ""
        added = re.sub(r"^\+", "", added, flags=re.MULTILINE)
        assert not context or text.count(context) == 1, (name, context)
        file.write_text(
            text.replace(context, context + added) if context else text + added, "utf-8"
        )
    return copy


def cagesim(copy, *arguments):
    environment = os.environ | {"PYTHONPATH": str(copy), "NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-m", "scenarios", *map(str, arguments), "--json"]
    done = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_every_line_of_context_is_in_the_source(extended):
    assert (extended / "scenarios" / "_api" / "appetite.py").exists()


@pytest.mark.slow
def test_the_mechanism(extended):
    setting = "feeding.predator.prey.first_meal_time=1000 h"
    (response, *_) = cagesim(extended, "knockout", SMALL, "--set", setting)["responses"]
    (found,) = (k for k in response["knockouts"] if "slow first meal" in k["mechanism"])
    assert found["changes"]["kills"]["with"] <= 1 < found["changes"]["kills"]["without"]


@pytest.mark.slow
def test_the_form_and_the_reading_option(extended):
    rows = [(100, 1, 20), (100, 4, 36)] * 4 + [(100, 4, 99)]  # hazards h and 2h, so m = -0.5
    lines = ["offered,predators,eaten", *(",".join(map(str, row)) for row in rows)]
    (extended / "trials.csv").write_text("\n".join(lines))
    flags = ["--duration", "1 h", "--model", "hassell_varley", "--first-rows", 8]
    (fit,) = cagesim(extended, "fit", "trials.csv", *flags)["fits"]
    assert (fit["n"], fit["estimates"]["m"]) == (8, pytest.approx(-0.5, abs=1e-4))


@pytest.mark.slow
def test_the_study(extended):
    (rate,) = cagesim(extended, "appetite", SMALL, "--out", "study")["rates"].values()
    assert rate > 0
    assert "Appetite" in (extended / "study" / "report.html").read_text("utf-8")

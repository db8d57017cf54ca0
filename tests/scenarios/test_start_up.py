"""Commands are quick because of what they do not import, and what stands in for it is as good."""

import base64
import io
import math
import re
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image
from scipy.integrate import solve_ivp

import analysis
import scenarios
from abm._spec.base import Dimension
from abm._theory.response import integrate
from analysis.internal import Plot, Report
from scenarios._format import units

NEVER = {"pint", "mesa", "dask", "matplotlib.pyplot", "analysis._dynamics"}
NEVER |= {"scipy.integrate", "scipy.optimize", "scipy.sparse", "scipy.stats"}


def imported(folder, *arguments):
    script = (
        "import atexit, sys; from scenarios._cli import main;"
        "atexit.register(lambda: print('\\n', *sys.modules)); main()"
    )
    arguments = [str(each).format(folder) for each in arguments]
    printed = subprocess.check_output([sys.executable, "-c", script, *arguments])
    return set(printed.splitlines()[-1].decode().split())


@pytest.mark.slow
def test_the_first_commands_import_only_what_they_use(tmp_path):
    run = imported(tmp_path, "run", "first-cage", "--out", "{}/run")
    assert {"numba", "matplotlib"} <= run
    assert not run & NEVER
    fit = imported(tmp_path, "fit", "{}/run/trials.csv", "--model", "hvh")
    assert not fit & {*NEVER, "numba", "matplotlib"}
    check = imported(tmp_path, "check", "first-cage")
    assert not check & {*NEVER, "numba", "pandas", "matplotlib"}


def test_every_public_name_of_analysis_can_be_had():
    assert all(callable(getattr(analysis, name)) for name in dir(analysis))
    assert not hasattr(analysis, "fitt")


def test_the_catalogue_needs_no_pint(monkeypatch):
    units._factor.cache_clear()
    monkeypatch.setitem(sys.modules, "pint", None)
    assert all(scenarios.load(name).treatments for name in scenarios.catalogue())


@pytest.mark.parametrize("unit", units._USUAL)
def test_the_usual_units_are_pints_to_the_last_bit(unit):
    dimension = Dimension("any", unit, unit)
    for spelt, factor in units._USUAL[unit].items():
        assert factor == units._from_pint(spelt, spelt, dimension), spelt


@pytest.mark.parametrize("rate", [0, 1e-9, 0.3, 40, 1e9])
def test_integration_follows_prey_that_run_out_at_any_pace(rate):
    def change(_, state):
        return np.array([1, 80 * rate * np.exp(-rate * max(state[0], 0))])

    end = integrate(change, np.zeros(2), 12.0)
    assert end == pytest.approx([12, -80 * math.expm1(-12 * rate)], rel=1e-5)


def test_integration_agrees_with_scipy():
    def change(time, state):
        return np.array([state[1], math.cos(time) - math.sin(state[0])])

    expected = solve_ivp(change, (0, 5), [1, 0], "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
    assert integrate(change, np.array([1.0, 0.0]), 5.0) == pytest.approx(expected, rel=1e-5)


def test_integration_gives_no_number_where_there_is_none():
    end = integrate(lambda time, _: [1.0 if time < 1 else math.nan], np.zeros(1), 2.0)
    assert np.isnan(end).all()


def test_a_page_has_the_pixels_that_savefig_gives():
    def draw():
        figure = Figure(figsize=(7.6, 1.86), layout="constrained")
        figure.add_subplot(xlabel="Prey").plot([0, 2, 3], alpha=0.5, label="Kills")
        figure.legend(loc="outside upper center")
        return figure

    page, saved = Report("", "", [Plot(draw, "")]).to_html(), io.BytesIO()
    shown = io.BytesIO(base64.b64decode(re.search(r'png;base64,([^"]+)', page)[1]))
    draw().savefig(saved, dpi=160)
    assert np.array_equal(Image.open(shown).convert("RGBA"), Image.open(saved))

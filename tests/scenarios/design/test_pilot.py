"""A pilot's scenario, run afresh and fitted as a user would."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import analysis
import scenarios
from scenarios._studies.pilot import target, tuning
from tests.support.sampling import Z


def made_up_pilot():
    """Beta-binomial counts, which owe nothing to the simulator. Rates are per day."""
    rng = np.random.default_rng(1)
    offered = np.tile([3, 6, 12, 24], 10)
    risk = 0.6 / (1 + 0.06 * offered)
    eaten = rng.binomial(offered, rng.beta(8 * risk, 8 * (1 - risk)))
    return pd.DataFrame({"offered": offered, "eaten": eaten})


@pytest.mark.slow
def test_the_scenario_has_the_pilots_rates_and_dispersion():
    pilot = analysis.fit(made_up_pilot(), "rogers", duration="1 d")
    result = scenarios.pilot(pilot)
    cages = max(tuning.ROUNDS)
    trials = scenarios.run(result.scenario, seed=2, replicates=cages // 4).trials
    found = analysis.fit(trials, "rogers")
    # The last round of tuning had as many cages as this check, and so as large an error.
    for name, factor in (("a", 1 / 24), ("h", 24)):
        wanted, tolerance = pilot.estimates[name] * factor, Z * np.sqrt(2) * found.se[name]
        assert abs(found.estimates[name] - wanted) <= tolerance < 0.12 * wanted
    squares = found.residuals()["pearson"] ** 2
    tolerance = Z * np.sqrt(2) * squares.std() / np.sqrt(cages)
    assert abs(found.dispersion - pilot.dispersion) <= tolerance < 0.1 * pilot.dispersion
    assert result.to_dict()["predators"]["cv"] > 0.2

    values = [line for line in result.text.splitlines() if "=" in line and line[0] != "#"]
    assert [line.split()[0] for line in values if "  # " not in line] == ["title", "seed"]
    assert 'walls = "wrap"  # assumed' in result.text

    copy = pickle.loads(pickle.dumps(result))
    assert (copy.to_dict(), copy.report.to_html()) == (result.to_dict(), result.report.to_html())


def test_a_runs_fit_counts_every_cage(small):
    """A run fits a tally, in which cages with the same outcome share a row."""
    run = scenarios.run(small, replicates=30)
    assert set(target.from_fit(run.fits[0], "").cells.values()) == {30}


def test_given_rates_can_be_the_predators_own(cagesim):
    rates = ("--attack-rate", "24 / d", "--handling", "18 min", "--duration", "1 h")
    call = cagesim("pilot", *rates, "--densities", "2,4,8", "--mechanistic", "--json")
    assert json.loads(call.out)["predators"] == {"a": 1, "h": 0.3, "cv": 0}
    assert "power will come out too high" in " ".join(call.err.split())
    assert "1.000" in cagesim("check", "pilot.toml").out
    text = Path("pilot.toml").read_text()
    assert "already exists" in cagesim("pilot", *rates).err
    assert Path("pilot.toml").read_text() == text


def test_a_fits_json_gives_the_same_target_as_its_spreadsheet(tmp_path):
    found = scenarios.fit(made_up_pilot(), "rogers", duration="1 d")
    (tmp_path / "fits.json").write_text(json.dumps(found.to_dict()))
    one = target.from_fit(found.fits[0], "")
    other = target.from_json(tmp_path / "fits.json", "24 h", [3, 6, 12, 24], None)
    assert (one.a, one.h, one.dispersion) == (other.a, other.h, other.dispersion)
    assert one.cells == other.cells


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "Give a file of trials, or both rates"),
        ("--attack-rate 1 --handling 1h --duration 9h", "--attack-rate: 1 has no unit"),
        ("--attack-rate 1/h --handling 1h", "--duration"),
        ("--attack-rate 1/h --handling 1h --duration 9h --densities 2,x,4", "'x' is not a whole"),
        ("--attack-rate 1e-6/h --handling 1s --duration 9h", "Check their units"),
        ("p.csv", "the unit of time is not known"),
        ("p.csv --duration 1d --handling 1h", "--handling has no use with trials"),
        ("p.csv --duration 1d --dispersion 0", "--dispersion must be above 0"),
        ("p.csv --duration 1d --write p.csv --overwrite", "your data"),
        ("all.csv --duration 1d", "no usable a"),
        ("other.json", "not the fits.json"),
    ],
)
def test_bad_input(cagesim, arguments, message):
    table = made_up_pilot()
    table.to_csv("p.csv", index=False)
    table.assign(eaten=table["offered"]).to_csv("all.csv", index=False)
    Path("other.json").write_text("[]")
    call = cagesim("pilot", *arguments.split())
    assert (call.code, call.out) == (2, "")
    assert message in call.err
    assert not Path("pilot.toml").exists()

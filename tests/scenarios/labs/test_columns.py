"""One known set of trials, with the further columns and layouts that labs give it."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import analysis
import scenarios

DAY = {"duration": "24 h"}
OFFERED = np.repeat([5, 10, 20, 40, 80, 160], 4)
ROW = np.arange(OFFERED.size)


def kills(a, h, seed):
    left = special.lambertw(a * h * OFFERED * np.exp(a * (h * OFFERED - 24))).real / (a * h)
    return np.random.default_rng(seed).binomial(OFFERED, 1 - left / OFFERED)


CLEAN = pd.DataFrame({"offered": OFFERED, "eaten": kills(0.05, 0.6, 1)})
SUMMARY = CLEAN.groupby("offered")["eaten"].agg(["mean", "sem", "count"]).reset_index()
SUMMARY.columns = ["offered", "mean", "sem", "count"]


def fitted(table, tmp_path, **options):
    table.to_csv(tmp_path / "trials.csv", index=False)
    return scenarios.fit(tmp_path / "trials.csv", "rogers", **DAY | options)


@pytest.fixture(scope="module")
def truth():
    return analysis.fit(CLEAN, "rogers", **DAY).estimates


def wide(names):
    table = pd.DataFrame(CLEAN["eaten"].to_numpy().reshape(6, 4), columns=names)
    return table.assign(density=OFFERED[::4])[["density", *names]]


LAYOUTS = {
    "numbered replicates": wide(["1", "2", "3", "4"]),
    "lettered replicates": wide(["A", "B", "C", "D"]),
    "a fish to a column": wide([f"Fish {k}" for k in range(1, 5)]),
    "German means": SUMMARY.set_axis(["Dichte", "Mittelwert", "Standardfehler", "n"], axis=1),
    "means of percentages": pd.DataFrame(
        {
            "offered": SUMMARY["offered"],
            "percent eaten": 100 * SUMMARY["mean"] / SUMMARY["offered"],
            "SE": 100 * SUMMARY["sem"] / SUMMARY["offered"],
            "n": 4,
        }
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_gives_the_clean_estimates(layout, truth, tmp_path):
    (fit,) = fitted(LAYOUTS[layout], tmp_path).fits
    assert fit.estimates == pytest.approx(truth, rel=1e-3)
    assert fit.se == pytest.approx(analysis.fit(CLEAN, "rogers", **DAY).se, rel=1e-2)


UNUSED = {
    "moulted": {"moulted": (ROW % 8 == 0).astype(int)},
    "prey replaced": {"prey replaced": "yes"},
    "start": {"start": "09:00", "end": np.where(ROW % 2, "09:00", "15:30")},
}


@pytest.mark.parametrize("name", UNUSED)
def test_a_column_on_how_trials_went_is_named_and_changes_nothing(name, truth, tmp_path):
    result = fitted(CLEAN.assign(**UNUSED[name]), tmp_path)
    assert result.fits[0].estimates == pytest.approx(truth)
    assert any(repr(name) in warning for warning in result.warnings)


def test_kills_named_as_a_rate_get_a_warning(tmp_path):
    result = fitted(CLEAN.rename(columns={"eaten": "eaten per hour"}), tmp_path)
    assert any("If it is a rate" in warning for warning in result.warnings)


def test_a_mean_and_its_error_in_one_cell_are_refused(tmp_path):
    cells = [f"{mean:.1f} ± {sem:.1f}" for mean, sem in SUMMARY[["mean", "sem"]].to_numpy()]
    with pytest.raises(analysis.DataError, match="'eaten' holds means together with their errors"):
        fitted(SUMMARY[["offered"]].assign(eaten=cells), tmp_path)


def test_rows_labelled_like_controls_are_asked_about(tmp_path):
    controls = pd.DataFrame({"offered": [20, 40, 80], "eaten": 0, "tank": ["C1", "C2", "C3"]})
    table = pd.concat([CLEAN.assign(tank=[f"T{k}" for k in ROW]), controls])
    assert any("tank=C1" in warning for warning in fitted(table, tmp_path).warnings)


def test_a_copy_of_a_file_is_noticed(tmp_path):
    files = [tmp_path / "one.csv", tmp_path / "two.csv"]
    for file in files:
        CLEAN.to_csv(file, index=False)
    assert any("counts twice" in each for each in scenarios.fit(files, "rogers", **DAY).warnings)


def test_two_prey_offered_in_equal_numbers_stay_in_one_cage(tmp_path):
    sides = {f"{role}_{prey}": CLEAN[role] for prey in ("mayfly", "midge") for role in CLEAN}
    table = pd.DataFrame(sides).assign(eaten_midge=kills(0.05, 0.6, 2))
    table.to_csv(tmp_path / "trials.csv", index=False)
    result = scenarios.fit(tmp_path / "trials.csv", **DAY)
    assert isinstance(result.fits[0], analysis.ClassesFit)
    assert any("eaten_mayfly" in warning for warning in result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["lettered replicates", "German means"])
def test_a_pilot_reads_a_layout_as_a_fit_does(layout, truth, tmp_path):
    LAYOUTS[layout].to_csv(tmp_path / "trials.csv", index=False)
    found = scenarios.pilot(tmp_path / "trials.csv", workers=1, **DAY)
    refitted = scenarios.run(found.scenario, replicates=200, workers=1).fits[0]
    own = analysis.fit(CLEAN, "rogers", **DAY)
    for name in truth:
        assert abs(refitted.estimates[name] - truth[name]) < own.se[name]

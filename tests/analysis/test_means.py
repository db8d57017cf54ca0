"""Rows that are means give what their trials would have given."""

import numpy as np
import pandas as pd
import pytest

import analysis
import scenarios
from analysis import DataError
from analysis.internal import ReadingOptions, prepare
from scenarios._studies.calibration.cells import read_cells
from scenarios._studies.calibration.columns import map_columns
from scenarios._studies.pilot.target import from_fit
from tests.analysis import plain
from tests.analysis.summary_study import reduced

PUBLISHED = pd.DataFrame(
    {
        "density": [5, 10, 20, 40],
        "eaten": [3.4, 6.1, 9.2, 12.5],
        "se": [0.2, 0.3, 0.3, 0.4],
        "n": 20,
    }
)


def rogers(table, **options):
    return analysis.fit(table, "rogers", duration="24 h", **options)


def assert_alike(fit, other, rel=1e-3):
    assert fit.n == other.n
    assert fit.estimates == pytest.approx(other.estimates, rel=rel)
    for name, ends in other.interval.items():
        assert fit.interval[name] == pytest.approx(ends, rel=rel)


@pytest.mark.parametrize(
    "options", [{}, {"replaced": True}, {"likelihood": "least-squares"}], ids=str
)
def test_means_give_the_fit_of_their_trials(crossed, options):
    trials = crossed.iloc[7:]  # so that the numbers of trials differ
    raw, fit = (
        analysis.fit(t, "hvh", **plain.COLUMNS, **options) for t in (trials, reduced(trials))
    )
    assert_alike(fit, raw)
    assert fit.dispersion == pytest.approx(raw.dispersion, rel=1e-4)
    assert fit.loglik == pytest.approx(raw.loglik, rel=0.02)


def test_means_give_the_type_the_ranking_and_the_group_test(crossed):
    raw, found = (
        analysis.compare(t, ["linear", "rogers"], by="P", **plain.COLUMNS)
        for t in (crossed, reduced(crossed))
    )
    assert [t.type for t in found.type_tests] == [t.type for t in raw.type_tests]
    assert found.group_test.p == pytest.approx(raw.group_test.p, rel=1e-3)
    for ranking, other in zip(found.rankings, raw.rankings, strict=True):
        deltas = [[entry["delta"] for entry in each.entries] for each in (ranking, other)]
        assert deltas[0] == pytest.approx(deltas[1], rel=1e-3)


@pytest.mark.parametrize("likelihood", [None, "least-squares"])
def test_a_file_of_means_counts_its_trials(likelihood):
    result = scenarios.fit(PUBLISHED, "rogers", duration="24 h", likelihood=likelihood)
    assert (result.fits[0].n, result.fits[0].unsupported, result.warnings) == (80, {}, [])
    assert result.report.subtitle == "80 trials."


@pytest.mark.parametrize(
    "names",
    [
        ("density", "mean", "SEM", "N"),
        ("N", "Mean prey eaten", "SE of prey eaten", "n"),
        ("offered", "eaten_mean", "eaten_se", "replicates"),
        ("N0", "Eaten (mean)", "Eaten (SE)", "Sample size"),
        ("prey", "killed", "Std. error", "n_reps"),
    ],
)
def test_the_usual_names_are_recognised(names):
    table = PUBLISHED.set_axis(names, axis=1)
    assert_alike(rogers(table), rogers(PUBLISHED))
    assert_alike(scenarios.fit(table, "rogers", duration="24 h").fits[0], rogers(PUBLISHED))


def test_deviations_survivors_and_one_number_of_trials():
    table = PUBLISHED[["density"]].assign(alive=PUBLISHED.density - PUBLISHED.eaten)
    table["spread"] = PUBLISHED.se * np.sqrt(20)
    assert_alike(rogers(table, sd="spread", n=20), rogers(PUBLISHED))


def test_single_trials_need_no_error_and_other_gaps_are_filled(crossed):
    trials = crossed.iloc[: 18 + 9]
    assert_alike(*(analysis.fit(t, "hvh", **plain.COLUMNS) for t in (reduced(trials), trials)))
    fit = rogers(PUBLISHED.assign(se=[0.2, None, 0.3, 0.4]))
    assert "'se' is empty in row 1" in fit.warnings[0]
    assert_alike(fit, rogers(PUBLISHED), rel=0.03)


def test_means_without_errors_count_once_each():
    fit = rogers(PUBLISHED.drop(columns="se"), n="n")
    assert fit.n == 4
    assert "no errors" in fit.warnings[0]


def test_a_mean_just_above_the_number_offered_is_rounding():
    full = PUBLISHED.assign(se=[0, 0.3, 0.3, 0.4], eaten=[5, 6.1, 9.2, 12.5])
    fit = rogers(full.assign(eaten=[5.04, 6.1, 9.2, 12.5]))
    assert_alike(fit, rogers(full))
    assert any("rounding" in note for note in fit.notes)
    with pytest.raises(DataError, match="exceeds 'density' in row 0"):
        rogers(full.assign(eaten=[5.6, 6.1, 9.2, 12.5]))


def test_coarse_rounding_widens_the_intervals():
    coarse = PUBLISHED.round({"eaten": 0})
    fine = coarse.assign(eaten=coarse.eaten + 0.001)
    assert rogers(coarse).se["h"] > 1.2 * rogers(fine).se["h"]


def test_deviations_that_are_called_errors_are_noticed():
    fit = rogers(PUBLISHED.assign(se=PUBLISHED.se * np.sqrt(20)))
    assert "name the column with `sd`" in fit.warnings[0]


def test_a_summary_beside_single_trials_is_not_used(crossed):
    kills = crossed.groupby(["N", "P"]).eaten
    table = crossed.assign(se=kills.transform("sem"), n=5)
    fit = analysis.fit(table, "hvh", **plain.COLUMNS)
    assert fit.n == len(crossed)
    assert "single trials" in fit.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"se": "se", "sd": "se"}, "not both"),
        ({"n": 2.5}, "whole number"),
        ({"n": "se"}, "'se' is not a whole number"),
        ({"bootstrap": 99}, "single trials"),
        ({"likelihood": "beta-binomial"}, "each cage's count"),
    ],
)
def test_what_means_cannot_do_is_refused(options, message):
    with pytest.raises(DataError, match=message):
        rogers(PUBLISHED, **options)


def test_plots_show_the_errors():
    [bars] = rogers(PUBLISHED).plot().axes[0].containers
    heights = [np.ptp(bar[:, 1]) / 2 for bar in bars.lines[2][0].get_segments()]
    assert heights == pytest.approx(PUBLISHED.se)


def test_densities_may_be_fractions_where_only_the_kills_must_be_whole():
    table = pd.DataFrame({"density": np.repeat([2.5, 5.5, 10.5, 20.5], 2)})
    table["eaten"] = [1, 2, 3, 4, 6, 5, 8, 9]
    found = analysis.compare(table, "rogers", duration="24 h", replaced=True)
    doubled = rogers(table.assign(density=2 * table.density), replaced=True).estimates
    assert found.fits[0].estimates == pytest.approx(
        {"a": 2 * doubled["a"], "h": doubled["h"]}, 1e-4
    )
    assert len(found.type_tests) == 1
    assert rogers(table, likelihood="poisson").n == 8
    with pytest.raises(DataError, match=r"'density' is not a whole number.*`replaced`"):
        rogers(table)


def test_a_pilot_of_means_has_the_target_of_its_trials(crossed):
    trials = crossed.query("P == 1")
    raw, target = (
        from_fit(analysis.fit(t, "rogers", **plain.COLUMNS), "") for t in (trials, reduced(trials))
    )
    assert target.cells == raw.cells
    found, expected = ([each.a, each.h, each.dispersion] for each in (target, raw))
    assert found == pytest.approx(expected, rel=1e-4)


def test_a_calibration_to_means_has_the_means_and_scatter_of_their_trials(crossed):
    def summary(table):
        work = prepare(table, ReadingOptions(offered="N", predators="P"))
        scenario = scenarios.load("first-cage")
        cells = read_cells(work, map_columns(work, scenario, [], {}), scenario)
        return np.array([cells.rows, cells.means, cells.summed(cells.kills**2)])

    assert summary(reduced(crossed)) == pytest.approx(summary(crossed))

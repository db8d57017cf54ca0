"""A coefficient is flagged if its exponent is, or if it applies far from the trials."""

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis import Scaling
from tests.analysis import plain
from tests.analysis.test_support import fit_counts


def with_kills(table, **truth):
    risk = plain.means(table, **truth) / table.N
    return table.assign(eaten=np.random.default_rng(1).binomial(table.N, risk))


def test_a_runaway_slope_takes_its_coefficient_with_it():
    table = with_kills(plain.design((5, 20, 80), replicates=6), a=0.04, h=0.5)
    table = pd.concat([table.assign(celsius=10, eaten=0), table.assign(celsius=18)])
    fit = analysis.fit(
        table, "rogers", scaling={"a": Scaling.arrhenius("celsius")}, **plain.COLUMNS
    )
    assert fit.unsupported.keys() == {"a", "a_E"}
    assert np.isnan([fit.estimates["a"], fit.se["a"], *fit.interval["a"]]).all()


def test_a_step_in_density_leaves_the_flexible_coefficient_unknown():
    kills = {4: [0] * 4, 8: [0, 0, 1, 0], 16: [12, 14, 11, 13], 64: [13, 15, 12, 14]}
    fit = fit_counts(kills, "flexible")
    assert fit.unsupported == {"q": "not bounded by the data", "a": "rests on q"}
    assert np.isnan(fit.interval["a"]).all()
    assert fit.derived["a_over_h"]["unsupported"] == "rests on a"


def test_the_local_maximum_of_archers_flies_is_reported(shared):
    table = pd.read_csv(shared / "data" / "archer-2019.csv")
    flies = table[(table.Predator != "Potamophylax_cingulatus") & table.N0.isin([2, 16])]
    scaling = {"h": Scaling.arrhenius("Temperature")}
    fit = analysis.fit(flies, "rogers", scaling=scaling, fixed={"mu": 0.007})
    assert fit.unsupported == {"h_E": "not bounded by the data", "h": "rests on h_E"}
    assert any("local maximum" in warning for warning in fit.warnings)
    assert not any("of a trial" in warning for warning in fit.warnings)


def test_a_coefficient_far_from_the_masses_is_flagged_until_it_is_moved():
    table = with_kills(plain.design((5, 20, 80), replicates=16), a=0.04, h=0.5)
    table = table.assign(grams=np.resize([0.001, 0.002], 48), site=np.repeat(["x", "y"], 24))
    far, near = (
        analysis.group_test(
            table, "rogers", "site", scaling={"a": Scaling.power("grams", at)}, **plain.COLUMNS
        )
        for at in (1, 0.001)
    )
    assert far.fits[0].unsupported == {"a": "extrapolated to grams = 1"}
    assert near.fits[0].unsupported == {}
    assert "at grams = 0.001" in near.fits[0].explain()[0]
    assert np.isnan(far.p["a"])
    # The two differ only in the degrees of freedom, which are averaged over the parameters.
    assert far.p["all"] == pytest.approx(near.p["all"], abs=0.02)


@pytest.mark.parametrize(
    ("model", "flagged"),
    [("rogers", ""), ("hvh", "a"), ("ratio", "a"), ("beddington", "ac"), ("crowley_martin", "ahc")],
)
def test_crowds_say_little_of_a_lone_predator(model, flagged):
    table = plain.design((5, 20, 80, 320), (10, 20, 40), replicates=10)
    fit = analysis.fit(with_kills(table, a=0.004, h=6, m=-0.3), model, **plain.COLUMNS)
    assert fit.unsupported == dict.fromkeys(flagged, "extrapolated to a lone predator")


def test_a_slope_on_calendar_years_is_not_cut_short_in_silence():
    table = plain.design((5, 20, 80), replicates=10)
    rates = {2018: 0.02, 2019: 0.03, 2020: 0.045}
    table = pd.concat(with_kills(table, a=a, h=0.5).assign(year=y) for y, a in rates.items())
    far, near = (
        analysis.fit(
            table, "rogers", scaling={"a": Scaling.exponential("year", at)}, **plain.COLUMNS
        )
        for at in (0, 2019)
    )
    assert far.unsupported == dict.fromkeys(far.estimates, "year = 0 is too far from the trials")
    assert near.unsupported == {}
    assert abs(near.estimates["a_year"] - np.log(1.5)) < 3.5 * near.se["a_year"]

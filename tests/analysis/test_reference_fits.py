"""Public feeding trials, against fits made with other software."""

import numpy as np
import pandas as pd
import pytest

import analysis

COLUMNS = {
    "gammarus.csv": {"offered": "density", "eaten": "eaten"},
    "bythotrephes.csv": {"offered": "density", "eaten": "eaten"},
    "reedfrog.csv": {"offered": "Initial", "eaten": "Killed", "predators": 3},
    "cuthbert-2020.csv": {"offered": "N0", "eaten": "NE"},
}
NOVAK_STOUFFER = {"offered": "Nprey", "eaten": "Nconsumed", "predators": "Npredator"}


def test_every_reference_fit_is_matched(shared):
    references = pd.read_csv(shared / "data" / "reference_fits.csv")
    assert len(references) >= 57
    for row in references.itertuples():
        table = pd.read_csv(shared / "data" / row.data)
        if isinstance(row.group, str):
            table = table[table.Predator + "|" + table.PredSize + "|" + table.PreySize == row.group]
        columns = COLUMNS.get(row.data, NOVAK_STOUFFER)
        fit = analysis.fit(
            table, row.model, duration=row.duration, replaced=row.replaced, **columns
        )
        assert fit.loglik == pytest.approx(row.loglik, abs=0.001), row
        for name, estimate in fit.estimates.items():
            assert estimate == pytest.approx(getattr(row, name), rel=0.002), row
        assert (fit.unsupported.get("h") == "at zero") == (row.h == 0), row
        if np.isinf(row.a):
            assert fit.unsupported["a"] == "no upper bound"


def test_gammarus_has_its_known_dispersion_and_bootstrap_intervals(shared):
    table = pd.read_csv(shared / "data" / "gammarus.csv")
    fit = analysis.fit(table, "rogers", offered="density", eaten="eaten", duration=40 / 24)
    assert fit.dispersion == pytest.approx(2.95, abs=0.005)
    # A 2.5% point of 999 resamples has an error of 0.085 SE, or 1.5% here; allow three of them.
    assert fit.interval["a"] == pytest.approx((1.06, 1.93), rel=0.045)
    assert fit.interval["h"] == pytest.approx((0.145, 0.218), rel=0.045)


def test_frairs_results(shared):
    table, day = pd.read_csv(shared / "data" / "gammarus.csv"), {"duration": 40 / 24}
    fit = analysis.fit(table, "rogersII", bootstrap=9999, **day)
    assert fit.estimates == pytest.approx({"a": 1.42285, "h": 0.180282}, rel=1e-5)
    assert fit.nominal_se == pytest.approx({"a": 0.13145, "h": 0.009859}, rel=1e-4)
    assert fit.resampled.percentile["a"] == pytest.approx((1.06, 1.93), rel=0.045)
    assert fit.resampled.percentile["h"] == pytest.approx((0.145, 0.218), rel=0.045)
    for model, estimates, loglik in [
        ("typeI", {"a": 0.267891}, -749.911),
        ("hollingsII", {"a": 0.658397, "h": 0.146087}, -564.384),
    ]:
        fit = analysis.fit(table, model, **day)
        assert fit.estimates == pytest.approx(estimates, rel=1e-5)
        assert fit.loglik == pytest.approx(loglik, abs=0.001)
    differences = analysis.group_test(table, "rogersII", "spp", **day).differences
    found = [entry[key] for entry in differences for key in ("difference", "nominal_se")]
    assert found == pytest.approx([0.0599, 0.2713, -0.09114, 0.02087], rel=0.001)


def test_frairs_type_tests(shared):
    two, three = (
        analysis.type_test(pd.read_csv(shared / "data" / name))
        for name in ("gammarus.csv", "bythotrephes.csv")
    )
    [slope] = two.terms[1]
    assert (two.type, three.type) == ("II", "III")
    assert (slope["estimate"], slope["nominal_se"]) == pytest.approx((-0.07927, 0.00443), abs=1e-6)
    assert [t["estimate"] for t in three.terms[2]] == pytest.approx([0.364609, -0.020656], abs=1e-6)


def test_a_form_that_runs_to_its_type_two_limit_says_so(shared):
    fit = analysis.fit(pd.read_csv(shared / "data" / "gammarus.csv"), "hassIIInr", duration="40 h")
    assert fit.estimates == pytest.approx({"b": np.inf, "c": np.inf, "h": 4.32677}, rel=1e-4)
    assert fit.unsupported.keys() == {"b", "c"}

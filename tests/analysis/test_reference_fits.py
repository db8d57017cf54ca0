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

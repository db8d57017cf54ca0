"""What is taken from a table, what is left out, and what is refused."""

import numpy as np
import pandas as pd
import pytest

import analysis
from tests.analysis import plain

SIMULATED = {"offered": "fly_start", "eaten": "fly_eaten_by_frog", "duration": "duration_h"}


@pytest.fixture
def simulated(crossed):
    names = {"N": "fly_start", "P": "frog_start", "eaten": "fly_eaten_by_frog"}
    return crossed.assign(fly_end=crossed.N - crossed.eaten, frog_end=crossed.P).rename(
        columns=names
    )


@pytest.mark.parametrize("replaced", [False, True])
def test_a_simulated_table_gives_its_predators_and_replacement(crossed, simulated, replaced):
    if replaced:
        simulated["fly_end"] = simulated.fly_start
    fit = analysis.fit(simulated, "hvh", **SIMULATED)
    told = analysis.fit(crossed, "hvh", replaced=replaced, **plain.COLUMNS)
    assert (fit.replaced, fit.estimates) == (replaced, told.estimates)
    assert "'frog_start'" in fit.notes[0]
    assert ("to be replaced" if replaced else "not to be replaced") in fit.notes[1]


@pytest.mark.parametrize(
    ("columns", "arguments", "warning"),
    [
        ({}, {"predators": 1}, "column 'frog_start' says otherwise"),
        ({}, {"replaced": True}, "fitted as replaced, but"),
        ({"fly_end": 0}, {}, "lost to other causes"),
        ({"frog_end": 1}, {}, "In 60 of the cages, predators died"),
    ],
)
def test_what_contradicts_the_fit_is_reported(simulated, columns, arguments, warning):
    fit = analysis.fit(simulated.assign(**columns), "hvh", **SIMULATED, **arguments)
    assert warning in fit.warnings[0]


def test_mixed_replacement_is_refused(simulated):
    simulated.loc[17, "fly_end"] = simulated.fly_start[17]
    with pytest.raises(analysis.DataError, match="replaced in row 17 but not in rows"):
        analysis.fit(simulated, "hvh", **SIMULATED)


def test_rows_that_say_nothing_are_left_out_and_named(crossed):
    extra = pd.DataFrame({"N": [9, 0, 9], "P": [0, 1, 1], "duration_h": 24, "eaten": [0, 0, None]})
    fit = analysis.fit(pd.concat([crossed, extra], ignore_index=True), "hvh", **plain.COLUMNS)
    assert fit.estimates == analysis.fit(crossed, "hvh", **plain.COLUMNS).estimates
    assert fit.n == 90
    assert fit.warnings == [
        "Left out 1 of 93 rows for having a missing value: row 92.",
        "Left out 1 of 93 rows for having no predators: row 90.",
        "Left out 1 of 93 rows for having no prey: row 91.",
    ]


@pytest.mark.parametrize(
    ("duration", "unit", "length"),
    [
        ("1 day", "d", 1),
        ("1440min", "min", 1440),
        (2, "time unit", 2),
        ("Time (days)", "d", 1),
        ("d", "time unit", 24),
        ("elapsed", "h", 24),
    ],
)
def test_durations(crossed, duration, unit, length):
    table = crossed.assign(**{"Time (days)": 1, "d": 24, "elapsed": pd.Timedelta(days=1)})
    fit = analysis.fit(table, "hvh", **plain.COLUMNS | {"duration": duration})
    hourly = analysis.fit(table, "hvh", **plain.COLUMNS)
    assert (fit.time_unit, fit.units["h"]) == (unit, f"{unit}/prey")
    assert fit.estimates["h"] == pytest.approx(hourly.estimates["h"] * length / 24, rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": "roger"}, "no model 'roger'. Did you mean 'rogers'"),
        ({"eaten": "Eatn"}, "no column 'Eatn' for eaten. Did you mean 'eaten'"),
        ({"offered": "zzz"}, "no column 'zzz' for offered. Choose from 'N', 'P'"),
        ({"offered": "eaten"}, "both offered and eaten"),
        ({"predators": None}, "Column 'P' looks like a number of predators"),
        ({"predators": 0}, "number of predators must be a column or a number above zero"),
        ({"duration": "-3 h"}, "duration must be a column or a number above zero"),
        ({"duration": "3 huors"}, "unknown unit. Did you mean 'hours'"),
        ({"replaced": "no"}, "must be True, False or None"),
        ({"table": "trials.csv"}, "must be a pandas DataFrame, not str"),
        ({"table": pd.DataFrame()}, "has no rows"),
        (
            {"table": pd.DataFrame([[1] * 3], columns=["N", "N", "eaten"])},
            "Several columns are named 'N'",
        ),
        ({"table": pd.DataFrame({"N": [pd.Timestamp(0)], "eaten": 1})}, "'N' holds datetime"),
    ],
)
def test_bad_arguments(crossed, arguments, message):
    with pytest.raises(analysis.DataError, match=message):
        analysis.fit(**{"table": crossed, "model": "hvh"} | plain.COLUMNS | arguments)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("eaten", "few", r"'eaten' is not a finite number in row 3 \(found 'few'\)"),
        ("N", np.inf, "'N' is not a finite number in row 3"),
        ("P", -1, "'P' is negative in row 3"),
        ("eaten", 2.5, "'eaten' is not a whole number in row 3"),
        ("eaten", 999, "'eaten' exceeds 'N' in row 3 .* set `replaced`"),
        ("duration_h", 0, "'duration_h' is zero in row 3"),
    ],
)
def test_bad_cells(crossed, column, value, message):
    table = crossed.astype(object)
    table.loc[3, column] = value
    with pytest.raises(analysis.DataError, match=message):
        analysis.fit(table, "hvh", **plain.COLUMNS)

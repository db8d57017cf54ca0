"""A tally against the rows that it stands for."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import analysis
from analysis._data.tables.tallies import REPEATS, Tally


@given(st.lists(st.lists(st.integers(0, 9), max_size=30), min_size=1), st.floats(0, 1))
def test_a_tally_has_the_statistics_of_all_that_was_added(parts, share):
    tally = Tally()
    for part in (parts := [[3, 7], *parts]):
        tally.add(part)
    whole = np.concatenate(parts)
    assert np.repeat(tally.columns[0], tally.repeats.astype(int)).tolist() == sorted(whole)
    assert len(tally) == len(whole)
    assert (tally.mean(), tally.sd()) == pytest.approx((whole.mean(), whole.std(ddof=1)))
    assert tally.quantile(share) == pytest.approx(np.quantile(whole, share))


def test_the_type_test_weighs_each_row():
    """The duration goes with the prey in nearly all cages, but not in the kinds of cage."""
    rng = np.random.default_rng(1)
    offered = np.repeat([2, 4, 8, 16, 2, 16], [400, 400, 400, 400, 6, 6])
    hours = np.repeat([2, 4, 8, 16, 16, 2], [400, 400, 400, 400, 6, 6])
    eaten = rng.binomial(offered, 4 / (6 + offered))
    whole = pd.DataFrame({"offered": offered, "hours": hours, "eaten": eaten})
    tally = Tally(3)
    tally.add(offered, hours, eaten)
    table = tally.table(list(whole))
    found, wanted, unweighted = (
        analysis.type_test(rows, duration="hours")
        for rows in (table, whole, table.drop(columns=[REPEATS]))
    )
    assert str(found) == str(wanted)
    assert found.n == len(whole)
    assert found.dispersion == pytest.approx(wanted.dispersion, rel=1e-9)
    assert found.warnings != unweighted.warnings

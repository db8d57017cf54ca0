"""What the report says of populations, against the tables worked out afresh."""

import io
import warnings

import numpy as np
import pytest
from scipy import stats

import scenarios
from analysis._display.blocks import Bullets, Plot, Table
from scenarios._reports import population_plots
from scenarios._reports.populations import population_blocks
from scenarios._studies.populations import flows_of

LOGISTIC = {"count": 20, "logistic": {"rate": "1 / d", "capacity": 100}, "mortality": "0.3 / d"}


def run(groups, **more):
    cage = {"duration": "20 d", "census_every": "1 d", "arena": {"size": ["1 m", "1 m"]}}
    cage = {key: v for key, v in (cage | {"groups": groups} | more).items() if v is not None}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*stopped early")
        return scenarios.run(cage, workers=1)


def blocks(result, kind):
    every = population_blocks(result.scenario, result._populations)
    return [block for block in every if isinstance(block, kind)]


def rows(result, column):
    (table,) = (table for table in blocks(result, Table) if column in table.header)
    return [dict(zip(table.header, row, strict=True)) for row in table.rows]


def said(result):
    return [item for block in blocks(result, Bullets) for item in block.items]


def test_the_interval_is_across_trials():
    result = run({"mites": LOGISTIC}, replicates=5)
    late = result.census.query("time_h >= 240").groupby("replicate")["mites"]
    low, high = stats.ttest_1samp(late.mean(), 0).confidence_interval()
    (row,) = rows(result, "Mean")
    assert row["Mean"] == f"{late.mean().mean():.1f}"
    assert row["95% interval"] == f"{low:.1f} to {high:.1f}"
    assert row["CV"] == f"{(late.std() / late.mean()).mean():.2f}"
    assert "Trend" not in row
    assert "No curve" not in str(result.report)


def test_one_trial_has_no_interval_and_a_decline_is_no_equilibrium():
    result = run({"mites": {"count": 5000, "mortality": "0.1 / d"}}, replicates=1)
    (row,) = rows(result, "Mean")
    assert "95% interval" not in row
    assert row["Trend"] == "falling"


def test_stopped_trials_are_in_no_mean():
    result = run({"mites": LOGISTIC}, replicates=12, max_animals=80)
    whole = result.trials[result.trials.stopped_at_h.isna()]
    assert 1 < len(whole) < 12
    late = result.census.query("time_h >= 240 and replicate in @whole.replicate")
    (row,) = rows(result, "Mean")
    assert row["Trials"] == f"{len(whole)} of 12"
    assert float(row["Mean"]) == pytest.approx(late.mites.mean(), abs=0.051)
    assert float(rows(result, "Born")[0]["Born"]) == pytest.approx(whole.mites_born.mean(), abs=0.5)
    assert said(result)[0].startswith(f"{12 - len(whole)} of 12 trials reached 80 animals")
    _, mean, *stopped = result.plot(groups=[]).axes[0].lines
    assert mean.get_ydata()[-1] == pytest.approx(whole.mites_end.mean())
    assert [line.get_ydata()[-1] for line in stopped] == [80] * (12 - len(whole))


def test_when_every_trial_stops_nothing_is_averaged():
    result = run({"mites": LOGISTIC}, replicates=3, max_animals=30)
    assert not blocks(result, Table)
    assert "No species died out" not in str(result.report)
    assert "3 of 3 trials reached 30 animals" in result.report.to_html()


def test_extinctions_are_counted_and_dated():
    result = run({"mites": {"count": 2, "mortality": "0.08 / d"}}, replicates=30)
    days = result.census.query("mites == 0").groupby("replicate").time_h.min() / 24
    assert 2 < len(days) < 30
    assert said(result) == [
        f"mites died out in {len(days)} of 30 trials, by the census at {days.min():g} d to "
        f"{days.max():g} d (median {days.median():g} d)."
    ]


def test_an_empty_stage_or_an_absent_group_is_no_extinction():
    larva = {"species": "fly", "count": 5, "matures": {"into": "adult", "rate": "5 / d"}}
    groups = {"larva": larva, "adult": {"species": "fly", "count": 0}, "wasp": {"count": 0}}
    result = run(groups, census_every=None)
    assert said(result) == ["No larva were left in 10 of 10 trials."]
    with pytest.raises(scenarios.ScenarioError, match="Add census_every"):
        result.plot(groups=[])


@pytest.fixture(scope="module")
def pond():
    changes = {"duration": "730 d", "calendar.fishing.harvest": 0.5}
    return scenarios.run(scenarios.load("fish-pond", changes), replicates=2)


def test_births_and_deaths_balance_in_every_trial(pond):
    cages = {cage.label: cage for cage in pond.scenario.treatments}
    for label, rows in pond._tables.stream("trials"):
        for name in cages[label].groups:
            start, *flows, end = flows_of(cages[label], name, rows).values()
            assert (start + sum(flows[:4]) - sum(flows[4:]) == end).all()


def test_the_size_map_holds_every_animal(pond):
    population = pond._populations.every[0]
    table = population_plots.size_table(population, "fish")
    census = pond.census[pond.census.treatment == population.cage.label].groupby("time_h")
    assert table.sum().to_numpy() == pytest.approx(census.young.mean() + census.adult.mean())
    assert pond.report.to_html().count("<img") >= 3


def test_many_treatments_and_groups_are_cut_down_and_it_is_said():
    groups = {f"g{k}": {"count": 30, "mortality": "0.3 / d"} for k in range(8)}
    labels = [{"label": f"$_{k}^", "groups.g0.count": k + 1} for k in range(30)]
    result = run(groups, treatments=labels, replicates=2)
    plots = blocks(result, Plot)
    assert len(plots) == 3
    assert "12 of the 30 treatments are shown. 6 of the 8 groups" in plots[0].caption
    assert len(said(result)) == 10
    assert len(str(result.report).splitlines()) < 50
    figure = result.plot("g7")
    assert figure.get_supxlabel() == "4 of 30 treatments are shown"
    figure.savefig(io.BytesIO())
    with pytest.raises(scenarios.ScenarioError, match="g9"):
        result.plot("g9")


def test_thinning_a_long_series_keeps_its_peaks_and_its_ends():
    y = np.random.default_rng(1).normal(size=200_000)
    x, kept = population_plots._outline(np.arange(len(y)), y)
    assert len(kept) < 1300
    assert (kept.min(), kept.max(), x[0], x[-1]) == (y.min(), y.max(), 0, len(y) - 1)


def test_a_feeding_trial_is_no_population_run(small):
    assert not blocks(scenarios.run(small, replicates=1), object)
    result = scenarios.run(small | {"census_every": "1 h"}, replicates=1)
    assert not result._populations.central
    assert blocks(result, Plot)
    assert not blocks(result, Table)

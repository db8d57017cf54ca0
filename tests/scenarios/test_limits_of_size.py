"""Jobs that are too large end soon, and say why."""

import pytest

import scenarios
from abm._driver import storage
from abm._theory.cost import trial_seconds
from scenarios._format import design

CAGE = {
    "duration": "2 h",
    "replicates": 2,
    "arena": {"size": ["1 m", "1 m"]},
    "groups": {"seed": {"count": 20}},
}
CLUTCH = {"count": 200, "mass": "10 mg", "speed": "1 cm/h", "detection_radius": "1 cm"}
CLUTCH |= {"clumps": {"count": 1, "spread": "2 mm"}}


def cannibals(**feeding):
    links = {"larva": {"larva": {"handling": "1 min", **feeding}}}
    return CAGE | {"groups": {"larva": CLUTCH}, "feeding": links}


def test_a_population_that_fills_the_memory_stops_and_keeps_its_record(monkeypatch):
    monkeypatch.setattr(storage, "_MEMORY", 1e6)
    sowing = {"sowing": {"at": "1 h", "group": "seed", "stock": 100_000}}
    with pytest.warns(Warning, match="when the memory ran out"):
        result = scenarios.run(CAGE | {"calendar": sowing, "census_every": "30 min"}, workers=1)
    assert result.trials["stopped_at_h"].tolist() == [1, 1]
    assert result.trials["seed_end"].between(1000, 3200).all()
    assert result.census["time_h"].max() >= 0.5
    said = " ".join([*result.warnings, str(result)])
    assert "max_animals" not in said
    assert "1,000,000" not in said


def test_any_other_trial_that_fills_the_memory_fails_with_the_cause(monkeypatch):
    monkeypatch.setattr(storage, "_MEMORY", 1e5)
    with pytest.warns(Warning, match=r"out of memory .* pairs in contact"):
        scenarios.run(cannibals(max_mass_ratio=0.5), workers=1)


def test_a_design_of_too_many_parts_is_refused_after_one_cage(monkeypatch):
    built, validate = [], design._validate
    monkeypatch.setattr(design, "_validate", lambda *given: built.append(1) or validate(*given))
    groups = {f"g{k}": {"count": 1} for k in range(400)}
    with pytest.raises(scenarios.ScenarioError, match="over the limit of 500,000 groups"):
        scenarios.load(CAGE | {"groups": groups, "vary": {"groups.g0.count": [*range(2000)]}})
    assert len(built) == 1


def test_the_estimate_knows_that_a_clutch_of_equals_all_meet():
    equals, eaters = (
        trial_seconds(scenarios.load(document).treatments[0])
        for document in (cannibals(max_mass_ratio=0.5), cannibals())
    )
    assert equals > 20 * eaters

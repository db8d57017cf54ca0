"""The designs that a budget allows, and the choice among them."""

import pickle

import pytest
from hypothesis import given, settings, strategies as st

import scenarios
from scenarios._runner.workers import open_workers
from scenarios._studies.design.budget import (
    Budget,
    Builder,
    Candidate,
    Choice,
    Search,
    Step,
    Tried,
    choose,
)
from scenarios._studies.design.experiments import named_curves, plan_analysis
from scenarios._studies.design.findings import Score


def builder(document, budget, pool=None):
    scenario = scenarios.load(document)
    return Builder(scenario, plan_analysis(scenario, None, None, "estimates"), budget, pool)


def test_designs_spend_as_much_of_the_budget_as_whole_replicates_can(cage):
    @settings(max_examples=5, derandomize=True, deadline=None, database=None)
    @given(st.integers(1, 200), st.integers(1, 5000), st.sets(st.integers(1, 300), min_size=2))
    def check(cages, prey, counts):
        making = builder(cage(counts=sorted(counts)), Budget(cages, prey))
        for densities in making.spacings():
            offered, candidate = densities or counts, making.build(Choice(densities))
            replicates = candidate.scenario.replicates if candidate else 1
            assert (replicates + 1) * len(offered) > cages or (replicates + 1) * sum(offered) > prey
            if candidate:
                assert candidate.cages == replicates * len(offered) <= cages
                assert candidate.prey == replicates * sum(offered) <= prey

    check()


def test_replacements_count_as_prey(cage):
    scenario = scenarios.load(cage(counts=(10, 20)), {"groups.prey.replace": True})
    with open_workers(1, None, False) as pool:
        candidate = builder(scenario, Budget(None, 1000), pool).build(Choice())
    # Holling's equation gives 6.7 and 10 kills, so that a replicate takes about 47 prey.
    assert candidate.scenario.replicates in (20, 21, 22)


@pytest.mark.parametrize("arena", [{"diameter": "1 m", "depth": "20 cm"}, {"size": ["1 m", "2 m"]}])
def test_an_arena_is_scaled_by_its_measure(cage, arena):
    making = builder(cage(arena=arena), Budget(60, None))
    one, two = (making.build(Choice(arena=f)).scenario.treatments[0].arena for f in (1, 2))
    assert two.measure / one.measure == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize(
    ("errors", "powers", "chosen"),
    [
        ((0.2, 0.19, 0.3), None, 0),
        ((0.2, 0.15, 0.1), None, 2),
        ((0.1, 0.3, 0.2), (0.5, 0.9, 0.7), 1),
        ((0.3, 0.2, 0.1), (1.0, 1.0, 0.7), 1),
    ],
)
def test_the_first_design_stands_unless_it_is_clearly_beaten(errors, powers, chosen):
    tried = [
        Tried(k, Score(error, 0.01), powers and Score(powers[k], 0.01), 0.0, False)
        for k, error in enumerate(errors)
    ]
    assert choose(tried) is tried[chosen]


@pytest.mark.slow
def test_a_useless_duration_is_replaced(cage):
    """In ten hours every prey is eaten, which says nothing of the rates."""
    document = cage(duration="10 h", counts=(4, 64))
    del document["vary"]
    document["treatments"] = [{"groups.prey.count": n} for n in (4, 16, 48)]
    result = scenarios.design(document, cages=20, duration=["10 h", "1 h"], arena=1, experiments=10)
    budget = result.to_dict()["budget"]
    assert (result.recommended.treatments[0].duration, result.recommended.replicates) == (1, 6)
    assert budget["recommended"]["error"] < 0.5 < budget["as_written"]["error"]
    assert "Other densities were not tried" in budget["notes"][0]
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.to_dict(), str(copy.report)) == (result.to_dict(), str(result.report))
    assert pickle.loads(pickle.dumps(result.report)).title == result.report.title


@pytest.mark.parametrize(
    ("offered", "error", "kept"), [(None, 0.16, True), (None, 0.10, False), ("1 h", 0.16, False)]
)
def test_a_winner_by_luck_gives_way_to_the_scenarios_own_design(cage, offered, error, kept):
    """Unless the user's list of durations left that out."""

    def tried(choice, error):
        candidate = Candidate(choice, scenarios.load(cage()), [], 0)
        return Tried(candidate, Score(error, 0.005), None, 0.0, False)

    lucky = Choice((2, 20), offered)
    screened = [tried(Choice(None, offered), 0.15), tried(lucky, 0.12)]
    search = Search(None, "estimates", None, [Step("", screened, screened[1])])
    search.confirm(tried(lucky, error), tried(Choice(), 0.14))
    assert search.best.candidate.choice == (Choice() if kept else lucky)


def test_every_design_keeps_its_controls_and_pays_for_them():
    making = builder("controls", Budget(120, None))
    for densities in making.spacings():
        candidate = making.build(Choice(densities, "12 h", 2.0))
        (series,) = named_curves(candidate.scenario, "predator", "prey").values()
        assert [cage.groups["prey"].count for cage in series.controls] == candidate.densities
        assert {cage.duration for cage in series.controls} == {12}
        assert (
            candidate.cages == 2 * len(candidate.densities) * candidate.scenario.replicates <= 120
        )

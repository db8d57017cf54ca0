"""How the attack rate in real units changes with the size of the arena, and why."""

import numpy as np
import pytest

import scenarios
from abm.internal import attack_rate
from analysis.internal import Answer
from tests.analysis.test_arenas import RATE, READ, trials

SHORT = {"vary.arena.area": ["2000 cm^2", "20 m^2"], "groups.amphipod.count": 100}
NO_HABITS = {"groups.isopod.keeps_to": None, "groups.amphipod.keeps_to": None}


def answers(result):
    return " ".join(block.text for block in result.report.blocks if isinstance(block, Answer))


def covers(entry, truth):
    return entry["interval"][0] < truth < entry["interval"][1]


@pytest.mark.parametrize("by", [None, "Area (m²)"])
@pytest.mark.parametrize("exponent", [0, -0.4])
def test_a_file_gives_the_exponent_of_size(by, exponent):
    table = trials(7, rate=lambda area: RATE * (area / 0.4) ** exponent)
    result = scenarios.fit(table, "holling2", by=by, area="Area (m²)", **READ)
    (found,) = result.to_dict()["arena_size"]
    assert covers(found["exponent"], exponent)
    assert covers(found["ratio"], 16**exponent)
    verdict = "falls" if exponent else "shows no clear change"
    assert f"{verdict} as the arena grows from 0.1 m² to 1.6 m²" in answers(result)
    pooled_wrongly = any("one rate for all sizes" in text for text in result.warnings)
    assert pooled_wrongly == bool(exponent and not by)
    assert result.comparison.type_tests[0].type != "III"


def test_species_in_arenas_of_their_own_say_nothing_of_size():
    table = trials(7, (0.1, 1.6))
    table["species"] = np.where(table["Area (m²)"] > 1, "crab", "newt")
    result = scenarios.fit(table, "holling2", by="species", area="Area (m²)", **READ)
    assert "arena_size" not in result.to_dict()
    assert "m²/h" in answers(result)


def test_without_walls_a_run_has_the_rate_of_theory_at_every_size():
    scenario = scenarios.load("lab-to-field", SHORT | NO_HABITS | {"arena.walls": "wrap"})
    result = scenarios.run(scenario, workers=1)
    (found,) = result.to_dict()["arena_size"]
    cage = scenario.treatments[0]
    theory = attack_rate(cage, "isopod", "amphipod") * cage.arena.measure
    assert [rate["estimate"] for rate in found["rates"]] == pytest.approx([theory] * 2, rel=0.15)
    assert covers(found["exponent"], 0)
    assert (found["sizes"], found["unit"], found["causes"]) == ([0.2, 20], "m²/h", None)
    assert "shows no clear change as the arena grows from 2000 cm² to 20 m²" in answers(result)


@pytest.mark.slow
def test_keeping_to_walls_is_named_as_the_cause_and_a_bystander_is_not():
    bystander = {"groups.amphipod.mortality": "0.01 / d"}
    result = scenarios.run(scenarios.load("lab-to-field", SHORT | bystander), workers=1)
    (found,) = result.to_dict()["arena_size"]
    assert found["ratio"]["interval"][1] < 0.7
    assert {cause["without"] for cause in found["causes"]} == {
        "walls",
        "keeping to surfaces (isopod)",
        "keeping to surfaces (amphipod)",
    }
    assert "without the walls" in answers(result)
    assert result.report.to_html().count("<figure") >= 1


def test_a_runs_fits_are_in_real_units_and_its_handling_in_the_users():
    values = {"arena.volume": "500 mL", "vary": {"groups.amphipod.count": [3, 10, 30, 90]}}
    values |= {"duration": "6 h", "feeding.isopod.amphipod.handling": "1200 s"}
    result = scenarios.run(
        scenarios.load("lab-to-field", values | NO_HABITS), replicates=4, workers=1
    )
    fit = result.fits[0]
    assert fit.derived["search_rate"]["estimate"] == pytest.approx(fit.estimates["a"] / 2)
    assert " L/h" in answers(result)
    assert f"or {round(3600 * fit.estimates['h'], -1):.0f} s" in answers(result)

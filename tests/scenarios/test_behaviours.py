"""The behaviours as a user meets them: units, columns, fits and words."""

import pytest

import scenarios


@pytest.mark.parametrize("angle", ["90°", "90 °", "90 deg", "90 degrees", "1.5707963267949 rad"])
def test_an_angle_is_read_in_degrees(angle):
    cage = scenarios.load("first-cage", {"groups.predator.detection_angle": angle}).treatments[0]
    assert cage.groups["predator"].detection_angle == 90


@pytest.mark.parametrize(("angle", "cause"), [(90, "no unit"), ("90 %", "not a unit of angle")])
def test_anything_else_is_no_angle(angle, cause):
    with pytest.raises(scenarios.ScenarioError, match=cause):
        scenarios.load("first-cage", {"groups.predator.detection_angle": angle})


def test_a_parasitoid_has_its_own_columns_and_form():
    result = scenarios.run("parasitoid", workers=1)
    trials, (fit,) = result.trials, result.fits
    few = [trials[f"host_with_{n}_by_wasp"] for n in ("1_egg", "2_eggs", "3_eggs", "more_eggs")]
    assert (sum(few) == trials["host_parasitised_by_wasp"]).all()
    assert (sum(n * hosts for n, hosts in enumerate(few, 1)) <= trials["host_eggs_by_wasp"]).all()
    assert "host_eaten_by_wasp" not in trials
    assert (fit.model, fit.warnings) == ("parasitoid", [])
    assert fit.estimates["a"] == pytest.approx(0.02, rel=0.15)  # four standard errors, as below
    assert fit.estimates["h"] == pytest.approx(0.5, rel=0.08)

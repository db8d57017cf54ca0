"""The behaviours as a user meets them: units, columns, fits and words."""

import pytest

import scenarios
from tests.support.sampling import assert_mean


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


def counts(shared, name, column):
    trials = scenarios.run(shared / "behaviour" / f"{name}.toml", workers=1).trials
    return [rows[column] for _, rows in trials.groupby("treatment", sort=False)]


@pytest.mark.slow
def test_the_example_chase_is_decided_by_the_hunters_patience(shared):
    rates = scenarios.run(shared / "behaviour" / "chase.toml", workers=1).rates
    hasty, patient = rates["kills"] / rates["encounters"]
    assert hasty < 0.05 < 0.95 < patient


@pytest.mark.slow
def test_the_example_cone_sweeps_its_chord(shared):
    found = counts(shared, "cone", "fry_eaten_by_fish")
    for kills, share in zip(found, [0.5, 0.5**0.5, 1], strict=True):
        assert_mean(kills, 100 * share, sharper_than=0.07)


@pytest.mark.slow
def test_the_example_wasp_follows_rogers(shared):
    found = counts(shared, "parasitoid", "host_parasitised_by_wasp")
    for hosts, expected in zip(found, [11.6, 41.7, 109.5], strict=True):
        assert_mean(hosts, expected, sharper_than=0.07)

"""Whole populations of agents, against the equations that they were never given."""

import numpy as np
import pytest

import analysis
import scenarios
from tests.support.sampling import Z, standard_error

STAGES = ["prey", "young", "adult"]


def late_counts(result, label, groups=STAGES, day=100):
    """By trial, census and group."""
    census = result.census.query("treatment == @label and time_h >= 24 * @day")
    return np.stack([trial[groups].to_numpy() for _, trial in census.groupby("replicate")])


def block_means(counts, days=50):
    """Stretches several times the 10 to 14 days in which a disturbance fades: near independent."""
    whole = counts[:, : counts.shape[1] // days * days]
    return whole.reshape(-1, days, counts.shape[2]).mean(axis=1)


def errors(blocks):
    return np.array([standard_error(column) for column in blocks.T])


def theory(cage):
    handling = -np.expm1(-0.25 * 0.6) / 0.25
    shared = {"T_n": handling, "T_c": handling, "e_n": 0.4, "e_c": 0.4, "m": 0.25, "mu_A": 0.25}
    a_c, capacity = (
        0.003 * cage.feeding["adult"]["young"].capture,
        cage.groups["prey"].logistic.capacity,
    )
    model = analysis.StageModel(1, r=0.5, K=capacity, a_n=0.0024, a_c=a_c, mu_J=0.1, **shared)
    return model.equilibria().query("kind == 'coexistence'").iloc[0]


@pytest.fixture(scope="module")
def stages():
    return scenarios.run(scenarios.load("cannibal-stages", {"duration": "400 d"}), replicates=2)


@pytest.mark.slow
def test_long_run_means_of_the_example_are_within_five_percent(shared):
    result = scenarios.run(shared / "examples" / "stages.toml")
    blocks = block_means(late_counts(result, "base", ["prey", "juvenile", "adult"]))
    expected = np.array([2212, 386, 580])
    assert (Z * errors(blocks) < 0.05 * expected).all()
    assert blocks.mean(axis=0) == pytest.approx(expected, rel=0.05)


def test_without_cannibalism_it_cycles(stages):
    cycling, steady = (late_counts(stages, label) for label in ("no cannibalism", "cannibalism"))
    equilibrium = theory(stages.scenario.treatments[0])
    assert not equilibrium.stable
    period = 2 * np.pi / abs(equilibrium.eigenvalue_1.imag)
    for wild, calm in zip(cycling[:, :, 0], steady[:, :, 0], strict=True):
        assert wild.std() / wild.mean() > 5 * calm.std() / calm.mean()
        # Noise that only fades has no negative correlation. A cycle has, half a period on.
        half, whole = (
            np.corrcoef(wild[:-lag], wild[lag:])[0, 1] for lag in (round(period / 2), round(period))
        )
        assert half < -0.5 < 0 < whole


def test_with_cannibalism_enrichment_raises_prey_and_predators(stages):
    _, *cages = stages.scenario.treatments
    poor, rich = (block_means(late_counts(stages, cage.label)) for cage in cages)
    rise, error = rich.mean(axis=0) - poor.mean(axis=0), np.hypot(errors(poor), errors(rich))
    assert (rise > Z * error).all()
    low, high = (theory(cage)[["prey", "juveniles", "adults"]].to_numpy(float) for cage in cages)
    assert (abs(rise - (high - low)) < Z * error).all()


def test_the_sea_floor_in_winter_follows_the_field_model():
    """To day 150, before growth makes it slow. Binomial errors overstate those of a type III."""
    result = scenarios.run(scenarios.load("sea-floor", {"duration": "150 d"}), replicates=2)
    model = analysis.FieldModel()
    (cage,) = result.scenario.treatments
    hunters = [group for group in cage.groups.values() if group.species == "Saduria"]
    active = [g.count / (1 + g.rest.rest_time / g.rest.active_time) for g in hunters]
    assert active == pytest.approx(list(model.predators.density_per_m2))
    assert [g.mass.mean for g in hunters] == pytest.approx(list(model.predators.mass_g))
    expected = model.trajectory().query("day == 150").set_index("name").density_per_m2
    for group, name in {"age_1": "1+", "age_2": "2+", "spawners": "spawners"}.items():
        start, left = cage.groups[group].count, expected[name]
        error = np.sqrt(left * (1 - left / start) / 2)
        assert abs(result.trials[f"{group}_end"].mean() - left) < Z * error

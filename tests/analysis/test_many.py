"""Experiments that are fitted together give what each gives alone."""

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis.internal import fit_each, shape_of_each

COLUMNS = {"offered": "offered", "eaten": "eaten", "predators": "predators", "duration": "1 h"}


def experiments(predators, replaced):
    """Ordinary ones, and each that a search must treat apart: at an edge, empty or a row short."""
    rng = np.random.default_rng(1)
    offered = np.tile([2, 5, 12, 30, 80], 6 * len(predators))
    hunters = np.repeat(predators, 30)
    hump = 0.07 * offered / (1 + (offered / 12) ** 2)
    risks = [0.8 / (1 + offered / 15), 0.3 / (1 + offered / 40), hump, 2 * hump, 0.2, 0.005, 0, 1]
    risks += [np.minimum(13 / offered, 1), 0.8 / (1 + offered / 15)]
    tables = []
    for k, risk in enumerate(risks):
        chance = 1 - (1 - risk) ** hunters * (0.95 if 0 in predators and k % 2 else 1)
        eaten = rng.poisson(offered * chance) if replaced else rng.binomial(offered, chance)
        tables.append(pd.DataFrame({"offered": offered, "predators": hunters, "eaten": eaten}))
    return [*tables[:-1], tables[-1][1:]]


def in_one_table(tables):
    """Interleaved, as the rows of a study are."""
    table = pd.concat(tables, keys=range(len(tables))).sort_index(level=1)
    return table.reset_index(drop=True), table.index.get_level_values(0).to_numpy(), len(tables)


@pytest.mark.parametrize(
    ("model", "predators", "replaced"),
    [
        ("rogers", [1], False),
        ("hvh", [1, 3], True),
        pytest.param("flexible", [1], False, marks=pytest.mark.slow),
        pytest.param("hvh", [2], False, marks=pytest.mark.slow),  # which cannot determine m
        pytest.param("rogers", [0, 1], False, marks=pytest.mark.slow),
    ],
)
def test_fits_are_those_of_each_alone(model, predators, replaced):
    tables = experiments(predators, replaced)
    if 0 in predators:  # such fits are integrated numerically, which is slow at the edges
        tables = [tables[k] for k in (0, 1, 4, 6)]
    options = COLUMNS | {"replaced": replaced, "background": 0 in predators, "group": {}}
    table, *numbers = in_one_table(tables)
    together = fit_each(table, model, *numbers, **options)
    for own, found in zip(tables, together, strict=True):
        alone = analysis.fit(own, model, **options)
        assert found.unsupported == alone.unsupported
        assert set(found.warnings) <= set(alone.warnings)
        for name in ("estimates", "se", "interval"):
            values = [list(getattr(fit, name).values()) for fit in (found, alone)]
            np.testing.assert_allclose(*values, rtol=1e-5, atol=1e-9)
    assert len({tuple(fit.unsupported.items()) for fit in together}) >= 3


@pytest.mark.parametrize(("predators", "replaced"), [([1], False), ([1, 3], True)])
def test_types_are_those_of_each_alone(predators, replaced):
    tables = experiments(predators, replaced)
    together = shape_of_each(*in_one_table(tables), **COLUMNS, replaced=replaced)
    for own, found in zip(tables, together, strict=True):
        alone = analysis.type_test(own, **COLUMNS, replaced=replaced)
        assert (found.type, found.degree) == (alone.type, alone.degree)
        assert found.p == pytest.approx(alone.p, rel=1e-5, nan_ok=True)
        assert found.exponent == pytest.approx(alone.exponent, rel=1e-4, abs=1e-7)
    assert {"II", "III", "undetermined"} <= {shape.type for shape in together}


@pytest.mark.slow
@pytest.mark.parametrize("model", ["rogers", "holling3"])
def test_one_start_finds_the_peak_that_all_of_them_find(model):
    """Even where the curve suits the counts badly, which is where a second peak could lie."""
    rng, offered = np.random.default_rng(2), np.tile([2, 5, 12, 30, 80, 200], 8)
    tables = []
    for _ in range(30):
        attack = rng.lognormal(0, 1.3) * (offered / 20) ** rng.choice([-0.5, 0, 1, 2])
        hazard = attack / (1 + attack * offered * rng.lognormal(-3, 1.2))
        eaten = rng.binomial(offered, -np.expm1(-hazard * np.tile(rng.lognormal(0, 0.6, 6), 8)))
        tables.append(pd.DataFrame({"offered": offered, "predators": 1, "eaten": eaten}))
    table, *numbers = in_one_table(tables)
    together = fit_each(table, model, *numbers, **COLUMNS, background=False, group={})
    alone = [analysis.fit(own, model, **COLUMNS).loglik for own in tables]
    assert [fit.loglik for fit in together] == pytest.approx(alone, abs=1e-5)

"""Posteriors, against a grid, and their checks of convergence."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analysis
import scenarios
from analysis._estimators import posterior, sampling
from benchmarks.clusters import reused

from .test_clusters import DAY, risk


def test_the_posterior_is_that_of_a_grid():
    table = reused(np.random.default_rng(1), 0, "binomial", animals=60)
    plain = analysis.fit(table, "rogers", **DAY)
    a, h = (plain.estimates[n] + plain.se[n] * np.linspace(-7, 7, 141) for n in "ah")
    # As sharp as the data, and three errors away, so that both must count.
    low, high = h[100] + np.array([-2, 2]) * plain.se["h"]
    found = analysis.fit(table, "rogers", prior={"h": (low, high)}, **DAY).posterior
    totals = table.groupby("offered").eaten.sum()
    prey = totals.index.to_numpy()
    logs = stats.binom.logpmf(
        totals.to_numpy(), 60 * prey, risk(a[:, None, None], h[:, None], prey)
    )
    prior = stats.lognorm(np.log(high / low) / 3.92, scale=np.sqrt(low * high))
    grid = np.exp(logs.sum(axis=-1) - logs.sum(axis=-1).max()) * prior.pdf(h) / a[:, None]
    for name, values, weights in (("a", a, grid.sum(axis=1)), ("h", h, grid.sum(axis=0))):
        mean = np.average(values, weights=weights)
        sd = np.sqrt(np.average((values - mean) ** 2, weights=weights))
        # The fitted dispersion has an error of 7%, and the draws' mean one of 0.02 SD.
        assert found.draws[name].mean() == pytest.approx(mean, abs=0.25 * sd)
        assert found.draws[name].std() == pytest.approx(sd, rel=0.12)
    assert found.converged
    assert not found.priors["a"]["given"]


@pytest.mark.parametrize(
    ("counts", "cv", "random"),
    [("agents", 0, None), ("beta-binomial", 0, None), ("agents", 0.3, "animal")],
)
def test_a_vague_prior_gives_the_usual_intervals(counts, cv, random):
    table = reused(np.random.default_rng(2), cv, counts)
    fit = analysis.fit(table, "rogers", prior="h=0.005..50", random=random, **DAY)
    for name in "ah":
        ends = fit.interval[name]
        assert fit.posterior.interval[name] == pytest.approx(ends, abs=0.1 * np.ptp(ends))
    assert pickle.loads(pickle.dumps(fit)).posterior.median == fit.posterior.median


def test_chains_that_have_not_mixed_fail_the_checks(monkeypatch):
    rng = np.random.default_rng(3)
    noise = rng.normal(size=(16, 250))
    assert sampling.rhat(noise) < 1.01 < sampling.rhat(noise + (np.arange(16) < 4)[:, None])
    assert (
        sampling.effective_size(noise.cumsum(axis=1)) < 100 < 3000 < sampling.effective_size(noise)
    )

    def stuck(_, shape, *__):
        return 0.5 + rng.normal(0, 0.001, shape).cumsum(axis=1)

    monkeypatch.setattr(posterior, "chains", stuck)
    fit = analysis.fit(reused(rng, 0, "binomial"), "rogers", prior="h=0.1..2", **DAY)
    assert not fit.posterior.converged
    assert any("have not converged" in warning for warning in fit.warnings)


def test_the_folder_has_the_draws_and_a_conflict_is_named(tmp_path):
    table = reused(np.random.default_rng(4), 0, "binomial").drop(columns="animal")
    result = scenarios.fit(table, "rogers", prior=["h=20..40"], out=tmp_path, **DAY)
    draws = json.loads((tmp_path / "posterior.json").read_text())["posterior"]
    assert np.array_equal(draws["h"], result.fits[0].posterior.draws["h"])
    assert any("do not overlap" in warning for warning in result.fits[0].warnings)


@pytest.mark.parametrize("prior", ["h", "h=2..1", "h=1", "h=-1..2", "z=1..2", "h=0..inf", 3])
def test_bad_priors_are_refused(prior):
    table = pd.DataFrame({"offered": [5, 10, 20, 40, 80], "eaten": [4, 7, 11, 15, 17]})
    with pytest.raises(analysis.DataError, match="`prior`"):
        analysis.fit(table, "rogers", prior=prior, **DAY)

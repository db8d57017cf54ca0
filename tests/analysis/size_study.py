"""How often the tests find an effect that is not there, in simulated experiments of 60 cages.

python -m tests.analysis.size_study [EXPERIMENTS]
"""

import sys

import numpy as np
import pandas as pd

import analysis
from tests.analysis import plain
from tests.analysis.interval_study import CAGE, DENSITIES, Study

_TABLE = plain.design(DENSITIES, replicates=10)
_FLAT = {"a": 0.02, "h": 0.0}


def group_errors(counts, experiments, seed=1):
    """The share of experiments in which two like groups of 30 cages seem to differ."""
    study, rng = Study(counts, _TABLE, CAGE), np.random.default_rng(seed)
    mean, table = study.means(), _TABLE.assign(half=np.arange(60) // 30)
    tables = (table.assign(eaten=study.draw(rng, mean)) for _ in range(experiments))
    tests = (analysis.group_test(t, "rogers", "half", **plain.COLUMNS) for t in tables)
    return (pd.DataFrame([test.p for test in tests]) < 0.05).mean()


def type_errors(counts, replaced, experiments, seed=1):
    """The same for Juliano's polynomials, when each prey's risk is the same at every density."""
    study, rng = Study(counts, _TABLE, _FLAT, replaced), np.random.default_rng(seed)
    mean = study.means()
    tables = (_TABLE.assign(eaten=study.draw(rng, mean)) for _ in range(experiments))
    tests = [analysis.type_test(t, replaced=replaced, **plain.COLUMNS) for t in tables]
    found = [
        (t.p < 0.05, t.terms[1][0]["p"] < 0.05, *(t.polynomial_type == k for k in ("II", "III")))
        for t in tests
    ]
    return pd.DataFrame(found, columns=["p", "slope", "II", "III"]).mean()


def _show(name, shares):
    print(f"{name:36}", *(f"{key} {100 * share:.1f}" for key, share in shares.items()), flush=True)


if __name__ == "__main__":
    experiments = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    for counts in ("binomial", "beta-binomial"):
        _show(f"type, {counts}", type_errors(counts, False, experiments))
    for counts in ("regular", "negative binomial"):
        _show(f"type, replaced, {counts}", type_errors(counts, True, experiments))
    for counts in ("cage", "beta-binomial"):
        _show(f"groups, {counts}", group_errors(counts, experiments))

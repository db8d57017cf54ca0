"""Coverage and false alarms where rows share an animal or a cage.

python -m benchmarks.clusters unlike|alike|cages EXPERIMENTS

The trials come from a plain predator that searches and handles, written here, or are drawn about
Rogers' curve. Either way the fit sees only the table.
"""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import wrightomega

import analysis

A, H, HOURS = 0.1, 0.5, 24.0
DENSITIES = (5, 10, 20, 40, 80, 160)


def lognormal(rng: np.random.Generator, mean: float, cv: float, size: int) -> np.ndarray:
    variance = np.log1p(cv**2)
    return mean * np.exp(rng.normal(-variance / 2, np.sqrt(variance), size))


def kill_times(rng: np.random.Generator, a: float, h: float, prey: int, cv_h: float) -> np.ndarray:
    """One predator's kills. Each handling time is drawn afresh, with this CV."""
    handling = lognormal(rng, h, cv_h, prey)
    searches = rng.exponential(1 / (a * np.arange(prey, 0, -1)))
    times = np.cumsum(searches + handling) - handling
    return times[times < HOURS]


def reused(rng: np.random.Generator, cv: float, counts: str, animals: int = 8) -> pd.DataFrame:
    """Each animal at each density. `counts` is "agents", "binomial" or "beta-binomial"."""
    animal, prey = np.repeat(np.arange(animals), len(DENSITIES)), np.tile(DENSITIES, animals)
    a, h = lognormal(rng, A, cv, animals)[animal], lognormal(rng, H, cv, animals)[animal]
    b = a * h * prey
    risk = 1 - wrightomega(np.log(b) + b - a * HOURS) / b
    if counts == "agents":
        eaten = np.array([kill_times(rng, *each, 0).size for each in zip(a, h, prey, strict=True)])
    else:
        if counts == "beta-binomial":
            risk = rng.beta(19 * risk, 19 * (1 - risk) + 1e-9)
        eaten = rng.binomial(prey, risk)
    return pd.DataFrame({"animal": animal, "offered": prey, "eaten": eaten})


def timed(rng: np.random.Generator, cv_h: float, cages: int = 18) -> pd.DataFrame:
    """A row for each kill, and one with no time for a cage that had none."""
    rows = [
        (cage, prey, time)
        for cage, prey in enumerate(np.resize(DENSITIES, cages))
        for time in kill_times(rng, A, H, prey, cv_h).tolist() or [np.nan]
    ]
    return pd.DataFrame(rows, columns=["cage", "offered", "kill_time"])


def counted(rng: np.random.Generator, cv: float, cages: int = 18) -> pd.DataFrame:
    """The kills so far, every six hours. Each cage has its own predator."""
    a, h, rows = lognormal(rng, A, cv, cages), lognormal(rng, H, cv, cages), []
    for cage, prey in enumerate(np.resize(DENSITIES, cages)):
        times = kill_times(rng, a[cage], h[cage], prey, 0)
        rows += [(cage, prey, hour, (times <= hour).sum()) for hour in (6, 12, 18, 24)]
    return pd.DataFrame(rows, columns=["cage", "offered", "hours", "eaten"])


def _coverage(fits: list[analysis.Fit], truth: dict[str, float]) -> list[str]:
    shares = [
        np.mean([fit.interval[name][0] <= value <= fit.interval[name][1] for fit in fits])
        for name, value in truth.items()
    ]
    biases = [np.median([fit.estimates[n] for fit in fits]) / truth[n] - 1 for n in "ah"]
    return [", ".join(f"{x:.1%}" for x in shares), ", ".join(f"{x:+.1%}" for x in biases)]


def _random_row(rng: np.random.Generator, experiments: int, counts: str, cv: float) -> list[str]:
    """Each experiment has two like groups of eight animals."""
    tests = []
    for _ in range(experiments):
        table = pd.concat([reused(rng, cv, counts).assign(group=k) for k in (0, 1)])
        table["animal"] += 8 * table["group"]
        tests.append(
            analysis.group_test(table, "rogers", "group", random="animal", duration="24 h")
        )
    truth = {"a": A, "h": H, "cv_a": cv, "cv_h": cv}
    covered = _coverage([fit for test in tests for fit in test.fits], truth)
    alarms = [np.mean([test.p[name] < 0.05 for test in tests]) for name in ("a", "h", "all")]
    return [f"`random`: {counts}, CV {cv}", *covered, ", ".join(f"{x:.1%}" for x in alarms)]


def _rows(part: str, experiments: int) -> Iterator[list[str]]:
    rng = np.random.default_rng(2026)
    if part != "cages":
        for counts in ("agents", "beta-binomial"):
            yield _random_row(rng, experiments, counts, {"unlike": 0.3, "alike": 0}[part])
        return
    for title, make, cv, options in (
        ("`cage`: like predators", counted, 0, {}),
        ("`kill_times`: meals with CV 0.5", timed, 0.5, {"duration": "24 h"}),
        ("`cage`: CV 0.3", counted, 0.3, {}),
        ("`cage` and `random`: CV 0.3", counted, 0.3, {"random": "cage"}),
    ):
        tables = (make(rng, cv) for _ in range(experiments))
        fits = [analysis.fit(table, "rogers", cage="cage", **options) for table in tables]
        yield [title, *_coverage(fits, {"a": A, "h": H}), ""]


if __name__ == "__main__":
    print("| Trials | Coverage | Median bias | False alarms |\n|---|---|---|---|")
    for row in _rows(sys.argv[1], int(sys.argv[2])):
        print(f"| {' | '.join(row)} |", flush=True)

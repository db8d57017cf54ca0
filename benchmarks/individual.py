"""The individual model against the engine, against known truth, and on real curves.

python -m benchmarks.individual engine
python -m benchmarks.individual coverage [EXPERIMENTS]
python -m benchmarks.individual real FOLDER
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import analysis
from analysis._data.tables.cells import Design, collapse
from analysis._data.tables.trials import read_trials
from analysis._estimators.individual import held_out
from analysis._estimators.optimise import maximise, with_best_scatter
from analysis._models.catalogue import FORMS
from analysis._models.kills import FINE, Counts
from analysis._models.likelihoods import find_likelihood, likelihood_for
from analysis._models.problem import Problem

_FOLDS = 5
_ONE_PREY = {"offered": "N0", "eaten": "NE", "duration": "Time"}
_NOVAK = {"offered": "Nprey", "eaten": "Nconsumed", "predators": "Npredator", "duration": "Time"}


def real_curves(folder: Path) -> Iterator[tuple[str, pd.DataFrame, bool]]:
    """The one-predator, one-prey trials of each file, and whether its prey were replaced."""

    def read(
        name: str, columns: dict[str, str], by: tuple[str, ...] = (), replaced: bool = False
    ) -> Iterator[tuple[str, pd.DataFrame, bool]]:
        table = pd.read_csv(folder / f"{name}.csv")
        table = table.assign(**{role: table[column] for role, column in columns.items()})
        table = table.assign(**{c: 1 for c in ("predators", "duration") if c not in table})
        table = table.query("predators == 1 and offered > 0")
        table = table if replaced else table.query("eaten <= offered")
        for label, part in table.groupby(list(by)) if by else [((), table)]:
            part = part[["offered", "eaten", "duration"]].dropna()
            if len(part) >= 10 and part.offered.nunique() >= 3:
                yield ", ".join([name, *map(str, label)]), part, replaced

    yield from read("gammarus", {"offered": "density"}, ("spp",))
    yield from read("bythotrephes", {"offered": "density"})
    yield from read("archer-2019", _ONE_PREY | {"predators": "P0"}, ("Predator", "Setting"))
    yield from read("schroeder-2016", _ONE_PREY)
    for name in ("hossie-2016", "lang-2012", "kratina-2009", "jones-1988", "mertz-1968"):
        yield from read(name, _NOVAK)
    for name in ("medoc-2013", "mills-2004"):
        yield from read(name, _NOVAK, replaced=True)
    yield from read("papanikolaou-2021", {"duration": "duration_h"})
    for name, start, kills, classes, replaced in (
        ("colton-1987", "N0", "NE", "12", False),
        ("lester-2002", "offered_", "eaten_", "ab", True),
        ("long-2012", "offered_", "eaten_", "ab", False),
    ):
        for one, other in (classes, classes[::-1]):
            columns = {"offered": start + one, "eaten": kills + one, "other": start + other}
            alone = f"{start}{other} == 0"
            for _, part, _ in read(name, columns, replaced=replaced):
                kept = pd.read_csv(folder / f"{name}.csv").query(alone).index
                if len(part := part[part.index.isin(kept)]) >= 10:
                    yield f"{name}, prey {one} alone", part, replaced
    yield from read("cuthbert-2020", _ONE_PREY, ("Predator", "PredSize", "PreySize"))


def _held_out(table: pd.DataFrame, replaced: bool) -> float:
    """The log-probability of held-out counts under the individual model, less the rival's."""
    table = table.sample(frac=1, random_state=1).sort_values("offered", kind="stable")
    fold, gain = np.arange(len(table)) % _FOLDS, 0.0
    trials = read_trials(table, {"replaced": replaced})
    exact, usual = (replace(FORMS[n], depletes=not replaced) for n in ("individual", "rogers"))
    scatter = find_likelihood("negative-binomial" if replaced else "beta-binomial")
    for k in range(_FOLDS):
        known, new = trials.take(fold != k), trials.take(fold == k)
        problem = Problem.of(usual, scatter, collapse(known))
        problem, point, _ = with_best_scatter(problem, maximise(problem)[0])
        eta = problem.predictor(point, Design(new.offered, new.predators, new.duration))
        rival = problem.likelihood.kernel(eta, new.offered, new.eaten)[0]
        rival += scatter.constant(new.offered, new.eaten)
        own = held_out(exact, likelihood_for(None, replaced), known, new)
        # One count that a model holds impossible would otherwise decide everything.
        scores = np.maximum([own, rival], np.log(1e-6))
        gain += (scores[0] - scores[1]).sum()
    return gain


def real(folder: str) -> None:
    """Print a Markdown table. Both gains are on the scale of AIC, and above 0 for `individual`."""
    print("| Curve | Trials | AIC, individual | AIC, rival | Gain in AIC | Gain when held out |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, table, replaced in real_curves(Path(folder)):
        found = analysis.fit(table, "individual", replaced=replaced).to_dict()
        own, rival = found["aic"], found["compared_with"]["aic"]
        print(
            f"| {name} | {len(table)} | {own:.1f} | {rival:.1f} | {rival - own:+.1f} "
            f"| {2 * _held_out(table, replaced):+.1f} |",
            flush=True,
        )


def _engine_trials(
    densities: list[int], replicates: int, a: float, h: float, cv: float, replaced: bool = False
) -> pd.DataFrame:
    """One hour in a well-mixed square metre, where a = 2rv."""
    import scenarios

    radius = 0.0005
    predator = {"count": 1, "detection_radius": f"{radius} m", "run_time": f"{radius / a} h"}
    document = {
        "duration": "1 h",
        "replicates": replicates,
        "arena": {"size": ["1 m", "1 m"], "walls": "wrap"},
        "groups": {
            "predator": predator | {"speed": {"value": f"{a / 2 / radius} m/h", "cv": cv}},
            "prey": {"speed": "0 m/h", "replace": replaced},
        },
        "feeding": {"predator": {"prey": {"handling": {"value": f"{h} h", "cv": cv}}}},
        "vary": {"groups.prey.count": densities},
    }
    return scenarios.run(scenarios.load(document), workers=1).trials


def engine() -> None:
    """Print the estimates from short trials, and how the probabilities match long ones."""
    trials = _engine_trials([2, 4, 8, 16, 32, 64], 1000, 1.0, 0.3, 0.3)
    for model in ("individual", "rogers"):
        print(model, analysis.fit(trials, model).rows(), flush=True)
    for prey, a, h, replaced in (
        (16, 1.0, 0.3, False),
        (1500, 3.0, 8e-4, False),
        (500, 6.0, 7e-4, True),
    ):
        kills = _engine_trials([prey], 1000, a, h, 0.3, replaced).prey_eaten_by_predator
        counts, sd = np.arange((4000 if replaced else prey) + 1), np.sqrt(np.log1p(0.3**2))
        cell = np.array([[prey], [1.0], [1.0]])
        rates = np.array([[np.log(a) - sd**2 / 2], [np.log(h) - sd**2 / 2], [sd], [sd]])
        every = Counts(*cell, np.zeros_like(counts), counts.astype(float), replaced)
        below = np.exp(every.log_probabilities(rates, FINE)[0]).cumsum()
        gap = abs(below - np.searchsorted(np.sort(kills), counts, "right") / len(kills)).max()
        print(f"{prey} prey: mean {kills.mean():.1f}, sum {below[-1]:.6f}, largest gap {gap:.3f}")


def coverage(experiments: str = "200") -> None:
    """Print the share of intervals that hold the truth, for 60 cages from the engine."""
    count, truth = int(experiments), {"a": 1.0, "h": 0.3, "cv_a": 0.3, "cv_h": 0.3}
    trials = _engine_trials([2, 4, 8, 16, 32, 64], 10 * count, 1.0, 0.3, 0.3)
    covered = []
    for _, part in trials.groupby(trials.replicate % count):
        ends = analysis.fit(part, "individual").interval
        covered.append([ends[name][0] <= truth[name] <= ends[name][1] for name in truth])
        if len(covered) % 20 == 0:
            print(
                len(covered),
                dict(zip(truth, np.mean(covered, axis=0).round(3).tolist(), strict=True)),
                flush=True,
            )


if __name__ == "__main__":
    {"engine": engine, "coverage": coverage, "real": real}[sys.argv[1]](*sys.argv[2:])

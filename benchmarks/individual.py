"""The individual model against the engine, against known truth, and on real curves.

python -m benchmarks.individual engine
python -m benchmarks.individual coverage [EXPERIMENTS]
python -m benchmarks.individual real FOLDER
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import analysis
from analysis._data.tables.cells import collapse
from analysis._estimators.individual import log_probabilities
from analysis._models.likelihoods import find_likelihood

_FOLDS = 5
_ONE_PREY = {"offered": "N0", "eaten": "NE", "duration": "Time"}
_NOVAK = {"offered": "Nprey", "eaten": "Nconsumed", "predators": "Npredator", "duration": "Time"}


def real_curves(folder: Path) -> Iterator[tuple[str, pd.DataFrame, bool]]:
    """The one-predator, one-prey trials of each file, and whether its prey were replaced."""

    def read(name: str, columns: dict[str, str], by: tuple[str, ...] = (), replaced: bool = False):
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
    name = "negative-binomial" if replaced else "beta-binomial"
    for k in range(_FOLDS):
        known, new = table[fold != k], table[fold == k]
        exact = analysis.fit(known, "individual", replaced=replaced)._found.curve
        usual = analysis.fit(known, "rogers", likelihood=name, replaced=replaced)._found.curve
        cells = collapse(analysis.fit(new.assign(eaten=0), "linear", replaced=replaced)._trials)
        design, eaten = cells.design.take(cells.of_trial), new.eaten.to_numpy(float)
        likelihood = usual.problem.likelihood
        rival = likelihood.kernel(
            usual.problem.predictor(usual.point, design), design.offered, eaten
        )
        rival = rival[0] + find_likelihood(name).constant(design.offered, eaten)
        # One count that a model holds impossible would otherwise decide everything.
        scores = np.maximum([log_probabilities(exact, design, eaten), rival], np.log(1e-6))
        gain += (scores[0] - scores[1]).sum()
    return gain


def real(folder: str, folds: str = "folds") -> None:
    print("| Curve | Trials | AIC, individual | AIC, rival | Gain in AIC | Gain when held out |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, table, replaced in real_curves(Path(folder)):
        found = analysis.fit(table, "individual", replaced=replaced).to_dict()
        own, rival = found["aic"], found["compared_with"]["aic"]
        held_out = 2 * _held_out(table, replaced) if folds == "folds" else np.nan
        print(
            f"| {name} | {len(table)} | {own:.1f} | {rival:.1f} | {rival - own:+.1f} "
            f"| {held_out:+.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    {"real": real}[sys.argv[1]](*sys.argv[2:])

"""Coverage and false alarms of fits to means, to prey that grow, and to one density.

python -m tests.analysis.summary_study means|growth|shares [EXPERIMENTS]
"""

import sys

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

import analysis
from analysis._comparison.shares import find_shares
from tests.analysis import plain

DENSITIES = (5, 10, 20, 40, 80, 160)
FEEDING = {"a": 0.04, "h": 0.5}


def reduced(table, keys=("N", "P", "duration_h"), eaten="eaten"):
    """A row per treatment, as a paper would give it."""
    kills = table.groupby(list(keys))[eaten]
    return kills.agg(**{eaten: "mean"}, se="sem", n="size").reset_index()


def held(fit, truth):
    return [
        fit.interval[name][0] <= value <= fit.interval[name][1] for name, value in truth.items()
    ]


def means_experiment(rng, counts, replicates, places, missing=False):
    """Whether a and h were covered, and the widths of their intervals over the raw trials'."""
    table, replaced = plain.design(DENSITIES, replicates=replicates), counts == "replaced"
    mean = plain.means(table, **FEEDING, replaced=replaced)
    if counts == "cage":
        table["eaten"] = plain.cage_kills(rng, table, **FEEDING)
    elif replaced:
        table["eaten"] = plain.negative_binomial(rng, mean, 10)
    else:
        table["eaten"] = plain.beta_binomial(rng, table.N, mean, 0.05)
    summary = reduced(table).round({"eaten": places, "se": max(places, 1)})
    if missing:
        summary.loc[rng.choice(len(summary), 2, replace=False), "se"] = np.nan
    raw, fit = (
        analysis.fit(each, "rogers", replaced=replaced, **plain.COLUMNS)
        for each in (table, summary)
    )
    ratios = [np.ptp(fit.interval[name]) / np.ptp(raw.interval[name]) for name in FEEDING]
    return [*held(fit, FEEDING), *ratios]


def left_by_equation(table, a, h, r, K=np.inf, q=0):  # noqa: N803
    def pace(_, log):
        prey = np.exp(log)
        attack = a * prey**q
        return r * (1 - prey / K) - table.P.to_numpy() * attack / (1 + attack * h * prey)

    start, hours = np.log(table.N.to_numpy(float)), table.duration_h[0]
    return np.exp(solve_ivp(pace, (0, hours), start, rtol=1e-10, atol=1e-10).y[:, -1])


def left_by_events(rng, table, a, h, r, K=np.inf):  # noqa: N803
    """Births, deaths by crowding, and kills, one at a time (Gillespie's method)."""
    prey, time = table.N.to_numpy(float), np.zeros(len(table))
    while True:
        births = r * prey
        total = births * (1 + prey / K) + table.P.to_numpy() * a * prey / (1 + a * h * prey)
        time += rng.exponential(size=prey.size) / np.maximum(total, 1e-12)
        going = time < table.duration_h.to_numpy()
        if not going.any():
            return prey
        prey = prey + going * np.where(rng.random(prey.size) * total < births, 1, -1)


def growth_experiment(rng, truth, counts):
    table = plain.design([4 * n for n in DENSITIES], (0, 1), replicates=4)
    if counts:
        table["left"] = left_by_events(rng, table, **truth)
    else:
        table["left"] = left_by_equation(table, **truth) * rng.lognormal(0, 0.1, len(table))
    fit = analysis.fit(table, "rogers", offered="N", predators="P", growth=True)
    fit.interval.setdefault("K", (np.inf, np.inf))
    covered = held(fit, {"K": np.inf} | truth)
    return [*covered[1:], covered[0], *(fit.estimates[name] / truth[name] for name in "ah")]


def share_experiment(rng, clearance, n, rho=0.1, deaths=0.0, predators=(1,), replaced=False):
    """Whether the first of three equal groups was covered, and whether they were said to differ."""
    numbers = (0, *predators) if deaths else predators
    one = plain.design([20], numbers, replicates=n)
    table = pd.concat([one.assign(kind=kind) for kind in "ABC"], ignore_index=True)
    hazard = (clearance * table.P + deaths) * table.duration_h
    if replaced:
        table["eaten"] = plain.negative_binomial(rng, table.N * hazard, 1 / rho)
    else:
        table["eaten"] = plain.beta_binomial(rng, table.N, table.N * -np.expm1(-hazard), rho)
    fits = [
        analysis.fit(rows, "linear", replaced=replaced, **plain.COLUMNS)._found
        for _, rows in table.groupby("kind")
    ]
    found = find_shares([{}] * len(fits), fits)
    covered = [group.clearance.low <= clearance <= group.clearance.high for group in found.groups]
    return [np.mean(covered), found.differ]


GROWING = {"a": 0.04, "h": 0.15, "r": 0.02}
STUDIES = {
    "means": (
        means_experiment,
        {
            "cage, n = 5, two decimals": ("cage", 5, 2),
            "beta-binomial, n = 4, one decimal": ("beta", 4, 1),
            "beta-binomial, n = 10, whole numbers": ("beta", 10, 0),
            "beta-binomial, n = 6, two errors missing": ("beta", 6, 2, True),
            "replaced, negative binomial, n = 6": ("replaced", 6, 2),
        },
    ),
    "growth": (
        growth_experiment,
        {
            "densities, exponential": (GROWING, False),
            "densities, K = 500": (GROWING | {"K": 500}, False),
            "densities, K = 4,000": (GROWING | {"K": 4000}, False),
            "counts, K = 500": (GROWING | {"K": 500}, True),
        },
    ),
    "shares": (
        share_experiment,
        {
            "38% eaten, n = 5": (0.02, 5),
            "5% eaten, n = 6": (0.002, 6, 0.03),
            "91% eaten, n = 8": (0.1, 8),
            "deaths in controls, n = 6": (0.02, 6, 0.05, 0.005),
            "replaced, 1 or 3 predators, n = 8": (0.02, 4, 0.2, 0.0, (1, 3), True),
        },
    ),
}


def main(study, experiments="300"):
    experiment, cases = STUDIES[study]
    for k, (name, arguments) in enumerate(cases.items()):
        rng = np.random.default_rng(k)
        found = np.array([experiment(rng, *arguments) for _ in range(int(experiments))], float)
        shares = np.all(found <= 1, axis=0)
        summary = np.where(shares, 100 * found.mean(axis=0), np.nanmedian(found, axis=0))
        print(f"| {name} | {' | '.join(f'{value:.3g}' for value in summary)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

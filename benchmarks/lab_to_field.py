"""The figures of docs/lab-to-field.md: python -m benchmarks.lab_to_field [walls|sizes]

`walls` sets an aquarium beside the same ground without walls. `sizes` counts how often arenas of
different sizes are told apart when the animals are the same.
"""

import math
import sys
from typing import Any

import numpy as np
import pandas as pd

import analysis
import scenarios
from abm.internal import simulate
from scenarios._runner.batches import ratio, ratio_sums

AREA, PERIMETER = 0.2, 1.8  # m² and m, of an aquarium of 50 × 40 cm
SPEEDS = {"isopod": 5.5, "amphipod": 0.5}  # m/h
SHARES = [(0, 0), (0.9, 0), (0.5, 0.5), (0.9, 0.9), (0.99, 0.99)]  # of the time, at the walls
REPLICATES = 150
SEARCH_IMAGE = "14.1 s"  # that of the isopod of 1.6 g in aljetlawi-2004


def _rate(values: dict[str, Any]) -> tuple[float, float]:
    """The measured attack rate, and its relative error."""
    base = {"vary": None, "arena.size": ["50 cm", "40 cm"], "groups.amphipod.count": 60}
    cage = scenarios.load("lab-to-field", base | values).treatments[0]
    outcome, link = simulate(cage, 1, range(1, REPLICATES + 1)), ("isopod", "amphipod")
    rate, se = ratio(ratio_sums(outcome.kills[link], outcome.pair_hours[link]))
    return rate, se / rate


def _stays(shares: tuple[float, float]) -> dict[str, Any]:
    """A stay τ gives the share τ / (τ + πA / Lv)."""
    free = {name: math.pi * AREA / (PERIMETER * speed) for name, speed in SPEEDS.items()}
    return {
        f"groups.{name}.keeps_to": {"walls": f"{free[name] * share / (1 - share)} h"}
        if share
        else None
        for name, share in zip(SPEEDS, shares, strict=True)
    }


def walls() -> None:
    kinds = [
        {"groups.isopod.detection_radius": radius} | image
        for image in ({}, {"feeding.isopod.amphipod.search_image": SEARCH_IMAGE})
        for radius in ("2 mm", "1 cm")
    ]
    fields = [_rate(kind | _stays((0, 0)) | {"arena.walls": "wrap"}) for kind in kinds]
    print("| Isopod | Amphipod | 2 mm | 1 cm | 2 mm, search image | 1 cm, search image |")
    print("|--:|--:|--:|--:|--:|--:|")
    for shares in SHARES:
        cells = [f"{share:.0%}" for share in shares]
        for kind, (field, field_error) in zip(kinds, fields, strict=True):
            lab, error = _rate(kind | _stays(shares))
            cells.append(f"{lab / field:.3g} ± {100 * math.hypot(error, field_error):.0f}%")
        print(f"| {' | '.join(cells)} |", flush=True)


def sizes(experiments: int = 200) -> None:
    """Binomial kills by Rogers' equation, with one search rate in arenas of 0.1 to 1.6 m²."""
    from scipy.special import wrightomega

    rows = [(area, prey) for area in (0.1, 0.4, 1.6) for prey in (4, 8, 16, 32, 64, 128)] * 4
    area, prey = np.array(rows).T
    a, h, hours = 0.02 / area, 0.5, 12
    left = wrightomega(np.log(a * h * prey) + a * (h * prey - hours)).real / (a * h)
    rng, read = np.random.default_rng(1), {"duration": "12 h", "area": "area_m2"}
    found = []
    for _ in range(experiments):
        eaten = rng.binomial(prey.astype(int), 1 - left / prey)
        table = pd.DataFrame({"area_m2": area, "offered": prey, "eaten": eaten})
        apart = scenarios.fit(table, "rogers", by="area_m2", **read)
        pooled = scenarios.fit(table, "rogers", **read)
        low, high = pooled.fits[0].derived["search_rate"]["interval"]
        per_arena = analysis.group_test(table, "rogers", "area_m2", duration="12 h")
        found.append(
            {
                "Groups differ in a, per arena": per_arena.p["a"] < 0.05,
                "Groups differ in a, in m²/h": apart.to_dict()["group_test"]["p"]["a"] < 0.05,
                "An effect of size, from fits apart": apart._size_effects[0].sign != 0,
                "An effect of size, from one fit": pooled._size_effects[0].sign != 0,
                "The interval of one fit misses the search rate": not low < 0.02 < high,
            }
        )
    print(f"| Verdict | Share of {experiments} experiments |\n|---|--:|")
    for verdict, share in pd.DataFrame(found).mean().items():
        print(f"| {verdict} | {share:.1%} |")


if __name__ == "__main__":
    for name in sys.argv[1:] or ["walls", "sizes"]:
        {"walls": walls, "sizes": sizes}[name]()

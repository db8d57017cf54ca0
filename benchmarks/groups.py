"""What ten times the groups cost, each of a fixed size: `python -m benchmarks.groups`."""

import statistics
import time
from typing import Any

from abm import Cage
from abm._driver.engine import simulate

_HUNTER = {"count": 1, "speed": 2.0, "run_time": 0.5, "detection_radius": 0.01}
_PREY = {"count": 10, "speed": 0.5, "run_time": 0.5}
_EATS = {"handling": 0.25}
_FEW, _TRIALS, _ROUNDS = 25, 10, 5  # a cage holds up to 500 groups


def _webs(count: int) -> dict[str, tuple[dict[str, Any], dict[str, Any]]]:
    """The groups and the feeding of each."""
    hunters = {f"hunter{k}": _HUNTER for k in range(count)}
    prey = {f"prey{k}": _PREY for k in range(count)}
    breeds = {"count": 10, "mortality": 0.5, "logistic": {"rate": 2.0, "capacity": 20}}
    return {
        "that only wander": (prey, {}),
        "that breed and die": (dict.fromkeys(prey, breeds), {}),
        "in pairs of a hunter and its prey": (
            hunters | prey,
            {hunter: {eaten: _EATS} for hunter, eaten in zip(hunters, prey, strict=True)},
        ),
        "all eaten by one hunter": (prey | {"one": _HUNTER}, {"one": dict.fromkeys(prey, _EATS)}),
        "all hunting one prey": (
            hunters | {"one": _PREY | {"count": 100, "replace": True}},
            {hunter: {"one": _EATS} for hunter in hunters},
        ),
    }


def _seconds(groups: dict[str, Any], feeding: dict[str, Any], seed: int) -> float:
    """To check the cage, build it and play its trials."""
    start = time.process_time()
    cage = Cage(duration=24.0, arena={"size": [1.0, 1.0]}, groups=groups, feeding=feeding)
    simulate(cage, seed, range(1, _TRIALS + 1))
    return time.process_time() - start


def growth() -> None:
    print(f"| Groups | {10 * _FEW} of them, over {_FEW} |\n|---|--:|")
    for (name, few), many in zip(_webs(_FEW).items(), _webs(10 * _FEW).values(), strict=True):
        _seconds(*few, 0)
        ratios = [_seconds(*many, seed) / _seconds(*few, seed) for seed in range(_ROUNDS)]
        print(f"| {name} | {statistics.median(ratios):.1f} |", flush=True)


if __name__ == "__main__":
    growth()

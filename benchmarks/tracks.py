"""How near `tracks` comes to known movement: `python -m benchmarks.tracks [FILMS]`."""

import sys
from typing import Any

import numpy as np

from analysis.internal import TrackOptions, measure_movement, read_tracks
from tests.support.walker import from_engine, walk

ANIMALS, SECONDS = 20, 240
WALKERS: dict[str, dict[str, Any]] = {
    "Box": {},
    "Disc of 9 cm, 20% of frames lost": {"arena": "disc", "width": 90, "lost": 0.2},
    "No walls, 3 mm/s, 10 s": {"arena": "none", "speed": 3, "persistence": 10},
    "Box, 40 mm/s, 1 s": {"speed": 40, "persistence": 1},
    "Persistence of 0.4 s": {"persistence": 0.4},
    "Cube of 15 cm": {"dimensions": 3, "width": 150},
    "Heading diffuses": {"smooth": True},
    "Rests of 10 s, CV 0.3, 10% lost": {"rest": (20, 10), "cv": 0.3, "lost": 0.1},
    "Rests of 1 s": {"rest": (5, 1)},
    "Maxwell speeds": {"maxwell": True},
    "Half of the frames lost": {"lost": 0.5},
}
GROUP = {"speed": "12 mm/s", "run_time": "4 s"}
ENGINE: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "Engine, box": (GROUP, {"size": ["30 cm", "20 cm"]}),
    "Engine, disc, rests of 5 s, follows walls": (
        GROUP
        | {"rest": {"active_time": "20 s", "rest_time": "5 s"}, "keeps_to": {"walls": "10 s"}},
        {"diameter": "20 cm"},
    ),
}


def score(name: str, table: Any, speeds: Any, given: dict[str, Any]) -> None:
    """Each film's speed is set against the mean of its own animals."""
    speed, persistence = given.get("speed", 12), given.get("persistence", 4)
    rows = []
    for film, part in table.groupby((table["id"] - 1) // ANIMALS):
        seen = measure_movement(read_tracks(part, TrackOptions()).groups[()])
        own = np.reshape(speeds, (-1, ANIMALS))[film]
        rows.append(
            [
                seen.speed.estimate / 3.6 / own.mean() - 1,
                seen.persistence_time.estimate * 3600 / persistence - 1,
                seen.speed.low < 3.6 * speed < seen.speed.high,
                seen.persistence_time.low < persistence / 3600 < seen.persistence_time.high,
                seen.speed_cv.estimate,
                seen.rest_share.estimate,
                seen.rest_time.estimate * 3600,
            ]
        )
    v, tau, v_in, tau_in, *others = np.array(rows).T
    errors = [f"{x.mean():+.1%} ± {x.std(ddof=1):.1%}" for x in (v, tau)]
    counts = [(abs(v) < 0.05) & (abs(tau) < 0.15), v_in, tau_in]
    cells = [
        name,
        *errors,
        *(f"{x.sum():.0f}" for x in counts),
        *(f"{x.mean():.2f}" for x in others),
    ]
    print("|", " | ".join(cells), "|", flush=True)


def main(films: int = 20) -> None:
    size: dict[str, Any] = {"animals": films * ANIMALS, "seconds": SECONDS}
    print("Tracks, speed, persistence, on target, covered (both), CV, rest share, rest (s)")
    for seed, (name, given) in enumerate(WALKERS.items(), 100):
        table = walk(seed, **size, **given)
        score(name, table, table.attrs.pop("speeds"), given)
    for seed, (name, (group, arena)) in enumerate(ENGINE.items(), 200):
        score(name, from_engine(seed, group, arena, **size), np.full(size["animals"], 12.0), {})


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

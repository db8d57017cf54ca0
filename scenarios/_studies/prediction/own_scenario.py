"""The counts that a user's own scenario predicts, once it is calibrated."""

import numpy as np

from analysis import DataError
from analysis.internal import Floats, Indices, representative

from ..._runner.progress import progress_bar
from ..._runner.workers import Workers
from ..calibration.cells import distinct, read_settings
from ..calibration.columns import ColumnMap
from ..calibration.findings import CHECK_DRAWS, Calibration
from ..calibration.simulator import Simulator
from .reading import Request


def draw_counts(
    found: Calibration, request: Request, rows: Indices, draws: int, pool: Workers, progress: bool
) -> Floats:
    """Deaths by row, draw and prey class."""
    counts, cages, real = found.mapping.counts, request.cages, request.groups[0].seen.cages
    own = {f"groups.{c.group}.count": n for c, n in zip(counts, cages.offered.T, strict=True)}
    links = found.scenario.treatments[0].feeding_links()
    eaters = {eater for eater, eaten, _ in links if f"groups.{eaten}.count" in own}
    numbers = np.concatenate([real.predators, cages.predators[rows]])
    if len(eaters) == 1 and np.ptp(numbers):
        own[f"groups.{min(eaters)}.count"] = cages.predators
    if any((values[rows] % 1).any() for values in own.values()):
        raise DataError("A scenario needs whole numbers of animals in the cages to predict.")
    set_here = {key: np.nan_to_num(values).astype(int).tolist() for key, values in own.items()}
    if request.timed:
        set_here["duration"] = [f"{hours:.12g} h" for hours in cages.duration]
    if request.size_unit:
        key = "arena.volume" if request.size_unit == "L" else "arena.area"
        if len(np.unique(np.concatenate([real.size, cages.size[rows]]))) > 1:
            set_here[key] = [f"{size:.12g} {request.size_unit}" for size in cages.size]
    others = {key: source for key, source in found.mapping.sources.items() if key not in set_here}
    by_key, missing = read_settings(request.table, ColumnMap(counts, others))

    deaths = np.full((len(rows), draws, len(counts)), np.nan)
    settings, place = distinct(by_key | set_here, rows[~missing[rows]])
    if settings:
        simulator = Simulator(found.scenario, found.free, counts, settings, pool)
        points = representative(found.positions, CHECK_DRAWS)
        with progress_bar("Predicting", len(points), progress) as advance:
            played = simulator.run(points, [-(-draws // len(points))] * len(settings), advance)
        simulator.warn_if_stopped()
        by_cage = np.array(played).swapaxes(1, 2).reshape(len(settings), -1, len(counts))
        deaths[~missing[rows]] = by_cage[place, :draws]
    return deaths

"""Draw one trial: as it stands, with its tracks, or as an animated GIF."""

import io
import math
import os
import warnings
from collections import deque
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from abm import Cage
from abm.internal import Dimension, SimulationError, SpecError, Trial, trial_of
from analysis.internal import amount, listed, showable

from .._errors import ScenarioError
from .._format.files import require_new, writing
from .._format.loading import ScenarioLike, load
from .._format.units import convert
from .._reports.pictures import style
from .._reports.pictures.picture import Film, Picture
from .._reports.pictures.record import Record
from .._runner.progress import progress_bar
from .._runner.rules import portable_rules

if TYPE_CHECKING:
    from abm import CageModel

_FORMATS = (".png", ".pdf", ".svg", ".gif")
_USUAL_FRAMES, _MOST_FRAMES = 300, 1000
_FIXES_IN_A_LEG, _MOST_FIXES = 20, 10_000


def draw(
    scenario: "ScenarioLike | CageModel",
    file: str | os.PathLike[str] | None = None,
    *,
    treatment: int | str | None = None,
    replicate: int | None = None,
    until: str | float | None = None,
    tracks: bool = False,
    frames: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Figure:
    """Play one trial and draw it. It is the same trial as in the scenario's run.

    Args:
        scenario: Anything that `load` takes. Or an `abm.CageModel`, which is played on by its own
            `step()`, to the first step that reaches `until`.
        file: A .png, .pdf or .svg for a picture, or a .gif for an animation.
        treatment: A label, or a number from 1. By default, the first with the most animals.
        replicate: Which trial of it; by default the first.
        until: When to stop, as "2 h" or in hours. By default the end of the trial, except that a
            snapshot of a model shows it as it stands.
        tracks: Draw the paths that the animals took.
        frames: In an animation. By default, enough for smooth motion, up to 300.
        overwrite: Replace the file if it exists.
        progress: Show a progress bar on standard error.

    Returns:
        The figure; of an animation, its last frame.

    Raises:
        ScenarioError: if the scenario or an option cannot be used, or the file is in the way.

    Example:
        >>> import scenarios
        >>> figure = scenarios.draw("first-cage", until="10 min", tracks=True)
        >>> figure.axes[0].get_xlabel()
        'x (cm)'
    """
    path = None if file is None else Path(file)
    animated = _check_request(path, tracks, frames, overwrite)
    model: Any = scenario if trial_of(scenario) else None
    trial, titles = _titled_trial(scenario, treatment, replicate)
    as_it_stands = model and until is None and not (animated or tracks)
    end = trial.elapsed if as_it_stands else _hours(until, trial)
    span = end - trial.elapsed
    if animated and not span:
        raise ScenarioError("An animation needs some time to pass. Give a later time to stop.")
    looks = _fixes(trial.cage, span) if tracks else 200
    if animated:
        looks = frames or min(math.ceil(span / style.frame_step(trial.cage)) + 1, _USUAL_FRAMES)
    times = deque(float(f"{time:.12g}") for time in np.linspace(trial.elapsed, end, looks))
    record = Record(trial, tracks)
    picture = Picture(record, end, 80 if animated else 110, *titles)
    film = Film()

    with progress_bar("Drawing", looks, progress) as advance:

        def look() -> None:
            record.note()
            while times and (times[0] <= trial.elapsed * (1 + 1e-11) or trial.over):
                times.popleft()
                advance(1)
                if animated:
                    picture.update(style.KILL_FRAMES * span / looks)
                    film.add(picture.frame())
                if trial.over:
                    times.clear()

        look()
        trial.watch(times, look)
        try:
            _play(trial, model, end)
        finally:
            trial.watch()

    if not animated:
        picture.update()
        picture.add_tracks()
    if path:
        with writing(path) as stream:
            stream.buffer.write(film.gif() if animated else _encoded(picture.figure, path))
    return showable(picture.figure)


def _play(trial: Trial, model: Any, end: float) -> None:
    try:
        if model is None:
            trial.advance(end - trial.elapsed)
        while model and model.running and trial.elapsed < end * (1 - 1e-11):
            model.step()
    except SimulationError as error:
        raise ScenarioError(f"The trial cannot be drawn: {error}") from None
    if trial.overcrowded and not model:  # a model says so itself
        limit = f"the limit of {trial.cage.animal_limit:,} living animals"
        warnings.warn(f"The trial stopped at {trial.elapsed:.4g} h, at {limit}.", stacklevel=3)


def _check_request(path: Path | None, tracks: bool, frames: int | None, overwrite: bool) -> bool:
    """Gives whether it is for an animation."""
    if path and path.suffix.lower() not in _FORMATS:
        raise ScenarioError(f"{path}: a picture's name must end in {listed(_FORMATS, 'or')}.")
    if path and path.is_dir():
        raise ScenarioError(f"{path} is a folder. Choose another name.")
    if path:
        require_new(path, overwrite, "Choose another")
    animated = path is not None and path.suffix.lower() == ".gif"
    if animated and tracks:
        raise ScenarioError("Tracks are a still picture. Name a .png, .pdf or .svg file.")
    if frames is not None and not animated:
        raise ScenarioError("Only an animation has frames. Name a .gif file.")
    if frames is not None and frames not in range(2, _MOST_FRAMES + 1):
        raise ScenarioError(f"An animation has from 2 to {_MOST_FRAMES:,} frames, not {frames}.")
    return animated


def _titled_trial(
    source: Any, treatment: int | str | None, replicate: int | None
) -> tuple[Trial, tuple[str, str]]:
    """The trial, and its title and subtitle."""
    if trial := trial_of(source):
        if treatment is not None or replicate is not None:
            raise ScenarioError("A model is one trial already. Leave out treatment and replicate.")
        return trial, ("", "")
    scenario = load(source)
    cage = style.fullest(scenario) if treatment is None else scenario.treatment(treatment)
    replicate = 1 if replicate is None else replicate
    if replicate not in range(1, 2**31):
        raise ScenarioError(f"Replicates are counted from 1 to {2**31 - 1:,}, not {replicate}.")
    portable_rules(cage)
    which = [cage.label] if len(scenario.treatments) > 1 else []
    subtitle = "; ".join([f"Replicate {replicate}, seed {scenario.seed}", *which])
    return Trial(cage, scenario.seed, replicate), (scenario.title, subtitle)


def _hours(until: str | float | None, trial: Trial) -> float:
    first, last = trial.elapsed, trial.elapsed if trial.over else trial.cage.duration
    try:
        hours = convert(until, Dimension("time", "h", "h")) if isinstance(until, str) else until
    except SpecError as error:
        raise ScenarioError(f"The time to stop: {error}.") from None
    if hours is not None and not first <= hours <= last:
        between = f"between {amount(first, 'h')} and the trial's end at {amount(last, 'h')}"
        raise ScenarioError(f"The time to stop must lie {between}, not {until}.")
    return last if hours is None else float(f"{hours:.12g}")


def _fixes(cage: Cage, span: float) -> int:
    """So many that the corners of a track are hardly cut."""
    legs = 0.0
    for group in map(cage.warmed, cage.groups):
        if speed := group.speed.mean(group.mass):
            turns = 1 / group.run_time.mean(group.mass) if group.run_time else 0.0
            legs = max(legs, span * (turns + 3 * speed / min(cage.arena.extent)))
    return int(np.clip(_FIXES_IN_A_LEG * legs, 200, _MOST_FIXES))


def _encoded(figure: Figure, path: Path) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format=path.suffix.lower()[1:], dpi=200)
    return image.getvalue()

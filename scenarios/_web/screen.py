"""One trial, played and drawn a step at a time."""

import io
from typing import NamedTuple

from abm.internal import Trial
from analysis.internal import amount

from .._reports.pictures.picture import Picture
from .._reports.pictures.record import Record
from .._reports.pictures.style import KILL_FRAMES
from .settings import Settings


class Frame(NamedTuple):
    jpeg: bytes  # far quicker to make than a PNG
    numbers: dict[str, str]  # by what they count
    over: bool


class Screen:
    """The first replicate of the chosen treatment."""

    def __init__(self, settings: Settings, dpi: int = 100) -> None:
        self._trial = Trial(settings.cage, settings.seed, 1)
        self._record = Record(self._trial)
        self._record.note()
        self._trial.watch([], self._record.note)
        self._picture = Picture(self._record, self._trial.cage.duration, dpi)

    def advance(self, hours: float) -> None:
        self._trial.advance(hours)

    def frame(self, step_hours: float) -> Frame:
        """Kills fade over a number of steps of this length."""
        image, trial = io.BytesIO(), self._trial
        self._picture.update(KILL_FRAMES * step_hours)
        self._picture.frame().save(image, "JPEG", quality=92, subsampling=0)
        numbers = {f"{name} alive": f"{n:,}" for name, n in trial.counts.items()}
        numbers |= {f"{b} eaten by {a}": f"{n:,}" for (a, b), n in trial.kills.items()}
        numbers["elapsed"] = amount(trial.elapsed, "h")
        return Frame(image.getvalue(), numbers, trial.over)

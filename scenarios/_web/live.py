"""The trial on screen."""

import html
import io
import threading

import mesa

from abm.internal import Trial
from analysis.internal import amount

from .._reports.pictures.picture import Picture
from .._reports.pictures.record import Record
from .._reports.pictures.style import KILL_FRAMES
from .settings import Settings

_DPI = 100


class LiveModel(mesa.Model):
    """What Mesa's controls step. It makes no agents, so that a field plot plays as well."""

    def __init__(self, settings: Settings, step_hours: float) -> None:
        super().__init__()
        self.step_hours = step_hours
        self._trial = Trial(settings.cage, settings.seed, 1)
        self._record = Record(self._trial)
        self._record.note()
        self._trial.watch([], self._record.note)
        self._picture = Picture(self._record, self._trial.cage.duration, _DPI)
        self._lock = threading.Lock()  # playing has a thread of its own
        self.shown = self._look()

    def step(self) -> None:
        # Drawn here: if rendering the page took longer than a step, it could never catch up.
        with self._lock:
            self._trial.advance(self.step_hours)
            self.shown, self.running = self._look(), not self._trial.over

    def _look(self) -> tuple[bytes, str]:
        """The picture as a JPEG, far quicker to make than a PNG, and the counts as HTML."""
        image, trial = io.BytesIO(), self._trial
        self._picture.update(KILL_FRAMES * self.step_hours)
        self._picture.frame().save(image, "JPEG", quality=92, subsampling=0)
        numbers = {f"{name} alive": f"{n:,}" for name, n in trial.counts.items()}
        numbers |= {f"{b} eaten by {a}": f"{n:,}" for (a, b), n in trial.kills.items()}
        numbers["elapsed"] = amount(trial.elapsed, "h")
        tiles = (f"<span><b>{n}</b> {html.escape(what)}</span>" for what, n in numbers.items())
        return image.getvalue(), " ".join(tiles)

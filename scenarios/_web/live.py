"""The trial on screen, as a Mesa model."""

import html
import threading

import mesa

from .screen import Screen
from .settings import Settings


class LiveModel(mesa.Model):
    """What Mesa's controls step. It makes no agents, so that a field plot plays as well."""

    def __init__(self, settings: Settings, step_hours: float) -> None:
        super().__init__()
        self.step_hours = step_hours
        self._screen = Screen(settings)
        self._lock = threading.Lock()  # playing has a thread of its own
        self._look()

    def step(self) -> None:
        # Drawn here: if rendering the page took longer than a step, it could never catch up.
        with self._lock:
            self._screen.advance(self.step_hours)
            self.running = not self._look()

    def _look(self) -> bool:
        """Keep the picture, and the counts as HTML. True if the trial is over."""
        image, numbers, over = self._screen.frame(self.step_hours)
        tiles = (f"<span><b>{n}</b> {html.escape(what)}</span>" for what, n in numbers.items())
        self.shown = image, " ".join(tiles)
        return over

"""One trial as a Mesa model. Its agents are views of the engine's arrays."""

import math
import numbers
import secrets
from typing import Any

import mesa
import numpy as np

from ._driver.engine import Engine
from ._kernels import codes, layout
from ._spec.cage import Cage


class Animal(mesa.Agent):
    """A live view of one animal. Lengths are in metres, times in hours and masses in grams."""

    model: "CageModel"

    def __init__(self, model: "CageModel", place: int) -> None:
        self._place = place
        self._serial = int(model._engine.state.animals[place].serial)
        self.group: str = model._engine.names[model._engine.state.animals[place].group]
        super().__init__(model)

    @property
    def alive(self) -> bool:
        record = self.model._engine.state.animals[self._place]
        return bool(record.serial == self._serial and record.state != codes.DEAD)

    @property
    def _record(self) -> layout.Animal:
        if not self.alive:
            raise LookupError(f"{self!r} is no longer in the cage; check .alive first")
        return self.model._engine.state.animals[self._place]

    @property
    def species(self) -> str:
        return self.model.cage.groups[self.group].species or self.group

    @property
    def state(self) -> str:
        """Such as "searching", "handling", "contesting" or "dead"."""
        return codes.STATES[self._record.state if self.alive else codes.DEAD]

    @property
    def mass(self) -> float:
        """NaN if its group was given no mass."""
        return float(self._record.mass)

    @property
    def speed(self) -> float:
        """Its cruising speed, which it keeps while it stands still."""
        return float(self._record.speed)

    @property
    def detection_radius(self) -> float:
        return float(self._record.radius)

    @property
    def detection_area(self) -> float:
        return math.pi * self.detection_radius**2

    @property
    def position(self) -> tuple[float, ...]:
        """From a corner of the smallest box that holds the arena."""
        record = self._record
        run = self.model.elapsed - record.t
        starts = (record.x, record.y, record.z)
        return tuple(float(x + v * run) for x, v in zip(starts, self.velocity, strict=False))

    @property
    def velocity(self) -> tuple[float, ...]:
        record = self._record
        velocity = (float(record.vx), float(record.vy), float(record.vz))
        return velocity[: self.model.cage.arena.dimensions]

    def __repr__(self) -> str:
        return f"<Animal {self.unique_id}: {self.group}, {self.state}>"


class CageModel(mesa.Model):
    """One trial, to be watched a step at a time. Watching never changes what happens.

    Args:
        cage: What to simulate, such as one of a scenario's `treatments`.
        rng: The seed. With a scenario's seed, this is the same trial as in that scenario's run.
        replicate: Which of that seed's trials to play, counting from 1.
        step_hours: How far `step()` advances. By default, a hundredth of the duration.
    """

    def __init__(
        self,
        cage: Cage,
        *,
        rng: int | np.random.Generator | None = None,
        replicate: int = 1,
        step_hours: float | None = None,
    ) -> None:
        if not isinstance(cage, Cage):
            raise TypeError("CageModel takes one cage, such as scenario.treatments[0]")
        if step_hours is not None and not step_hours > 0:
            raise ValueError(f"step_hours must be above zero, not {step_hours}")
        if replicate < 1:
            raise ValueError(f"replicates are counted from 1, not {replicate}")
        seed = _seed(rng)
        super().__init__(rng=seed)
        self.cage = cage
        self.step_hours = step_hours or cage.duration / 100
        self._elapsed = 0.0
        self._engine = Engine(cage, seed, replicate)
        self._views: dict[int, Animal] = {}
        self._serials = np.zeros(len(self._engine.state.animals), np.int64)
        self.advance(0.0)

    @property
    def elapsed(self) -> float:
        """Hours since the trial began."""
        return self._elapsed

    @property
    def counts(self) -> dict[str, int]:
        """How many of each group are alive."""
        return {name: int(self._outcome.alive[name][0, 0]) for name in self.cage.groups}

    @property
    def kills(self) -> dict[tuple[str, str], int]:
        """Kills so far, by (eater, eaten)."""
        return {link: int(kills[0]) for link, kills in self._outcome.kills.items()}

    def step(self) -> None:
        self.advance(self.step_hours)

    def advance(self, hours: float) -> None:
        """Play on for `hours`, or to the end of the trial if that comes first."""
        if not hours >= 0:
            raise ValueError(f"time only runs forward, but hours is {hours}")
        self._elapsed += hours
        if self._elapsed >= self.cage.duration * (1 - 1e-9):
            self._elapsed, self.running = self.cage.duration, False
        self._outcome = self._engine.run([self._elapsed])
        self._update_agents()

    def _update_agents(self) -> None:
        animals: Any = self._engine.state.animals
        serials = np.where(animals.state == codes.DEAD, 0, animals.serial)
        known = np.pad(self._serials, (0, len(serials) - len(self._serials)))
        changed = np.flatnonzero(serials != known)
        for place in changed[np.argsort(serials[changed])].tolist():
            if place in self._views:
                mesa.Agent.remove(self._views.pop(place))
            if serials[place]:
                self._views[place] = Animal(self, place)
        self._serials = serials


def _seed(rng: int | np.random.Generator | None) -> int:
    """Mesa and the engine both want a plain int."""
    if rng is None:
        return secrets.randbits(63)
    if isinstance(rng, numbers.Integral):
        return int(rng)
    return int(np.random.default_rng(rng).integers(2**63))

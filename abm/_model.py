"""One trial as a Mesa model. Its agents are views of the engine's arrays."""

import functools
import math
import numbers
import secrets
import warnings
from collections.abc import Sequence
from typing import Any

import mesa
import numpy as np

from ._kernels import codes, structs
from ._spec.base import unknown_name
from ._spec.cage import Cage
from ._trial import Trial


class Animal(mesa.Agent):
    """A live view of one animal. Lengths are in metres, times in hours and masses in grams.

    `mass`, `speed`, `detection_radius`, `detection_area` and `position` can be set between steps.
    Once it has died, only `alive`, `state`, `group` and `species` can be read. To make an animal,
    call `model.add_animal`.

    Args:
        model: The model that it lives in.

    Attributes:
        model: The model that it lives in.

    Example:
        >>> import abm, scenarios
        >>> model = abm.CageModel(scenarios.load("first-cage").treatments[0], rng=1)
        >>> animal = model.add_animal("predator", position=(0.05, 0.05))
        >>> animal.speed = 2.0
        >>> animal.group, animal.speed, animal.position
        ('predator', 2.0, (0.05, 0.05))
        >>> animal.remove()
        >>> animal.state
        'dead'
    """

    model: "CageModel"

    def __init__(self, model: "CageModel", *, _place: int | None = None) -> None:
        if _place is None:
            raise TypeError('to put an animal in the cage, call model.add_animal("GROUP")')
        record = model._trial.engine.state.animals[_place]
        self._place, self._serial = _place, int(record.serial)
        self._group = model._trial.names[record.group]
        super().__init__(model)

    @property
    def alive(self) -> bool:
        """Whether it is still in the cage."""
        return self.model._views.get(self._place) is self

    @property
    def _record(self) -> structs.Animal:
        return self.model._trial.engine.state.animals[self._living_place]

    @property
    def _living_place(self) -> int:
        if not self.alive:
            raise LookupError(f"{self!r} is no longer in the cage; check .alive first")
        return self._place

    def _change(self, **values: Any) -> None:
        self.model._trial.change(self._living_place, values)

    @property
    def group(self) -> str:
        """It changes when the animal matures. A dead one keeps the group it was last seen in."""
        return self._group

    @property
    def species(self) -> str:
        """Its group's species, or else the name of its group."""
        return self.model.cage.groups[self.group].species or self.group

    @property
    def state(self) -> str:
        """Such as "searching", "handling", "contesting" or "dead"."""
        return codes.STATES[self._record.state if self.alive else codes.DEAD]

    @property
    def meals(self) -> int:
        """How many it has killed, or how many eggs it has laid."""
        return int(self._record.meals)

    @property
    def eggs(self) -> int:
        """How many eggs parasitoids have laid in it."""
        place, memories = self._living_place, self.model._trial.engine.state.memories
        return int(memories[place].eggs) if len(memories) else 0

    @property
    def mass(self) -> float:
        """NaN if its group was given no mass. Traits that scale with mass follow it."""
        engine = self.model._trial.engine
        return float(engine.masses([self._living_place], self.model.elapsed)[0])

    @mass.setter
    def mass(self, grams: float) -> None:
        self._change(mass=grams)

    @property
    def speed(self) -> float:
        """Its cruising speed, which it keeps while it stands still."""
        return float(self._record.speed)

    @speed.setter
    def speed(self, metres_per_hour: float) -> None:
        self._change(speed=metres_per_hour)

    @property
    def detection_radius(self) -> float:
        """How far off it detects prey, in metres."""
        return float(self._record.radius)

    @detection_radius.setter
    def detection_radius(self, metres: float) -> None:
        self._change(detection_radius=metres)

    @property
    def detection_area(self) -> float:
        """π times the square of `detection_radius`, in m². Setting one sets the other."""
        return math.pi * self.detection_radius**2

    @detection_area.setter
    def detection_area(self, area: float) -> None:
        if not (isinstance(area, numbers.Real | float) and 0 <= area < math.inf):
            raise ValueError(f"detection_area is a number of m², zero or more, not {area!r}")
        self.detection_radius = math.sqrt(area / math.pi)

    @property
    def position(self) -> tuple[float, ...]:
        """From a corner of the smallest box that holds the arena."""
        record = self._record
        run = self.model.elapsed - record.t
        starts = (record.x, record.y, record.z)
        return tuple(float(x + v * run) for x, v in zip(starts, self.velocity, strict=False))

    @position.setter
    def position(self, metres: Sequence[float]) -> None:
        self._change(position=metres)

    @property
    def velocity(self) -> tuple[float, ...]:
        """In metres per hour along each axis; zero while it stands still."""
        record = self._record
        velocity = (float(record.vx), float(record.vy), float(record.vz))
        return velocity[: self.model.cage.arena.dimensions]

    def remove(self) -> None:
        """Take it out of the cage. That is no kill, so it is not replaced."""
        if self.alive:
            self.model._trial.remove(self._place)
            self.model._update_agent(self._place)

    def __repr__(self) -> str:
        return f"<Animal {self.unique_id}: {self.group}, {self.state}>"


class CageModel(mesa.Model):
    """One trial, to be watched a step at a time. Watching never changes what happens.

    Args:
        cage: What to simulate, such as one of a scenario's `treatments`.
        rng: The seed. With a scenario's seed, this is the same trial as in that scenario's run.
        replicate: Which of that seed's trials to play, counting from 1.
        step_hours: How far `step()` advances. By default, a hundredth of the duration.
        scenario_seed: In place of `rng`, which `mesa.batch_run` overwrites from Mesa 3.4 on.

    Attributes:
        datacollector: The time, counts and kills after each step. If you put your own in its
            place, call its `collect` yourself.
        step_hours: How far `step()` advances. It may be changed between steps.
        running: False once the trial is over.

    Example:
        >>> import abm, scenarios
        >>> cage = scenarios.load("first-cage", {"groups.prey.count": 20}).treatments[0]
        >>> model = abm.CageModel(cage, rng=1, step_hours=0.5)
        >>> model.counts["prey"]
        20
        >>> model.step()
        >>> model.elapsed
        0.5
        >>> model.counts["prey"] + model.kills["predator", "prey"]
        20
    """

    def __init__(
        self,
        cage: Cage,
        *,
        rng: int | np.random.Generator | None = None,
        replicate: int = 1,
        step_hours: float | None = None,
        scenario_seed: int | None = None,
    ) -> None:
        if not isinstance(cage, Cage):
            hint = ". For batch_run, put it in a list" if isinstance(cage, tuple) else ""
            raise TypeError(f"CageModel takes one cage, such as scenario.treatments[0]{hint}")
        if step_hours is not None and not step_hours > 0:
            raise ValueError(f"step_hours must be above zero, not {step_hours}")
        if not isinstance(replicate, numbers.Integral | int) or replicate < 1:
            raise ValueError(f"replicates are counted from 1, not {replicate}")
        if rng is not None and scenario_seed is not None:
            raise ValueError("give rng or scenario_seed, not both")
        seed = _seed(rng if scenario_seed is None else scenario_seed)
        # A subclass's own draws must differ between replicates too.
        super().__init__(rng=_seed(np.random.default_rng([seed, replicate])))
        self.step_hours = step_hours or cage.duration / 100
        self.datacollector = self._collector = _collector(cage)
        self._trial = Trial(cage, seed, int(replicate))
        self._views: dict[int, Animal] = {}
        self._last_id = 0
        self._known = np.zeros((2, 0), np.int64)
        self._update_agents()

    @property
    def cage(self) -> Cage:
        """What is simulated."""
        return self._trial.cage

    @property
    def elapsed(self) -> float:
        """Hours since the trial began."""
        return self._trial.elapsed

    @property
    def counts(self) -> dict[str, int]:
        """How many of each group are alive."""
        return self._trial.counts

    @property
    def kills(self) -> dict[tuple[str, str], int]:
        """Kills so far, by (eater, eaten)."""
        return self._trial.kills

    @property
    def overcrowded(self) -> bool:
        """Whether the trial stopped early, at the limit on living animals."""
        return self._trial.overcrowded

    def step(self) -> None:
        """Advance by `step_hours`, and add a row to `datacollector`."""
        self.advance(self.step_hours)
        # There is no row for time zero: before Mesa 3.5, batch_run would then miss the last.
        if self.datacollector is self._collector:
            self.datacollector.collect(self)

    def advance(self, hours: float) -> None:
        """Play on for a while, or to the end of the trial if that comes first.

        Args:
            hours: How long to play for.
        """
        was_over = self._trial.over
        try:
            self._trial.advance(hours)
        finally:  # an interrupted notebook must not be left with views of the dead
            self._update_agents()
        if self._trial.over:
            self.running = False
        if self.overcrowded and not was_over:
            warnings.warn(
                f"The trial stopped at {self.elapsed:.4g} h, at the limit of "
                f"{self.cage.animal_limit:,} living animals. To go further, raise max_animals.",
                stacklevel=2,
            )

    def add_animal(
        self,
        group: str,
        *,
        position: Sequence[float] | None = None,
        mass: float | None = None,
        speed: float | None = None,
        detection_radius: float | None = None,
    ) -> Animal:
        """Put in one more of a group. What is not given is drawn as for the others.

        Args:
            group: The name of its group.
            position: In metres, from a corner of the smallest box that holds the arena.
            mass: In grams.
            speed: In metres per hour.
            detection_radius: In metres.

        Returns:
            The new animal.
        """
        if group not in self.cage.groups:
            raise ValueError(unknown_name("group", str(group), self.cage.groups))
        traits = {"mass": mass, "speed": speed, "detection_radius": detection_radius}
        given = {k: v for k, v in {"position": position, **traits}.items() if v is not None}
        place = self._trial.add(group, given)
        self._update_agent(place)
        return self._views[place]

    def register_agent(self, agent: mesa.Agent) -> None:
        """Mesa calls this for each new agent. To put one in the cage, call `add_animal`.

        Args:
            agent: The agent to list among the model's.
        """
        # Mesa 3.3 numbers agents from a global table, which keeps every model alive for ever.
        if getattr(mesa.Agent, "_ids", {}).pop(self, None):
            agent.unique_id = self._last_id = self._last_id + 1
        super().register_agent(agent)

    def _update_agents(self) -> None:
        animals = np.asarray(self._trial.engine.state.animals)
        now = np.where(animals["state"] == codes.DEAD, 0, [animals["serial"], animals["group"]])
        changed = np.flatnonzero((now != self._known_places()).any(axis=0))
        for place in changed[np.argsort(now[0, changed])].tolist():
            self._update_agent(place)

    def _update_agent(self, place: int) -> None:
        record = np.asarray(self._trial.engine.state.animals)[place]
        serial, group = (0, 0) if record.state == codes.DEAD else (record.serial, record.group)
        self._known_places()[:, place] = serial, group
        if (view := self._views.get(place)) and view._serial == serial:
            view._group = self._trial.names[group]
            return
        if view:
            mesa.Agent.remove(self._views.pop(place))
        if serial:
            self._views[place] = Animal(self, _place=place)

    def _known_places(self) -> Any:
        """The serial number and the group that the agents show, for each place in the engine."""
        if more := len(self._trial.engine.state.animals) - self._known.shape[1]:
            self._known = np.pad(self._known, ((0, 0), (0, more)))
        return self._known


def _collector(cage: Cage) -> mesa.DataCollector:
    """Its columns are named as in census.csv and trials.csv."""
    reporters: dict[str, Any] = {"time_h": "elapsed"}
    reporters |= {name: functools.partial(_count, name) for name in cage.groups}
    for eater, eaten, rule in cage.feeding_links():
        fate, count = ("parasitised", _hosts) if rule.outcome else ("eaten", _kills)
        reporters[f"{eaten}_{fate}_by_{eater}"] = functools.partial(count, (eater, eaten))
    return mesa.DataCollector(reporters)


def _count(group: str, model: CageModel) -> int:
    return model.counts[group]


def _kills(link: tuple[str, str], model: CageModel) -> int:
    return model.kills[link]


def _hosts(link: tuple[str, str], model: CageModel) -> int:
    return model._trial.parasitised[link]


def _seed(rng: int | np.random.Generator | None) -> int:
    """Mesa and the engine both want a plain int."""
    if rng is None:
        return secrets.randbits(63)
    if not isinstance(rng, numbers.Integral):
        return int(np.random.default_rng(rng).integers(2**63))
    if int(rng) < 0:
        raise ValueError(f"a seed is a whole number from 0, not {rng}")
    return int(rng)

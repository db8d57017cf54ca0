"""One Mesa agent per animal, in a continuous space."""

import math

import mesa
from mesa.space import ContinuousSpace

from abm import Cage


class Walker(mesa.Agent):
    def __init__(self, model: "PlainMesa", group: str) -> None:
        super().__init__(model)
        traits = model.cage.groups[group]
        self.stride = traits.speed.value * model.dt
        self.turning = model.dt / traits.run_time.value
        self.turn()
        model.space.place_agent(self, tuple(self.random.uniform(0, side) for side in model.sides))

    def turn(self) -> None:
        angle = self.random.uniform(0, 2 * math.pi)
        self.move = [self.stride * math.cos(angle), self.stride * math.sin(angle)]

    def step(self) -> None:
        if self.random.random() < self.turning:
            self.turn()
        place = list(self.pos)
        for axis, side in enumerate(self.model.sides):
            if not 0 <= place[axis] + self.move[axis] < side:
                self.move[axis] *= -1
            place[axis] += self.move[axis]
        self.model.space.move_agent(self, tuple(place))


class Predator(Walker):
    busy = 0

    def step(self) -> None:
        if self.busy:
            self.busy -= 1
            return
        super().step()
        for other in self.model.space.get_neighbors(self.pos, self.model.radius):
            if other is not self:
                self.model.space.remove_agent(other)
                other.remove()
                self.busy = self.model.handling_steps
                self.turn()
                break


class PlainMesa(mesa.Model):
    def __init__(self, cage: Cage, dt: float, seed: int) -> None:
        super().__init__(rng=seed)
        self.cage, self.dt, self.sides = cage, dt, cage.arena.extent
        self.radius = cage.groups["predator"].radius.value
        self.handling_steps = round(cage.feeding["predator"]["prey"].handling.value / dt)
        self.space = ContinuousSpace(*self.sides, torus=False)
        Walker.create_agents(self, cage.groups["prey"].count, "prey")
        Predator(self, "predator")

    def step(self) -> None:
        self.agents.do("step")


def kills(cage: Cage, dt: float, seed: int) -> int:
    model = PlainMesa(cage, dt, seed)
    for _ in range(round(cage.duration / dt)):
        model.step()
    return cage.groups["prey"].count + 1 - len(model.agents)

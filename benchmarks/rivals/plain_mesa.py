"""One Mesa agent per animal. Mesa's continuous space is flat, so in 3D a hunter looks at all."""

import math

import mesa
from mesa.space import ContinuousSpace

from abm import Cage

from . import fixed_step


class Walker(mesa.Agent):
    def __init__(self, model: "PlainMesa", group: str) -> None:
        super().__init__(model)
        traits = model.cage.groups[group]
        self.group, self.radius, self.busy = group, traits.radius.value, 0
        self.diet = model.cage.feeding.get(group, {})
        self.stride = traits.speed.value * model.dt
        self.turning = model.dt / traits.run_time.value
        self.turn()
        place = tuple(self.random.uniform(0, side) for side in model.sides)
        if model.space:
            model.space.place_agent(self, place)
        else:
            self.pos = place

    def turn(self) -> None:
        direction = [self.random.gauss(0, 1) for _ in self.model.sides]
        self.move = [self.stride * x / math.hypot(*direction) for x in direction]

    def step(self) -> None:
        if self.busy or self.pos is None:
            self.busy -= 1
            return
        if self.random.random() < self.turning:
            self.turn()
        place = list(self.pos)
        for axis, side in enumerate(self.model.sides):
            if not 0 <= place[axis] + self.move[axis] < side:
                self.move[axis] *= -1
            place[axis] += self.move[axis]
        if self.model.space:
            self.model.space.move_agent(self, tuple(place))
        else:
            self.pos = tuple(place)
        if self.diet:
            self.hunt()

    def hunt(self) -> None:
        if space := self.model.space:
            near = space.get_neighbors(self.pos, self.radius)
        else:
            near = [a for a in self.model.agents if math.dist(a.pos, self.pos) < self.radius]
        for other in near:
            if other.group in self.diet:
                if space:
                    space.remove_agent(other)
                other.pos = None
                other.remove()
                self.busy = round(self.diet[other.group].handling.value / self.model.dt)
                self.turn()
                return


class PlainMesa(mesa.Model):
    def __init__(self, cage: Cage, seed: int) -> None:
        super().__init__(rng=seed)
        self.cage, self.dt, self.sides = cage, fixed_step(cage), cage.arena.extent
        self.space = ContinuousSpace(*self.sides, torus=False) if len(self.sides) == 2 else None
        for name, group in cage.groups.items():
            Walker.create_agents(self, group.count, name)

    def step(self) -> None:
        self.agents.do("step")


def kills(cage: Cage, seed: int) -> list[int]:
    model = PlainMesa(cage, seed)
    start = len(model.agents)
    for _ in range(round(cage.duration / model.dt)):
        model.step()
    return [start - len(model.agents)]

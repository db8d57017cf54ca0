"""A slow, obvious cage with reflecting walls, that shares no code with the engine.

At every event it moves everybody and solves every pair anew. Leaving a radius is an event here,
where the engine keeps a list of contacts.
"""

import math
import random
from collections import Counter
from itertools import permutations


def dot(a, b):
    return sum(x * y for x, y in zip(a, b, strict=True))


def minus(a, b):
    return [x - y for x, y in zip(a, b, strict=True)]


def roots(gap, velocity, radius):
    a, b, c = dot(velocity, velocity), dot(gap, velocity), dot(gap, gap) - radius**2
    if a == 0:
        return (-math.inf, math.inf) if c < 0 else None
    if b * b <= a * c:
        return None
    return (-b - math.sqrt(b * b - a * c)) / a, (-b + math.sqrt(b * b - a * c)) / a


class Animal:
    def __init__(self, name, group, place, rng):
        self.name, self.place = name, place
        mass = 1.0
        if group.mass:
            variance = math.log(1 + (group.mass.sd / group.mass.mean) ** 2)
            mass = rng.lognormvariate(math.log(group.mass.mean) - variance / 2, variance**0.5)
        self.speed, self.run_time, self.radius = (
            trait.value * (mass / (trait.at or 1)) ** trait.exponent if trait else 0.0
            for trait in (group.speed, group.run_time, group.detection_radius)
        )


class PlainCage:
    def __init__(self, cage, seed):
        self.cage, self.rng = cage, random.Random(seed)
        self.sides, self.round = cage.arena.extent, cage.arena.diameter is not None
        self.now, self.animals, self.met, self.tally = 0.0, [], set(), Counter()
        for name, group in cage.groups.items():
            for _ in range(group.count):
                self.add(name)

    def run(self):
        while True:
            wait, _, action, *who = min(self.events(), key=lambda event: event[:2])
            if self.now + wait >= self.cage.duration:
                return self.tally
            self.now += wait
            for a in self.animals:
                a.place = [x + v * wait for x, v in zip(a.place, a.velocity, strict=True)]
            action(*who)

    def events(self):
        """Each (wait, tie-break, action, arguments)."""
        for a in self.animals:
            yield a.timer - self.now, 0, self.set_off, a
            for k, (x, v, side) in enumerate(zip(a.place, a.velocity, self.sides, strict=True)):
                if v and not (self.round and k < 2):
                    yield ((side if v > 0 else 0) - x) / v, 0, self.bounce, a, k
            if self.round and any(a.velocity):
                rim = roots(self.from_centre(a.place), a.velocity[:2], self.sides[0] / 2)
                yield rim[1], 0, self.bounce_off_rim, a
        for a, b in permutations(self.animals, 2):
            if b.name in self.cage.feeding.get(a.name, {}):
                yield from self.meetings(a, b, self.attack, a.radius, a.searching)
            rule = self.cage.interference.get(a.name, {}).get(b.name)
            if rule and (a.name != b.name or id(a) < id(b)):
                yield from self.meetings(a, b, self.contest, rule.radius, a.searching & b.searching)

    def meetings(self, a, b, action, radius, able):
        gap, velocity = minus(b.place, a.place), minus(b.velocity, a.velocity)
        if (a, b, action) in self.met:
            if any(velocity):  # a hair outside, so that it cannot be met again on the spot
                yield roots(gap, velocity, radius + 1e-9)[1], 0, self.met.remove, (a, b, action)
        elif able and (times := roots(gap, velocity, radius)) and times[1] > 0:
            nearest_first = round(dot(gap, gap), 12), self.rng.random()
            yield max(times[0], 0), nearest_first[0] + 1e-13 * nearest_first[1], action, a, b

    def attack(self, a, b):
        rule = self.cage.feeding[a.name][b.name]
        self.met.add((a, b, self.attack))
        self.tally["encounters", a.name, b.name] += 1
        if self.rng.random() < rule.capture:
            self.tally["kills", a.name, b.name] += 1
            self.animals.remove(b)
            self.stop(a, rule.handling.value)
            if self.cage.groups[b.name].replace:
                self.add(b.name)

    def contest(self, a, b):
        self.met.add((a, b, self.contest))
        self.tally["contests", a.name, b.name] += 1
        for animal in (a, b):
            self.stop(animal, self.cage.interference[a.name][b.name].time_lost)

    def add(self, name):
        while True:
            place = [self.rng.uniform(0, side) for side in self.sides]
            if not self.round or math.hypot(*self.from_centre(place)) < self.sides[0] / 2:
                break
        self.animals.append(Animal(name, self.cage.groups[name], place, self.rng))
        self.set_off(self.animals[-1])

    def set_off(self, a):
        direction = [self.rng.gauss(0, 1) for _ in self.sides]
        a.velocity = [a.speed * x / math.hypot(*direction) for x in direction]
        a.timer = self.now + self.rng.expovariate(1 / a.run_time) if a.speed else math.inf
        a.searching = True

    def stop(self, a, time):
        a.velocity, a.timer, a.searching = [0.0] * len(self.sides), self.now + time, False

    def bounce(self, a, axis):
        a.velocity[axis] *= -1

    def bounce_off_rim(self, a):
        normal = self.from_centre(a.place)
        push = 2 * dot(normal, a.velocity[:2]) / dot(normal, normal)
        a.velocity[:2] = minus(a.velocity[:2], [push * x for x in normal])

    def from_centre(self, place):
        return [x - self.sides[0] / 2 for x in place[:2]]

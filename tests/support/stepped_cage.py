"""A cage with reflecting walls that moves in fixed steps, and shares no code with the engine.

It solves no equation: each step it moves everybody, and then looks at who is near whom. Its error
is of the order of the step. Each rule is one short method. Traits do not scale with mass here,
and obstacles and patches have fixed places.
"""

import math
import random
from collections import Counter
from itertools import combinations

FREE = ("searching", "clinging", "lingering", "in_patch", "shoaling")
BURSTS = ("chasing", "fleeing")


def dot(a, b):
    return sum(x * y for x, y in zip(a, b, strict=True))


def unit(vector):
    size = math.hypot(*vector)
    return [x / size for x in vector]


def towards(a, b):
    return [y - x for x, y in zip(a.place, b.place, strict=True)]


class Animal:
    def __init__(self, name, group):
        self.name, self.group = name, group
        self.state, self.timer, self.handling_left, self.meal = "searching", 0.0, None, None
        self.surface, self.asleep = None, False
        self.way = self.course = None  # on the side walls: how far round, and (along, up)
        self.searched, self.met, self.eggs, self.capture = 0.0, [], Counter(), {}
        self.quarry, self.has_killed, self.linger_until, self.shoaling = None, False, 0.0, False


class SteppedCage:
    def __init__(self, cage, seed, step):
        self.cage, self.rng, self.step = cage, random.Random(seed), step
        self.sides, self.round = cage.arena.extent, cage.arena.diameter is not None
        self.perimeter = math.pi * self.sides[0] if self.round else 2 * sum(self.sides[:2])
        self.now, self.animals, self.touching, self.tally = 0.0, [], set(), Counter()
        self.night, self.factors = self.is_night(), {}
        for name, group in cage.groups.items():
            for _ in range(group.count):
                self.add(name)

    def run(self):
        """Counts by (outcome, group), and animal-hours by (state, group)."""
        for _ in range(round(self.cage.duration / self.step)):
            self.look()
            for a in self.animals:
                self.tally[a.state, a.name] += self.step
                self.live(a)
            self.now += self.step
            if self.night != self.is_night():
                self.change_light()
        return self.tally

    # Traits

    def value(self, owner, trait):
        """With the factor that this cage drew for it."""
        if (owner, id(trait)) not in self.factors:
            cv = trait.cage_cv
            self.factors[owner, id(trait)] = self.rng.gammavariate(cv**-2, cv**2) if cv else 1.0
        return trait.value * self.factors[owner, id(trait)]

    def by_light(self, a, what):
        hours = a.group.by_night if self.night else a.group.by_day
        return getattr(hours, what) if hours else 1.0

    def is_night(self):
        light = self.cage.daylight
        since_dawn = light and (self.now + self.step / 2 + (light.start or 0))
        return bool(light) and since_dawn % (light.day + light.night) >= light.day

    def change_light(self):
        self.night = not self.night
        for a in self.animals:
            a.asleep = self.rng.random() > self.by_light(a, "activity")
            if a.state == "asleep" or (a.asleep and a.state in FREE):
                self.set_off(a)

    # Moving

    def add(self, name):
        a = Animal(name, self.cage.groups[name])
        a.place = [math.inf] * len(self.sides)
        while self.crossed(a.place) or self.in_obstacle(a, a.place, settling=True):
            a.place = [self.rng.uniform(0, side) for side in self.sides]
        a.heading, a.asleep = self.direction(), self.rng.random() > self.by_light(a, "activity")
        if a.group.keeps_to:
            self.settle(a)
        self.animals.append(a)
        self.set_off(a)

    def direction(self):
        return unit([self.rng.gauss(0, 1) for _ in self.sides])

    def happens(self, mean_time):
        return self.rng.random() < self.step / mean_time

    def live(self, a):
        if a.state in BURSTS:
            self.dash(a)
            return
        if a.state not in FREE:
            a.timer -= self.step
            if a.timer < self.step / 2:
                self.set_off(a)
            return
        a.searched += self.step
        if distance := self.step * self.speed(a):
            self.move(a, distance)
            lingers = self.now < a.linger_until
            run_time = (lingers and a.group.after_kill.run_time) or a.group.run_time
            if (run_time and self.happens(self.value(a.name, run_time))) or (
                lingers and self.now + self.step >= a.linger_until
            ):
                self.turn(a)
            if a.surface and self.happens(self.stay(a, a.surface)):
                self.let_go(a)
        a.state = self.search_state(a)

    def speed(self, a):
        if a.state in BURSTS:
            return a.burst * self.in_patch(a, "speed", 1.0)
        if a.state not in FREE:
            return 0.0
        speed = self.value(a.name, a.group.speed) * self.by_light(a, "speed")
        speed *= a.group.after_kill.speed if self.now < a.linger_until else 1.0
        return speed * self.in_patch(a, "speed", 1.0)

    def search_state(self, a):
        if a.surface:
            return "clinging"
        if self.now < a.linger_until:
            return "lingering"
        if self.in_patch(a, "diameter", None):
            return "in_patch"
        return "shoaling" if a.shoaling else "searching"

    def set_off(self, a):
        if a.handling_left is not None:
            self.stop(a, "handling", a.handling_left)
        elif a.asleep:
            self.stop(a, "asleep", math.inf)
        else:
            if a.has_killed and a.group.after_kill:
                a.linger_until = self.now + a.group.after_kill.time.value
            a.has_killed = False
            if a.group.speed.value:
                self.turn(a)
            a.state = self.search_state(a)

    def stop(self, a, state, time, handling_left=None):
        a.state, a.timer, a.handling_left = state, time, handling_left

    def turn(self, a):
        way, g = self.on_surface(a, self.with_shoal(a)), a.group.turn_cosine or 0.0
        a.shoaling = any(way)
        way = unit(way) if a.shoaling else self.veer(unit(self.on_surface(a, a.heading)), g)
        if a.surface == "walls":
            a.course = way
            self.move(a, 0.0)
        else:
            a.heading = [*way, 0.0][: len(self.sides)]

    def on_surface(self, a, vector):
        if a.surface == "walls":
            return [dot(self.on_wall(a.way)[1], vector[:2]), *vector[2:]]
        return vector[:2] if a.surface else vector

    def veer(self, last, g):
        """By rejection from the Poisson kernel, whose mean cosine is g in any dimension."""
        while True:
            way = unit([self.rng.gauss(0, 1) for _ in last])
            ratio = (1 - abs(g)) ** 2 / (1 + g * g - 2 * g * dot(way, last))
            if self.rng.random() < ratio ** (len(last) / 2):
                return way

    def neighbours(self, a, radius):
        kin = (b for b in self.animals if b.name == a.name and b is not a)
        return [b for b in kin if math.dist(a.place, b.place) < radius.value]

    def with_shoal(self, a):
        shoal, lot, pulls = a.group.shoal, self.rng.random(), []
        if shoal and lot < shoal.join:
            pulls = [towards(a, b) for b in self.neighbours(a, shoal.radius)]
        elif shoal and lot < shoal.join + shoal.follow:
            pulls = [b.heading for b in self.neighbours(a, shoal.radius) if self.speed(b)]
        return [sum(pull[k] for pull in pulls) for k in range(len(self.sides))]

    def move(self, a, distance):
        if a.surface == "walls":
            self.follow_wall(a, distance)
            return
        place = [x + distance * h for x, h in zip(a.place, a.heading, strict=True)]
        if not (crossed := self.crossed(place) or self.in_obstacle(a, place)):
            a.place = place
            return
        if crossed[0] == "obstacle" and a.state == "chasing":
            a.timer = 0.0
        if (
            a.state in FREE
            and not a.surface
            and crossed[0] != "obstacle"
            and self.stay(a, crossed[0])
        ):
            self.land(a, crossed[0])
        else:
            push = 2 * min(dot(a.heading, crossed[1]), 0)
            a.heading = [h - push * n for h, n in zip(a.heading, crossed[1], strict=True)]

    def crossed(self, place):
        """The surface that this place lies beyond, and its inward normal."""
        centre = [self.sides[0] / 2 - x for x in place[:2]]
        if self.round and math.hypot(*centre) > self.sides[0] / 2 + 1e-9:
            return "walls", [*unit(centre), 0.0][: len(place)]
        for k, (x, side) in enumerate(zip(place, self.sides, strict=True)):
            if not -1e-9 <= x <= side + 1e-9:
                normal = [math.copysign(j == k, side - x) for j in range(len(place))]
                return "walls" if k < 2 else "floor" if x < 0 else "surface", normal
        return None

    # Habitat

    def in_obstacle(self, a, place, settling=False):
        for each in self.cage.obstacles.values():
            domed = each.shape == "stone" and not (settling and self.stay(a, "floor"))
            for x, y in each.at:
                gap = [place[0] - x, place[1] - y, *(z if domed else 0.0 for z in place[2:])]
                if math.hypot(*gap) < each.diameter / 2:
                    return "obstacle", unit(gap)
        return None

    def in_patch(self, a, what, otherwise):
        for each in self.cage.patches.values():
            if any(math.dist(centre, a.place[:2]) < each.diameter / 2 for centre in each.at):
                return getattr(each, what)
        return otherwise

    # Chase and flight

    def burst(self, a, state, speed, time):
        self.stop(a, state, time.value if time else math.inf)
        a.burst = speed.value

    def head(self, a, way):
        a.heading = unit(way)
        if a.surface == "walls" or any(a.heading[2:]):
            a.surface = None

    def dash(self, a):
        if a.state == "chasing" and a.quarry.state == "dead":
            a.timer = 0.0
        else:
            if a.state == "chasing":
                self.aim(a, a.quarry)
            self.move(a, self.step * self.speed(a))
        a.timer -= self.step
        if a.timer < self.step / 2:
            if a.state == "chasing":
                self.tally["escaped", a.name] += 1
                self.touching.add((a, a.quarry, "attack"))
            self.set_off(a)

    def aim(self, a, b):
        """At the first point on the prey's course that it can reach in time, or else at the wall.

        It aims at every step, which changes nothing while a slower prey holds its course.
        """
        point, stride, range_ = b.place, self.step * self.speed(b), 0.0
        while stride and math.dist(a.place, point) > range_ and not self.crossed(point):
            point = [x + stride * h for x, h in zip(point, b.heading, strict=True)]
            range_ += self.step * self.speed(a)
        self.head(a, [y - x for x, y in zip(a.place, point, strict=True)])

    def look_for_threat(self, a, b, distance, rule):
        new = self.is_new((a, b, "threat"), distance < rule.radius)
        if new and a.state in FREE + BURSTS:
            self.touching.add((a, b, "threat"))
            self.tally["fled", b.name] += 1
            self.burst(a, "fleeing", rule.flee.speed, rule.flee.time)
            away = towards(b, a)
            self.head(a, [*away[:2], 0.0] if a.surface in ("floor", "surface") else away)

    # Surfaces

    def stay(self, a, surface):
        trait = a.group.keeps_to and getattr(a.group.keeps_to, surface)
        return self.value(a.name, trait) if trait else 0.0

    def settle(self, a):
        deep, size = len(self.sides) == 3, self.cage.arena.measure
        height, speed = self.sides[2] if deep else 1.0, self.value(a.name, a.group.speed)
        areas = {"walls": self.perimeter * height, "floor": size / height, "surface": size / height}
        weights = {name: area * self.stay(a, name) for name, area in areas.items()}
        weights[None] = (4 if deep else math.pi) * size / speed if speed else 0.0
        (a.surface,) = self.rng.choices(list(weights), list(weights.values()))
        if a.surface == "walls":
            a.way = self.rng.uniform(0, self.perimeter)
            a.place[:2] = self.on_wall(a.way)[0]
        elif a.surface:
            a.place[2] = 0.0 if a.surface == "floor" else height

    def on_wall(self, way):
        """The place that lies so far round, anticlockwise, and the direction onwards."""
        (width, length), way = self.sides[:2], way % self.perimeter
        if self.round:
            x, y = math.cos(2 * way / width), math.sin(2 * way / width)
            return [width * (1 + x) / 2, width * (1 + y) / 2], [-y, x]
        if way < width:
            return [way, 0.0], [1, 0]
        if way < width + length:
            return [width, way - width], [0, 1]
        if way < 2 * width + length:
            return [2 * width + length - way, length], [-1, 0]
        return [0.0, self.perimeter - way], [0, -1]

    def land(self, a, surface):
        a.surface, a.state = surface, "clinging"
        if surface == "walls":
            ways = [self.perimeter * k / 200 for k in range(200)]
            a.way = min(ways, key=lambda way: math.dist(self.on_wall(way)[0], a.place[:2]))
            a.course = unit([dot(self.on_wall(a.way)[1], a.heading[:2]), *a.heading[2:]])
            self.follow_wall(a, 0.0)
        else:
            a.place[2] = 0.0 if surface == "floor" else self.sides[2]
            a.heading = [*unit(a.heading[:2]), 0.0]

    def follow_wall(self, a, distance):
        a.way += distance * a.course[0]
        a.place[:2], onwards = self.on_wall(a.way)
        if len(self.sides) == 3:
            if not 0 <= a.place[2] + distance * a.course[1] <= self.sides[2]:
                a.course[1] *= -1
            a.place[2] += distance * a.course[1]
        a.heading = [a.course[0] * x for x in onwards] + a.course[1:]

    def let_go(self, a):
        normal = [0, 0, 1 if a.surface == "floor" else -1]
        if a.surface == "walls":
            x, y = self.on_wall(a.way)[1]
            normal = [-y, x, 0][: len(self.sides)]
        a.surface, a.state, a.heading = None, "searching", self.direction()
        while self.rng.random() > dot(a.heading, normal):  # the cosine law, by rejection
            a.heading = self.direction()

    # Meeting

    def look(self):
        pairs = [(math.dist(a.place, b.place), a, b) for a, b in combinations(self.animals, 2)]
        pairs.sort(key=lambda pair: pair[0])
        for distance, a, b in pairs if self.cage.avoidance else ():
            for one, threat in (a, b), (b, a):
                if rule := self.cage.avoidance.get(one.name, {}).get(threat.name):
                    self.look_for_threat(one, threat, distance, rule)
        for distance, a, b in pairs:
            for hunter, prey in (a, b), (b, a):
                if prey.name in self.cage.feeding.get(hunter.name, ()):
                    self.look_for_prey(hunter, prey, distance)
        for distance, a, b in pairs:
            rules = self.cage.interference
            if rule := rules.get(a.name, {}).get(b.name) or rules.get(b.name, {}).get(a.name):
                self.look_for_rival(a, b, distance, rule)

    def is_new(self, meeting, within):
        """A pair that has met must leave the radius before it meets again."""
        if not within:
            self.touching.discard(meeting)
        return within and meeting not in self.touching

    def look_for_prey(self, a, b, distance):
        radius = self.value(a.name, a.group.detection_radius) * self.by_light(a, "detection")
        radius *= self.in_patch(b, "visibility", 1.0)
        new = self.is_new((a, b, "attack"), distance < radius)
        rule = self.cage.feeding[a.name][b.name]
        if new and a.state in FREE and b.state != "dead" and self.is_ahead(a, b, distance):
            self.touching.add((a, b, "attack"))
            self.attack(a, b, rule)
        chases = a.state == "chasing" and a.quarry is b and b.state != "dead"
        if chases and distance < rule.chase.reach.value:
            self.touching.add((a, b, "attack"))
            self.strike(a, b, rule)

    def is_ahead(self, a, b, distance):
        ahead = dot(a.heading, b.place) - dot(a.heading, a.place)
        angle = 2 * math.degrees(math.acos(max(-1, min(ahead / distance, 1))))
        return angle <= (a.group.detection_angle or 360)

    def attack(self, a, b, rule):
        a.met.append((b.name, a.searched))
        if rule.diet_choice and self.has_met_enough(a, rule.diet_choice):
            self.tally["ignored", a.name] += 1
        elif b.eggs and self.rng.random() < (rule.discrimination or 0):
            self.tally["rejected", a.name] += 1
            if rule.rejection_time:
                a.meal = None
                self.stop(a, "handling", rule.rejection_time)
        elif rule.chase:
            self.tally["chased", a.name] += 1
            self.burst(a, "chasing", rule.chase.speed, rule.chase.give_up)
            a.quarry = b
            self.aim(a, b)
        else:
            self.strike(a, b, rule)

    def strike(self, a, b, rule):
        chance = self.capture(a, b, rule) * (1 - self.in_patch(b, "safety", 0.0))
        if rule.confusion:
            chance /= 1 + rule.confusion.strength * len(self.neighbours(b, rule.confusion.radius))
        if self.rng.random() > chance:
            self.tally["missed", a.name] += 1
            if a.state == "chasing":
                self.set_off(a)
        else:
            a.has_killed = True
            self.stop(a, "handling", self.value((a.name, b.name), rule.handling))
            (self.lay_egg if rule.outcome else self.kill)(a, b)

    def has_met_enough(self, a, choice):
        lately = [name for name, when in a.met if a.searched - when < choice.memory]
        return lately.count(choice.better) >= choice.encounters

    def capture(self, a, b, rule):
        if b.name not in a.capture:
            p, cv = rule.capture, rule.capture_cv
            total = cv and p * (1 - p) / (cv * p) ** 2 - 1
            a.capture[b.name] = self.rng.betavariate(p * total, (1 - p) * total) if cv else p
        return a.capture[b.name]

    def lay_egg(self, a, b):
        self.tally["parasitised", a.name] += 1
        a.meal = None
        b.eggs[a.name] += 1

    def kill(self, a, b):
        self.tally["killed", a.name] += 1
        a.meal, b.state = b.name, "dead"
        self.animals.remove(b)
        if b.group.replace:
            self.add(b.name)

    def look_for_rival(self, a, b, distance, rule):
        if not self.is_new((a, b, "rival"), distance < rule.radius) or "dead" in (a.state, b.state):
            return
        if (a.state in FREE) + (b.state in FREE) < (1 if rule.kind else 2):
            return
        self.touching.add((a, b, "rival"))
        if rule.kind:
            self.interrupt(*((a, b) if a.state in FREE else (b, a)), rule)
        else:
            self.tally["contested", a.name] += 1
            self.stop(a, "contesting", rule.time_lost)
            self.stop(b, "contesting", rule.time_lost)

    def interrupt(self, a, b, rule):
        edible = b.state == "handling" and b.meal in self.cage.feeding.get(a.name, ())
        if edible and self.rng.random() < (rule.steal or 0):
            self.tally["stole", a.name] += 1
            a.meal = b.meal
            self.stop(a, "handling", b.timer)
            self.stop(b, "interrupted", rule.time_lost)
            return
        self.tally["disturbed", a.name] += 1
        self.stop(a, "interrupted", rule.time_lost)
        if b.state in FREE:
            self.stop(b, "interrupted", rule.time_lost)
        elif b.state == "handling" and rule.stops_handling:
            self.stop(b, "interrupted", rule.time_lost, handling_left=b.timer)

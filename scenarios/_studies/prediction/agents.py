"""The simplest agents that have a rival's values, and their trials.

Counts cannot tell speed from radius, so each cage gets the radii that keep it well mixed.
"""

import math
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from abm import Cage
from abm.internal import IndividualTrait
from analysis.internal import Floats, Indices

from ..._runner.batches import Job
from ..._runner.workers import Workers
from .cages import Cages
from .rivals import Prior, Values

PREDATOR = "predator"
_WIDEST = {"prey": 0.01, "neighbours": 0.05}  # radii, in an arena of side 1
_NARROWEST = 2e-7  # that the engine can follow
_WITHIN_REACH = {"prey": 0.02, "neighbours": 0.2}  # the mean number inside one
_KINDS = {"contests": "contest", "interruption": "interruption"}
_CLEARED = 200  # times in a trial that one predator sweeps the arena; more changes no count
MOST_KILLS = 1000  # past this, one agent stands for several prey
_PLENTY = 300  # prey that stand for any greater number which stays steady
_STEADY = 0.02  # the greatest share eaten of such a number

Document = dict[str, Any]


class Model(NamedTuple):
    """A cage in metres and hours, and the real prey that one agent of each class stands for."""

    document: Document
    packets: list[float]


def prey_names(classes: int) -> list[str]:
    return ["prey"] if classes == 1 else [f"prey{k + 1}" for k in range(classes)]


def _radius(of: str, number: float) -> float:
    return min(_WIDEST[of], math.sqrt(_WITHIN_REACH[of] / (math.pi * max(number, 1))))


class _Stock(NamedTuple):
    """The agents that stand for one class of prey."""

    number: int
    places: int
    replaced: bool
    packet: float
    attack: float  # as a multiple of the rate at which one real prey is found


def _stock(offered: float, places: int, kills: float, replaced: bool, mortal: bool) -> _Stock:
    """Great numbers of prey are too slow to follow one by one."""
    exposed, packet = offered - places, max(kills / MOST_KILLS, 1)
    if exposed > _PLENTY and not mortal and (replaced or kills < _STEADY * exposed):
        mean = exposed if replaced else exposed - kills / 2
        return _Stock(_PLENTY, 0, True, packet, mean / packet / _PLENTY)
    count = math.ceil(offered / packet)
    if replaced and count:  # a density that is kept up need not be whole
        return _Stock(count, round(places / packet), True, packet, offered / packet / count)
    packet = offered / count if count else 1.0
    return _Stock(count, round(places / packet), replaced, packet, 1.0)


def models(prior: Prior, values: Values, cages: Cages, chance: float) -> Iterator[Model]:
    """Each cage at one draw's values. `chance` rounds the places of a refuge."""
    value = {name: float(column[0, 0]) for name, column in values.items()}
    places, mortality = int(value.get("places", 0) + chance), value.get("mortality", 0.0)
    pauses = prior.pauses(cages)
    for c, (arena, pace, slowness) in enumerate(np.concatenate(prior.in_cages(values, cages)).T):
        predators, offered, time = int(cages.predators[c]), cages.offered[c], cages.duration[c]
        a, h = values["a"][0] * arena * pace, values["h"][0] * slowness
        lost = value.get("time_lost", 0.0) * arena * (predators > 1)
        rate = predators * a / (1 + a * h @ offered + lost * (predators - 1)) + mortality
        kills = offered * (rate * time if cages.replaced else np.minimum(rate * time, 1))
        stocks = [
            _stock(number, places * (predators > 0), eaten, cages.replaced, mortality > 0)
            for number, eaten in zip(offered, kills, strict=True)
        ]
        attack = a * [stock.attack for stock in stocks]
        if "image_prey" not in value:
            attack = np.minimum(attack, [np.inf if s.replaced else _CLEARED / time for s in stocks])
        rule = {"kind": _KINDS.get(prior.rival.interference), "time_lost": pauses[c]}
        document = _hunters(value, predators, attack.max(), stocks, lost, rule)
        for k, (name, stock) in enumerate(zip(prey_names(cages.classes), stocks, strict=True)):
            prey: Document = {"count": stock.number, "replace": stock.replaced}
            link: Document = {"handling": _varying(h[k] * stock.packet, value, "cv_h")}
            if mortality:
                prey["mortality"] = mortality
            if stock.places:
                prey["refuge"] = {"places": stock.places}
            if attack[k] < attack.max():
                least = _NARROWEST / document["groups"][PREDATOR]["detection_radius"]["value"]
                link["detectability"] = {"value": max(attack[k] / attack.max(), least)}
            if "image_prey" in value:
                link["search_image"] = stock.packet / (values["a"][0, k] * value["image_prey"])
            document["groups"][name], document["feeding"][PREDATOR][name] = prey, link
        yield Model(document | {"duration": float(time)}, [stock.packet for stock in stocks])


def _varying(mean: float, value: dict[str, float], name: str) -> Document:
    share, cv = value["cage_share"], value[name]
    return {"value": mean, "cv": cv * (1 - share) ** 0.5, "cage_cv": cv * share**0.5}


def _hunters(
    value: dict[str, float], count: int, a: float, prey: list[_Stock], lost: float, rule: Document
) -> Document:
    """The arena and its predators. A runner meets a still animal at 2 × radius × speed."""
    keenest = IndividualTrait(**_varying(1.0, value, "cv_a")).extremes(None)[1]
    speed = a / (2 * min(_radius("prey", sum(stock.number for stock in prey)), 0.4 / keenest))
    document: Document = {"arena": {"size": [1, 1], "walls": "wrap"}, "feeding": {PREDATOR: {}}}
    if meetings := lost / rule["time_lost"]:
        speed = max(speed, meetings / (2 * _radius("neighbours", count)))
        radius = max(meetings / (2 * speed), _NARROWEST)
        document["interference"] = {PREDATOR: {PREDATOR: rule | {"radius": radius}}}
    hunter: Document = {"count": count, "speed": speed, "run_time": 1 / speed}
    hunter["detection_radius"] = _varying(max(a / (2 * speed), _NARROWEST), value, "cv_a")
    return document | {"groups": {PREDATOR: hunter}}


Task = tuple[list[Job], list[str], list[list[float]]]


def simulate(
    prior: Prior,
    scores: Floats,
    replicates: Indices,
    cages: Cages,
    rng: np.random.Generator,
    pool: Workers,
    advance: Callable[[int], None] = lambda _: None,
) -> Floats:
    """Deaths by cage, trial and prey class, from so many `replicates` at each draw."""
    seeds = rng.integers(2**62, size=len(scores))
    chances = (rng.permutation(len(scores)) + rng.random()) / len(scores)

    def tasks() -> Iterator[Task]:
        for point, count, seed, chance in zip(scores, replicates, seeds, chances, strict=True):
            found = list(models(prior, prior.values(point[None]), cages, chance))
            jobs = [
                Job.of(Cage.model_validate(model.document), int(seed) + c, range(1, count + 1))
                for c, model in enumerate(found)
            ]
            yield jobs, prey_names(cages.classes), [model.packets for model in found]

    played = {}
    for k, deaths in pool.map(_play, tasks()):
        played[k] = deaths
        advance(int(replicates[k]))
    deaths = np.concatenate([played[k] for k in sorted(played)], axis=1)
    return deaths if cages.replaced else np.minimum(deaths, cages.offered[:, None])


def _play(task: Task, cancel: threading.Event | None) -> Floats:
    jobs, names, packets = task
    outcomes = [job.simulate(cancel) for job in jobs]
    deaths = [[o.kills[PREDATOR, name] + o.fates[name, "died"] for name in names] for o in outcomes]
    return np.round(np.array(deaths) * np.array(packets)[..., None]).swapaxes(1, 2)

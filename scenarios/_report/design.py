"""A scenario's design, as tables and as a methods paragraph."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from abm._spec.arena import Arena
from abm._spec.groups import Group
from abm._spec.links import Feeding, Interference
from abm._spec.traits import Trait

from .._format.scenario import Scenario
from .blocks import Block, Table
from .words import amount, counted, listed

T = TypeVar("T")


def size(scenario: Scenario) -> str:
    treatments = len(scenario.treatments)
    return (
        f"{counted(treatments, 'treatment')} × {counted(scenario.replicates, 'replicate')} = "
        f"{counted(treatments * scenario.replicates, 'trial')}, with seed {scenario.seed}"
    )


def setting(scenario: Scenario) -> str:
    cages = scenario.treatments
    return (
        f"Each trial lasts {_either(cages, lambda cage: amount(cage.duration, 'h'))} in "
        f"{_either(cages, lambda cage: _arena(cage.arena))}."
    )


def tables(scenario: Scenario) -> Iterator[Block]:
    columns = ["Group", "Count", "Mass", "Speed", "Run time", "Detection radius"]
    rows = [
        [
            _name(name, groups),
            _either(groups, lambda g: f"{g.count:,}") + _replaced(groups, " ({})"),
            _either(groups, _mass),
            _either(groups, _speed),
            _either(groups, _run_time),
            _either(groups, lambda g: _trait(g.radius, "m") if g.radius.value else "none"),
        ]
        for name, groups in _groups(scenario).items()
    ]
    yield Table(columns, rows)
    rules = [[f"{a} eats {b}", _either(r, _feeding)] for (a, b), r in _feeding_rules(scenario)]
    rules += [[f"{a} meets {b}", _either(r, _contest)] for (a, b), r in _contest_rules(scenario)]
    if rules:
        yield Table(["Link", "Rule"], rules)


def methods(scenario: Scenario, version: str) -> str:
    sentences = [
        f"We simulated {size(scenario)}, in cagesim {version}: an individual-based model that "
        "solves the moment of each encounter exactly, with no time step.",
        setting(scenario),
        "Animals start at uniform random places, run straight, and take a new uniform heading "
        "after an exponentially distributed run time.",
    ]
    for name, groups in _groups(scenario).items():
        facts = [f"{_either(groups, lambda g: f'{g.count:,}')} per cage{_replaced(groups, ', {}')}"]
        if any(group.mass for group in groups):
            facts.append(f"mass {_either(groups, _mass)}")
        if any(group.speed.value for group in groups):
            facts.append(f"speed {_either(groups, _speed)}; run time {_either(groups, _run_time)}")
        else:
            facts.append("still")
        if any(group.radius.value for group in groups):
            facts.append(f"detection radius {_either(groups, lambda g: _trait(g.radius, 'm'))}")
        sentences.append(f"Group {_name(name, groups)}: {'; '.join(facts)}.")
    if any(g.mass and g.mass.sd for groups in _groups(scenario).values() for g in groups):
        sentences.append("Masses are log-normal, and given as mean ± SD.")
    for (eater, eaten), rules in _feeding_rules(scenario):
        sentences.append(
            f"A searching {eater} attacks each {eaten} that comes within its detection radius "
            f"({_either(rules, _feeding)}), and is still and blind while handling."
        )
    for (one, other), contests in _contest_rules(scenario):
        sentences.append(f"When a searching {one} meets a searching {other}, ")
        sentences[-1] += f"{_either(contests, _contest)}."
    return " ".join(sentences)


def _either(items: Iterable[T], words: Callable[[T], str]) -> str:
    return listed(map(words, items), "or")


def _gather(pairs: Iterable[tuple[str, str, T]]) -> list[tuple[tuple[str, str], list[T]]]:
    gathered = defaultdict(list)
    for one, other, rule in pairs:
        gathered[one, other].append(rule)
    return list(gathered.items())


def _feeding_rules(scenario: Scenario) -> list[tuple[tuple[str, str], list[Feeding]]]:
    return _gather(link for cage in scenario.treatments for link in cage.feeding_links())


def _contest_rules(scenario: Scenario) -> list[tuple[tuple[str, str], list[Interference]]]:
    return _gather(link for cage in scenario.treatments for link in cage.interference_links())


def _groups(scenario: Scenario) -> dict[str, list[Group]]:
    groups = defaultdict(list)
    for cage in scenario.treatments:
        for name, group in cage.groups.items():
            groups[name].append(group)
    return groups


def _name(name: str, groups: list[Group]) -> str:
    species = _either(groups, lambda group: group.species or name)
    return name if species == name else f"{name} ({species})"


def _replaced(groups: list[Group], form: str) -> str:
    replaced = {group.replace for group in groups}
    if True not in replaced:
        return ""
    return form.format("replaced or not" if False in replaced else "replaced when eaten")


def _arena(arena: Arena) -> str:
    walls = f"with {'wrapped' if arena.walls == 'wrap' else 'reflecting'} walls"
    sides = [amount(side, "m") for side in arena.extent]
    if arena.diameter is None:
        return f"a {arena.shape} of {' × '.join(sides)} {walls}"
    deep = f" and {sides[2]} deep" if arena.depth else ""
    return f"a {arena.shape} {sides[0]} across{deep}, {walls}"


def _trait(trait: Trait, unit: str) -> str:
    if not (trait.exponent and trait.at):
        return amount(trait.value, unit)
    return f"{amount(trait.value, unit)} × (mass / {amount(trait.at, 'g')})^{trait.exponent:g}"


def _mass(group: Group) -> str:
    if group.mass is None:
        return "not given"
    spread = f" ± {amount(group.mass.sd, 'g')}" if group.mass.sd else ""
    return amount(group.mass.mean, "g") + spread


def _speed(group: Group) -> str:
    if not group.speed.value:
        return "still"
    return _trait(group.speed, "m/h") + " (Maxwell)" * (group.speed_distribution == "maxwell")


def _run_time(group: Group) -> str:
    return _trait(group.run_time, "h") if group.run_time and group.speed.value else "never turns"


def _feeding(rule: Feeding) -> str:
    return f"capture probability {rule.capture:g}, handling {_trait(rule.handling, 'h')}"


def _contest(rule: Interference) -> str:
    return f"within {amount(rule.radius, 'm')}, both stop for {amount(rule.time_lost, 'h')}"

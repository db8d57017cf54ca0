"""A scenario's design, as tables and as a methods paragraph."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from abm import Cage
from abm.internal import Arena, Group, Spec
from analysis.internal import (
    MOST_ROWS,
    Block,
    Listing,
    Paragraph,
    Report,
    Table,
    amount,
    counted,
    first_rows,
    listed,
)

from .._format.scenario import Scenario
from .phrases import SOME, told, trait, values_of
from .treatments import labelled

T = TypeVar("T")

_MOST_TOLD = 5  # groups, or entries of a section, in words; more are left to a table of values

# How an entry of each section is headed in the table of rules, and told in the methods.
_SECTIONS = {
    "feeding": (
        "{} eats {}",
        "A searching {} encounters each {} that comes within its detection radius{some}, and is "
        "still and blind while it handles a kill: {rule}.",
    ),
    "interference": ("{} meets {}", "When a searching {} meets a searching {}{some}, {rule}."),
    "avoidance": ("{} avoids {}", "A searching or hiding {} avoids each {}{some}: it {rule}."),
    "obstacles": ("obstacles: {}", 'The obstacles "{}"{some} are {rule}.'),
    "patches": ("patches: {}", 'The patches "{}"{some} are {rule}.'),
    "calendar": ("calendar: {}", 'The event "{}"{some} comes {rule}.'),
}


def overview(scenario: Scenario) -> Report:
    """What a notebook shows for a scenario."""
    listing = Listing("The scenario, with every default filled in", scenario.to_toml())
    blocks = [Paragraph(setting(scenario)), *tables(scenario), listing]
    return Report(scenario.title, f"{size(scenario)}.", blocks)


def size(scenario: Scenario) -> str:
    treatments = len(scenario.treatments)
    return (
        f"{counted(treatments, 'treatment')} × {counted(scenario.replicates, 'replicate')} = "
        f"{counted(treatments * scenario.replicates, 'trial')}, with seed {scenario.seed}"
    )


def setting(scenario: Scenario) -> str:
    cages = scenario.treatments
    more = told(cages)
    return (
        f"Each trial lasts {_either(cages, lambda cage: amount(cage.duration, 'h'))} in "
        f"{_either(cages, lambda cage: _arena(cage.arena))}{more and f'; {more}'}."
    )


def tables(scenario: Scenario) -> Iterator[Block]:
    columns = ["Group", "Count", "Mass", "Speed", "Run time", "Detection radius"]
    rows = [
        [
            _name(name, groups),
            _either(groups, lambda g: f"{g.count:,}") + _replaced(groups, " ({})"),
            *(_either(groups, words) for words in (_mass, _speed, _run_time, _radius)),
        ]
        for name, groups in _groups(scenario).items()
    ]
    yield Table(columns, rows)
    rules = [[name, told(groups)] for name, groups in _groups(scenario).items()]
    many = [section for section in _SECTIONS if len(_entries(scenario, section)) > _MOST_TOLD]
    for section, (who, _) in _SECTIONS.items():
        if section not in many:
            told_here = _rules(scenario, section)
            rules += [[who.format(*names) + some, text] for names, some, text in told_here]
    if rules := [rule for rule in rules if rule[1]]:
        yield Table(["Who", "Rule"], rules)
    yield from (_values(scenario, section) for section in many)
    if named := _named(scenario):
        yield Table(["Treatment", "Settings"], named[:MOST_ROWS], first_rows(len(named), "labels"))


def _values(scenario: Scenario, section: str) -> Table:
    """The entries of a long section, with those that are alike in one row."""
    same = defaultdict(list)
    for names, rules in _entries(scenario, section).items():
        some = SOME if len(rules) < len(scenario.treatments) else ""
        same[some, tuple(values_of(rules).items())].append(names)
    rows, who = {}, _SECTIONS[section][0]
    for (some, values), every in same.items():
        sides = [list(dict.fromkeys(side)) for side in zip(*every, strict=True)]
        if math.prod(map(len, sides)) == len(every):
            every = [tuple(listed(side, most=MOST_ROWS) for side in sides)]
        rows["; ".join(who.format(*names) for names in every) + some] = dict(values)
    keys = dict.fromkeys(key for row in rows.values() for key in row)
    texts = {key: {row.get(key, "") for row in rows.values()} for key in keys}
    differing = [key for key, own in texts.items() if len(own) > 1]
    alike = [f"{key} = {next(iter(own))}" for key, own in texts.items() if len(own) == 1]
    caption = f"The values of [{section}]." + (
        f" All have {listed(alike, most=40)}." if alike else ""
    )
    cells = [[who, *(row.get(key, "") for key in differing)] for who, row in rows.items()]
    return Table(["Who", *differing], cells[:MOST_ROWS], caption + first_rows(len(cells), "rows"))


def methods(scenario: Scenario, version: str) -> str:
    by_name = _groups(scenario)
    everyone = [group for groups in by_name.values() for group in groups]
    others = any(map(_leaves_the_rule, everyone)) or any(map(_bends_runs, scenario.treatments))
    unless = "Except as stated below, animals" if others else "Animals"
    sentences = [
        f"We simulated {size(scenario)}, in cagesim {version}: an individual-based model that "
        "solves the moment of each encounter exactly, with no time step.",
        setting(scenario),
        f"{unless} start at uniform random places, run straight, and take a new uniform heading "
        "after an exponentially distributed run time.",
    ]
    if len(by_name) > _MOST_TOLD:
        sentences.append(f"The tables of the design give the {len(by_name):,} groups.")
    else:
        for name, groups in by_name.items():
            sentences.append(f"Group {_name(name, groups)}: {'; '.join(_facts(groups))}.")
    if any(group.mass and group.mass.sd for group in everyone):
        sentences.append("Masses are log-normal, and given as mean ± SD.")
    for section, (_, sentence) in _SECTIONS.items():
        rules = list(_rules(scenario, section))
        for names, some, text in rules if len(rules) <= _MOST_TOLD else rules[:1]:
            told_so = sentence
            if section == "interference" and _interrupts(scenario, *names):
                told_so = "When a {} meets a {}{some}, {rule}."
            if section == "avoidance" and _flees(scenario, *names):
                told_so = "A {} that is searching or fleeing avoids each {}{some}: it {rule}."
            sentences.append(told_so.format(*names, some=some, rule=text))
        if len(rules) > _MOST_TOLD:
            sentences.append(f"The table of [{section}] gives all {len(rules):,} such rules.")
    if len(named := _named(scenario)) > _MOST_TOLD:
        sentences.append(f"The table of treatments gives the {len(named):,} that are named.")
    elif named:
        each = (f'"{name}" ({settings})' for name, settings in named)
        sentences.append(f"The named treatments are {listed(each, most=30)}.")
    return " ".join(sentences)


def _interrupts(scenario: Scenario, one: str, other: str) -> bool:
    rules = (cage.interference.get(one, {}).get(other) for cage in scenario.treatments)
    return any(rule and rule.kind for rule in rules)


def _flees(scenario: Scenario, one: str, threat: str) -> bool:
    rules = (cage.avoidance.get(one, {}).get(threat) for cage in scenario.treatments)
    return all(rule.flee for rule in rules if rule)


def _named(scenario: Scenario) -> list[tuple[str, str]]:
    return [
        (name, "; ".join(f"{k} = {text}" for k, text in settings.items() if text) or "no additions")
        for name, settings in labelled(scenario).items()
    ]


def _facts(groups: list[Group]) -> Iterator[str]:
    yield f"{_either(groups, lambda g: f'{g.count:,}')} per cage{_replaced(groups, ', {}')}"
    if any(group.mass for group in groups):
        yield f"mass {_either(groups, _mass)}"
    if any(map(_moves, groups)):
        yield f"speed {_either(groups, _speed)}; run time {_either(groups, _run_time)}"
    else:
        yield "still"
    if any(group.radius.value for group in groups):
        yield f"detection radius {_either(groups, _radius)}"
    if behaviour := told(groups):
        yield behaviour


def _leaves_the_rule(group: Group) -> bool:
    places = group.clumps or group.near_walls or group.keeps_to
    steers = group.turn_cosine or group.after_kill or group.shoal
    return bool(
        places or steers or group.ambush_time or group.rest or group.by_day or group.by_night
    )


def _bends_runs(cage: Cage) -> bool:
    chases = any(rule.chase for *_, rule in cage.feeding_links())
    flees = any(rule.flee for *_, rule in cage.avoidance_links())
    return bool(chases or flees or cage.obstacles or cage.patches)


def _either(items: Iterable[T], words: Callable[[T], str]) -> str:
    return listed(map(words, items), "or")


def _rules(scenario: Scenario, section: str) -> Iterator[tuple[tuple[str, ...], str, str]]:
    """Each link or date of a section, a note if some treatments lack it, and its rule."""
    for names, rules in _entries(scenario, section).items():
        yield names, SOME if len(rules) < len(scenario.treatments) else "", told(rules)


def _entries(scenario: Scenario, section: str) -> dict[tuple[str, ...], list[Spec]]:
    gathered: dict[tuple[str, ...], list[Spec]] = defaultdict(list)
    for cage in scenario.treatments:
        for name, entry in getattr(cage, section).items():
            for other, rule in entry.items() if isinstance(entry, dict) else [("", entry)]:
                gathered[name, other].append(rule)
    return gathered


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
    if size := arena.area or arena.volume:
        shape = "box" if arena.depth else "square" if arena.area else "cube"
        floor = "on a floor " if arena.area and arena.depth else ""
        measure = amount(size, "m^2" if arena.area else "m^3")
        return f"a {shape} {floor}of {measure} ({' × '.join(sides)}) {walls}"
    if arena.diameter is None:
        return f"a {arena.shape} of {' × '.join(sides)} {walls}"
    deep = f" and {sides[2]} deep" if arena.depth else ""
    return f"a {arena.shape} {sides[0]} across{deep}, {walls}"


def _mass(group: Group) -> str:
    if group.mass is None:
        return "not given"
    spread = f" ± {amount(group.mass.sd, 'g')}" if group.mass.sd else ""
    return amount(group.mass.mean, "g") + spread


def _speed(group: Group) -> str:
    if not _moves(group):
        return "still"
    return trait(group.speed) + (" (Maxwell)" if group.speed_distribution == "maxwell" else "")


def _run_time(group: Group) -> str:
    return trait(group.run_time) if group.run_time and _moves(group) else "never turns"


def _moves(group: Group) -> bool:
    return bool(group.speed.value or group.speed_rule)


def _radius(group: Group) -> str:
    if area := group.detection_area:
        return f"that of a circle of {trait(area)}"
    return trait(radius) if (radius := group.detection_radius) and radius.value else "none"

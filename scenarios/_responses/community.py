"""The cages of a run in which several predators share a prey, or a predator has a choice."""

import functools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from abm.internal import can_bend
from analysis import ClassesFit
from analysis.internal import (
    MOST_LOST,
    Cages,
    Choices,
    Community,
    Independence,
    PreyChoice,
    Tally,
    find_independence,
    find_preference,
    listed,
    with_switching,
)

from .._format.scenario import Scenario, Treatment, links
from .._runner.columns import kills_column, ran_to_the_end
from .._runner.playing import Tables
from .fits import Summary
from .joint import Mixture, fit_mixture
from .series import Series, conditions

_MOST_KINDS = 6
_MOST_SWITCHING_FITS = 12

APPROXIMATE = (
    "The form only approximates the rule by which these animals switch. So a and h describe the "
    "curve, and are not rates of behaviour."
)


class Guild(NamedTuple):
    """The treatments that differ only in the numbers of a prey and its eaters, or in duration."""

    prey: str
    eaters: list[str]
    cages: list[Treatment]
    settings: dict[str, Any]

    def numbers(self, cage: Treatment) -> list[int]:
        return [cage.groups[name].count for name in self.eaters]


def find_community(tables: Tables, summary: Summary) -> Community:
    guilds = list(find_guilds(tables.scenario))
    deaths = _tally(tables, guilds) if guilds else {}
    predators = [found for guild in guilds if (found := _independence(guild, deaths))]
    prey = (
        _choice(mixture, summary, fitted=k < _MOST_SWITCHING_FITS)
        for k, mixture in enumerate(summary.choices)
    )
    return Community(predators, [found for found in prey if found])


def find_guilds(scenario: Scenario) -> Iterator[Guild]:
    """Those in which some eaters were together, and each of them alone too."""
    eaters = defaultdict(list)
    for eater, eaten in links(scenario):
        if eater != eaten:
            eaters[eaten].append(eater)
    for prey, kinds in eaters.items():
        if not 2 <= len(kinds) <= _MOST_KINDS:
            continue
        alike = defaultdict(list)
        for cage in scenario.treatments:
            if cage.groups[prey].count and _only_eaten(cage, prey, kinds):
                alike[conditions(cage, prey, *kinds)].append(cage)
        free = {"duration", *(f"groups.{name}.count" for name in (prey, *kinds))}
        for cages in alike.values():
            settings = cages[0].settings if len(alike) > 1 else {}
            guild = Guild(prey, kinds, cages, {k: v for k, v in settings.items() if k not in free})
            sets = {frozenset(np.flatnonzero(guild.numbers(cage)).tolist()) for cage in cages}
            if any(len(own) > 1 and all(frozenset([k]) in sets for k in own) for own in sets):
                yield guild


def _only_eaten(cage: Treatment, prey: str, eaters: list[str]) -> bool:
    """Whether every one of the eaters kills the prey, and no new prey arrive."""
    rules = [cage.feeding.get(name, {}).get(prey) for name in eaters]
    kills = all(rule is not None and not rule.outcome for rule in rules)
    return kills and not Series(eaters[0], prey, {0: cage}).renewed


def _tally(tables: Tables, guilds: list[Guild]) -> dict[tuple[str, str], Tally]:
    """By label and prey: the kills by its eaters, and its losses from all causes."""
    wanted = defaultdict(list)
    for guild in guilds:
        for cage in guild.cages:
            wanted[cage.label].append(guild)
    found: dict[tuple[str, str], Tally] = defaultdict(functools.partial(Tally, 2))
    for label, rows in tables.stream("trials"):
        for prey, eaters, *_ in wanted[label]:
            whole = ran_to_the_end(rows)
            kills = np.sum([rows[kills_column(name, prey)] for name in eaters], axis=0)
            lost = rows[f"{prey}_start"] - rows[f"{prey}_end"]
            found[label, prey].add(kills[whole], lost[whole])
    return found


def _independence(guild: Guild, deaths: dict[tuple[str, str], Tally]) -> Independence | None:
    """With controls it is of all deaths, as in a real experiment, and otherwise of the kills."""
    tallies = [deaths[cage.label, guild.prey] for cage in guild.cages]
    repeats = np.concatenate([tally.repeats for tally in tallies])
    if not repeats.size:
        return None
    kills, lost = np.hstack([tally.columns for tally in tallies])
    design = [[c.groups[guild.prey].count, c.duration, *guild.numbers(c)] for c in guild.cages]
    rows = np.repeat(np.array(design, float), [tally.repeats.size for tally in tallies], axis=0)
    replaced = guild.cages[0].groups[guild.prey].replace
    controlled = not replaced and not rows[:, 2:].any(axis=1).all()
    killed = lost if controlled else kills
    cages = Cages(rows[:, 0], rows[:, 1], rows[:, 2:], killed, repeats, 0 * repeats)
    found = find_independence(guild.eaters, cages, replaced, "h", guild.settings)
    warnings = []
    if not (replaced or controlled) and repeats @ kills < (1 - MOST_LOST) * (repeats @ lost):
        warnings.append(
            f"Some {guild.prey} are lost to other causes, which the kills expected of independent "
            f"predators leave out. To allow for that, add cages without {listed(guild.eaters)}."
        )
    return replace(found, prey=guild.prey, warnings=warnings)


def _choice(mixture: Mixture, summary: Summary, fitted: bool) -> PreyChoice | None:
    """None if many prey were lost otherwise, as those left then say little of the predator."""
    table, first = summary.joint_table(mixture), mixture.parts[0]
    names = [
        (f"{name}_start", f"{name}_end", kills_column(mixture.eater, name)) for name in mixture.prey
    ]
    start, end, kills = (table[list(side)].to_numpy(float) for side in zip(*names, strict=True))
    mixed = (start > 0).sum(axis=1) > 1
    if not first.replaced and kills[mixed].sum() < (1 - MOST_LOST) * (start - end)[mixed].sum():
        return None
    found = find_preference(mixture.prey, Choices(start, kills, first.replaced), first.settings)
    if found is None:
        return None
    found = replace(found, predator=mixture.eater)

    def refit(model: str) -> ClassesFit:
        fit = fit_mixture(mixture, table, model)
        quotable = fit.estimates.keys() - fit.unsupported.keys() - {"b"}
        if quotable and any(can_bend(part.first, *part.link) for part in mixture.parts):
            fit.warnings.append(APPROXIMATE)
        return fit

    return with_switching(found, refit) if fitted else PreyChoice(found)

"""Every key of a scenario in words, for the design tables and the methods paragraph."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from abm.internal import Date, HandlingTrait, Rule, Spec, Trait
from analysis.internal import amount

# A template and what fills it. Treatments that share a template are told in one phrase.
Phrase = tuple[str, ...]
# For each key, its phrase from its value and its table. None: another key's phrase tells it.
Wording = Mapping[str, Callable[[Any, Any], Phrase] | None]


def phrases(spec: Spec, wording: Wording) -> Iterator[Phrase]:
    """One for each key in use. A key that has no wording is quoted, and never left out."""
    for key, field in type(spec).model_fields.items():
        value = getattr(spec, key)
        if value == field.default:
            continue
        if key not in wording:
            yield f"{key} = {{}}", str(value)
        elif words := wording[key]:
            yield words(value, spec)


def trait(value: Trait, unit: str, whose: str = "mass") -> str:
    """`unit` is one that `amount` knows, or "" for a pure number."""
    text = amount(value.value, unit) if unit else f"{value.value:g}"
    if value.exponent and value.at:
        text += f" × ({whose} / {amount(value.at, 'g')})^{value.exponent:g}"
    if isinstance(value, HandlingTrait) and value.prey_at:
        text += f" × (prey mass / {amount(value.prey_at, 'g')})^{value.prey_exponent:g}"
    cv = getattr(value, "cv", 0)
    return text + f" (log-normal between individuals, CV {cv:g})" * bool(cv)


def _time(hours: float) -> str:
    return amount(hours, "h")


def _own_rule(what: str) -> Callable[[Rule, Any], Phrase]:
    template = f"{what} is then changed by the user's own rule {{}}, with setting {{}}"
    return lambda rule, _: (template, f'"{rule.name}"', f"{rule.setting:g}")


def _refuge(refuge: Any, _: Any) -> Phrase:
    shelter = "a refuge has {} places, where an animal is safe and does not feed, and "
    if refuge.stay_time is None:
        return shelter + "the first to shelter stay for good", f"{refuge.places:,}"
    stay = "each stays for an exponential time of mean {}"
    return shelter + stay, f"{refuge.places:,}", _time(refuge.stay_time)


def _matures(matures: Any, _: Any) -> Phrase:
    when = [
        (matures.rate, "at the rate {}", lambda x: amount(x, "1/h")),
        (matures.per_kill, "with probability {} at each kill", "{:g}".format),
        (matures.food, "once it has eaten {}", lambda x: amount(x, "g")),
        (matures.mass, "on reaching {}", lambda x: amount(x, "g")),
    ]
    given = [(text, show(value)) for value, text, show in when if value is not None]
    template = "matures into {} " + " or ".join(text for text, _ in given)
    return template, matures.into, *(value for _, value in given)


def _growth(growth: Any, _: Any) -> Phrase:
    gain = "gains {} of the mass that it eats"
    if growth.metabolism is None:
        return gain, f"{growth.efficiency:g}"
    return (
        gain + ", loses {} to metabolism, and starves at {} of its greatest mass",
        *(f"{growth.efficiency:g}", trait(growth.metabolism, "g/h"), f"{growth.starves_at:g}"),
    )


# These have columns of their own in the table of groups.
_COLUMNS = "species count mass speed speed_distribution run_time detection_radius detection_area"

GROUP: Wording = {
    **dict.fromkeys([*_COLUMNS.split(), "replace"]),
    "ambush_time": lambda time, _: (
        "lies in wait between runs, still but searching, for an exponential time of mean {}",
        _time(time),
    ),
    "rest": lambda rest, _: (
        "alternates between searching and resting (still, blind and exposed), in exponential "
        "spells of mean {} and {}",
        *(_time(rest.active_time), _time(rest.rest_time)),
    ),
    "near_walls": lambda band, _: (
        "starts and keeps {} times as dense within {} of the side walls as elsewhere",
        *(f"{band.preference:g}", amount(band.width, "m")),
    ),
    "clumps": lambda clumps, _: (
        "appears in {} randomly placed clumps, each normal with an SD of {}",
        *(f"{clumps.count:,}", amount(clumps.spread, "m")),
    ),
    "refuge": _refuge,
    "gut": lambda gut, _: (
        "does not search while its gut holds over {}, and the gut empties exponentially with a "
        "time constant of {}",
        *(trait(gut.capacity, "g"), _time(gut.emptying_time)),
    ),
    "crowding_exponent": lambda power, _: (
        "its speed is divided by the number in its group to the power {}",
        f"{power:g}",
    ),
    "q10": lambda q10, _: (
        "its speed and handling times are given at {} °C, with a Q10 of {} for speed and {} for "
        "the rate of handling",
        *(f"{q10.at:g}", f"{q10.speed:g}", f"{q10.handling:g}"),
    ),
    "speed_rule": _own_rule("the speed of each run"),
    "mortality": lambda rate, _: ("dies of other causes at the rate {}", trait(rate, "1/h")),
    "logistic": lambda logistic, _: (
        "grows logistically by single births and deaths, at the rate {} to a capacity of {}",
        *(amount(logistic.rate, "1/h"), f"{logistic.capacity:,.10g}"),
    ),
    "offspring": lambda name, _: ("its offspring join {}", name),
    "dispersal": lambda spread, _: (
        "its offspring appear about the parent, with an SD of {}",
        amount(spread, "m"),
    ),
    "matures": _matures,
    "growth": _growth,
}


def _hump(rule: Any, best: str) -> Phrase:
    return (
        "capture is multiplied by (x exp(1 − x))^{}, where x is the prey's mass over {}",
        *(f"{rule.sharpness:g}", best),
    )


def _handling_times(name: str, rule: Any) -> Phrase:
    if name == "gamma":
        return "handling times are gamma about that mean, with shape {}", f"{rule.shape:g}"
    return (f"handling times are {name} about that mean",)


_EATER = "eater's mass"
_GAPE = "prey heavier than {} cannot be eaten"

FEEDING: Wording = {
    "capture": None,  # told with `handling`, which is always there
    "handling": lambda time, rule: (
        "capture probability {}, handling {}",
        *(f"{rule.capture:g}", trait(time, "h", _EATER)),
    ),
    "detectability": lambda factor, _: (
        "the detection radius is multiplied by {}",
        trait(factor, "", "prey mass"),
    ),
    "best_prey_mass": lambda mass, rule: _hump(rule, trait(mass, "g", _EATER)),
    "best_mass_ratio": lambda ratio, rule: _hump(rule, f"{ratio:g} × the eater's"),
    "hump_sharpness": None,
    "max_prey_mass": lambda mass, _: (_GAPE, trait(mass, "g", _EATER)),
    "max_mass_ratio": lambda ratio, _: (_GAPE, f"{ratio:g} × the eater's mass"),
    "handling_per_mass_ratio": lambda time, _: (
        "handling takes a further {} × prey mass / eater's mass",
        _time(time),
    ),
    "handling_distribution": _handling_times,
    "handling_shape": None,
    "failed_attack_time": lambda time, _: ("a failed attack costs {}", _time(time)),
    "search_image": lambda time, _: (
        "it has a search image, and attacks only within {} of meeting or handling such a prey",
        _time(time),
    ),
    "capture_rule": _own_rule("the capture probability"),
    "handling_rule": _own_rule("each handling time"),
    "offspring_per_kill": lambda young, _: (
        "each kill yields {} offspring on average",
        f"{young:g}",
    ),
}


def _contest(radius: float, rule: Any) -> Phrase:
    within, lost = amount(radius, "m"), _time(rule.time_lost)
    if rule.larger_time_lost is None:
        return "within {}, both stop for {}", within, lost
    unequal = "within {}, the lighter stops for {} and the heavier for {}"
    return unequal, within, lost, _time(rule.larger_time_lost)


INTERFERENCE: Wording = {"radius": _contest, "time_lost": None, "larger_time_lost": None}

AVOIDANCE: Wording = {
    "radius": lambda radius, rule: (
        "notices one that comes within {} with probability {}, and then hides (still, safe and "
        "not feeding) until {} after the last alarm",
        *(amount(radius, "m"), f"{rule.probability:g}", _time(rule.hide_time)),
    ),
    "hide_time": None,
    "probability": None,
}


def _when(at: float, date: Date) -> Phrase:
    if date.every is None:
        return "at {}", _time(at)
    return "at {} and every {} after", _time(at), _time(date.every)


DATE: Wording = {
    "at": _when,
    "every": None,
    "group": None,
    "spawn": lambda young, date: (
        "each {} bears {} offspring on average",
        *(date.group, f"{young:g}"),
    ),
    "die_after": lambda chance, _: ("it then dies with probability {}", f"{chance:g}"),
    "stock": lambda count, date: ("{} {} are added", f"{count:,}", date.group),
    "harvest": lambda chance, date: (
        "each {} is removed with probability {}",
        *(date.group, f"{chance:g}"),
    ),
    "harvest_count": lambda count, date: (
        "up to {} {} are removed at random",
        *(f"{count:,}", date.group),
    ),
    "growth_rate": lambda rate, date: (
        "the mass of each {} grows exponentially at the rate {} for {}",
        *(date.group, amount(rate, "1/h"), _time(date.lasts)),
    ),
    "lasts": None,
    "min_mass": lambda mass, _: ("only those of {} or more take part", amount(mass, "g")),
}

_SECTIONS = "duration arena groups feeding interference avoidance calendar"

CAGE: Wording = {
    **dict.fromkeys(_SECTIONS.split()),
    **dict.fromkeys(("label", "settings", "given_label")),  # a treatment's name, not its design
    "temperature": lambda degrees, _: ("the temperature is {} °C", f"{degrees:g}"),
    "census_every": lambda time, _: ("the animals are counted every {}", _time(time)),
    "log_events": lambda on, _: ("events are logged" if on else "events are not logged",),
    "max_animals": lambda count, _: ("a trial stops if it would pass {} animals", f"{count:,}"),
}

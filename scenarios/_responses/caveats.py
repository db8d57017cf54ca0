"""The words for each condition under which theory gives no number, or a doubtful one."""

from collections.abc import Iterable

from abm.internal import Cage, Condition, doubts, not_covered

_COMPANY = {"also eats": "{0} also eats {1}", "interferes": "{0} interferes with {1}"}

# Things that "theory has no formula for".
_OBSTACLES = {
    "key": "{0}",
    "mutual predation": "animals that eat each other",
    "prey stop": "{0} that stop to feed or contest",
    "crowding changes": "groups.{0}.crowding_exponent while their number changes",
    "contests in ambush": "contests among predators in ambush",
    "search image with": "a search image with {0}",
    "attack rate rises": "an attack rate under a search image, which makes it rise with density",
    "deaths in refuge": "a refuge whose tenants can die",
    "too varied": "animals that vary so widely, or in so many traits at once",
    "safer prey accumulate": "replaced {0} that differ in risk, so that the safer ones accumulate",
    "unequal competitors": "{0} that differ widely and compete",
    "speeds differ": "{0} that differ widely in speed",
    "too narrow": "an arena that is shallower or narrower than twice the detection radius of {0}",
    "speeds kept": "{0} that seldom or never turn, and so keep their Maxwell speeds",
    "hiding from own group": "animals that hide from their own group",
}

_DEPARTURES = {
    "nothing moves": ("Neither {0} nor {1} moves, so only prey that start within reach are eaten."),
    "walls": (
        "The walls reflect. A predator beside a wall searches less ground, and turns back "
        "over ground that it has cleared, which lowers the attack rate."
    ),
    "short runs": (
        "Runs between turns are short beside the detection radius, so the same ground is "
        "searched again and again, which lowers the attack rate."
    ),
    "long runs": (
        "One straight run sweeps a large share of the arena, so the animals may be poorly "
        "mixed. Give a shorter run_time if they should turn more often."
    ),
    "prey within reach": (
        "A prey is often within reach of a predator as soon as a search starts, which changes "
        "the kills and shortens the fitted handling time."
    ),
    "speeds last": (
        "Each {0} keeps its Maxwell speed until it turns, so the slow ones are left over, which "
        "lowers the kills. Give a shorter run_time if speeds should change more often."
    ),
    "unsteady start": (
        "Theory's kills are for a trial that is long beside the handling time. Here the start, "
        "when every predator is searching, raises them."
    ),
    "wide contests": (
        "The radius of a contest is wide beside the arena or the runs, or its length beside the "
        "trial, so contests do not come at theory's steady rate."
    ),
    "long handling": (
        "Handling takes over a twentieth of the trial. The last kill counts though its "
        "handling is cut short, so the fitted handling time comes out too low."
    ),
    "contests": (
        "Predators lose time in contests. HVH's power law only approximates that, so its a "
        "and h take up some of the difference."
    ),
    "prey differ": (
        "Some {0} are at more risk than others, and go first. Theory's a and h hold at "
        "the start of a trial, and a fit gives a lower attack rate."
    ),
    "predators differ": (
        "Each {0} has its own attack rate or handling time. Theory's a and h are "
        "averages, and the average of several curves is not the curve of the averages."
    ),
    "ambush": (
        "A kill cuts a run short more often than a wait, so the curve under ambush is not "
        "quite of type II. Theory's a and h are its limits for few and for many prey."
    ),
    "few prey for a search image": (
        "A search image depends on the gaps between encounters, which among few prey are not "
        "quite random. Kills can then fall several per cent below theory."
    ),
    "long spells": (
        "A rest, a wait, a failed attack or a search image is not short beside the "
        "trial, and theory is the limit for a long one."
    ),
    "refuge": ("Theory's attack rate is on the {0} outside the refuge; a fit counts them all."),
    "prey die": ("Some {0} die before they are found, which lowers an a fitted to kills alone."),
}

WORDS = _COMPANY | _OBSTACLES | _DEPARTURES


def in_words(condition: Condition) -> str:
    return WORDS[condition.name].format(condition.about, condition.other)


def no_formula(conditions: Iterable[Condition], eater: str, eaten: str) -> str:
    """One sentence for all that theory leaves out of a link, or "" if it leaves nothing."""
    in_order = sorted(dict.fromkeys(conditions), key=lambda each: each.name == "attack rate rises")
    found = "; ".join(
        f"cages in which {in_words(each)}" if each.name in _COMPANY else in_words(each)
        for each in in_order
    )
    return f"For {eater} eating {eaten}, theory has no formula for: {found}." if found else ""


def blanks(cages: Iterable[Cage], eater: str, eaten: str) -> str:
    return no_formula((x for cage in cages for x in not_covered(cage, eater, eaten)), eater, eaten)


def caveats(cages: Iterable[Cage], eater: str, eaten: str) -> list[str]:
    """The broken conditions that may put theory over 5% off in some of these cages."""
    found = (each for cage in cages for each in doubts(cage, eater, eaten))
    return [in_words(each) for each in dict.fromkeys(found)]

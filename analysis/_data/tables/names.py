"""The names that people give to the columns of a feeding trial."""

import functools
import re
import unicodedata

_COUNT = "n|no|nr|nb|num|number|numbers|of|the|at|total|count|individuals|ind"
_FILL = f"(?:{_COUNT}|prey|preys|items|hosts?|resources?)*"
_START = "initial|init|start|starting|density|dens|abundance"
_PREDATOR = "(?:pred|predator|consumer|parasitoid)"
_TIME = "seconds|secs|minutes|mins|hours|hrs|days|weeks"

# For each role: names that settle it, and names that are taken only for want of those.
_ROLES = {
    "offered": (
        f"{_FILL}(?:(?:{_START}|offered|supplied|provided|added|stocked|given|available){_FILL})+"
        f"|{_FILL}[nr]0|nstart|(?:{_COUNT})+(?:prey|hosts?)|(?:prey|hosts?)(?:{_COUNT})+",
        "n|ni|prey|hosts?|resources?",
    ),
    "eaten": (
        f"{_FILL}(?:eaten|killed|kills?|consumed|consumption|captured|captures|predated|ingested"
        f"|parasiti[sz]ed){_FILL}|ne|neat",
        f"{_FILL}(?:dead|deaths|died|attacked){_FILL}|na|nc|nk",
    ),
    "survivors": (
        f"{_FILL}(?:alive|live|living|surviv(?:ors?|ing|ed)|surv|remain(?:ing|ed)?|left|uneaten"
        f"|noteaten|recovered|final|end)(?:density)?{_FILL}",
        "nt|nf",
    ),
    "predators": (
        f"(?:{_COUNT}|{_START})+{_PREDATOR}s?(?:{_COUNT}|{_START})*"
        f"|{_PREDATOR}s?(?:{_COUNT}|{_START})+|{_PREDATOR}s|p0|np",
        f"{_PREDATOR}(?:no|nr)?|p",
    ),
    "duration": (
        f"(?:trial|total|exp|experiment|experimental|exposure|feeding)?(?:duration|time|period)"
        f"(?:in)?(?:{_TIME}|s|sec|min|h|hr|hour|d|day|wk)?|{_TIME}",
        "t|tt",
    ),
}
_PATTERNS = {role: tuple(map(re.compile, pair)) for role, pair in _ROLES.items()}
_IDENTITY = re.compile(f"{_PREDATOR}(?:no|nr|num|number)")  # how many, or which one?
_LINK = re.compile(r"(.+)_eaten_by_(.+)", re.IGNORECASE)
_LONGEST = 60


def plain(name: object) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


@functools.lru_cache(maxsize=4096)
def role_of(name: str) -> tuple[str, bool] | None:
    """What a column of this name holds, and whether the name leaves no doubt of it."""
    if link_of(name):
        return "eaten", True
    if len(name) > _LONGEST or re.search(r"%|percent|prop", name.lower()):
        return None
    word = plain(re.sub(r"\(.*?\)|\[.*?\]", "", name))
    if _IDENTITY.fullmatch(word):
        return "predators", False
    for role, (sure, likely) in _PATTERNS.items():
        if sure.fullmatch(word) or likely.fullmatch(word):
            return role, bool(sure.fullmatch(word))
    return None


def link_of(name: object) -> tuple[str, str] | None:
    """The prey and the predator in a simulated table's `EATEN_eaten_by_EATER`."""
    link = _LINK.fullmatch(str(name)[:500])
    return (link[1], link[2]) if link else None


def class_of(name: str) -> tuple[str, str] | None:
    """The role and the prey class in a name such as N02, NE2, eaten_small or small_offered."""
    splits = []
    if numbered := re.fullmatch(r"(.+?)[\W_]*([1-9])", name[:_LONGEST]):
        splits.append((numbered[1], numbered[2]))
    words = re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", name[:_LONGEST].strip("()[] "))
    for k in range(1, len(words)):
        head, tail = " ".join(words[:k]), " ".join(words[k:])
        splits += [(head, tail), (tail, head)]
    for stem, label in splits:
        if (role := role_of(stem)) and role[1] and role[0] in ("offered", "eaten"):
            return role[0], plain(label)
    return None


def speaks_of_hosts(*names: object) -> bool:
    """Whether a column's name is about hosts and parasitism, and not prey and kills."""
    return any(
        re.search(r"(?<!g)host|parasiti[sz]|mumm", str(name), re.IGNORECASE) for name in names
    )

"""What the words in a column's name suggest, where it is none of the usual names.

These are hints. What is made of them is first checked against the column's values.
"""

import functools
import re
import unicodedata

from analysis._data.tables.names import role_of

# Words are matched whole, in lower case and without accents.
_VOCABULARY = {
    "eaten": (
        "eaten|killed|kills?|consumed|consumption|captured|captures|caught|predated|predation"
        "|depredated|preyed|ingested|parasiti[sz]ed|parasitism|mummies|mummified|attacked|gone"
        "|missing|disappeared|taken|removed|lost|(?:auf)?gefressen(?:e[nr]?)?|geto?e?tete?"
        "|erbeutete?|konsumierte?|verzehrte?|mangee?s?|consommee?s?|tuees|comid[oa]s?|consumo"
        "|consumid[oa]s?|(?:de)?predad[oa]s?|mangiat[ei]|predat[ei]|consumat[ei]|(?:op)?gegeten"
        "|uppatna|spist|zjedzon[eya]|съедено|.*捕食[量数數]|.*被食.*"
    ),
    "survivors": (
        "alive|live|living|surviv[a-z]*|surv|remain[a-z]*|left|leftover|uneaten|unconsumed"
        "|unparasiti[sz]ed|recovered|final|end|ue?berleb[a-z]*|lebend[a-z]*|ue?brig[a-z]*"
        "|vivante?s?|restante?s?|viv[oa]s|sobreviv[a-z]*|superviv[a-z]*|sopravvissut[ei]"
        "|rimast[ei]|overlev[a-z]*|выжило|осталось|.*(?:存活|剩余|生存).*"
    ),
    "dead": (
        "dead|deaths?|died|mortality|corpses?|carcass(?:es)?|cadavers?|drowned|moribund|tote?"
        "|morte?s?|muert[oa]s|mort[oa]s|morti|dood"
    ),
    "mishap": "escaped?|escapees|wounded|injured|floating|partly|partial(?:ly)?|pupated|emerged",
    "offered": (
        "density|densities|dens|abund|abundance|offered|initial|init|start|starting|stocked"
        "|added|supplied|provided|given|released|introduced|exposed|presented|available|n0"
        "|[a-z]*dichte"
        "|angeboten(?:e[nr]?)?|eingesetzte?|densite|offert[ei]?s?|initiale?s?|densidade?"
        "|ofrecid[oa]s?|oferecid[oa]s?|inicial(?:es)?|densita|iniziale|[a-z]*dichtheid|aangeboden"
        "|tathet|tetthet|zageszczenie|плотность|.*密度"
    ),
    "duration": (
        "duration|dur|time|exposure|elapsed|hours?|hrs?|minutes|mins|days|[a-z]*dauer|zeit|stunden"
        "|incubation"
        "|duree|temps|heures|duracion|tiempo|horas|duracao|tempo|durata|duur|tijd|время|.*[时時][间間]"
    ),
    "predator": (
        "preds?|predators?|consumers?|parasitoids?|hunters?|foragers?|grazers?|rae?uber[a-z]*"
        "|pradator(?:en)?|predateurs?|(?:de)?predador(?:es)?|predator[ei]|хищник[а-я]*|捕食者.*"
    ),
    "animal": (
        "animals?|fish|newts?|crabs?|crayfish|lobsters?|spiders?|beetles?|wasps?|ladybirds?"
        "|ladybugs?|lady|dragonfl(?:y|ies)|damselfl(?:y|ies)|nymphs?|bugs?|mites?|birds?|frogs?"
        "|salamanders?|shrimps?|whelks?|starfish|copepods?|females?|males?|adults?|backswimmers?"
        "|fische?|tiere?|poissons?|peces|peixes?|pesci"
    ),
    "count": "n|no|nr|nb|num|number|numbers|count|anzahl|nombre|numero|aantal|antal",
    "share": "percent[a-z]*|pct|perc|prop|proportion[a-z]*|fraction|frac|share|anteil|prozent",
    "measure": (
        "mass|biomass|weight|wt|length|len|width|size|diameter|depth|height|area|volume|vol|age"
        "|temp|temperature?|temperatura|celsius|ph|salinity|oxygen|light|lux|humidity|rate|ratio"
        "|speed|conc|concentration|dose|gewicht|masse|poids|peso|taille|mg|g|kg|mm|cm"
    ),
    "statistic": "log|log10|log2|ln|sqrt|se|sem|sd|var|ci|error|predicted|expected|fitted|capita",
    "treatment": (
        "treatments?|treat|trt|species|spp?|taxon|sex|stage|instar|habitat|substrate|complexity"
        "|population|strain|genotype|clone|site|origin|type|group|diet|morph|status|condition|file"
        "|class|category"
    ),
    "individual": "ids?|ind|indiv|individuals?|individuum|individu|individuo|subject|specimen",
    "cage": (
        "cages?|jars?|tanks?|arenas?|dish|petri|aquarium|beaker|bucket|vial|well|cup|container|pot"
        "|bottle|flask|tub|tube|box|chamber|enclosure|[a-z]+cosm|plot|pool|unit|becken|glas|bac"
    ),
    "record": (
        "reps?|repl|replicates?|replication|replica|repetition|repeat|wdh|wiederholung|trials?"
        "|runs?|rows?|obs|order|index|series?|blocks?|bloc|bloque|batch|round|session|code|label|tag"
        "|expt|experiment|name|sample|date|datum|fecha|day|week|month|year|notes?|comments?|remarks?"
        "|observer|operator|initials|shelf|position|video|camera|photo"
    ),
    "other time": (
        "start|begin|end|stop|finish|in|out|clock|day|handling|search|searching|starvation|starved"
        "|hunger|acclimation|acclimati[sz]ation|first|latency|attack|capture|kill|since|light"
    ),
}
_SPANS = ("of", "h", "min", "d", "s")
_LEADING = ("eaten", "consumed", "kills", "left", "remaining", "survivors")
_PATTERNS = {kind: re.compile(words) for kind, words in _VOCABULARY.items()}
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_RUN_TOGETHER = re.compile(r"([a-z]{3,}?)(uneaten|eaten|killed|consumed|density|offered|remaining)")
_PER_SPACE = re.compile(
    r"(?:\bper|\bpro|\bpar|\bpor|/) ?(?:\d+ ?)?(?:sq|square|cubic|[cdk]?m ?\^?[23]|ha\b|area"
    r"|[mμu]?l\b|lit(?:re|er))|\b[cd]?m ?\^?[-−]?[23]\b|\b[mμu]?l ?\^?[-−]1"
)


@functools.lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """`TadpolesEaten2` gives tadpoles, eaten and 2."""
    spaced = unicodedata.normalize("NFKD", _CAMEL.sub(" ", name[:80])).casefold()
    bare = "".join(letter for letter in spaced if not unicodedata.combining(letter))
    bare = _RUN_TOGETHER.sub(r"\1 \2", bare.replace("%", " percent ").replace("#", " number "))
    return tuple(re.findall(r"n0\b|log10|[^\W\d_]+|\d+", bare))


def without_place(name: object) -> str:
    """A name as it was typed, without the "(column C)" that tells it from its twin."""
    return re.sub(r" \(column [A-Z]+\)$", "", str(name))


def says(name: object, *kinds: str) -> bool:
    """Whether a name has a word of one of these kinds."""
    return any(_PATTERNS[kind].fullmatch(word) for kind in kinds for word in words_of(str(name)))


def subject_of(name: object) -> set[str]:
    """The words that say what was counted, in the singular: tadpole, of `TadpolesEaten`."""
    common = ("eaten", "survivors", "dead", "offered", "count")
    return {word.removesuffix("s") for word in words_of(str(name)) if not says(word, *common)}


@functools.lru_cache(maxsize=4096)
def hint_of(name: str) -> str | None:
    """The role that a name's words suggest, or "dead" for deaths that may not be kills."""
    words = words_of(name)
    if says(name, "share", "statistic"):
        return None
    counted = [kind for kind in ("eaten", "survivors", "dead") if says(name, kind)]
    if says(name, "duration") and not counted:
        return None if says(name, "other time", "offered") or "date" in words else "duration"
    if [word for word in words if word not in _SPANS] in (["trial", "length"], ["length", "trial"]):
        return "duration"
    if words in (("experiment", "length"), ("t", "h"), ("t", "min")):
        return "duration"
    if says(name, "measure", "individual") and not per_space(name):
        return None
    # `eaten_predator` stands beside `eaten_control`, where `predator_eaten` is the predator's fate.
    of_prey = counted and ("by" in words or "with" in words or words[0] in _LEADING)
    if says(name, "predator") and not of_prey:
        others = [word for word in words if not says(word, "predator", "count", "offered", "cage")]
        return None if set(others) - {"of", "de", "per", "der", "di"} else "predators"
    if {"time", "date"} & set(words):
        return None
    if counted:
        negated = counted[0] == "eaten" and {"not", "non", "nicht"} & set(words)
        return "survivors" if negated else counted[0]
    return "offered" if says(name, "offered") else None


def meaning_of(name: object) -> str | None:
    """The role of a usual name, or else what its words suggest."""
    role = role_of(str(name))
    return role[0] if role else hint_of(str(name))


def per_space(name: object) -> bool:
    """Whether a name is of a number per area or volume, as "Density (per m2)" or `prey_per_L`."""
    text = unicodedata.normalize("NFKC", _CAMEL.sub(" ", str(name)[:80])).casefold()
    return bool(_PER_SPACE.search(re.sub(r"[_.]", " ", text)))


def names_labels(name: object) -> bool:
    """Whether a column of this name tells things apart, even if it does so with numbers."""
    if meaning_of(name) or says(name, "measure", "share", "statistic", "duration"):
        return False
    return says(name, "individual", "cage", "record", "animal", "treatment")

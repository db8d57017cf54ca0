"""Real and simulated trials, in one layout: fish, fish_size, prey_size, offered, eaten, hours."""

import itertools
from pathlib import Path

import pandas as pd

import analysis
from analysis.internal import find_column, read_counts, refuse

from ..._errors import ScenarioError

FISH, SIZES = ("bluegill", "bass"), ("small", "medium", "large")
KEYS = ["fish", "prey_size", "fish_size"]
COMBINATIONS = list(itertools.product(FISH, SIZES, SIZES))  # in the order of Table 2
SOURCE = (
    "The trials are at doi:10.5061/dryad.7m0cfxppt, and in the R package BayesFR. Save them with "
    "the columns N0, NE, Predator, PredSize and PreySize, and add --data FILE."
)

_TRIALS = 358
_SPECIES = {"lepomis macrochirus": "bluegill", "micropterus salmoides": "bass"}
_SPECIES |= {"bluegill": "bluegill", "largemouth bass": "bass", "bass": "bass"}
_FISH_G = {"bluegill": (1.65, 5.45, 12.29), "bass": (1.7, 4.95, 11.38)}  # Table 1
_PREY_G = (0.018, 0.035, 0.075)


def masses(fish: str, prey_size: str, fish_size: str) -> tuple[float, float]:
    return _FISH_G[fish][SIZES.index(fish_size)], _PREY_G[SIZES.index(prey_size)]


def _with_masses(table: pd.DataFrame) -> pd.DataFrame:
    known = [(*keys, *masses(*keys)) for keys in COMBINATIONS]
    columns = [*KEYS, "fish_g", "prey_g"]
    return table.join(pd.DataFrame(known, columns=columns).set_index(KEYS), on=KEYS).assign(hours=1)


def simulated(trials: pd.DataFrame) -> pd.DataFrame:
    table = trials.treatment.str.extract(r"(?P<fish_size>\w+) (?P<fish>\w+).*mass=(?P<mg>\d+)")
    sizes = {f"{1000 * mass:g}": size for mass, size in zip(_PREY_G, SIZES, strict=True)}
    table = table.assign(
        prey_size=table.mg.map(sizes),
        offered=trials.tilapia_start,
        eaten=trials.tilapia_eaten_by_fish,
    )
    return _with_masses(table[(table.offered < 64) | (table.prey_size == "small")])


def read(file: Path, warnings: list[str]) -> pd.DataFrame:
    given = analysis.read_table(file)
    try:
        table = _recognised(given)
    except analysis.DataError as error:
        raise ScenarioError(f"{file} is not Cuthbert's trials. {error} {SOURCE}") from None
    densities = table.groupby(KEYS).offered.nunique()
    for fish, prey, size in COMBINATIONS:
        if densities.get((fish, prey, size), 0) < 3:
            cause = f"has fewer than three densities of {prey} prey for {size} {fish}"
            raise ScenarioError(f"{file} {cause}, and all 18 combinations are needed. {SOURCE}")
    warnings += given.attrs["warnings"]
    if len(table) != _TRIALS:
        warnings.append(f"{file.name} has {len(table):,} trials, and the paper {_TRIALS}.")
    return _with_masses(table)


def _recognised(given: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame(index=given.index)
    sizes = dict(zip(SIZES, SIZES, strict=True))
    for role, name, known in zip(
        KEYS, ("Predator", "PreySize", "PredSize"), (_SPECIES, sizes, sizes), strict=True
    ):
        column = find_column(given, name, role.replace("_", " "))
        table[role] = given[column].astype(str).str.strip().str.lower().map(known)
        fix = f"Use one of: {', '.join(known)}."
        refuse(given, column, table[role].isna().to_numpy(), "has an unknown name", fix)
    for role, name in (("offered", "N0"), ("eaten", "NE")):
        column = find_column(given, name, role)
        table[role] = read_counts(given, column, role)
    too_many = (table.eaten > table.offered).to_numpy()
    refuse(given, column, too_many, "has more eaten than offered", "Correct the counts.")
    return table

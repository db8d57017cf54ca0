"""A seeded generator lays out known trials as labs do, in each way alone and in several at once.

Read with the options that its ways call for, a file must give the clean table's estimates. Read
without them, it must give those too, or a message that names a column at fault.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest

import analysis
import scenarios

DENSITIES, REPLICATES = [4, 8, 16, 32, 64, 128], 3


@dataclass
class Sheet:
    """Trials on their way to a file. `offered` and `eaten` are the present names of the counts."""

    table: pd.DataFrame
    rng: np.random.Generator
    offered: str = "density"
    eaten: str = "eaten"
    predators: int = 1
    options: dict = field(default_factory=lambda: {"duration": "24 h"})
    at_fault: list = field(default_factory=list)
    files: int = 1
    dialect: dict = field(default_factory=dict)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def add_rows(self, eaten, **columns):
        """A further row at each density, which is no trial of the clean table."""
        more = self.table.drop_duplicates(self.offered).head(len(DENSITIES))
        more = more.assign(**{self.eaten: eaten}, **columns)
        self.table = pd.concat([self.table, more], ignore_index=True)

    def needs(self, column, **options):
        self.at_fault.append(column)
        for name, value in options.items():
            if name in ("only", "exclude"):
                value = [*self.options.get(name, []), value]
            self.options[name] = value

    def replace_kills(self, name, values):
        self.table = self.table.drop(columns=self.eaten).assign(**{name: values})
        self.eaten = name


# Rows


def controls(s):
    name, trial, control = s.pick(
        *[("control", 0, 1), ("Is_Control", "no", "yes"), ("Predator", "pike", "none")],
        *[
            ("treatment", "fish", "Control"),
            ("pred_present", True, False),
            ("Kontrolle", "nein", "ja"),
        ],
    )
    s.table[name] = trial
    s.add_rows(0, **{name: control})
    s.needs(name, controls=f"{name}={control}")


def other_trials(s):
    name = s.pick("habitat", "Species", "prey type")
    s.table[name] = "a"
    s.add_rows(1, **{name: "b"})
    s.needs(name, **s.pick({"only": f"{name}!=b"}, {"exclude": f"{name}=b & {name}!=a"}))


def earlier_counts(s):
    cage, time = s.pick(("jar", "hours"), ("Tank_ID", "Time (h)"), ("arena", "elapsed_h"))
    s.table[cage] = [f"c{k}" for k in range(len(s.table))]
    counts = [s.table.assign(**{time: t, s.eaten: s.table[s.eaten] * t // 24}) for t in (8, 16, 24)]
    s.table = pd.concat(counts, ignore_index=True)
    s.needs(cage, only=f"{time}>=24")


# Columns


def predators_by_name(s):
    name = s.pick(
        "Num_Newts", "No. of crabs", "spiders", "N_Notonecta", "Anzahl Räuber", "FishPerTank"
    )
    s.table[name] = s.predators = 3
    s.needs(name, predators=name)


def density_per_area(s):
    name = s.pick("Density (per m2)", "density_m2", "Prey density (ind/L)", "density [m⁻²]")
    s.table = s.table.rename(columns={s.offered: (count := s.pick("Prey", "N0", "number"))})
    s.table[name], s.offered = s.table[count] * 12.5, count
    s.at_fault.append(name)


def bookkeeping(s):
    rows = np.arange(len(s.table))
    s.table["Date"] = [f"2024-05-{1 + k % 3:02}" for k in rows]
    s.table[s.pick("Block", "Observer no", "run")] = 1 + rows % 3
    s.table["Notes"] = np.where(rows == 2, "late, but fine", "")


def death_flag(s):
    name = s.pick("Dead", "died", "Predator_dead", "Alive")
    s.table[name] = (np.arange(len(s.table)) % 5 == 0) ^ (name == "Alive")
    s.table[name] = s.table[name].astype(int)
    s.at_fault.append(name)


# The counts


def own_names(s):
    offered, eaten = s.pick(
        *[("TadpoleDensity", "TadpolesEaten"), ("Beutedichte", "gefressen")],
        *[("Densité", "Proies consommées"), ("presas ofrecidas", "presas consumidas")],
        *[("Aphids", "aphids.killed"), ("initial_daphnia", "daphnia_gone"), ("密度", "捕食量")],
    )
    offered = offered if s.offered == "density" else s.offered
    s.table = s.table.rename(columns={s.offered: offered, s.eaten: eaten})
    s.offered, s.eaten = offered, eaten


def survivors(s):
    name = s.pick("alive", "MusselsRemaining", "not eaten", "Überlebende")
    s.replace_kills(name, s.table[s.offered] - s.table[s.eaten])


def corpses(s):
    left, name = s.table[s.offered] - s.table[s.eaten], s.pick("dead", "Found dead", "corpses")
    s.table[name] = s.rng.binomial(left, 0.2)
    s.replace_kills("alive", left - s.table[name])
    s.needs(name, dead=name)


def shares(s):
    name, whole, places = s.pick(("prop_eaten", 1, 3), ("% consumed", 100, 1), ("Mortality", 1, 4))
    s.replace_kills(name, (whole * s.table[s.eaten] / s.table[s.offered]).round(places))


def replicates_across(s):
    names = s.pick(
        *[["Rep1", "Rep2", "Rep3"], ["Eaten", "Eaten2", "Eaten3"], ["Tank A", "Tank B", "Tank C"]],
        ["killed_1", "killed_2", "killed_3"],
    )
    kills = s.table[s.eaten].to_numpy().reshape(-1, REPLICATES)
    s.table = s.table.drop(columns=s.eaten).iloc[::REPLICATES]
    s.table = s.table.assign(**dict(zip(names, kills.T, strict=True)), Mean=kills.mean(axis=1))
    s.eaten = names[0]
    s.needs(names[1], eaten=names)


def densities_across(s):
    prefix = s.pick("", "N", "density ")
    kills = s.table[s.eaten].to_numpy().reshape(-1, REPLICATES)
    s.table = pd.DataFrame(kills.T, columns=[f"{prefix}{density}" for density in DENSITIES])


def no_header(s):
    s.dialect["header"] = False
    s.needs("no_header", no_header=True, offered=1, eaten=2)


# The file


def missing_word(s):
    word = s.pick("moulted", "escaped", -999)
    s.table = pd.concat([s.table, s.table.head(1).assign(**{s.eaten: word})], ignore_index=True)
    if isinstance(names := s.options.get("eaten"), list):
        s.table[names] = s.table[names].astype(object)
        s.table.loc[s.table.index[-1], names] = word
    s.needs(s.eaten, missing=word)
    s.at_fault.append(str(word))


def summary_rows(s):
    s.table.insert(0, "Trial", np.arange(1, len(s.table) + 1).astype(object))
    mean = s.table.head(1).assign(Trial=s.pick("Mean", "Total", "Mittelwert"))
    s.table = pd.concat([s.table[:3], mean, s.table[3:]], ignore_index=True)


def several_files(s):
    s.files = 2
    s.at_fault.append("file")


def semicolons(s):
    s.dialect |= {"sep": ";", "decimal": ","}


# One way is drawn from each stage, or none.
STAGES = [
    *([controls], [other_trials], [earlier_counts], [predators_by_name], [density_per_area]),
    *([bookkeeping], [death_flag], [own_names, survivors, corpses, shares, replicates_across]),
    *([missing_word], [summary_rows], [several_files], [semicolons]),
]
WAYS = [way for stage in STAGES for way in stage] + [densities_across, no_header]


def check(seed, ways, folder):
    rng = np.random.default_rng(seed)
    density = np.repeat(DENSITIES, REPLICATES)
    clean = pd.DataFrame(
        {"density": density, "eaten": rng.binomial(density, 0.9 / (1 + density / 30))}
    )
    sheet = Sheet(clean.copy(), rng)
    for way in ways:
        way(sheet)
    files = [folder / f"{k}.csv" for k in range(sheet.files)]
    for file, rows in zip(
        files, np.array_split(np.arange(len(sheet.table)), sheet.files), strict=True
    ):
        sheet.table.iloc[rows].to_csv(file, index=False, **sheet.dialect)
    right = analysis.fit(clean, "rogers", duration="24 h", predators=sheet.predators)
    right = pytest.approx(right.estimates, rel=1e-4)

    told = scenarios.fit(files, "rogers", **sheet.options)
    assert [(fit.n, fit.estimates) for fit in told.fits] == [(len(clean), right)]
    if not sheet.at_fault:
        assert not [w for w in told.warnings if not w.startswith(("Left out", "The names"))]
    if len(sheet.options) == 1:
        return
    try:
        plain = scenarios.fit(files, "rogers", duration="24 h")
    except analysis.DataError as error:
        said = error.cause + str(error.choices)
    else:
        if plain.fits[0].estimates == right:
            return
        said = " ".join(plain.warnings)
    assert any(name in said for name in sheet.at_fault if name != "file"), said


def combination(seed):
    rng = np.random.default_rng([seed, 1])
    ways = [stage[rng.integers(len(stage))] for stage in STAGES if rng.random() < 0.4]
    if replicates_across in ways:  # a row of three trials cannot hold what describes only one
        ways = [way for way in ways if way not in (controls, other_trials, earlier_counts)]
    return ways


@pytest.mark.parametrize("way", WAYS)
def test_each_way_alone(way, tmp_path):
    check(WAYS.index(way), [way], tmp_path)


@pytest.mark.parametrize("seed", range(8))
def test_ways_combined(seed, tmp_path):
    check(seed, combination(seed), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 180))
def test_many_more(seed, tmp_path):
    check(seed, combination(seed) if seed % 2 else [WAYS[seed // 2 % len(WAYS)]], tmp_path)

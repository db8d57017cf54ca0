"""Each fault gets its own message, with the place, and nothing is written."""
# One fault to a line, however long.
# ruff: noqa: E501

from pathlib import Path

import pytest

import scenarios

VARY = '"groups.prey.count" = [5, 20, 80]'
PREY = 'mass = "10 mg"'
HANDLING = 'handling = "15 min"'
SIZE = 'size = ["50 cm", "50 cm"]'
CONTEST = '\nradius = "1 cm"\ntime_lost = "1 h"\n'
MANY = [f"{k + 1} mg" for k in range(101)]

FAULTS = {
    "no unit": ('"6 h"', "6", 'line 2: duration: 6 has no unit. Give the time one, as "6 h"'),
    "no unit in text": ('"1 cm"', '"1"', "line 14: groups.predator.detection_radius: 1 has no unit"),
    "wrong unit": ('"2 m/h"', '"2 m"', 'line 12: groups.predator.speed: "m" is not a unit of speed'),
    "m for minutes": ('"15 min"', '"15 m"', 'minutes are "min"'),
    "unknown unit": ('"1 g"', '"1 grm"', 'groups.predator.mass: unknown unit "grm"'),
    "arithmetic": ('"1 g"', '"1 g**9**9**9"', "unknown unit"),
    "decimal comma": ('"1 g"', '"1,5 g"', "ambiguous. Write decimals with a point"),
    "unquoted unit": ('"6 h"', "6 h", 'A value with a unit goes in quotes, as "15 min"'),
    "curly quotes": ('"6 h"', "“6 h”", "Use straight quotes"),
    "huge": ('"1 g"', '"1e999 g"', "groups.predator.mass: must lie between"),
    "zero time": ('"6 h"', '"0 h"', 'duration: must be above 0, not "0 h"'),
    "side": (SIZE, 'size = ["50 cm", "5 g"]', 'line 7: arena.size[2]: "g" is not a unit of length'),
    "misspelt key": ("speed", "sped", 'line 12: groups.predator.sped: unknown key "sped". Did you mean "speed"?'),
    "misspelt top key": ("replicates", "replicate", 'Did you mean "replicates"?'),
    "misspelt group": ("predator.prey]", "predator.pray]", 'line 19: feeding.predator.pray: unknown group "pray". Did you mean "prey"?'),
    "misspelt varied group": ('"groups.prey', '"groups.pray', 'line 23: vary.groups.pray.count: unknown group "pray". Did you mean "prey"?'),
    "misspelt varied key": ('prey.count"', 'prey.cont"', 'Did you mean "count"?'),
    "negative count": ("count = 1", "count = -1", "line 10: groups.predator.count: cannot be negative, but is -1"),
    "negative varied count": ("[5, 20", "[5, -20", "line 23: vary.groups.prey.count: cannot be negative, but is -20"),
    "fractional count": ("count = 1", "count = 1.5", "must be a whole number"),
    "true count": ("count = 1", "count = true", "must be a whole number"),
    "missing count": (VARY, "", "line 16: groups.prey.count: is missing"),
    "capture": (HANDLING, f"{HANDLING}\ncapture = 80", "capture: must be 1 or less, not 80"),
    "blind hunter": ('detection_radius = "1 cm"', "", "needs a detection_radius or a detection_area"),
    "radius and area": ("count = 1", 'count = 1\ndetection_area = "1 cm2"', "not both"),
    "exponent alone": ('"2 m/h"', '{ value = "2 m/h", exponent = 1 }', "needs the mass at which"),
    "wrapped radius": (SIZE, 'size = ["2 cm", "1 m"]\nwalls = "wrap"', "detection_radius: a radius of up to 0.01 m is too large for this wrapped arena"),
    "wrapped disc": (SIZE, 'diameter = "1 m"\nwalls = "wrap"', "a disc has no opposite sides"),
    "walls": (SIZE, f'{SIZE}\nwalls = "torus"', "must be 'reflect' or 'wrap'"),
    "one side": (SIZE, 'size = ["1 m"]', "two lengths for a rectangle, or three for a box"),
    "two contest rules": ("[vary]", f"[interference.prey.predator]{CONTEST}[interference.predator.prey]{CONTEST}[vary]", "a second rule"),
    "gamma with no shape": (HANDLING, f'{HANDLING}\nhandling_distribution = "gamma"', "line 21: feeding.predator.prey.handling_distribution: gamma needs a handling_shape"),
    "shape with no gamma": (HANDLING, f"{HANDLING}\nhandling_shape = 2", 'needs handling_distribution = "gamma"'),
    "distribution": (HANDLING, f'{HANDLING}\nhandling_distribution = "normal"', "'fixed', 'exponential' or 'gamma'"),
    "sharpness with no hump": (HANDLING, f"{HANDLING}\nhump_sharpness = 2", "needs a best_prey_mass or a best_mass_ratio"),
    "two gapes": (HANDLING, f'{HANDLING}\nmax_prey_mass = "1 g"\nmax_mass_ratio = 0.5', "give max_prey_mass or max_mass_ratio, not both"),
    "prey exponent alone": ('"15 min"', '{ value = "15 min", prey_exponent = 1 }', "give both prey_at"),
    "image with no unit": (HANDLING, f"{HANDLING}\nsearch_image = 30", "search_image: 30 has no unit"),
    "gape with no mass": (f"{PREY}\n\n[feeding.predator.prey]", "[feeding.predator.prey]\nmax_mass_ratio = 0.5", "max_mass_ratio: depends on the mass of prey, but that group has no mass"),
    "half a gut": ("count = 1", 'count = 1\ngut = { capacity = "1 g" }', "groups.predator.gut.emptying_time: is missing"),
    "rest as one time": ("count = 1", 'count = 1\nrest = "1 h"', "rest: must be a table, with keys such as active_time"),
    "ambush with no runs": (PREY, f'{PREY}\nambush_time = "1 h"', "groups.prey.ambush_time: acts between runs, so the group needs a run_time"),
    "refuge of still prey": (PREY, f'{PREY}\nrefuge = {{ places = 2, stay_time = "1 h" }}', "needs a speed and a run_time"),
    "wide band": (PREY, f'{PREY}\nnear_walls = {{ width = "30 cm", preference = 2 }}', "near_walls.width: must be under half the arena's width"),
    "no clumps": (PREY, f'{PREY}\nclumps = {{ count = 0, spread = "1 cm" }}', "clumps.count: must be 1 or more"),
    "q10 with no temperature": (PREY, f'{PREY}\nq10 = {{ at = "20 °C", speed = 2 }}', "q10: needs the cage's temperature"),
    "mortality as a time": (PREY, f'{PREY}\nmortality = "2 d"', '"d" is not a unit of rate'),
    "negative crowding": ("count = 1", "count = 1\ncrowding_exponent = -2", "crowding_exponent: cannot be negative"),
    "unknown threat": ("[vary]", '[avoidance.prey.predatr]\nradius = "1 cm"\nhide_time = "1 h"\n[vary]', 'avoidance.prey.predatr: unknown group "predatr". Did you mean "predator"?'),
    "no hide time": ("[vary]", '[avoidance.prey.predator]\nradius = "1 cm"\n[vary]', "needs a hide_time, or flee"),
    "group name": ("[vary]", '[groups."=x"]\ncount = 1\n[vary]', "Begin it with a letter"),
    "newer format": ("seed = 3", "format = 2", "in format 2, and this cagesim reads up to 1"),
    "not a list": ("[5, 20, 80]", "5", "must be a list of values to try, not 5"),
    "repeated value": ("[5, 20, 80]", "[5, 5]", "lists 5 twice"),
    "same cage": (VARY, f'{VARY}\nduration = ["1 h", "60 min"]', "are the same cage"),
    "varied seed": (VARY, f"{VARY}\nseed = [1, 2]", "cannot be varied"),
    "set twice": (VARY, f'{VARY}\n[[treatments]]\n"groups.prey.count" = 3', "line 25: treatments[1].groups.prey.count: is also set"),
    "same label": (VARY, VARY + '\n[[treatments]]\nlabel = "a"' * 2, "are both called"),
    "single brackets": (VARY, f'{VARY}\n[treatments]\nlabel = "a"', "double brackets"),
    "too many animals": ("count = 1", "count = 6000000", "limit of 5,000,000 animals"),
    "too many trials": ("replicates = 4", "replicates = 4000000", "12,000,000 trials, and the limit is 10,000,000"),
    "too many treatments": (VARY, f'{VARY}\n"groups.prey.mass" = {MANY}\n"groups.predator.mass" = {MANY}', "limit of 10,000 treatments"),
    "too many turns": ('"30 min"', '"1 ns"', "run_time: each animal would turn about 2e+13 times"),
    "too many counts": ("seed = 3", 'census_every = "1 ms"', "limit of 1,000,000 counts"),
    "too large": ("seed = 3", "#" * 1_000_000, "limit of 1,000,000 bytes"),
    "deep list": ("seed = 3", "seed = " + "[" * 5000 + "]" * 5000, "nested deeper"),
    "deep key": ("seed = 3", "a." * 100_000 + "a = 1", "nested deeper"),
}  # fmt: skip


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named(cagesim, text, fault):
    old, new, message = FAULTS[fault]
    assert old in text
    Path("small.toml").write_text(text.replace(old, new, 1), encoding="utf-8")
    code, out, err = cagesim("run", "small.toml", "--out", "out")
    assert (code, out) == (2, "")
    assert err.startswith("Error: small.toml")
    assert message in err
    assert not Path("out").exists()


def test_a_legacy_code_page_is_not_guessed(tmp_path, text):
    path = tmp_path / "ansi.toml"
    path.write_bytes(text.replace("10 mg", "10 µg").encode("cp1252"))
    with pytest.raises(scenarios.ScenarioError, match="line 17: this is not UTF-8 text"):
        scenarios.load(path)


def test_a_dict_that_holds_itself_is_refused(small):
    small["arena"]["size"] = small
    with pytest.raises(scenarios.ScenarioError, match="nested deeper"):
        scenarios.load(small)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "frist-cage"], 'Did you mean "first-cage"?'),
        (["run", "small"], "Did you mean small.toml?"),
        (["run", "."], "is a folder"),
        (["run", "small.toml", "--set", "duration"], "write KEY=VALUE"),
        (["run", "small.toml", "--set", "duration=3"], "with duration changed: duration: 3 has no"),
        (["run", "small.toml", "--set", "groups.pray.count=3"], 'Did you mean "prey"?'),
        (["run", "small.toml", "--replicates", "0"], "replicates: must be 1 or more"),
        (["run", "small.toml", "--workers", "0"], "workers must be from 1"),
        (["run", "small.toml", "--out", "small.toml"], "is a file"),
        (["new", "first-cage", "small.toml"], "already exists"),
        (["new", "first", "x.toml"], 'unknown scenario "first"'),
    ],
)
def test_a_bad_command_is_explained(cagesim, text, arguments, message):
    code, _, err = cagesim(*arguments)
    assert code == 2
    assert message in err
    assert [path.read_text() for path in Path().iterdir()] == [text]

"""Files of the kinds that labs keep. Each right result is worked out from the cells, by hand."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import analysis
import scenarios
from analysis.internal import ReadingOptions, prepare

FILES = Path(__file__).parent / "files"


def cells(name, **options):
    return pd.read_csv(FILES / f"{name}.csv", **options)


def rogers(offered, eaten, predators=1, background=False):
    """A plain binomial fit of 24 h, with deaths at rate mu integrated by Runge and Kutta."""
    offered, eaten = np.asarray(offered, float), np.asarray(eaten, float)

    def left(a, h, mu=0):
        if not background:
            z = a * h * offered * np.exp(a * (h * offered - 24 * predators))
            return special.lambertw(z).real / (a * h)
        n = offered
        for _ in range(24):
            slopes = [0]
            for part in (0, 0.5, 0.5, 1):
                x = n + part * slopes[-1]
                slopes.append(-predators * a * x / (1 + a * h * x) - mu * x)
            n = n + (slopes[1] + 2 * slopes[2] + 2 * slopes[3] + slopes[4]) / 6
        return n

    def deviance(logs):
        share = np.clip(left(*np.exp(logs)) / offered, 1e-12, 1 - 1e-12)
        return -(eaten @ np.log1p(-share) + (offered - eaten) @ np.log(share))

    start = [0.08, 20 / eaten.max(), 0.003][: 3 if background else 2]
    best = optimize.minimize(deviance, np.log(start), method="Nelder-Mead")
    return pytest.approx(dict(zip(("a", "h", "mu"), np.exp(best.x), strict=False)), rel=1e-3)


@pytest.fixture
def fit(cagesim):
    def call(name, flags=""):
        path = next(FILES.glob(f"{name}.*"))
        usual = ["--model", "rogers", "--duration", "24 h", "--json"]
        done = cagesim("fit", path, *usual, *shlex.split(flags))
        assert done.code == 0, done.err
        return json.loads(done.out)["fits"], " ".join(done.err.split())

    return call


@pytest.mark.parametrize(
    ("name", "flags", "rows", "n"),
    [
        ("only_not_equal", "--only habitat!=weed", "habitat != 'weed'", 36),
        ("only_not_equal", "--only density>=12", "density >= 12", 36),
        (
            "only_not_equal",
            "--exclude 'habitat=weed & density<12'",
            "habitat != 'weed' or density >= 12",
            48,
        ),
        ("control_flag", "", "control == 0", 18),
        ("control_flag", "--controls control=1", "control == 0", 18),
        ("control_flag", "--pool control", "control >= 0", 27),
        ("repeat_counts", "--only hours=24", "hours == 24", 18),
        ("word_in_counts", "--missing moulted", "eaten != 'moulted'", 16),
    ],
)
def test_the_right_rows_are_fitted(fit, name, flags, rows, n):
    (found,), _ = fit(name, flags)
    table = cells(name).query(rows)
    assert (found["n"], found["estimates"]) == (n, rogers(table.density, table.eaten))


@pytest.mark.parametrize(
    ("name", "flags", "offered", "eaten"),
    [
        ("density_per_area", "", "Prey", "Eaten"),
        ("offered_dead_flag", "", "offered", "gone"),
        ("compound_names", "", "TadpoleDensity", "TadpolesEaten"),
        ("id_list_thousands", "", "density", "eaten"),
        ("alive_and_dead", "--dead dead", "offered", "offered - alive - dead"),
    ],
)
def test_the_right_columns_are_fitted(fit, name, flags, offered, eaten):
    (found,), _ = fit(name, flags)
    table = cells(name, thousands=",")
    assert found["estimates"] == rogers(table.eval(offered), table.eval(eaten))


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("alive_and_dead", "--dead dead"),
        ("predator_count_named", "--predators Num_Newts"),
        ("wide_shared_density", "--eaten Eaten --eaten Eaten2 --eaten Eaten3"),
        ("repeat_counts", "--duration hours"),
        ("repeat_counts", "--cage jar"),
        ("repeat_counts", "--only hours=24"),
        ("reused_animals", "--random ID"),
        ("control_flag", "--controls control=1"),
    ],
)
def test_a_reading_that_could_be_right_goes_on_and_names_the_flag(fit, name, advice):
    assert advice in fit(name)[1]


def test_predators_under_another_name(fit):
    (found,), said = fit("predator_count_named", "--predators Num_Newts")
    table = cells("predator_count_named")
    assert found["estimates"] == rogers(table.density, table.eaten, 4)
    assert "Num_Newts" not in said


def test_a_label_marks_the_controls(fit):
    (found,), _ = fit("control_label", "--by predator --background")
    table = cells("control_label")
    newts = (table.predator == "newt").to_numpy(float)
    assert found["estimates"] == rogers(table.density, table.eaten, newts, background=True)
    assert found["group"] == {"predator": "newt"}


def test_labels_stay_as_typed(fit):
    fits, _ = fit("labels_decimal", "--by series")
    groups = cells("labels_decimal", dtype={"series": str}).groupby("series")
    right = {label: rogers(rows.density, rows.eaten) for label, rows in groups}
    assert {found["group"]["series"]: found["estimates"] for found in fits} == right
    assert fit("labels_decimal", "--only series=2.10")[0][0]["estimates"] == right["2.10"]


def test_experiments_side_by_side_are_fitted_apart_unless_said_to_share_a_cage(fit):
    table = cells("side_by_side")
    fits, _ = fit("side_by_side")
    assert {found["group"]["column"]: found["estimates"] for found in fits} == {
        sex: rogers(table[f"density_{sex}"], table[f"eaten_{sex}"]) for sex in ("male", "female")
    }
    pairs = [f"--offered density_{sex} --eaten eaten_{sex}" for sex in ("male", "female")]
    (shared,), _ = fit("side_by_side", " ".join(pairs))
    assert len(shared["estimates"]) == 4


@pytest.mark.parametrize(
    ("name", "flags", "n"),
    [
        ("wide_reps", "", 18),
        ("wide_shared_density", "--eaten Eaten --eaten Eaten2 --eaten Eaten3", 54),
    ],
)
def test_replicates_in_columns(fit, name, flags, n):
    (found,), _ = fit(name, flags)
    table = cells(name).melt("Density")
    assert (found["n"], found["estimates"]) == (n, rogers(table.Density, table.value))


def test_a_miscount_of_survivors_is_left_out(fit, cagesim):
    (found,), said = fit("survivors_miscount", "--drop-impossible")
    table = cells("survivors_miscount").query("remaining <= offered")
    assert found["estimates"] == rogers(table.offered, table.offered - table.remaining)
    assert "row 18" not in said  # it was asked for, so it is a note and no warning
    file = FILES / "survivors_miscount.csv"
    assert "row 18" in " ".join(cagesim("fit", file, "--drop-impossible").out.split())


def test_columns_by_number(fit):
    (found,), _ = fit("no_header", "--no-header --offered 1 --eaten 2 --predators 1")
    assert found["estimates"] == rogers(*np.loadtxt(FILES / "no_header.txt").T)


def test_one_number_offered():
    work = prepare(FILES / "offered_constant.csv", ReadingOptions(offered=20))
    (roles,) = work.roles()
    assert work.table[roles.eaten].tolist() == (20 - cells("offered_constant").left).tolist()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("clock_time_hhmm.csv", "'Time' looks like clock times"),
        ("no_header.txt", "--no-header"),
        ("word_in_counts.csv", "--missing moulted"),
        ("offered_constant.csv", "--offered"),
    ],
)
@pytest.mark.parametrize("command", ["fit", "pilot", "calibrate"])
def test_each_command_refuses_with_the_way_forward(cagesim, command, name, message):
    before = ["first-cage", "--free", "feeding.predator.prey.handling=1..60 min"]
    done = cagesim(command, *(before if command == "calibrate" else []), FILES / name)
    assert (done.code, message in done.err) == (2, True)


class StoppedError(Exception):
    """Stops a study once it has read its data."""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "options"),
    [
        (["wide_reps", "wide_reps"], {"exclude": "Density<6"}),
        (["side_by_side"], {"only": "column=male"}),
        (["control_flag"], {"controls": "control=1"}),
        (["alive_and_dead"], {"dead": "dead"}),
        (["survivors_miscount"], {"drop_impossible": True}),
        (["word_in_counts", "compound_names"], {"missing": "moulted"}),
    ],
)
def test_pilot_and_calibrate_read_the_same_trials(tmp_path, monkeypatch, names, options):
    def stop(*given):
        raise StoppedError(*given)

    files = [tmp_path / f"{k}.csv" for k in range(len(names))]
    for file, name in zip(files, names, strict=True):
        file.write_bytes((FILES / f"{name}.csv").read_bytes())
    options |= {"duration": "24 h"}
    (found,) = scenarios.fit(files, "rogers", **options).fits
    monkeypatch.setattr("scenarios._api.pilot.require_quick", stop)
    monkeypatch.setattr("scenarios._api.calibrate.calibration", stop)
    with pytest.raises(StoppedError) as piloted:
        scenarios.pilot(files, **options)
    assert piloted.value.args[0].target.h == pytest.approx(found.estimates["h"])
    free = {"feeding.predator.prey.handling": "1..60 min"}
    with pytest.raises(StoppedError) as calibrated:
        scenarios.calibrate("first-cage", files, free, predators=1, workers=1, **options)
    assert sorted(calibrated.value.args[3].kills[:, 0]) == sorted(found._trials.eaten)


TABLE = pd.DataFrame(
    {
        "site": ["R&D", "a", "b", None, "a", "<5"],
        "mass": [1, 2, 3, 4, None, 6],
        "warmth": ["10 °C", "15 °C", "293.15 K"] * 2,
        "date": [f"2024-05-0{day}" for day in range(1, 7)],
    }
)


@pytest.mark.parametrize(
    ("only", "rows"),
    [
        ("site=R&D", [0]),
        ("site=<5", [5]),
        ("site == 'a' & mass <= 2", [1]),
        ("site!=a", [0, 2, 3, 5]),
        ("site=NA", [3]),
        (["site=a", "site=b"], [1, 2, 4]),
        (["site=a", "site=b", "mass>2"], [2]),
        (["mass>1", "mass<4"], [1, 2]),
        (["site=a & mass<3", "site=b & mass>=3"], [1, 2]),
        ({"Site": ["a", "b"], "mass": 2}, [1]),
        ("warmth>15", [2, 5]),
        ("warmth=15", [1, 4]),
        ("date>=2024-05-05", [4, 5]),
    ],
)
def test_conditions(only, rows):
    assert prepare(TABLE, ReadingOptions(only=only)).table.index.tolist() == rows


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"only": "site>3"}, "'site' cannot be compared"),
        ({"only": "mass>9"}, "No row is left"),
        ({"only": {"mass>": 2}}, "as one text"),
        ({"exclude": "site=c"}, "No row has 'c'"),
        ({"exclude": "site=a & mas<3"}, "Did you mean 'mass'"),
        ({"controls": "mass>9"}, "marks no row"),
    ],
)
def test_a_condition_that_cannot_be_meant_is_refused(options, message):
    with pytest.raises(analysis.DataError, match=message):
        prepare(TABLE, ReadingOptions(**options))


def test_quantities_serve_as_covariates():
    table = cells("only_not_equal").drop(columns="habitat")
    law = {"duration": "24 h", "scaling": ["a=arrhenius(t1)", "h=power(m1)"]}
    numbers = table.assign(t1=np.repeat([10, 15, 20], 18), m1=[500, 2000] * 27)
    texts = table.assign(
        t1=np.repeat(["10 °C", "15 °C", "293.15 K"], 18), m1=["500 mg", "2 g"] * 27
    )
    (right,), (found,) = (scenarios.fit(each, "rogers", **law).fits for each in (numbers, texts))
    assert found.estimates == pytest.approx(right.estimates)
    with pytest.raises(analysis.DataError, match="'m1' cannot be converted to mg"):
        scenarios.fit(texts.assign(m1=["500 mg", "2 cm"] * 27), "rogers", **law)


def test_the_pooling_warning_names_only_likely_treatments():
    table = cells("only_not_equal")
    table = table.assign(
        rep=[1, 2, 3] * 18,
        tank=list("ABCDEF") * 9,
        observer=["x", "y", "y"] * 18,
        tadpoles_left=table.density - table.eaten,
        log_density=np.log(table.density),
        any_eaten=table.eaten > 3,
        temperature=[10, 20] * 27,
    )
    (warning,) = scenarios.fit(table, "rogers", duration="24 h").warnings
    assert [name for name in table if repr(name) in warning] == ["habitat", "temperature"]


KILLS = cells("compound_names").set_axis(["density", "eaten"], axis=1)
IDLE = pd.DataFrame({"density": [6, 12, 24], "eaten": [0, 0, 1]})


def said_of(table, **options):
    work = prepare(table, ReadingOptions(**options))
    work.groups(work.roles(), None, [])
    return " ".join(work.warnings)


@pytest.mark.parametrize(
    ("table", "advice"),
    [
        (KILLS.assign(recount=KILLS.eaten * 9 // 10), "`eaten='recount'`"),
        (KILLS.assign(Backswimmers=[1, 2, 4] * 6), "`predators='Backswimmers'`"),
        (KILLS.assign(density=KILLS.density * 4, Tadpoles=KILLS.density), "`offered='Tadpoles'`"),
        (KILLS.assign(Crab=list("ABC") * 6), "`random='Crab'`"),
        (KILLS.assign(Time=[830, 945, 1115] * 6), "clock times"),
        (pd.concat([KILLS.assign(fish="yes"), IDLE.assign(fish="no")]), "`controls='fish=no'`"),
        (pd.concat([KILLS.assign(predator="pike"), IDLE]), "`controls='predator=NA'`"),
    ],
)
def test_other_columns_that_could_change_the_answer(table, advice):
    assert advice in said_of(table)


def test_columns_that_cannot_change_the_answer_get_no_warning():
    others = {"ID": range(18), "Tank No": [1, 2, 3] * 6, "n_shelters": 3, "pH": 7}
    others |= {"alive": KILLS.density - KILLS.eaten, "prop_eaten": KILLS.eaten / KILLS.density}
    assert said_of(KILLS.assign(**others, hours=24), duration="1 d") == ""


def test_counts_that_add_up_across_columns_are_not_replicates():
    table = pd.DataFrame({f"eaten{k}": KILLS.eaten * k // 3 for k in (1, 2, 3)})
    with pytest.raises(analysis.DataError, match="repeated counts of the same cages"):
        said_of(table.assign(density=KILLS.density))

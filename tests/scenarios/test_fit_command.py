"""`cagesim fit` as a user meets it. The estimates themselves are tested with `analysis`."""

import io
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import analysis
import scenarios
from scenarios._cli import console

RUN = Path(__file__).parent / "fixtures" / "format-1" / "trials.csv"
ROGERS = ("--model", "rogers", "--duration", "2 h")


@pytest.fixture
def trials(cagesim):
    rng = np.random.default_rng(1)
    density = np.tile([2, 4, 8, 16, 32, 64], 8)
    eaten = rng.binomial(density, 0.8 / (1 + density / 12))
    table = pd.DataFrame({"Density": density, "Eaten": eaten, "spp": np.repeat(["<b>", "y"], 24)})
    table.to_csv("trials.csv", index=False)
    return table


def document(call):
    assert call.code == 0, call.err
    return json.loads(call.out, parse_constant=pytest.fail)


def test_json_has_the_numbers_of_the_python_call_and_says_what_was_taken(cagesim, trials):
    call = cagesim("fit", "trials.csv", *ROGERS, "--json")
    found = document(call)
    direct = analysis.fit(trials, "rogers", offered="Density", eaten="Eaten", duration="2 h")
    assert found["fits"][0]["estimates"] == pytest.approx(direct.estimates)
    assert "'Density' for the prey offered" in found["notes"][0]
    assert "Rows that differ in 'spp'" in call.err
    assert found == scenarios.fit("trials.csv", "rogers", duration="2 h").to_dict()


def test_groups_are_split_chosen_or_pooled(cagesim, trials):
    def groups(*flags):
        found = document(cagesim("fit", "trials.csv", *ROGERS, *flags, "--json"))
        assert not found["warnings"]
        return [(fit["group"], fit["n"]) for fit in found["fits"]]

    assert groups("--by", "SPP") == [({"spp": "<b>"}, 24), ({"spp": "y"}, 24)]
    assert groups("--only", "spp=y") == [({}, 24)]
    assert groups("--pool", "spp") == [({}, 48)]


def test_with_no_flags_the_forms_are_ranked(cagesim, trials):
    call = cagesim("fit", "trials.csv", "--full")
    assert call.code == 0
    assert all(word in call.out for word in ("AICc", "linear", "handling time", "type II"))


def test_impossible_rows_are_named_with_the_ways_forward(cagesim, trials):
    trials.loc[0, "Eaten"] = 3
    Path("trials.csv").write_text("A title\n\n" + trials.to_csv(index=False))
    call = cagesim("fit", "trials.csv", *ROGERS)
    assert call.code == 2
    assert all(s in call.err for s in ("trials.csv", "row 4 ", "--replaced", "--drop-impossible"))
    found = document(cagesim("fit", "trials.csv", *ROGERS, "--drop-impossible", "--json"))
    (fit,) = found["fits"]
    assert found["rows_left_out"] == [4]
    assert (fit["n"], "row 4." in " ".join(fit["warnings"])) == (47, True)
    (fit,) = document(cagesim("fit", "trials.csv", *ROGERS, "--replaced", "--json"))["fits"]
    assert fit["n"] == 48


def test_a_choice_is_an_error_in_a_script_and_a_question_at_a_terminal(
    cagesim, trials, monkeypatch
):
    trials.assign(killed=0).to_csv("trials.csv", index=False)
    call = cagesim("fit", "trials.csv", *ROGERS)
    assert (call.code, call.out) == (2, "")
    assert "--eaten: 'Eaten', 'killed'" in call.err

    monkeypatch.setattr(sys, "stdin", io.StringIO("a\n"))
    for stream in (sys.stdin, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    call = cagesim("fit", "trials.csv", *ROGERS, "--json")
    assert document(call)["fits"][0]["estimates"]["a"] > 0
    assert 'add --eaten "Eaten"' in call.err


def test_the_other_keys_of_a_run_are_never_pooled_unasked(cagesim):
    run = pd.read_csv(RUN)
    both = [run.assign(**{"treatment": run.treatment + v, "a.b": v}) for v in ("'-1 m", "2 m")]
    pd.concat(both).to_csv("run.csv", index=False)
    fits = document(cagesim("fit", "run.csv", "--model", "rogers", "--json"))["fits"]
    assert [(fit["group"], fit["n"]) for fit in fits] == [
        ({"a.b": "-1 m"}, 24),
        ({"a.b": "2 m"}, 24),
    ]
    (fit,) = scenarios.fit("run.csv", "rogers", pool="a.b").fits
    assert (fit.n, fit.time_unit) == (48, "h")


def test_scaling_is_written_as_it_is_called(cagesim, trials):
    trials = trials.assign(mass=np.repeat([1, 2, 4, 8], 12))
    trials.to_csv("trials.csv", index=False)
    call = cagesim("fit", "trials.csv", *ROGERS, "--scaling", "a,h=power(Mass, at=2)", "--json")
    law = analysis.Scaling.power("mass", at=2)
    direct = analysis.fit(trials, "rogers", duration="2 h", scaling={"a": law, "h": law})
    assert document(call)["fits"][0]["estimates"] == pytest.approx(direct.estimates)


def test_several_prey_are_found_by_their_names(cagesim, trials):
    other = trials.sample(frac=1, random_state=1).to_numpy()
    columns = {"N01": trials.Density, "NE1": trials.Eaten, "N02": other[:, 0], "NE2": other[:, 1]}
    pd.DataFrame(columns).to_csv("two.csv", index=False)
    (fit,) = document(cagesim("fit", "two.csv", "--duration", "2 h", "--json"))["fits"]
    assert len(fit["estimates"]) == 4

    twins = [pd.DataFrame(columns).assign(site=site) for site in "xy"]
    pd.concat(twins).to_csv("two.csv", index=False)
    found = document(cagesim("fit", "two.csv", "--by", "site", "--bootstrap", "39", "--json"))
    assert found["group_test"]["p"]["all"] == pytest.approx(1)
    assert found["fits"][1]["bootstrap"]["percentile"].keys() == fit["estimates"].keys()


def test_the_methods_count_the_trials_of_each_group(cagesim, trials):
    cagesim("fit", "trials.csv", *ROGERS, "--by", "spp", "--out", "out")
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "to each of 2 sets of 24 trials by" in page


def test_a_warning_names_its_group(cagesim, trials):
    trials.loc[trials.spp == "y", "Eaten"] = 0
    trials.to_csv("trials.csv", index=False)
    assert "y: Nothing was eaten" in cagesim("fit", "trials.csv", *ROGERS, "--by", "spp").err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--model", "roger"), "Did you mean 'rogers'?"),
        (("--eaten", "Eatn"), "Did you mean 'Eaten'?"),
        (("--by", "sp"), "no column 'sp' for --by"),
        (("--only", "spp=z"), "No row has 'z'"),
        (("--only", "spp"), "write a name and a value"),
        (("--fixed", "q=x"), "give one number"),
        (("--scaling", "a=mass"), "PARAMETER=LAW(COLUMN)"),
        (("--scaling", "a=power(Density, Eaten)"), "power(COLUMN, at=1)"),
        (("--eaten", "Eaten", "--survivors", "Eaten"), "--eaten or --survivors"),
        (("--out", "trials.csv/results"), "is a file"),
    ],
)
def test_bad_options_exit_with_2(cagesim, trials, flags, message):
    call = cagesim("fit", "trials.csv", *flags)
    assert (call.code, call.out) == (2, "")
    assert message in call.err


def test_the_folder_has_the_json_and_a_page_in_which_labels_stay_text(cagesim, trials):
    trials[trials.spp == "<b>"].to_csv("trials.csv", index=False)
    call = cagesim("fit", "trials.csv", *ROGERS, "--by", "spp", "--out", "out", "--json")
    assert json.loads(Path("out/fits.json").read_text()) == document(call)
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert page.count('src="data:image/png') == 2  # the curve and its residuals
    assert "&lt;b&gt;" in page
    assert "<b>" not in page


def test_a_console_without_a_symbol_gets_it_spelt_out(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    console.prepare()
    print("m = −0.7 ± 0.1, χ², ΔAICc, Médoc, 鱼", end="", flush=True)
    assert sys.stdout.buffer.getvalue() == rb"m = -0.7 +/- 0.1, chi^2, DeltaAICc, Medoc, \u9c7c"

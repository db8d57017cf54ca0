"""What "In short" says of a run whose truth is known, and how little the terminal prints."""

import re

import pytest

import scenarios
from analysis.internal import Answer, Caution, Heading
from scenarios._cli import app
from scenarios._cli.flags import _parameters
from scenarios._studies.treatments import Mean, effects, factors


def answer(result):
    return " ".join(block.text for block in result.report.blocks if isinstance(block, Answer))


def test_a_run_compares_its_treatments_on_one_screen_and_full_gives_the_rest(cagesim):
    flags = ("--replicates", 30, "--workers", 1)
    flags += ("--set", 'vary.feeding.predator.prey.handling=["40 min", "10 min"]')
    short = cagesim("run", "small.toml", *flags)
    text = " ".join(short.out.split())
    assert "handling goes from 10 min to 40 min" in text
    assert "the handling time rises" in text
    assert "the attack rate shows no clear difference" in text
    assert short.out.splitlines()[3] == "In short"
    assert "report.html" in short.out
    assert len((short.out + short.err).splitlines()) <= 35
    assert "fit means:" not in short.out
    assert "fit means:" in cagesim("run", "small.toml", *flags, "--full").out


def test_every_command_with_a_report_has_full():
    commands = _parameters(app)
    reporting = {name for name, flags in commands.items() if "json" in flags} | {"check"}
    assert {name for name, flags in commands.items() if "full" in flags} == reporting


def test_without_a_curve_the_kills_of_each_predator_are_compared():
    result = scenarios.run("hiding", replicates=5, workers=1)
    means = result.trials.groupby("adult_start")["prey_eaten_by_young"].mean() / 5
    found = re.search(r"taken by each young falls from ([\d.]+) to ([\d.]+)", answer(result))
    assert [float(x) for x in found.groups()] == pytest.approx([means[0], means[8]], rel=5e-3)


def test_eggs_in_used_hosts_are_counted_as_in_the_trials():
    result = scenarios.run("parasitoid", replicates=5, workers=1)
    sums = result.trials.groupby("host_start").sum(numeric_only=True)
    wasted = 100 * (1 - sums["host_parasitised_by_wasp"] / sums["host_eggs_by_wasp"])
    assert f"{wasted.min():.0f} to {wasted.max():.0f}% of the eggs" in answer(result)


def test_a_level_is_averaged_only_over_conditions_that_every_level_has(small):
    small["vary"]["duration"] = ["1 h", "2 h"]
    scenario = scenarios.load(small)
    means = {cage.label: Mean(cage.groups["prey"].count, 0.1, 9) for cage in scenario.treatments}
    del means[scenario.treatments[-1].label]  # the most prey, for 2 h
    [found] = effects("kills", ("a", "b"), means, factors(scenario), ["groups.prey.count"])
    assert found.contrast.shape == "unclear"


def test_what_the_scenario_puts_in_is_a_note_and_no_warning():
    result = scenarios.run("day-and-night", replicates=10, workers=1)
    assert any("by day and by night" in text for text in result.fits[0].warnings)
    assert not any("by day and by night" in text for text in result.report.warnings)
    assert f"daylight, kinetic theory would give a = {2 * 0.002 * 5:.4f}" in answer(result)  # 2rv
    assert "leaves out part of what happens" in answer(result)
    assert "by day and by night" in " ".join(repr(result.report).split())


@pytest.mark.slow
def test_a_feeding_trial_with_a_census_has_no_long_run():
    result = scenarios.run("rudolf-2008", workers=1)
    assert Heading("Long-run numbers") not in result.report.blocks
    assert not re.search("long-run|died out", answer(result))
    assert len(result.report.warnings) <= 3


def test_a_long_design_is_told_in_tables():
    from scenarios._reports.design import methods, tables

    scenario = scenarios.load("sea-floor")
    assert len(methods(scenario, "1").split()) < 300
    [calendar] = (table for table in tables(scenario) if "[calendar]" in table.caption)
    rates = {row[0]: row[calendar.header.index("growth_rate")] for row in calendar.rows}
    assert len(rates) == len(scenario.treatments[0].calendar)
    assert rates["calendar: early_0"] == "0.01704 per d"


def unsupported_and_warnings(result):
    """Of a run in which a linear curve is compared with others as one of type II."""
    assert {fit.model for fit in result.fits} == {"holling2", "linear"}
    table = next(block for block in result.report.blocks if getattr(block, "brief", False))
    warnings = [block.text for block in result.report.blocks if isinstance(block, Caution)]
    return [row[0] for row in table.rows if "unsupported" in row], " ".join(warnings)


@pytest.mark.slow
def test_the_warning_covers_each_curve_that_the_table_leaves_unsupported():
    curves, warnings = unsupported_and_warnings(scenarios.run("chase-hump", workers=1))
    assert len(curves) == 5
    assert "must not be quoted: h in all 5 fits" in warnings


def test_more_prey_are_not_advised_where_handling_takes_no_time(small):
    small["vary"]["feeding.predator.prey.handling"] = ["0 s", "30 min"]
    small["groups"]["prey"]["replace"] = True
    curves, warnings = unsupported_and_warnings(scenarios.run(small, replicates=40, workers=1))
    assert curves == ["0 s"]
    assert '0 s", h must not be quoted: handling takes no time' in warnings
    assert "densities" not in warnings

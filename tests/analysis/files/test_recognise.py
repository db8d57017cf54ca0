import pandas as pd
import pytest

import analysis
from analysis import DataError
from analysis._data.tables.roles import prey_classes, recognise


def table(*names, **columns):
    return pd.DataFrame({name: [4, 2] for name in names} | columns)


@pytest.mark.parametrize(
    "names",
    [
        ("N0", "NE", "P0", "Time"),
        ("Nprey", "Nconsumed", "Npredator", "hours"),
        ("Initial prey density (per tank)", "No. killed", "Number of predators", "Duration (d)"),
        ("PREY_OFFERED", "preyEaten", "predators", "time_h"),
        ("N₀", "dead", "pred.density", "Exposure time"),
        ("fly_start", "fly_eaten_by_frog", "frog_start", "duration_h"),
    ],
)
def test_usual_names_are_taken_and_said(names):
    found = recognise(table("No.", "Proportion eaten", *reversed(names)))
    assert (found.offered, found.eaten, found.predators, found.duration) == names
    assert all(repr(name) in found.notes[0] for name in names)


@pytest.mark.parametrize(
    ("names", "option", "choices"),
    [
        (("density", "N0", "eaten"), "offered", ["density", "N0"]),
        (("density", "eaten", "killed"), "eaten", ["eaten", "killed"]),
        (("x", "y"), "eaten", ["x", "y"]),
        (("density", "eaten", "Predator"), "predators", ["Predator", "1"]),
        (("density", "eaten", "T"), "duration", ["T"]),
        (("a_eaten_by_c", "b_eaten_by_c"), "eaten", ["a_eaten_by_c", "b_eaten_by_c"]),
    ],
)
def test_doubt_is_a_question(names, option, choices):
    with pytest.raises(DataError) as caught:
        recognise(table(*names))
    assert (caught.value.option, caught.value.choices) == (option, choices)


def test_given_names_match_in_any_case_and_text_columns_are_passed_over():
    found = recognise(table("A b", "C", Predator=["pike", "perch"]), offered="a_B", eaten="c")
    assert (found.offered, found.eaten, found.predators, found.notes) == ("A b", "C", None, [])


def test_survivors_stand_in_for_eaten():
    found = recognise(table("density", alive=[1, 2]))
    assert list(found.table[found.eaten]) == [3, 0]
    with pytest.raises(DataError, match="'alive' exceeds 'density' in row 1"):
        analysis.fit(table("density", alive=[1, 3]), "rogers")


def test_counts_that_do_not_add_up_are_pointed_out():
    assert "in row 1" in recognise(table("density", eaten=[1, 1], alive=[3, 0])).warnings[0]


def test_durations_may_carry_their_units():
    found = recognise(table("density", "eaten", time=["30 min", "2 h"]))
    assert (found.duration, list(found.table[found.duration])) == ("time (h)", [0.5, 2])


def test_prey_classes_are_paired_by_their_labels():
    assert prey_classes(table("N01", "N02", "NE2", "NE1")) == [("N01", "NE1"), ("N02", "NE2")]
    assert recognise(table("N01", "N02", "NE2", "NE1"), eaten="NE2").offered == "N02"
    names = ("small offered", "large offered", "eaten_small", "eaten_large")
    assert prey_classes(table(*names)) == [names[::2], names[1::2]]

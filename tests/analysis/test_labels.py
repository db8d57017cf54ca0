"""A label that is spelt in two ways is never merged, and never passes without a word."""

import pandas as pd
import pytest

import analysis
import scenarios
from analysis._data.tables.labels import look_alikes

SLIPS = [
    "pike.",
    "Pike",
    "pike ",
    "pi ke",
    "píke",
    "pike?",
    "'pike'",
    "pkie",
    "pik",
    "pikes",
    "pile",
]
ALIKE = [("pike", slip) for slip in SLIPS] + [("G. pulex", "G_pulex"), ("tank 1", "tank-1")]
DISTINCT = [
    ("1.5", "15"),
    ("1-2", "12"),
    ("-1", "1"),
    (".5", "5"),
    ("fish+", "fish-"),
    ("<5", ">5"),
]
DISTINCT += [("pond A", "pond B"), ("male", "female"), ("instar II", "instar III"), ("♂", "♀")]
DISTINCT += [("10000", "10001"), ("fish", "fish-"), ("?", ".")]


@pytest.mark.parametrize(("usual", "other"), ALIKE + DISTINCT)
def test_which_labels_look_alike(usual, other):
    found = look_alikes(pd.Series([other, *[usual] * 9, None]))
    assert found == ([(usual, other)] if (usual, other) in ALIKE else [])


def test_two_common_labels_are_no_slip():
    assert look_alikes(pd.Series(["lake", "lame"] * 5)) == []


@pytest.fixture
def table():
    eaten = [4, 7, 11, 15, 17, 3, 6, 9, 12, 19, 2, 4, 5, 7, 8, 3, 3, 6, 6, 7]
    fish = ["pike"] * 9 + ["pike."] + ["perch"] * 10
    return pd.DataFrame({"offered": [5, 10, 20, 40, 80] * 4, "eaten": eaten, "fish": fish})


def doubts(warnings):
    return [text for text in warnings if "'pike.'" in text and "spell them alike" in text]


@pytest.mark.parametrize(
    "options",
    [
        {"by": "fish"},
        {"only": "fish=pike"},
        {"exclude": "fish=pike"},
        {"scaling": "a=factor(fish)"},
    ],
    ids=lambda options: next(iter(options)),
)
def test_each_use_of_a_label_warns_once(table, options):
    result = scenarios.fit(table, "linear", duration="1 d", **options)
    assert len(doubts(result.warnings)) == len(doubts(result.fits[0].warnings)) == 1


def test_naming_both_spellings_or_neither_is_no_cause_for_doubt(table):
    for only in (["fish=pike", "fish=pike."], "fish=perch"):
        assert not doubts(scenarios.fit(table, "linear", duration="1 d", only=only).warnings)


def test_the_calls_of_analysis_warn_too(table):
    assert doubts(analysis.group_test(table, "linear", "fish", duration="1 d").fits[0].warnings)

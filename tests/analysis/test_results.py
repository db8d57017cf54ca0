"""What every result of the analysis can do: pickle, cross processes, show itself and plot."""

import copy
import multiprocessing
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest

import analysis
from analysis import Scaling
from analysis.internal import (
    FORMS,
    Bullets,
    Caution,
    Paragraph,
    Report,
    Table,
    label_of,
    speak_in,
    warnings_of,
)
from tests.analysis import plain


def disc(prey, predators, a, h):
    return a * prey / (1 + a * h * prey)


def trials(predators=(1,)):
    table = plain.design((5, 20, 80, 160), predators, replicates=6)
    table["mass"], table["water"] = np.resize([1, 2, 4], len(table)), "cold"
    table.loc[len(table) // 2 :, "water"] = "warm"
    risk = 0.05 + 0.8 * table.P / (1 + table.N / 30)
    return table.assign(eaten=np.random.default_rng(1).binomial(table.N, risk))


def classes():
    table = pd.DataFrame({"N01": [10, 40, 10, 40, 80] * 2, "N02": [10, 10, 40, 40, 5] * 2})
    return table.assign(NE1=[5, 14, 3, 10, 22, 6, 16, 4, 9, 20], NE2=[3, 2, 8, 6, 1, 2, 2, 7, 5, 0])


fit = partial(analysis.fit, trials(), **plain.COLUMNS)
MAKERS = {
    "scaled": partial(fit, "rogers", scaling={"h": Scaling.power("mass", at=2)}, bootstrap=39),
    "fixed": partial(fit, "flexible", fixed={"q": 0.2}, likelihood="beta-binomial"),
    "background": partial(analysis.fit, trials((0, 1)), "rogers", **plain.COLUMNS),
    "own": partial(fit, disc, replaced=True),
    "nothing eaten": partial(analysis.fit, trials().assign(eaten=0), "hvh", **plain.COLUMNS),
    "classes": partial(analysis.fit_classes, classes(), "holling3", duration=1, fixed={"h_2": 0.1}),
    "comparison": partial(
        analysis.compare, trials(), ["linear", "rogers"], by="water", **plain.COLUMNS
    ),
}


def copied(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.mark.parametrize("name", MAKERS)
def test_a_pickled_result_says_and_computes_the_same(name):
    result = MAKERS[name]()
    twin = copied(result)
    assert twin.to_dict() == result.to_dict()
    assert repr(twin) == repr(copied(result.report)) == repr(result)
    if name != "comparison":
        pd.testing.assert_frame_equal(twin.residuals(), result.residuals())


def test_a_pickled_fit_keeps_its_page_and_its_resamples():
    result = MAKERS["scaled"]()
    twin, at = copied(result), ([5, 50], 1, 24, {"mass": 3})
    assert np.array_equal(twin.resampled.band(*at), result.resampled.band(*at))
    assert twin.report.to_html() == result.report.to_html()


@pytest.mark.parametrize("name", FORMS)
def test_every_form_pickles_and_has_a_label(name):
    result = analysis.fit(trials().assign(eaten=0), name, **plain.COLUMNS)
    assert copied(result).rows() == result.rows()
    assert label_of(name)


def test_a_pickle_ignores_later_changes_to_the_arguments():
    fixed, scaling = {"a": 0.05}, {"h": [Scaling.power("mass")]}
    result = fit("rogers", fixed=fixed, scaling=scaling)
    fixed["a"] = 5
    scaling["h"].append(Scaling.exponential("N"))
    pd.testing.assert_frame_equal(copied(result).residuals(), result.residuals())


def test_a_lambda_fits_and_copies_but_does_not_pickle():
    result = fit(lambda prey, predators, a: a * prey, replaced=True)
    assert copy.deepcopy(result).predict(10) == result.predict(10)
    with pytest.raises((pickle.PicklingError, AttributeError), match="lambda"):
        pickle.dumps(result)


@pytest.mark.slow
def test_fits_and_models_cross_to_a_spawned_process_and_back():
    stages, field = analysis.StageModel(3, K=5), analysis.FieldModel(q=0.01)
    calls = [MAKERS[name] for name in ("scaled", "background", "own", "classes")]
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        for call in calls:
            assert pool.apply(call).to_dict() == call().to_dict()
        assert pool.apply(stages.replace).invasion_number == stages.invasion_number
        pd.testing.assert_frame_equal(pool.apply(field.replace).survival(), field.survival())


def test_a_report_follows_changes_to_its_fit():
    result = fit("rogers")
    assert "Mind the tank" not in repr(result)
    result.warnings.append("Mind the tank.")
    result.group = {"tank": 3}
    assert result.report.warnings == ["Mind the tank."]
    assert result.report.title == "rogers, tank = 3"


def test_plots_show_the_numbers_of_their_results():
    found = MAKERS["comparison"]()
    cold = trials().query("water == 'cold'")
    _, means, best, _ = found.rankings[0].plot().axes[0].lines
    prey = best.get_xdata()
    assert means.get_ydata() == pytest.approx((cold.eaten / cold.N).groupby(cold.N).mean().values)
    assert best.get_ydata() == pytest.approx(found.rankings[0].best.predict(prey) / prey)
    # A logistic regression with an intercept gives back the total of the kills.
    curve = found.type_tests[0].plot().axes[0].lines[-1]
    assert 3 * curve.get_ydata() @ prey == pytest.approx(cold.eaten.sum())
    drawn = [tuple(line.get_xdata()) for line in found.plot().axes[1].lines[::2]]
    assert drawn == [each.interval["h"] for each in found.group_test.fits]
    resampled = found.fits[0].bootstrap(39)
    assert sum(bar.get_height() for bar in resampled.plot().axes[0].patches) == 39


@pytest.mark.parametrize("column", ["eaten", "P"])
def test_results_with_nothing_to_fit_still_plot(column):
    table = trials().assign(**{column: 0})
    found = analysis.compare(table, "rogers", by="water", background=False, **plain.COLUMNS)
    for result in (found, found.rankings[0], found.type_tests[0], found.fits[0].bootstrap(39)):
        assert result.plot().axes[0].get_xlabel()


def test_a_warning_is_found_by_its_kind():
    wrong = fit("linear")
    [warning] = warnings_of(wrong, "lack of fit")
    assert warning in wrong.warnings
    assert warnings_of(wrong, "short trials") == []


def test_renderers_word_prose_and_leave_cells_alone():
    said = "Set `seed`."
    blocks = [Paragraph(said), Caution(said), Bullets(said, [said]), Table(["x"], [[said]], said)]
    report = Report("Title", "Subtitle", blocks)
    with speak_in(lambda argument: f"--{argument.name}"):
        for text in (repr(report), report.to_html(), report._repr_html_()):
            assert (text.count("--seed"), text.count("`seed`")) == (5, 1)

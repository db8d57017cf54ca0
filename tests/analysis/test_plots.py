"""Several fits in one panel, and the plots of each kind of fit."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import analysis
import scenarios
from analysis._display.blocks import Plot
from analysis._display.canvas import styles

READ = {"duration": "24 h", "replaced": False}


def trials(most=16, densities=(5, 10, 20, 40, 80), each=3, **columns):
    offered = np.repeat(densities, each)
    eaten = np.random.default_rng(most).binomial(offered, most / (1.25 * most + offered))
    return pd.DataFrame({"offered": offered, "eaten": eaten, **columns})


def legend(ax):
    return [text.get_text().replace("\n", " ") for text in ax.get_legend().get_texts()]


def curves(ax):
    return [line for line in ax.lines if line.get_linewidth() == 1.6]


def test_every_group_is_in_the_one_panel():
    table = pd.concat([trials(10 + 2 * k, site=f"_{k:02}") for k in range(13)], ignore_index=True)
    result = scenarios.fit(table, "rogers", by="site", **READ)
    [ax] = result.plot().axes
    assert [label[:11] for label in legend(ax)[:13]] == [f"_{k:02} (n = 15" for k in range(13)]
    assert len(ax.collections) == 13  # bands
    means = [line for line in ax.lines if line.get_markersize() == 6.5]
    for fit, curve, mean in zip(result.fits, curves(ax), means, strict=True):
        assert curve.get_ydata() == pytest.approx(fit.predict(curve.get_xdata()))
        own = table[table.site == fit.group["site"]]
        assert mean.get_ydata() == pytest.approx(own.groupby("offered").eaten.mean().to_numpy())
    assert len({(style.marker, style.dashes) for style in styles(13)}) == 13


def test_every_level_of_a_factor_is_drawn():
    table = pd.concat([trials(10 + k, each=2, pond=f"p{k}") for k in range(12)], ignore_index=True)
    fit = scenarios.fit(table, "rogers", scaling="a=factor(pond)", **READ).fits[0]
    assert len(curves(fit.plot().axes[0])) == 12


def test_every_curve_of_a_run_is_in_the_one_panel():
    result = scenarios.run("warming", replicates=2, workers=1)
    labels = legend(result.plot().axes[0])
    assert [label.partition(" (n")[0][-5:] for label in labels[:3]] == ["10 °C", "20 °C", "30 °C"]


@pytest.mark.parametrize("order", [1, -1])
def test_two_fits_on_one_axis_get_their_own_colours_and_limits(order):
    tables = {"24 h": trials(5), "48 h": trials(200, (10, 40, 160, 640))}
    ax = Figure().add_subplot()
    for duration, table in list(tables.items())[::order]:
        analysis.fit(table, "rogers", duration=duration).plot(ax)
    first, second = curves(ax)
    assert first.get_color() != second.get_color()
    assert (ax.get_xlim()[1] > 640, ax.get_ylim()[1] > tables["48 h"].eaten.max()) == (True, True)
    assert [label[7:11] for label in legend(ax)[:2]] == list(tables)[::order]
    assert ax.get_ylabel() == "Prey eaten per cage"  # in neither time
    ax.clear()
    analysis.fit(tables["24 h"], "rogers", **READ).plot(ax)
    assert (legend(ax)[0], ax.get_ylim()[1] < 20) == ("1 predator", True)
    assert len({style.colour for taken in range(30) for style in styles(1, taken)}) == 30


def test_groups_in_different_arenas_say_so():
    table = pd.concat([trials(tank="a", litres=2), trials(30, tank="b", litres=8)])
    table = table.rename(columns={"litres": "volume (L)"}).reset_index(drop=True)
    result = scenarios.fit(table, "rogers", by="tank", volume="volume (L)", **READ)
    assert [label[:6] for label in legend(result.plot().axes[0])[:2]] == ["a, 2 L", "b, 8 L"]


def test_parasitoids_do_not_eat():
    [ax] = analysis.fit(trials(), "parasitoid", **READ).plot().axes
    assert ax.get_ylabel() == "Hosts parasitised per cage in 24 h"
    assert (ax.get_xlabel(), legend(ax)[0]) == ("Hosts offered (per cage)", "1 parasitoid")


def test_each_animal_has_its_own_curve():
    table = pd.concat([trials(8 + 4 * k, each=1, fish=k) for k in range(8)], ignore_index=True)
    fit = analysis.fit(table, "rogers", random="fish", **READ)
    thin = [line for line in fit.plot().axes[0].lines if line.get_linewidth() == 0.6]
    for line, own in zip(thin, fit.levels.itertuples(), strict=True):
        eaten = line.get_ydata()[-1]  # of 80, by Rogers' equation
        assert eaten == pytest.approx(80 * -np.expm1(own.a * (own.h * eaten - 24)))


def test_watched_cages_are_drawn_through_time():
    counts = {10: [2, 5, 7], 20: [4, 7, 11], 40: [5, 9, 15], 80: [6, 11, 18]}
    rows = [(n, n, t, k) for n in counts for t, k in zip((6, 12, 24), counts[n], strict=True)]
    table = pd.DataFrame(rows[::-1], columns=["cage", "offered", "duration_h", "eaten"])
    blocks = analysis.fit(table, "rogers", cage="cage").report.blocks
    [plot] = [block for block in blocks if isinstance(block, Plot) and "time" in block.name]
    drawn = [line.get_xydata().T.tolist() for line in plot.draw().axes[0].lines[::2]]
    assert drawn == [[[0, 6, 12, 24], [0, *kills]] for kills in counts.values()]

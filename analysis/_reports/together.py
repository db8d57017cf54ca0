"""A report's figures of fitted curves, for one fit or for several groups in one panel."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from textwrap import fill
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis._display.blocks import Plot
from analysis._estimators.estimates import Estimates
from analysis._reports.wording import uses_hosts

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def curve_plots(fit: Any) -> Iterator[Plot]:
    """Those of one `Fit`."""
    trials, hosts = fit._trials, uses_hosts(fit._found)
    caption = f"{_axes(fit._found)}, with the {fit.model} curve and its 95% band."
    if fit.posterior:
        caption += " They use no prior."
    yield plot_of(fit, "response", fit.plot, caption)
    if len(set(trials.predators.tolist()) - {0}) > 1:
        what, who = ("Hosts parasitised", "parasitoid") if hosts else ("Kills", "predator")
        caption = f"{what} per {who} against the number of {who}s."
        yield plot_of(fit, "predators", fit.plot_predators, caption)
    watched = trials.clusters and trials.clusters.steps and not trials.clusters.timed
    if watched and not trials.covariates:
        caption = f"Each cage's counts through time, with the {fit.model} curves."
        yield plot_of(fit, "time", partial(_draw_courses, fit), caption)


def together(
    fits: Sequence[Any],
    names: Sequence[str] = (),
    references: Sequence[pd.DataFrame | None] = (),
    reference_label: str = "",
) -> Plot:
    """All the fits in one panel, under their `names` or else those of their groups."""
    if hasattr(fits[0], "_by_class"):
        caption = "The kills of each class in each group, against those that its fit gives."
        return Plot(partial(_draw_classes, fits), caption, "groups")
    names = names or [group_name(fit.group) for fit in fits]
    models = {fit.model for fit in fits}
    curve = f"{models.pop()} curve" if len(models) == 1 else "fitted curve"
    caption = (
        f"{_axes(fits[0]._found)}, with each group's {curve} and its 95% band. n is the number of "
        "trials."
    )
    return Plot(partial(_draw, fits, names, references, reference_label), caption, "groups")


def group_name(group: Mapping[str, Any]) -> str:
    """A label stands for itself, and a bare number needs its column."""
    return ", ".join(
        value if isinstance(value, str) and value.strip() else f"{key} = {value}"
        for key, value in group.items()
    )


def plot_of(fit: Any, kind: str, draw: Callable[[], "Figure"], caption: str) -> Plot:
    """A figure of one fit. It names its group, since it may be seen apart from the report."""
    name = " ".join([kind, fit.model, *map(str, fit.group.values())])
    return Plot(partial(_titled, draw, group_name(fit.group)), caption, name)


def _titled(draw: Callable[[], "Figure"], title: str) -> "Figure":
    figure = draw()
    if title and (legend := figure.axes[0].get_legend()):
        legend.set_title(fill(title, 30))
        legend.get_title().set(fontsize="small", parse_math=False)
    return figure


def _axes(fit: Estimates) -> str:
    if uses_hosts(fit):
        return "Hosts parasitised against hosts offered"
    if fit.trials.growth:
        return "Prey lost, net of growth, against prey offered"
    return f"{'All deaths' if 0 in fit.trials.predators else 'Kills'} against prey offered"


def _draw(
    fits: Sequence[Any],
    names: Sequence[str],
    references: Sequence[pd.DataFrame | None],
    reference_label: str,
) -> "Figure":
    from analysis._reports.plots import RESPONSE, Layer, draw

    marks = [*references, *[None] * (len(fits) - len(references))]
    layers = [
        Layer(fit._found, fit.model, name, reference)
        for fit, name, reference in zip(fits, names, marks, strict=True)
    ]
    return draw(RESPONSE, layers, None, reference_label)


def _draw_classes(fits: Sequence[Any]) -> "Figure":
    from analysis._reports.plots import draw_agreement

    each = (fit._by_class(f"{group_name(fit.group)}, prey") for fit in fits)
    return draw_agreement({name: table for own in each for name, table in own.items()}, None)


def _draw_courses(fit: Any) -> "Figure":
    from analysis._reports.plots import draw_courses

    return draw_courses(fit._found, fit.model)

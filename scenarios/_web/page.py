"""The page. Play, step and reset are the controls of Mesa's SolaraViz.

A user's text goes into labels and `solara.Text`, or through an escape, and never into Markdown.
"""

import functools
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import solara
import solara.lab
from mesa.visualization.solara_viz import ModelController
from mesa.visualization.utils import update_counter

from analysis.internal import amount, speak_in

from .._errors import ScenarioError
from .live import LiveModel
from .replicates import run_replicates
from .settings import (
    REQUEST,
    Settings,
    Slider,
    explained,
    on_the_page,
    sliders,
    step_lengths,
    usual_step,
)

F = TypeVar("F", bound=Callable[..., Any])
component: Callable[[F], F] = solara.component

_PACE = {"play_interval": 10, "render_interval": 1, "use_threads": False}  # ms between frames
_BLUE = "#0072B2"
_STYLE = """
.cage-page { display: flex; flex-wrap: wrap; gap: 1rem 2rem; padding: 1rem 1.5rem; color: #1f2933; }
.cage-controls { flex: 0 0 21rem; max-width: 21rem; }
.cage-main { flex: 1 1 30rem; max-width: 60rem; min-width: 0; }
.cage-title { font-size: 1.35rem; font-weight: 600; overflow-wrap: anywhere; }
.cage-heading { font-weight: 600; margin-top: .9rem; }
.cage-note { color: #52606d; font-size: .85rem; }
.cage-slider { font-size: .9rem; margin-top: .2rem; }
.cage-slider .v-input { margin-top: -.45rem; }
.cage-counts span { display: inline-block; margin-right: 1.2rem; }
.cage-page .v-btn { text-transform: none; letter-spacing: 0; }
"""


@component
def Page() -> None:  # noqa: N802 - Solara looks for this name
    solara.lab.theme.themes.light.primary = _BLUE
    settings = solara.use_reactive(REQUEST.settings)
    hours = solara.use_reactive(solara.use_memo(lambda: usual_step(settings.value), []))
    model = solara.use_reactive(solara.use_memo(lambda: LiveModel(settings.value, hours.value), []))
    fault, ended = solara.use_reactive(""), solara.use_reactive(0)

    pace = solara.use_memo(lambda: {name: solara.reactive(x) for name, x in _PACE.items()}, [])

    def change(new: Settings) -> None:
        """A change begins the trial again. One that cannot be made is explained."""
        try:
            alike = new.label == settings.value.label or usual_step(new) == usual_step(now)
            step = hours.value if alike else usual_step(new)
            fresh = LiveModel(new, step)
        except ScenarioError as error:
            fault.set(f"That change was not made: {explained(error)}")
            return
        ended.value += not model.value.running  # Mesa's controls stay off once a trial is over
        fault.value, settings.value, hours.value, model.value = "", new, step, fresh

    def set_step(step: float) -> None:
        hours.value = model.value.step_hours = step

    title, now = settings.value.original.title, settings.value
    solara.Title(title)
    solara.Style(_STYLE)
    with solara.Div(classes=["cage-page"]):
        with solara.Column(classes=["cage-controls"], gap="6px"):
            reset = {"settings": now, "step_hours": hours.value}
            controls = ModelController(model, model_parameters=reset, **pace)
            controls.key(f"controls {ended.value}")
            _pace(now.cage.duration, hours.value, set_step)
            _choices(now, change)
            _values(now, change)
        with solara.Column(classes=["cage-main"], gap="8px"):
            solara.Text(title, classes=["cage-title"])
            if fault.value:
                solara.Error(fault.value)
            _cage(model.value)
            _experiment(now)


@component
def Layout(children: Any = ()) -> None:  # noqa: N802 - in place of Solara's own bar and drawer
    solara.Div(children=list(children))


@component
def _cage(model: LiveModel) -> None:
    update_counter.get()
    image, counts = model.shown
    solara.HTML("div", counts, classes=["cage-counts"])
    solara.Image(image, format="jpeg", width="100%", classes=["cage-picture"])


@component
def _pace(duration: float, hours: float, on_hours: Callable[[float], None]) -> None:
    steps = step_lengths(duration, hours)
    label = f"Time per step = {amount(hours, 'h')}"
    _slider(label, steps.index(hours), len(steps), lambda k: on_hours(steps[k]))


@component
def _choices(settings: Settings, change: Callable[[Settings], None]) -> None:
    labels = [cage.label for cage in settings.original.treatments]
    # Numbered as for --treatment, and short enough to read.
    names = [f"{k}. {label.replace('groups.', '')}" for k, label in enumerate(labels, 1)]
    if len(labels) > 1:
        solara.Select(
            "Treatment",
            values=names,
            value=names[labels.index(settings.label)],
            on_value=lambda name: change(settings.choosing(labels[names.index(name)])),
        )

    def set_seed(text: str) -> None:
        seed: Any = int(text) if text.strip().removeprefix("-").isdecimal() else text
        change(replace(settings, seed=seed))  # loading explains one that will not do

    solara.InputText("Seed", value=str(settings.seed), on_value=set_seed)


@component
def _values(settings: Settings, change: Callable[[Settings], None]) -> None:
    found = solara.use_memo(lambda: sliders(settings.unmoved), [settings.label])

    def move(slider: Slider, stop: int) -> None:
        change(settings.moving(slider.key, None if stop == slider.start else slider.stops[stop]))

    for varied, heading, note in (
        (True, "This cage only", "The design varies these, and keeps its own values."),
        (False, "Every treatment", "A change begins the trial again."),
    ):
        own = [slider for slider in found if settings.is_varied(slider.key) == varied]
        if own:
            alone = len(settings.original.treatments) == 1 and not varied
            solara.Text("Values" if alone else heading, classes=["cage-heading"])
            solara.Text(note, classes=["cage-note"])
        for slider in own:
            value = settings.moved.get(slider.key, slider.stops[slider.start])
            stop, on_stop = slider.stops.index(value), functools.partial(move, slider)
            _slider(f"{slider.label} = {value}", stop, len(slider.stops), on_stop).key(slider.key)
    undo = functools.partial(change, replace(settings, moved={}))
    solara.Button("Put the values back", on_click=undo, disabled=not settings.moved, text=True)


@component
def _slider(label: str, stop: int, stops: int, on_stop: Callable[[int], None]) -> Any:
    def moved(new: int) -> None:
        if new != stop:
            on_stop(new)

    with solara.Div(classes=["cage-slider"]):
        solara.Text(label)
        solara.v.Slider(
            v_model=stop, on_v_model=moved, max=stops - 1, hide_details=True, dense=True
        )


def _saved(settings: Settings) -> tuple[str, str]:
    """The changed scenario, or why there is none: a value may not suit another treatment."""
    try:
        return settings.scenario().to_toml(), ""
    except ScenarioError as error:
        return "", f"With these values, the design cannot be run or saved: {explained(error)}"


@component
def _experiment(settings: Settings) -> None:
    asked, progress = solara.use_reactive(None), solara.use_reactive(0.0)

    def run() -> str:
        if asked.value is None:
            return ""
        which, stop = asked.value
        progress.set(0.0)
        report = run_replicates(which, REQUEST.workers, REQUEST.scheduler, progress.set, stop)
        with speak_in(on_the_page):
            return report._repr_html_() if report else ""

    task = solara.lab.use_task(run, dependencies=[asked.value], raise_error=False)
    solara.use_effect(lambda: asked.value and asked.value[1].set, [asked.value])  # on leaving
    busy = task.pending and asked.value is not None
    text, fault = solara.use_memo(lambda: _saved(settings), [settings])
    with solara.Row():
        if busy:
            solara.Button("Stop the replicates", on_click=asked.value[1].set)
        else:
            start = functools.partial(asked.set, (settings, threading.Event()))
            solara.Button("Run the replicates", on_click=start, color="primary")
        if text:
            solara.FileDownload(text, f"{settings.original.name}-changed.toml", "Save the scenario")
    if fault:
        solara.Error(fault)
    if busy:
        solara.ProgressLinear(100 * progress.value if 0 < progress.value < 1 else True)
    elif task.error:
        solara.Error(explained(task.exception))
    elif task.value:
        if asked.value[0] is not settings:
            solara.Warning("The settings have changed since these replicates were run.")
        solara.HTML("div", task.value, classes=["cage-report"])

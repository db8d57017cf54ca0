"""Cannibalism within one group, where eaters and prey run down together.

Of N animals, S search and H handle a kill. A searcher kills each other searcher at the rate a, and
each handler at the rate va. Two searchers that meet make one kill between them, but a handler
cannot strike back, so v is twice the ratio of the two closing speeds: π/2 in a plane, 3/2 in a
volume, and √2 with Maxwell speeds. If a share p of attacks succeeds, it is that over 2 − p.

All search at the start, and a handler may be eaten before it has finished. Neither can be left
out, since either changes the kills as much as handling itself does.
"""

import functools
from typing import Any

import numpy as np

from analysis._arrays import Floats
from analysis._data.tables.cells import Design
from analysis._models.forms import Form
from analysis._models.parameters import ATTACK_RATE, HANDLING_TIME, Values

EXPOSURE = 1.5  # v, unless it is held at another value
_STAGES = 12  # handling is a chain of so many exponential stages, and so of nearly fixed length
# The grid of `_slowing`, in log(1 + 10 x) for x = ah(N₀ − 1) and for x = aT(N₀ − 1).
_LOADS, _TIMES = np.linspace(0, 9, 25), np.linspace(0, 14, 57)


@functools.lru_cache(8)
def _slowing(exposure: float) -> Any:
    """A spline of the log of the factor by which handling slows the clock.

    In a large group the share n that is left depends on only two numbers, so the equations are
    solved once for all cages. Without handling, 1/n − 1 would be aTN₀.
    """
    from scipy.integrate import odeint
    from scipy.interpolate import RectBivariateSpline

    loads, times = np.expm1(_LOADS[1:, None]) / 10, np.expm1(_TIMES) / 10

    def change(flat: Floats, _: float) -> Floats:
        state = flat.reshape(len(loads), -1)
        searchers, handlers = state[:, :1], state[:, 1:]
        moved, eaten = handlers * _STAGES / loads, exposure * searchers * handlers
        kills = searchers**2 + eaten.sum(axis=1, keepdims=True)
        arriving = np.hstack([kills, moved[:, :-1]])
        return np.hstack([moved[:, -1:] - kills - searchers**2, arriving - moved - eaten]).ravel()

    start = np.tile(np.eye(1 + _STAGES)[0], len(loads))
    path = odeint(change, start, times, rtol=1e-7, atol=1e-13, ml=_STAGES, mu=_STAGES, mxstep=9999)
    left = path.reshape(len(times), len(loads), -1).sum(axis=2).T
    logs = np.zeros((len(_LOADS), len(_TIMES)))
    logs[1:, 1:] = np.log((1 / left[:, 1:] - 1) / times[1:])
    return RectBivariateSpline(_LOADS, _TIMES, logs)


def _hazard(values: Values, design: Design) -> Floats:
    """Without handling, dN/dt = −aN(N − 1), since none can eat itself."""
    others = np.maximum(design.offered - 1, 1e-12)
    load, time = (values["a"] * others * each for each in (values["h"], design.duration))
    at = np.broadcast_arrays(np.log1p(10 * load), np.log1p(10 * time))
    clock = values["a"] * design.duration * np.exp(_slowing(float(values["v"])).ev(*at))
    return np.asarray(np.log1p(-others * np.expm1(-clock)))


def _rate(values: Values, prey: Floats, design: Design) -> Floats:
    """The steady state, as among replaced animals. It is shared out among `design.predators`."""
    meetings, exposure = values["a"] * np.maximum(prey - 1, 1e-12), values["v"]
    searching = np.full(np.broadcast_shapes(meetings.shape, np.shape(values["h"])), 0.5)
    for step in 0.5 ** np.arange(2, 54):
        against = searching + exposure * (1 - searching)
        handling = -np.expm1(-exposure * meetings * searching * values["h"]) * against / exposure
        searching += np.where(searching + handling > 1, -step, step)
    return np.asarray(prey * meetings * searching * against / design.predators)


CANNIBAL = Form(
    "a response of cannibals that run down with their prey",
    "aS(S − 1 + vH) / P, for S searching and H handling animals of one group",
    (ATTACK_RATE, HANDLING_TIME),
    _rate,
    _hazard,
    disc=False,
    label="Cannibal",
    one_group=True,
    fixed={"v": EXPOSURE},
    remarks=(
        "The eaters were the prey themselves, so P was N. All searched at the start, and each kill "
        f"took h, during which the eater was v times as easy to catch ({EXPOSURE:g} unless held at "
        "another value).",
    ),
)

"""Forms for several classes of prey in one cage, which compete for the predator's time.

Each class in each cage is one entry of the design. Its covariates are `class`, the position of
its own class, and `N0`, `N1` and so on, the numbers of every class in that cage.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from analysis._arrays import Floats
from analysis._data.arena import Arena
from analysis._data.tables.cells import Cells, Design
from analysis._models import parameters as known
from analysis._models.arenas import with_arena
from analysis._models.depletion import concave_root, numerical_hazard, rogers_hazard
from analysis._models.forms import Form, with_fixed
from analysis._models.parameters import Axis, Parameter, Values

_ABOUT_ONE = Axis(np.exp, np.exp, (-4.0, 2.3), (0.0, np.inf))
_SWITCHING = Parameter("b", "switching exponent", "", _ABOUT_ONE, known.unity, (0.2,))


def shared_handling(names: Sequence[str], sigmoid: bool) -> Form:
    """Murdoch's (1973) disc equation for several prey, or its type III (Aljetlawi's Eq. 8).

    After a time s spent searching, class i has the hazard aᵢs, or log(1 + aᵢNᵢs) if `sigmoid`.
    Searching and handling fill the trial, which gives one concave equation for s.
    """

    def terms(values: Values, design: Design) -> list[tuple[Floats, Floats]]:
        """For each class, the attack rate at the start, and the time to handle them all."""
        numbers = [design.covariates[f"N{i}"] for i in range(len(names))]
        return [
            (values[f"a_{name}"] * (prey if sigmoid else 1), values[f"h_{name}"] * prey)
            for name, prey in zip(names, numbers, strict=True)
        ]

    def own(found: list[tuple[Floats, Floats]], design: Design) -> Floats:
        place = design.covariates["class"]
        return np.asarray(sum(attack * (place == i) for i, (attack, _) in enumerate(found)))

    def rate(values: Values, prey: Floats, design: Design) -> Floats:
        found = terms(values, design)
        return own(found, design) * prey / (1 + sum(attack * load for attack, load in found))

    def hazard_of(exposure: Floats) -> Floats:
        return np.log1p(exposure) if sigmoid else exposure

    def hazard(values: Values, design: Design) -> Floats:
        found, time = terms(values, design), design.predators * design.duration

        def excess(search: Floats) -> tuple[Floats, Floats]:
            value, slope = search - time, np.ones(())
            for attack, load in found:
                x = hazard_of(attack * search)
                value = value - load * np.expm1(-x)
                slope = slope + attack * load * np.exp(-x * (1 + sigmoid))
            return value, slope

        search = concave_root(excess, time / (1 + sum(attack * load for attack, load in found)))
        return hazard_of(own(found, design) * search)

    parameters = []
    for i, name in enumerate(names):
        parameters += [_attack(f"a_{name}", i, sigmoid), _handling(f"h_{name}", i)]
    power = "²" if sigmoid else ""
    return Form(
        f"a type {'III' if sigmoid else 'II'} response to prey classes that share handling time",
        f"aᵢNᵢ{power} / (1 + Σ aⱼhⱼNⱼ{power}) for class i",
        tuple(parameters),
        rate,
        hazard,
        disc=False,
    )


def switching(names: Sequence[str]) -> Form:
    """The disc equation, with each attack rate times its class's share of the prey to the b − 1.

    With q = b − 1, each class starts with the attack rate cᵢ = aᵢpᵢ^q. As the prey run down,
    (exp(qxᵢ) − 1) / cᵢ stays the same for all their hazards xᵢ. So one hazard gives the rest, and
    is found as for any form.
    """

    def terms(values: Values, design: Design) -> tuple[Floats, Floats, Floats]:
        """The numbers, starting attack rates and handling times, with classes on the last axis."""

        def stacked(columns: Iterable[Floats]) -> Floats:
            return np.stack(np.broadcast_arrays(*columns), axis=-1)

        prey = stacked(design.covariates[f"N{i}"] for i in range(len(names)))
        a, h = (stacked(values[f"{letter}_{name}"] for name in names) for letter in "ah")
        shares = np.where(prey > 0, prey / prey.sum(axis=-1, keepdims=True), 1)
        return prey, a * shares ** (values["b"][..., None] - 1), h

    def own(of_each: Floats, design: Design) -> Floats:
        return (of_each * (design.covariates["class"][..., None] == range(len(names)))).sum(axis=-1)

    def rate(values: Values, prey: Floats, design: Design) -> Floats:
        numbers, attack, h = terms(values, design)
        return own(attack, design) * prey / (1 + (attack * h * numbers).sum(axis=-1))

    def hazard(values: Values, design: Design) -> Floats:
        numbers, attack, h = terms(values, design)
        q = np.where(np.abs(values["b"] - 1) < 1e-12, 1e-12, values["b"] - 1)[..., None]
        slowest = np.where(numbers > 0, attack, np.inf).min(axis=-1, keepdims=True)
        ratios, total = np.where(numbers > 0, attack / slowest, 1), numbers.sum(axis=-1)

        def hazards(x: Floats) -> Floats:
            # If q < 0 a class runs out, and a finite hazard beyond shows the way back.
            y = ratios * np.expm1(q * x)
            return np.log1p(np.maximum(y, 1e-12 - 1)) / q + np.maximum(-1 - y, 0)

        def loss(share: Floats) -> Floats:
            """Of the class that is attacked least, as a share of its number at the start."""
            x = -np.log(share)[..., None]
            every = hazards(x)
            left = (numbers * np.exp(-every)).sum(axis=-1) / total
            searching = np.exp(q[..., 0] * (x[..., 0] + np.log(left))) / slowest[..., 0]
            handling = (h * numbers * ratios * np.exp(q * x - (1 + q) * every)).sum(axis=-1)
            return design.predators * share / (searching + handling)

        x = numerical_hazard(loss, design._replace(offered=np.ones_like(design.offered)))
        return own(hazards(np.minimum(x, 40)[..., None]), design)

    return Form(
        "a type II response to prey classes that share handling time, with a switching exponent",
        "aᵢpᵢ^(b−1)Nᵢ / (1 + Σ aⱼpⱼ^(b−1)hⱼNⱼ) for class i, whose share of the prey left is pᵢ",
        (*shared_handling(names, sigmoid=False).parameters, _SWITCHING),
        rate,
        hazard,
        disc=False,
    )


def composite_hazards(
    values: Values, design: Design, large: Floats
) -> tuple[Floats, Floats, Floats]:
    """Rudolf's (2008) hazards: of small prey in all, of those from cannibals alone, and of large.

    `design.offered` counts the small prey. As printed, his cannibalism term would create prey, so
    its sign is reversed. As printed too, every small prey that dies takes handling time. He had
    one predator; here each kills large prey at the rate alpha, and k acts only if there are any.
    """
    small, time = design.offered, design.predators * design.duration
    of_large = values["alpha"] * time
    cannibals = np.where(design.predators > 0, values["k"], 1) * values["beta"] * small * large
    attack, one = values["a"] * small, np.ones(())
    free = np.maximum(time + values["h_large"] * large * np.expm1(-of_large), 0)
    # Rogers' equation, with the cannibals' hazard as so much more time to search.
    effort = Design(small, one, free + cannibals / np.maximum(attack, 1e-100))
    total = rogers_hazard(attack, values["h_small"], effort)
    return np.maximum(total, cannibals), cannibals, of_large


def composite() -> Form:
    def hazard(values: Values, design: Design) -> Floats:
        small, large = design.covariates["N0"], design.covariates["N1"]
        of_small, _, of_large = composite_hazards(values, design._replace(offered=small), large)
        return np.where(design.covariates["class"] == 0, of_small, of_large)

    def rate(values: Values, prey: Floats, design: Design) -> Floats:
        raise AssertionError("The composite response is defined only over a whole trial.")

    def per_pair(cells: Cells) -> float:
        pairs = cells.design.covariates["N0"] * cells.design.covariates["N1"]
        return float(0.3 / max(pairs.max(), 1))

    return Form(
        "Rudolf's (2008) composite response",
        "Rogers' equation for small prey with the attack rate aN₀, less the time spent handling "
        "large prey, plus a hazard k beta N₀ L₀ from L₀ cannibals, who die at the rate alpha",
        (
            _attack("a", 0, sigmoid=True),
            _handling("h_small", 0),
            replace(_handling("h_large", 1), starts=(0.1, 0.0, 0.4)),
            replace(
                _attack("alpha", 1, False), meaning="death rate of large prey", unit="per {time}"
            ),
            Parameter(
                "beta", "cannibalism", "per pair and trial", known.NON_NEGATIVE, per_pair, (0.5,)
            ),
            Parameter(
                "k", "share of cannibalism left", "", known.NON_NEGATIVE, known.unity, (0.4,)
            ),
        ),
        rate,
        hazard,
        disc=False,
        controls=True,
        alike=("h_large", "beta", "k"),
    )


class ClassModel(NamedTuple):
    make: Callable[[Sequence[str]], Form]  # from the names of the classes
    stages: tuple[str, ...] = ()  # its classes, if it takes only these and none is replaced


_TYPE_II = ClassModel(partial(shared_handling, sigmoid=False))
MODELS = {
    "holling2": _TYPE_II,
    "rogers": _TYPE_II,
    "holling3": ClassModel(partial(shared_handling, sigmoid=True)),
    "switching": ClassModel(switching),
    "composite": ClassModel(lambda _: composite(), ("small", "large")),
}


def classes_form(
    model: str,
    names: list[str],
    replaced: bool,
    fixed: Mapping[str, float],
    arena: Arena | None = None,
) -> Form:
    form = with_arena(replace(MODELS[model].make(names), depletes=not replaced), arena)
    if "k" in form.names and fixed.get("beta") == 0:
        fixed = {"k": 1, **fixed}  # without cannibalism, k has nothing to act on
    return with_fixed(form, fixed)


def _attack(name: str, place: int, sigmoid: bool) -> Parameter:
    def typical(cells: Cells) -> float:
        return _within(place, known.fastest_clearance)(cells) * (
            known.per_prey(cells) if sigmoid else 1
        )

    unit = "arenas/{time}/prey" if sigmoid else "arenas/{time}"
    meaning = "attack coefficient" if sigmoid else "attack rate"
    return Parameter(name, meaning, unit, known.POSITIVE, typical, (0.0, 2.0))


def _handling(name: str, place: int) -> Parameter:
    typical = _within(place, known.shortest_time_per_kill)
    return replace(known.HANDLING_TIME, name=name, typical=typical, starts=(0.4, 0.05))


def _within(place: int, typical: Callable[[Cells], float]) -> Callable[[Cells], float]:
    """A typical value from one class, or from all if none of that one was eaten."""

    def found(cells: Cells) -> float:
        own = (
            cells.mean * (cells.design.covariates["class"] == place) * (cells.design.predators > 0)
        )
        return typical(replace(cells, mean=own) if own.any() else cells)

    return found

"""The functional responses that can be fitted: by name, or as a user's own f(N, P, ...)."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from analysis._arrays import Floats
from analysis._data.tables.cells import Design
from analysis._data.tables.trials import Trials
from analysis._errors import DataError, suggest
from analysis._models import parameters as known
from analysis._models.cannibals import CANNIBAL
from analysis._models.depletion import hassell_hazard, power_hazard, rogers_hazard
from analysis._models.forms import Form, Hazard, Requirement
from analysis._models.parameters import ATTACK_RATE, HANDLING_TIME, Parameter, Values

Term = Callable[[Values, Design], Floats]
Response = Callable[..., Any]


def _disc(
    title: str,
    equation: str,
    parameters: tuple[Parameter, ...],
    attack: Term,
    handling: Term = lambda values, _: values["h"],
) -> Form:
    """Holling's disc equation, with an attack rate and a handling time that last the trial."""

    def rate(values: Values, prey: Floats, design: Design) -> Floats:
        encounters = attack(values, design) * prey
        return encounters / (1 + encounters * handling(values, design))

    def hazard(values: Values, design: Design) -> Floats:
        return rogers_hazard(attack(values, design), handling(values, design), design)

    return Form(title, equation, parameters, rate, hazard)


def _following(frozen: Form, title: str, equation: str, hazard: Hazard | None) -> Form:
    """The form whose attack rate follows the prey that are left, not those offered."""

    def rate(values: Values, prey: Floats, design: Design) -> Floats:
        return frozen.rate(values, prey, design._replace(offered=prey))

    return Form(title, equation, frozen.parameters, rate, hazard)


def _frozen(attack: str, parameters: tuple[Parameter, ...], multiplier: Term) -> Form:
    """Rogers' equation, with the first parameter times `multiplier` as its attack rate."""
    shaping = tuple(p.name for p in parameters[1:] if p is not HANDLING_TIME)
    first = replace(parameters[0], axis=known.COEFFICIENT, multiplier=multiplier, rests_on=shaping)
    return _disc(
        "Rogers' equation with the attack rate frozen at its starting value",
        f"AN / (1 + AhN), with A = {attack} for N₀ prey offered",
        (first, *parameters[1:]),
        lambda values, design: values[first.name] * multiplier(values, design),
    )


def _coefficient(name: str, per: str = "prey") -> Parameter:
    return replace(
        ATTACK_RATE, name=name, meaning="attack coefficient", unit=f"arenas/{{time}}/{per}"
    )


def _power(name: str) -> tuple[Form, Form]:
    frozen = _frozen(
        f"{name}N₀^q",
        (_coefficient(name, "prey^q"), HANDLING_TIME, known.SHAPE),
        lambda v, d: d.offered ** v["q"],
    )
    return frozen, _following(
        frozen,
        "the flexible (Real's) response",
        f"{name}N^(1+q) / (1 + {name}hN^(1+q))",
        lambda v, d: power_hazard(v[name] * d.offered ** v["q"], v["h"], v["q"], d),
    )


def _crowding(values: Values, design: Design) -> Floats:
    return np.maximum(1 + values["c"] * (design.predators - 1), 1e-9)


def _entry(label: str, form: Form, requires: Requirement | None = None, **properties: Any) -> Form:
    return replace(form, label=label, requires=requires, **properties)


_TWO = (ATTACK_RATE, HANDLING_TIME)
_HASSELL = (_coefficient("b"), known.LEVELLING, HANDLING_TIME)

_LINEAR = Form(
    "the linear (type I) response",
    "aN",
    (ATTACK_RATE,),
    lambda v, prey, _: v["a"] * prey,
    lambda v, d: v["a"] * d.predators * d.duration,
    disc=False,
)
_HOLLING = replace(
    _disc("Holling's type II response", "aN / (1 + ahN)", _TWO, lambda v, _: v["a"]), type_ii=True
)
_ROGERS3 = _frozen("aN₀", (_coefficient("a"), HANDLING_TIME), lambda _, d: d.offered)
_HOLLING3 = _following(
    _ROGERS3,
    "Holling's type III response",
    "aN² / (1 + ahN²)",
    lambda v, d: power_hazard(v["a"] * d.offered, v["h"], np.ones(()), d),
)
_ROGERS_HASSELL = _frozen(
    "bN₀ / (1 + cN₀)", _HASSELL, lambda v, d: d.offered / (1 + v["c"] * d.offered)
)
_HASSELL3 = _following(
    _ROGERS_HASSELL,
    "Hassell's type III response",
    "bN² / (1 + cN + bhN²)",
    lambda v, d: hassell_hazard(v["b"], v["c"], v["h"], d),
)
# A host that has been used stays in the cage, and costs as much time when it is met again.
_PARASITOID = Form(
    "Rogers' random-parasitoid equation",
    "aN / (1 + ahN₀), for N unused hosts among the N₀ offered",
    _TWO,
    lambda v, unused, d: v["a"] * unused / (1 + v["a"] * v["h"] * d.offered),
    lambda v, d: v["a"] * d.predators * d.duration / (1 + v["a"] * v["h"] * d.offered),
    remarks=(
        "A kill here is a host that was used at least once, and a used host was taken to be met "
        "and handled as readily as a fresh one.",
    ),
)

# Forms that tie in a ranking stay in this order.
FORMS = {
    "linear": _entry("Linear", _LINEAR, Requirement(2)),
    # Rogers' equation is the integral of Holling's, so the two names fit the same model.
    "rogers": _entry("Rogers", _HOLLING, Requirement(0, 0, replaced=False)),
    "holling2": _entry("Holling II", _HOLLING, Requirement(0, 0, replaced=True)),
    "holling3": _entry("Holling III", _HOLLING3, Requirement(3)),
    "flexible": _entry("Flexible", _power("a")[1], Requirement(4)),
    "hassell3": _entry("Hassell III", _HASSELL3),
    "rogers3": _entry("Rogers III", _ROGERS3),
    "rogers_flexible": _entry("Rogers flexible", _power("a")[0]),
    "rogers_hassell": _entry("Rogers-Hassell", _ROGERS_HASSELL),
    "juliano": _entry(
        "Juliano",
        _disc(
            _ROGERS3.title,
            "AN / (1 + AhN), with A = (d + bN₀) / (1 + cN₀) for N₀ prey offered",
            (*_ROGERS_HASSELL.parameters, known.BASE_ATTACK),
            lambda v, d: (v["d"] + v["b"] * d.offered) / (1 + v["c"] * d.offered),
        ),
    ),
    "ratio": _entry(
        "Ratio-dependent",
        _disc(
            "the ratio-dependent response",
            "aN / (P + ahN)",
            _TWO,
            lambda v, d: v["a"] / d.predators,
        ),
        Requirement(2, predator_numbers=2),
        predator_dependent=True,
    ),
    "hvh": _entry(
        "HVH",
        _disc(
            "the Hassell-Varley-Holling response",
            "aP^m N / (1 + aP^m hN)",
            (*_TWO, known.INTERFERENCE),
            lambda v, d: v["a"] * d.predators ** v["m"],
        ),
        Requirement(2, predator_numbers=2),
        predator_dependent=True,
    ),
    "beddington": _entry(
        "Beddington-DeAngelis",
        _disc(
            "the Beddington-DeAngelis response",
            "aN / (1 + ahN + c(P − 1))",
            (*_TWO, known.RIVALRY),
            lambda v, d: v["a"] / _crowding(v, d),
        ),
        Requirement(2, predator_numbers=3),  # with two, it gives the same curves as HVH
        predator_dependent=True,
    ),
    "crowley_martin": _entry(
        "Crowley-Martin",
        _disc(
            "the Crowley-Martin response",
            "aN / ((1 + ahN)(1 + c(P − 1)))",
            (*_TWO, known.RIVALRY),
            lambda v, d: v["a"] / _crowding(v, d),
            lambda v, d: v["h"] * _crowding(v, d),
        ),
        Requirement(3, predator_numbers=2),
        predator_dependent=True,
    ),
    "parasitoid": _entry("Random parasitoid", _PARASITOID),
    "individual": _entry(
        "Individual",
        _HOLLING,
        title="the exact distribution of kills by predators that differ, each of type II",
        parameters=(*_TWO, known.ATTACK_CV, known.HANDLING_CV),
        individual=True,
    ),
    "cannibal": CANNIBAL,
    # The names of the R package frair, with its names for the parameters.
    "typeI": _entry("typeI", _LINEAR, depletes=False),
    "hollingsII": _entry("hollingsII", _HOLLING, depletes=False),
    "rogersII": _entry("rogersII", _HOLLING),
    "emdII": _entry("emdII", _HOLLING),
    "flexp": _entry("flexp", _power("b")[1], depletes=False),
    "flexpnr": _entry("flexpnr", _power("b")[0]),
    "hassIII": _entry("hassIII", _HASSELL3, depletes=False),
    "hassIIInr": _entry("hassIIInr", _ROGERS_HASSELL),
}


def models() -> dict[str, str]:
    """List the forms that can be fitted by name.

    Returns:
        Each name that `fit` accepts, with a line on what it fits.

    Example:
        >>> import analysis
        >>> analysis.models()["rogers"]
        "Holling's type II response: f = aN / (1 + ahN)"
    """
    return {
        name: f"{form.title[0].upper()}{form.title[1:]}: f = {form.equation}"
        + ("" if form.depletes else ", ignoring depletion as frair does")
        for name, form in FORMS.items()
    }


def find_form(name: str | Response) -> Form:
    if callable(name):
        return _own_form(name)
    if not isinstance(name, str) or name not in FORMS:
        raise DataError(f"There is no model {name!r}. {suggest(name, FORMS)}")
    return FORMS[name]


def label_of(model: str) -> str:
    """What a report calls a model."""
    return FORMS[model].label if model in FORMS else model


def distinguishable(trials: Trials) -> list[str]:
    """The forms that the design can tell apart."""
    fed = trials.predators > 0
    densities, numbers = (np.unique(x[fed]).size for x in (trials.density, trials.predators))
    return [
        name
        for name, form in FORMS.items()
        if (least := form.requires)
        and densities >= least.densities
        and numbers >= least.predator_numbers
        and least.replaced in (None, trials.replaced)
    ]


# A form made from a user's own function.
_MOST_PARAMETERS = 8
_USUAL = {
    "a": replace(known.ATTACK_RATE, axis=known.COEFFICIENT, starts=(0.0, -3.0, 3.0, -7.0, -12.0)),
    "h": known.HANDLING_TIME,
    "m": known.INTERFERENCE,
    "q": known.SHAPE,
}


def name_of(function: Response) -> str:
    name = getattr(function, "__name__", "")
    return name if name.isidentifier() else "custom"


def _own_form(function: Response) -> Form:
    """The arguments after the first two are the parameters."""
    arguments = list(inspect.signature(function).parameters.values())[2:]
    named = all(a.kind in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY) for a in arguments)
    if not named or not 0 < len(arguments) <= _MOST_PARAMETERS:
        raise DataError(
            f"The model {name_of(function)!r} must take N, P and then 1 to {_MOST_PARAMETERS} "
            "named parameters, as in f(N, P, a, h)."
        )

    def rate(values: Values, prey: Floats, design: Design) -> Floats:
        own = {argument.name: values[argument.name] for argument in arguments}
        try:
            found = function(prey, design.predators, **own)
        except (TypeError, ValueError) as error:
            raise DataError(
                f"The model {name_of(function)!r} failed on arrays: {error}. Write it with NumPy, "
                "such as np.exp for math.exp and np.where for if."
            ) from error
        # Where the function is negative or undefined, nothing is eaten.
        shape = np.broadcast_shapes(prey.shape, *(np.shape(value) for value in own.values()))
        return np.broadcast_to(np.fmax(found, 1e-200), shape)

    parameters = tuple(_parameter(argument) for argument in arguments)
    equation = f"{name_of(function)}(N, P, {', '.join(p.name for p in parameters)})"
    return Form("a response of our own", equation, parameters, rate, disc=False)


def _parameter(argument: inspect.Parameter) -> Parameter:
    """Its unit and meaning are unknown, even if its name suggests where to search."""
    name, guess = argument.name, argument.default
    if guess is argument.empty:
        if name in _USUAL:
            return replace(_USUAL[name], meaning="parameter", unit="")
        wide = (0.0, -3.0, 3.0, -7.0, 7.0)
        return Parameter(name, "parameter", "", known.COEFFICIENT, known.unity, wide)
    if not isinstance(guess, int | float) or not np.isfinite(guess):
        raise DataError(f"The default of {name!r} must be a finite number, not {guess!r}.")
    if guess > 0:
        return Parameter(name, "parameter", "", known.POSITIVE, lambda _: guess, (0.0, -2.0, 2.0))
    start = -1.0 if guess else 0.0
    starts = (start, start - 1, start + 1)
    return Parameter(name, "parameter", "", known.SLOPE, lambda _: abs(guess) or 1.0, starts)

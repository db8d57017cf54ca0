"""A form made from a user's own f(N, P, ...)."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from analysis._arrays import Floats
from analysis._data.tables.cells import Design
from analysis._errors import DataError
from analysis._models import parameters as known
from analysis._models.forms import Form
from analysis._models.parameters import Parameter, Values

Response = Callable[..., Any]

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


def form_of(function: Response) -> Form:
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

"""A functional response, and what may be added to any one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, ParamSpec

import numpy as np

from analysis._arrays import Floats
from analysis._data.arena import Arena
from analysis._data.tables.cells import Design
from analysis._errors import DataError, suggest
from analysis._models.depletion import hazard_of_share, numerical_hazard
from analysis._models.parameters import ATTACK_RATE, BACKGROUND, Parameter, Values

Rate = Callable[[Values, Floats, Design], Floats]
Hazard = Callable[[Values, Design], Floats]
_P = ParamSpec("_P")


class Requirement(NamedTuple):
    """The least design in which a form can be told from the others, with a treatment to spare."""

    densities: int
    predator_numbers: int = 1
    replaced: bool | None = None  # if its name is used only with replaced prey, or only without


class Power(NamedTuple):
    """How a parameter goes with the density that one animal makes in the arena."""

    constant: int
    plus: str | None = None  # an exponent among the parameters

    def at(self, values: Mapping[str, Any]) -> Any:
        return self.constant + (values[self.plus] if self.plus else 0)


@dataclass(frozen=True)
class Form:
    """`rate(values, N, design)` is f: kills per predator and unit of time when N prey are left."""

    title: str
    equation: str
    parameters: tuple[Parameter, ...]
    rate: Rate
    exact: Hazard | None = None  # without it, f is integrated numerically
    depletes: bool = True
    disc: bool = True  # whether f levels off at 1/h
    label: str = ""  # its name in a report
    requires: Requirement | None = None  # without one, it is ranked only when asked for by name
    type_ii: bool = False  # whether it is Holling's type II, under any of its names
    predator_dependent: bool = False  # whether f changes with the number of predators
    individual: bool = False  # whether it gives the whole distribution of kills, and not a mean
    one_group: bool = False  # whether the eaters are the prey, whatever the predators' number
    fixed: Mapping[str, float] = field(default_factory=dict)
    # By parameter: its value in each cage, where covariates act on it.
    varying: Mapping[str, Callable[[Values, Design], Floats]] = field(default_factory=dict)
    covariates: Mapping[str, float] = field(default_factory=dict)  # and what each must exceed
    remarks: tuple[str, ...] = ()  # for the methods paragraph
    controls: bool = False  # whether prey also die without predators
    alike: tuple[str, ...] = ()  # parameters that many designs cannot tell apart
    arena: Arena | None = None  # that the parameters are per, if its size is known
    powers: Mapping[str, Power] = field(default_factory=dict)  # that carry them to another
    rebuild: Callable[[], "Form"] | None = None  # see `built`

    def __reduce__(self) -> tuple[Any, ...]:
        return self.rebuild, ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple([p.name for p in self.parameters])

    @property
    def costly(self) -> bool:
        """Whether it is integrated numerically."""
        return self.exact is None and self.depletes

    def resolve(self, values: Values, design: Design) -> Values:
        """The values that act in each cage."""
        if self.fixed or self.varying:
            values = {**values, **{name: np.array(held) for name, held in self.fixed.items()}}
            values = {**values, **{name: at(values, design) for name, at in self.varying.items()}}
        if self.arena and self.arena.mixed and self.arena.column in design.covariates:
            k = self.arena.crowding(design.covariates)
            moved = {name: values[name] * k ** p.at(values) for name, p in self.powers.items()}
            values = {**values, **moved}
        return values

    def hazard(self, values: Values, design: Design) -> Floats:
        """−log of the share of prey that survive."""
        if not self.depletes:
            return hazard_of_share(self.kills(values, design) / design.offered)
        values = self.resolve(values, design)
        if self.exact is not None:
            return self.exact(values, design)
        return numerical_hazard(lambda prey: self._loss(values, prey, design), design)

    def kills(self, values: Values, design: Design) -> Floats:
        if self.depletes:
            return -design.offered * np.expm1(-self.hazard(values, design))
        return self._loss(self.resolve(values, design), design.offered, design) * design.duration

    def _loss(self, values: Values, prey: Floats, design: Design) -> Floats:
        return self.rate(values, prey, design) * design.predators


def built(make: Callable[_P, Form], *args: _P.args, **kwargs: _P.kwargs) -> Form:
    """A finished form. It is made of closures, so it pickles as the call that made it."""
    return replace(make(*args, **kwargs), rebuild=partial(built, make, *args, **kwargs))


class _WithBackground(Form):
    def _loss(self, values: Values, prey: Floats, design: Design) -> Floats:
        # f is not defined without predators, where it is multiplied by zero.
        some = design._replace(predators=np.where(design.predators > 0, design.predators, 1))
        return self.rate(values, prey, some) * design.predators + values["mu"] * prey


def with_background(form: Form) -> Form:
    """Prey also die at the rate mu, with or without predators: dN/dt = −Pf − mu N."""
    if form.one_group:
        raise DataError("Cannibals have no predator-free controls. Leave out `background`.")
    if BACKGROUND.name in form.names:
        raise DataError("The name 'mu' is kept for background deaths. Rename that parameter.")
    remark = (
        "Prey also died at a constant background rate mu, which was fitted together with feeding "
        "from these trials and the predator-free controls."
    )
    return replace(
        _WithBackground(**vars(form)),
        parameters=(*form.parameters, BACKGROUND),
        exact=None,
        controls=True,
        remarks=(*form.remarks, remark),
    )


def with_fixed(form: Form, fixed: Mapping[str, float]) -> Form:
    """Hold some parameters at given values."""
    if not fixed:
        return form
    by_name = dict(zip(form.names, form.parameters, strict=True))
    by_name |= {name: replace(ATTACK_RATE, name=name) for name in form.fixed}  # its own constants
    for name, value in fixed.items():
        if name not in by_name:
            raise DataError(f"There is no parameter {name!r} to fix. {suggest(name, by_name)}")
        axis = by_name[name].axis
        least = axis.extremes[0]
        closed = axis.limits[0] == least
        if not isinstance(value, int | float | np.number) or not (
            least < value < np.inf or (closed and value == least)
        ):
            bound = f" of at least {least:g}" if closed else f" above {least:g}"
            raise DataError(
                f"Fix {name} at a finite number{bound if least > -np.inf else ''}, not {value!r}."
            )
    free = tuple(p for p in form.parameters if p.name not in fixed)
    if not free:
        raise DataError("Every parameter is fixed, so there is nothing to fit. Free at least one.")
    held = ", ".join(f"{name} at {value:g}" for name, value in fixed.items())
    return replace(
        form,
        parameters=free,
        fixed={**form.fixed, **{name: float(value) for name, value in fixed.items()}},
        remarks=(*form.remarks, f"We held {held}."),
    )

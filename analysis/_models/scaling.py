"""Body masses, temperature and other covariates, acting on a form's parameters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, wraps
from typing import Any, ParamSpec

import numpy as np

from analysis._arrays import Floats
from analysis._data.tables.cells import Cells, Design
from analysis._data.tables.trials import Trials, level_name
from analysis._errors import DataError, suggest
from analysis._models import parameters as known
from analysis._models.forms import Form
from analysis._models.parameters import Parameter, Reference, Values

_BOLTZMANN = 8.617333262e-5  # eV/K
_ZERO_CELSIUS = 273.15
_MOST_LEVELS = 30
LOG_RATIO = "log ratio of"  # how the meaning of a level's parameter starts

Columns = Mapping[str, Floats]
_P = ParamSpec("_P")


def _law(make: Callable[_P, "Scaling"]) -> Callable[_P, "Scaling"]:
    """A term is made of closures, so it pickles as the call that made it."""

    @wraps(make)
    def remembering(*args: _P.args, **kwargs: _P.kwargs) -> "Scaling":
        return replace(make(*args, **kwargs), _rebuild=partial(remembering, *args, **kwargs))

    return remembering


@dataclass(frozen=True)
class Scaling:
    """How a parameter depends on columns of the table. Make one with the methods below.

    The parameter keeps its name, and becomes the coefficient in front of the term. Several terms
    on one parameter multiply. Masses are in the units of their columns.

    Example:
        >>> import analysis, pandas as pd
        >>> table = pd.DataFrame({"offered": [5, 20, 80] * 3, "mass": [1] * 3 + [2] * 3 + [4] * 3})
        >>> table["eaten"] = [2, 5, 6, 3, 7, 11, 4, 12, 19]
        >>> law = analysis.Scaling.power("mass", at=2)
        >>> list(analysis.fit(table, "rogers", duration="24 h", scaling={"h": law}).estimates)
        ['a', 'h', 'h_mass']
    """

    # "@" stands for the name of the parameter that is scaled.
    _text: str
    _lower_bounds: Mapping[str, float] = field(repr=False)  # by column
    _parameters: tuple[Parameter, ...] = field(repr=False)
    _log_factor: Callable[[Values, Columns], Floats] = field(repr=False)
    _references: tuple[Reference, ...] = field(repr=False)
    _addend: Callable[[Values, Columns], Floats] = field(
        repr=False, default=lambda *_: np.zeros(())
    )
    _rebuild: Callable[[], "Scaling"] | None = field(repr=False, default=None)
    _factor: tuple[str, str | None] | None = field(repr=False, default=None)  # column, baseline
    _baseline: str = field(repr=False, default="")  # of a factor whose levels are known, in words

    def __reduce__(self) -> tuple[Any, ...]:
        return self._rebuild, ()

    @staticmethod
    @_law
    def factor(column: str, at: object = None) -> "Scaling":
        """exp(b), with a b for each level of a column but one. It is named as `a_water_warm`.

        Args:
            column: The column of labels, which may be text or numbers.
            at: The level at which the parameter applies. By default the first in sorted order.

        Returns:
            A term for `scaling`.
        """
        baseline = None if at is None else level_name(at)
        return replace(_levels(column, (), ()), _factor=(column, baseline))

    @staticmethod
    @_law
    def polynomial(column: str, degree: int = 2, at: float = 0) -> "Scaling":
        """exp(b₁(x − at) + b₂(x − at)² + …). b₁ is named as `a_celsius_1`.

        Args:
            column: The column of x.
            degree: The highest power, from 1 to 4.
            at: The value at which the parameter applies. Choose one among the trials.

        Returns:
            A term for `scaling`.
        """
        _check_reference(at, -np.inf)
        powers = _powers(degree)

        def term(power: int, x: Columns) -> Floats:
            return (x[column] - at) ** power

        return _log_linear(
            f"exp({' + '.join(f'@_{column}_{k} ({column} − {at:g})^{k}' for k in powers)})",
            {column: -np.inf},
            {f"@_{column}_{k}": partial(term, k) for k in powers},
            f"polynomial term of {column} in log @",
            (column, at),
        )

    @staticmethod
    @_law
    def power(column: str, at: float = 1) -> "Scaling":
        """(x / at)^b. The exponent b is named after the parameter and the column, as `a_mass`.

        Args:
            column: The column of x, which must be above zero.
            at: The value at which the parameter applies. Choose one among the trials.

        Returns:
            A term for `scaling`.
        """
        _check_reference(at, 0)
        name = f"@_{column}"
        return _log_linear(
            f"({column} / {at:g})^{name}",
            {column: 0},
            {name: lambda x: np.log(x[column] / at)},
            f"exponent of {column} in @",
            (column, at),
        )

    @staticmethod
    @_law
    def exponential(column: str, at: float = 0) -> "Scaling":
        """exp(b (x − at)). The slope b is named as in `power`.

        Args:
            column: The column of x.
            at: The value at which the parameter applies. Choose one among the trials.

        Returns:
            A term for `scaling`.
        """
        _check_reference(at, -np.inf)
        name = f"@_{column}"
        return _log_linear(
            f"exp({name} ({column} − {at:g}))",
            {column: -np.inf},
            {name: lambda x: x[column] - at},
            f"slope of log @ on {column}",
            (column, at),
        )

    @staticmethod
    @_law
    def arrhenius(column: str, at: float = 20) -> "Scaling":
        """exp(E (1/T₀ − 1/T) / k), for a column and `at` in °C. E is in eV, and named as `a_E`.

        Args:
            column: The column of the temperature, in °C.
            at: The temperature at which the parameter applies, in °C.

        Returns:
            A term for `scaling`.
        """
        _check_reference(at, -_ZERO_CELSIUS)
        cold = 1 / (at + _ZERO_CELSIUS)
        return _log_linear(
            f"exp(@_E (1/T₀ − 1/T) / k) (T is {column} in kelvin, T₀ is {at:g} °C and k is "
            "Boltzmann's constant)",
            {column: -_ZERO_CELSIUS},
            {"@_E": lambda x: (cold - 1 / (x[column] + _ZERO_CELSIUS)) / _BOLTZMANN},
            "activation energy of @",
            (column, at),
            "eV",
        )

    @staticmethod
    @_law
    def ratio_polynomial(
        predator_mass: str, prey_mass: str, degree: int = 2, at: float = 1
    ) -> "Scaling":
        """exp(b₁r + b₂r² + …), where r = ln(predator mass / prey mass / at). b₁ is as `a_r1`.

        Args:
            predator_mass: The column of the predator's mass.
            prey_mass: The column of the prey's mass.
            degree: The highest power of r, from 1 to 4.
            at: The mass ratio at which the parameter applies.

        Returns:
            A term for `scaling`.
        """
        _check_reference(at, 0)
        powers = _powers(degree)

        def term(power: int, x: Columns) -> Floats:
            return np.log(x[predator_mass] / x[prey_mass] / at) ** power

        return _log_linear(
            f"exp({' + '.join(f'@_r{k} r^{k}' for k in powers)}) "
            f"(r is ln({predator_mass} / {prey_mass} / {at:g}))",
            {predator_mass: 0, prey_mass: 0},
            {f"@_r{k}": partial(term, k) for k in powers},
            "log mass ratio term in @",
            (f"{predator_mass} / {prey_mass}", at),
        )

    @staticmethod
    @_law
    def aljetlawi_attack(predator_mass: str, prey_mass: str, *, full: bool = False) -> "Scaling":
        """Aljetlawi et al. (2004), Eq. 11: Wn^(gamma+1) Wp^(1/3−beta) exp(−k Wn / Wp^beta).

        With `full`, their Eq. 3: also times Wp^alpha sqrt(1 + theta (Wn / Wp)^(2/3)). Only the
        ratio theta of their two speed constants can be estimated.

        Args:
            predator_mass: The column of the predator's mass.
            prey_mass: The column of the prey's mass.
            full: Whether to use their Eq. 3 in place of Eq. 11.

        Returns:
            A term for the attack rate in `scaling`.
        """

        def log_factor(v: Values, x: Columns) -> Floats:
            prey, predator = x[prey_mass], x[predator_mass]
            log = (v["gamma"] + 1) * np.log(prey) + (1 / 3 - v["beta"]) * np.log(predator)
            log = log - v["k"] * prey / predator ** v["beta"]
            if full:
                speeds = np.log1p(v["theta"] * (prey / predator) ** (2 / 3)) / 2
                return log + v["alpha"] * np.log(predator) + speeds
            return log

        def typical(prey: float, predator: float) -> Callable[[Cells], float]:
            return _inverse_of(lambda x: x[prey_mass] ** prey / x[predator_mass] ** predator)

        parameters = [
            _exponent("gamma", "prey mass exponent of search", (0.0,)),
            _exponent("beta", "exponent of the best prey mass", (0.6, 1.0)),
            Parameter(
                "k", "decline with prey size", "", known.NON_NEGATIVE, typical(1, 0.6), (0.5, 0.05)
            ),
        ]
        wn, wp = prey_mass, predator_mass
        text = f"{wn}^(gamma + 1) {wp}^(1/3 − beta) exp(−k {wn} / {wp}^beta)"
        if full:
            text += f" {wp}^alpha sqrt(1 + theta ({wn} / {wp})^(2/3))"
            speeds = typical(2 / 3, 2 / 3)
            parameters += [
                _exponent("alpha", "predator mass exponent of search", (0.0,)),
                Parameter("theta", "weight of prey speed", "", known.NON_NEGATIVE, speeds, (0.7,)),
            ]
        return Scaling(text, {wp: 0, wn: 0}, tuple(parameters), log_factor, _unit_masses(wp, wn))

    @staticmethod
    @_law
    def aljetlawi_handling(predator_mass: str, prey_mass: str) -> "Scaling":
        """Aljetlawi et al. (2004), Eq. 4: h Wn^eta_prey Wp^eta_predator + h_d Wn / Wp.

        Args:
            predator_mass: The column of the predator's mass.
            prey_mass: The column of the prey's mass.

        Returns:
            A term for the handling time in `scaling`.
        """

        def ratio(x: Columns) -> Floats:
            return x[prey_mass] / x[predator_mass]

        def typical(cells: Cells) -> float:
            return known.shortest_time_per_kill(cells) * _inverse_of(ratio)(cells)

        return Scaling(
            f"{prey_mass}^eta_prey {predator_mass}^eta_predator "
            f"+ @_d {prey_mass} / {predator_mass}",
            {predator_mass: 0, prey_mass: 0},
            (
                _exponent("eta_prey", "prey mass exponent of @", (0.1,)),
                _exponent("eta_predator", "predator mass exponent of @", (-0.2,)),
                Parameter("@_d", "digestion time", "{time}", known.NON_NEGATIVE, typical, (0.7, 0)),
            ),
            lambda v, x: (
                v["eta_prey"] * np.log(x[prey_mass]) + v["eta_predator"] * np.log(x[predator_mass])
            ),
            _unit_masses(predator_mass, prey_mass),
            lambda v, x: v["@_d"] * ratio(x),
        )


Scalings = Mapping[str, Scaling | Sequence[Scaling]]


def lower_bounds(scaling: Scalings | None) -> dict[str, float]:
    """The columns that the terms read, each with the number that its values must exceed."""
    bounds: dict[str, float] = {}
    for terms in terms_of(scaling).values():
        for term in terms:
            for column, bound in term._lower_bounds.items():
                bounds[column] = max(bound, bounds.get(column, bound))
    return dict(sorted(bounds.items(), key=str))


def factors_of(scaling: Scalings | None) -> set[str]:
    """The columns that are read as labels."""
    terms = [term for terms in terms_of(scaling).values() for term in terms]
    factors = {term._factor[0] for term in terms if term._factor}
    for term in terms:
        if not term._factor and (both := factors.intersection(term._lower_bounds)):
            raise DataError(
                f"Column {min(both)!r} is in `scaling` both as a factor and as a number. Use a "
                "copy of the column for one of them."
            )
    return factors


def with_levels(scaling: Scalings | None, trials: Trials) -> dict[str, list[Scaling]]:
    """The terms, with a parameter for each level that a factor has among the fed cages."""

    def filled(term: Scaling) -> Scaling:
        if term._factor is None:
            return term
        column, baseline = term._factor
        names = trials.levels[column]
        codes = np.unique(trials.covariates[column][trials.predators > 0]).astype(int).tolist()
        present = [names[code] for code in codes]
        if len(present) > _MOST_LEVELS or len(present) == 1:
            raise DataError(
                f"A factor in `scaling` needs 2 to {_MOST_LEVELS} levels in each group of trials, "
                f"and {column!r} has {len(present):,}. "
                + ("Leave it out." if len(present) == 1 else "For animals or blocks, use `random`.")
            )
        if present and baseline not in (None, *present):
            raise DataError(f"{column!r} has no level {baseline!r}. {suggest(baseline, present)}")
        codes.sort(key=lambda code: names[code] != baseline)
        return _levels(column, names, tuple(codes))

    return {name: [*map(filled, terms)] for name, terms in terms_of(scaling).items()}


@_law
def _levels(column: str, names: tuple[str, ...], codes: tuple[int, ...]) -> Scaling:
    """A factor, whose column holds places in `names`. The first of `codes` is its baseline."""
    first = f"{column} {names[codes[0]]}" if codes else column
    others = {f"@_{column}_{names[code]}": code for code in codes[1:]}

    def log_factor(values: Values, columns: Columns) -> Floats:
        terms = (values[name] * (columns[column] == code) for name, code in others.items())
        return np.asarray(sum(terms, np.zeros(columns[column].shape)))

    parameters = tuple(
        Parameter(
            name,
            f"{LOG_RATIO} @, {names[code]} to {names[codes[0]]}",
            "",
            known.SLOPE,
            known.unity,
            (0.0,),
        )
        for name, code in others.items()
    )
    text = f"exp(@_{column}_LEVEL) (a term for each level of the factor, and 0 for {first})"
    return Scaling(text, {column: -np.inf}, parameters, log_factor, (), _baseline=first)


def with_scaling(form: Form, scaling: Scalings | None) -> Form:
    for name, terms in terms_of(scaling).items():
        form = _scaled(form, name, terms)
    if twice := [name for name in form.names if form.names.count(name) > 1]:
        raise DataError(f"Two parameters would be named {twice[0]!r}. Use each term only once.")
    return replace(form, covariates=lower_bounds(scaling))


def _scaled(form: Form, name: str, terms: Sequence[Scaling]) -> Form:
    scalable = {p.name: p for p in form.parameters if p.axis.extremes[0] == 0}
    if name not in scalable:
        raise DataError(f"The model has no parameter {name!r} to scale. {suggest(name, scalable)}")
    base = scalable[name]
    added = {
        p.name: replace(p, name=p.name.replace("@", name, 1), meaning=p.meaning.replace("@", name))
        for term in terms
        for p in term._parameters
    }
    if len(added) < sum(len(term._parameters) for term in terms):
        raise DataError(f"Two terms on {name!r} have the same parameter. Use each term only once.")

    def own(values: Values) -> Values:
        return {generic: values[p.name] for generic, p in added.items()}

    def factor(values: Values, design: Design) -> Floats:
        log = sum(term._log_factor(own(values), design.covariates) for term in terms)
        return np.exp(np.clip(log, -200, 200))

    def in_cages(values: Values, design: Design) -> Floats:
        addend = sum(term._addend(own(values), design.covariates) for term in terms)
        return values[name] * factor(values, design) + addend

    def multiplier(values: Values, design: Design) -> Floats:
        return factor(values, design) * (base.multiplier(values, design) if base.multiplier else 1)

    meaning = base.meaning if base.multiplier else f"coefficient of the {base.meaning}"
    if baselines := [term._baseline for term in terms if term._baseline]:
        meaning = base.meaning if len(baselines) == len(terms) else meaning
        meaning += f" for {' and '.join(baselines)}"
    coefficient = replace(
        base,
        meaning=meaning,
        axis=known.COEFFICIENT,
        starts=(0.0, -2.0, 2.0),
        multiplier=multiplier,
        rests_on=(*base.rests_on, *(p.name for p in added.values())),
        references=tuple(reference for term in terms for reference in term._references),
    )
    text = " × ".join(term._text.replace("@", name) for term in terms)
    return replace(
        form,
        parameters=(*(coefficient if p is base else p for p in form.parameters), *added.values()),
        varying={**form.varying, name: in_cages},
        remarks=(*form.remarks, f"In each trial, the {base.meaning} was {name} × {text}."),
    )


def terms_of(scaling: Scalings | None) -> dict[str, list[Scaling]]:
    """A checked copy, with a list of terms for each parameter."""
    if isinstance(scaling, Mapping | None):
        listed = {k: [*v] if isinstance(v, Sequence) else [v] for k, v in (scaling or {}).items()}
        if all(terms and all(isinstance(t, Scaling) for t in terms) for terms in listed.values()):
            return listed
    raise DataError("`scaling` maps parameters to terms, as in {'a': Scaling.power('mass')}.")


def _log_linear(
    text: str,
    bounds: Mapping[str, float],
    regressors: Mapping[str, Callable[[Columns], Floats]],
    meaning: str,
    reference: tuple[str, float],
    unit: str = "",
) -> Scaling:
    def typical(regressor: Callable[[Columns], Floats], cells: Cells) -> float:
        x = regressor(cells.design.covariates)
        return float(1 / (x.std() if np.ptp(x) > 0 else abs(x[0]) or 1))

    def log_factor(values: Values, columns: Columns) -> Floats:
        return np.asarray(sum(values[name] * x(columns) for name, x in regressors.items()))

    parameters = tuple(
        Parameter(name, meaning, unit, known.SLOPE, partial(typical, regressor), (0.0,))
        for name, regressor in regressors.items()
    )
    first = next(iter(regressors.values()))
    return Scaling(text, bounds, parameters, log_factor, (Reference(*reference, first),))


def _unit_masses(*columns: str) -> tuple[Reference, ...]:
    def offset(column: str, x: Columns) -> Floats:
        return np.log(x[column])

    return tuple(Reference(column, 1, partial(offset, column), movable=False) for column in columns)


def _exponent(name: str, meaning: str, starts: tuple[float, ...]) -> Parameter:
    return Parameter(name, meaning, "", known.EXPONENT, known.unity, starts)


def _inverse_of(quantity: Callable[[Columns], Floats]) -> Callable[[Cells], float]:
    return lambda cells: float(np.exp(-np.log(quantity(cells.design.covariates)).mean()))


def _powers(degree: int) -> range:
    if degree not in (1, 2, 3, 4):
        raise DataError(f"The degree must be 1, 2, 3 or 4, not {degree!r}.")
    return range(1, int(degree) + 1)


def _check_reference(at: float, above: float) -> None:
    if not isinstance(at, int | float | np.number) or not above < at < np.inf:
        raise DataError(f"`at` must be a finite number above {above:g}, not {at!r}.")

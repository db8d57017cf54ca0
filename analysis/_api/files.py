"""The fits of a file: of one prey class or several, in each group."""

import functools
import inspect
import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis._api.beside import add_beside
from analysis._api.classes import fit_classes
from analysis._api.community import advise, predators_together, prey_choice, split_predators
from analysis._api.fitter import Fitter, Model
from analysis._api.fitting import compare
from analysis._api.sizes import size_effects
from analysis._data.reading import Prepared
from analysis._data.tables.clusters import (
    KILLS_SO_FAR,
    OWN_CLOCK,
    find_kill_times,
    is_constant,
    with_kills_so_far,
)
from analysis._data.tables.names import class_of, link_of, plain
from analysis._data.tables.predators import Kinds
from analysis._data.tables.roles import Roles, find_column
from analysis._data.tables.runs import all_replaced, is_cannibalism
from analysis._data.tables.trials import MOST_GROUPS
from analysis._data.times import UNKNOWN_UNIT, unit_of_column
from analysis._errors import DataError, suggest
from analysis._models.catalogue import FORMS
from analysis._models.classes import MODELS
from analysis._models.priors import Priors
from analysis._models.scaling import Scaling
from analysis._reports.community import Community
from analysis._reports.comparisons import GroupTest, Ranking
from analysis._reports.files import FitResult, GroupFits
from analysis._reports.size_effect import pooling_warnings
from analysis._reports.type_test import TypeTest

_LAWS = (
    *("factor", "power", "exponential", "polynomial", "arrhenius"),
    *("ratio_polynomial", "aljetlawi_attack", "aljetlawi_handling"),
)
_RECORDED_IF_USED = ("random", "cage", "kill_times", "prior")
_TERM = re.compile(r"([\w, ]+)=\s*([\w-]+)\s*\((.+)\)")


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """What to fit to a file, once it is read. `scenarios.fit` describes each field."""

    models: list[Model]
    by: list[str]
    likelihood: str | None
    background: bool | None
    scaling: list[str]
    fixed: Mapping[str, float] | None
    bootstrap: int
    seed: int
    random: str | None = None
    cage: str | None = None
    kill_times: str | None = None
    prior: Priors | None = None

    @property
    def together(self) -> bool:
        """Whether a model was asked for that only describes several prey in one cage."""
        return any(isinstance(m, str) and m in MODELS and m not in FORMS for m in self.models)

    def request(self) -> dict[str, Any]:
        """The options as a result folder records them."""
        used = {k: v for k, v in vars(self).items() if v or k not in _RECORDED_IF_USED}
        return used | {"models": [getattr(m, "__name__", m) for m in self.models]}


class Columns(NamedTuple):
    """What a fit makes of a table's columns, and its options as they then stand."""

    options: FitOptions
    kinds: tuple[Kinds, str] | None
    classes: list[Roles]
    scaling: dict[str, list[Scaling]] | None
    by: list[str]


def find_columns(data: Prepared, options: FitOptions) -> Columns:
    """All that comes before fitting, so that a front end can show it first."""
    options = _with_clusters(data, options)
    kinds = split_predators(data)
    classes = data.roles(needs_controls=bool(options.background))
    time = classes[0].duration
    if time in data.table.columns and unit_of_column(str(time)) == UNKNOWN_UNIT:
        data.notes.append(
            f"Rates are in the time unit of {time!r}. To have it printed, put it in the "
            f"column's name, as '{time} (h)'."
        )
    scaling, covariates = _parse_scaling(options.scaling, data.table)
    apart = options.by
    if kinds:
        if len(classes) > 1:
            raise DataError(
                "Several kinds of `predators` are compared on one class of prey. Name its "
                "`offered` and `eaten`."
            )
        apart = [*(n for n in apart if plain(n) not in map(plain, kinds[0].columns)), kinds[1]]
    by = data.groups(classes, apart, covariates)
    return Columns(options, kinds, classes, scaling, by)


def fit_file(data: Prepared, options: FitOptions) -> FitResult:
    """Fit every model in every group, and gather all that must be said about the data."""
    with data.naming_the_file():
        options, kinds, classes, scaling, by = find_columns(data, options)
        effects = []
        if len(classes) > 1:
            comparison, (groups, community) = None, _fit_classes(data, classes, by, options)
        else:
            settings: dict[str, Any] = vars(options) | {"by": by, "scaling": scaling}
            if not options.models and is_cannibalism(classes[0].eaten):
                settings["models"] = ["cannibal"]
            comparison = compare(data.table, **settings, **data.arguments(classes[0]))
            add_beside(comparison, classes[0], bool(options.models))
            fitter = Fitter(**{f.name: settings[f.name] for f in fields(Fitter)})
            effects = size_effects(comparison, fitter, data.of_size(by))
            parts = itertools.zip_longest(comparison.rankings, comparison.type_tests)
            groups = [_group(ranking, test, bool(options.models)) for ranking, test in parts]
            best = [group.fits[0] for group in groups]
            community = Community(predators_together(data, *kinds, best) if kinds else ())
            if not (kinds or link_of(classes[0].eaten)):
                advise(data, by)

    fits = comparison.fits if comparison else [fit for group in groups for fit in group.fits]
    notes, warnings = list(data.notes), list(data.warnings)
    if comparison:
        notes += comparison.notes
        warnings += [*comparison.warnings, *fits[0]._trials.warnings]  # those of the whole table
    warnings += pooling_warnings(effects)
    for fit in fits:
        fit.warnings[:] = dict.fromkeys([*data.warnings, *fit.warnings])
        notes += fit.notes
    trials = [group.fits[0]._trials for group in groups]
    used = trials[0].labels[:0].append([each.labels[each.rows] for each in trials])
    if comparison:  # controls may serve several groups, and count once
        rows = np.unique(np.concatenate([each.positions for each in trials]), return_index=True)[1]
        size = int(np.concatenate([each.repeats for each in trials])[rows].sum())
    else:
        size = sum(group.fits[0].n for group in groups)
    return FitResult(
        source=data.source,
        fits=fits,
        comparison=comparison,
        notes=list(dict.fromkeys(notes)),
        warnings=list(dict.fromkeys(warnings)),
        rows_left_out=data.table.index[~data.table.index.isin(used)].tolist(),
        _groups=groups,
        _group_test=comparison.group_test if comparison else _differences(fits),
        _trials=size,
        _community=community,
        _size_effects=effects,
    )


def _with_clusters(data: Prepared, options: FitOptions) -> FitOptions:
    """Set aside the columns that tie rows together, and give timed kills a column of counts."""
    for name in ("random", "cage", "kill_times"):
        if (column := getattr(options, name)) is not None:
            data.use(column, f"`{name}`")
    if options.cage is None:
        return options
    times = find_kill_times(data.table, options.kill_times, vars(data.options))
    if times is None:
        if is_constant(data.table, data.options.duration):
            data.notes.append(OWN_CLOCK)
            data.options = replace(data.options, duration=None)
        return options
    if not (data.options.eaten or data.options.survivors):
        data.table = with_kills_so_far(data.table, data.use(options.cage, "`cage`"), times)
        data.options = replace(data.options, eaten=KILLS_SO_FAR)
    return replace(options, kill_times=data.use(times, "`kill_times`"))


def _group(ranking: Ranking, type_test: TypeTest | None, asked_by_name: bool) -> GroupFits:
    """Every model that was asked for by name is reported in full, and otherwise the best."""
    shown = ranking.fits if asked_by_name else [ranking.best]
    sigmoid = type_test is not None and type_test.type == "III"
    missed = sigmoid and all(fit._found.form.type_ii for fit in shown)
    return GroupFits(ranking.fits, shown, ranking, type_test, missed)


def _fit_classes(
    data: Prepared, classes: list[Roles], by: list[str], options: FitOptions
) -> tuple[list[GroupFits], Community]:
    """Each model in each group, with the lowest AICc first; and the predator's choices."""
    asked = vars(options) | vars(data.options)
    for name in ("background", "scaling", "drop_impossible", "growth", *_RECORDED_IF_USED):
        if asked[name]:
            raise DataError(
                f"`{name}` is not available with several prey classes. Leave it out, or fit one "
                "class by naming its `offered` and `eaten`."
            )
    if data.means:
        raise DataError(
            "Means cannot be fitted with several prey classes, whose kills in a cage go together. "
            "Give a row per cage, or fit one class by naming its `offered` and `eaten`."
        )
    eaten = [roles.eaten for roles in classes]
    if len({link[1] for name in eaten if (link := link_of(name))}) > 1:
        raise DataError("Prey classes share one predator's time. Give `eaten` for one predator.")
    parts = data.table.groupby(by, dropna=False) if by else [((), data.table)]
    if len(parts) > MOST_GROUPS:
        raise DataError(f"`by` makes {len(parts):,} groups, past the limit of {MOST_GROUPS}.")
    models: Iterable[Any] = dict.fromkeys(options.models or ["holling2"])
    groups, choices, given = [], [], data.options.replaced
    for labels, part in parts:
        replaced = all_replaced(part, eaten) if given is None else given
        note = f"Eaten prey were taken {'to' if replaced else 'not to'} be replaced."
        fit_model = functools.partial(
            fit_classes,
            part,
            offered=[roles.offered for roles in classes],
            eaten=eaten,
            predators=classes[0].predators,
            duration=classes[0].duration,
            replaced=replaced,
            names=_names(eaten),
            likelihood=options.likelihood,
            fixed=options.fixed,
            area=data.options.area,
            volume=data.options.volume,
        )
        fits = [
            fit_model(m, names=None) if m in MODELS and MODELS[m].stages else fit_model(m)
            for m in models
        ]
        for fit in fits:
            fit.group = dict(zip(by, labels, strict=True))
            if options.bootstrap:
                fit.resampled = fit.bootstrap(options.bootstrap, options.seed)
            if given is None:
                fit.notes.append(note)
        fits.sort(key=lambda fit: np.nan_to_num(fit.aicc, nan=np.inf))
        groups.append(GroupFits(fits, shown=fits))
        choices.append(prey_choice(part, fits, fit_model))
    return groups, Community(prey=[each for each in choices if each])


def _differences(fits: Sequence[Any]) -> GroupTest | None:
    """Between the groups, under the model with the least AICc over all of them."""
    models = dict.fromkeys(fit.model for fit in fits)
    of_each = ([fit for fit in fits if fit.model == model] for model in models)
    best = min(of_each, key=lambda same: np.nansum([fit.aicc for fit in same]))
    return GroupTest(best) if len(best) > 1 else None


def _names(eaten: list[str]) -> list[str]:
    """What sets the columns apart, or else their whole names."""
    short = [
        link[0] if (link := link_of(name)) else kind[1] if (kind := class_of(name)) else name
        for name in eaten
    ]
    return short if len(set(short)) == len(short) else eaten


def _parse_scaling(
    texts: Iterable[str], table: pd.DataFrame
) -> tuple[dict[str, list[Scaling]] | None, list[str]]:
    """Each parameter's terms, and their columns, from texts such as "a,h=power(mass, at=2)"."""
    used = []
    terms: dict[str, list[Scaling]] = {}
    for text in texts:
        parts = _TERM.fullmatch(text.strip())
        if parts is None:
            raise DataError(f'`scaling` {text}: write PARAMETER=LAW(COLUMN), as "a=power(mass)".')
        term, columns = _term(text, parts[2].lower().replace("-", "_"), parts[3], table)
        used += columns
        for name in parts[1].replace(",", " ").split():
            terms.setdefault(name, []).append(term)
    return terms or None, used


def _term(text: str, law: str, inside: str, table: pd.DataFrame) -> tuple[Scaling, list[str]]:
    if law not in _LAWS:
        raise DataError(f"`scaling` {text}: there is no law {law!r}. {suggest(law, _LAWS)}")
    make = getattr(Scaling, law)
    signature = inspect.signature(make)
    given = [part.strip().partition("=") for part in inside.split(",")]
    columns = [find_column(table, name, "`scaling`") for name, equals, _ in given if not equals]
    try:
        read = _label if law == "factor" else _number
        settings = {name.strip(): read(value) for name, equals, value in given if equals}
        wanted = [p for p in signature.parameters.values() if p.default is p.empty]
        signature.bind(*columns, **settings)
        fits = len(columns) == len(wanted)
    except (TypeError, ValueError):
        fits = False
    if not fits:
        shape = ", ".join(
            name.upper() if p.default is p.empty else f"{name}={_usual(p.default)}"
            for name, p in signature.parameters.items()
        )
        raise DataError(f"`scaling` {text}: write it as {law}({shape}).")
    return make(*columns, **settings), columns


def _usual(default: float | None) -> str:
    return "LEVEL" if default is None else f"{default:g}"


def _label(text: str) -> str:
    return text.strip().strip("'\"")


def _number(text: str) -> Any:
    return int(text) if text.strip().isdecimal() else float(text)

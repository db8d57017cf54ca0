"""Forms in arenas of a known size.

A predator meets a density, and a form's parameters are per arena. In an arena 1/k the size, the
same animals are k times as dense, so each parameter is multiplied by the power of k that its unit
shows. Other predators count by their density too.
"""

from collections.abc import Mapping
from dataclasses import replace

from analysis._data.arena import Arena
from analysis._errors import DataError
from analysis._models.forms import Form, Power

_POWERS = {
    "arenas/{time}": Power(1),
    "arenas/{time}/prey": Power(2),
    "arenas/{time}/prey^q": Power(1, "q"),
    "per prey": Power(1),
    "per rival": Power(1),
    "prey/arena": Power(-1),
}
_PER_TRIAL = "per pair and trial"  # Rudolf's composite response, which holds for one design


def with_arena(form: Form, arena: Arena | None) -> Form:
    """Call it before any parameter is fixed, and after any is scaled."""
    if arena is None:
        return form
    form = replace(form, arena=arena, powers=_powers(form))
    if not arena.mixed:
        return form
    if not form.powers:
        raise DataError(
            f"The arenas differ in size, and {form.title} cannot be carried from one size to "
            "another. Fit each size apart, with `by`."
        )
    remark = (
        "The arenas differed in size, so each was fitted by its densities of animals, with one "
        f"search rate in {arena.rate_unit} for all. Rates per arena are for one of {arena}."
    )
    covariates = {**form.covariates, arena.column: 0}
    return replace(form, covariates=covariates, remarks=(*form.remarks, remark))


def _powers(form: Form) -> Mapping[str, Power]:
    """Empty if the units are unknown, as in a user's own form."""
    powers = {p.name: _POWERS[p.unit] for p in form.parameters if p.unit in _POWERS}
    units = {p.unit for p in form.parameters}
    if _PER_TRIAL in units or not any(unit.startswith("arenas") for unit in units):
        return {}
    if "m" in form.names:
        powers["a"] = Power(1, "m")
    elif form.predator_dependent and "c" not in form.names:
        powers["a"] = Power(0)  # prey per predator is the same at any size
    return powers

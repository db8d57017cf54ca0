"""The fits that are reported beside the usual ones without being asked for, or ranked with them."""

from collections.abc import Sequence

from analysis._api.internals import refitted
from analysis._data.tables.names import speaks_of_hosts
from analysis._data.tables.roles import Roles
from analysis._estimators.individual import chances_needed, obstacle
from analysis._reports.comparisons import Comparison
from analysis._reports.fits import Fit
from analysis._reports.individual import verdict

_FEWEST_TRIALS = 15  # in a group, for four parameters
_OF_ANY_FIT = 150  # the fixed cost of a fit, in chances worked out at each step
_BUDGET = 1_000  # for all the groups, which is a second or two
_PARASITOID = (
    "The columns speak of hosts. A parasitised host stays in the cage and can be met again, which "
    "the predators' forms do not allow for. If that is so here, "
)


def individual_beside(fits: Sequence[Fit]) -> tuple[list[Fit], list[str]]:
    """The individual model for each type II fit that it suits, if that is quick, and any note."""
    plain = [fit for fit in fits if _suits(fit)]
    if sum(_OF_ANY_FIT + chances_needed(fit._trials) for fit in plain) > _BUDGET:
        note = (
            "The model 'individual' suits these trials too, but takes longer with so many counts "
            "or groups. Ask for it by name."
        )
        return [], [note]
    return [refitted(fit, "individual") for fit in plain], []


def comparison_of(fit: Fit) -> str:
    """How a fit of the individual model compares with the usual one, in a sentence."""
    return verdict(fit._found)


def _suits(fit: Fit) -> bool:
    form = fit._found.form
    return (
        fit.model in ("rogers", "holling2")
        and not (form.fixed or form.covariates)
        and fit.n >= _FEWEST_TRIALS
        and fit._found.size >= len(form.names)
        and obstacle(fit._trials) is None
    )


def add_beside(comparison: Comparison, roles: Roles, asked_by_name: bool) -> None:
    """The random parasitoid if the columns speak of hosts, and otherwise the individual model."""
    fits = comparison.fits
    if speaks_of_hosts(roles.offered, roles.eaten) and not all(fit.replaced for fit in fits):
        usual = [fit for fit in fits if fit.model == "rogers" and _is_plain(fit)]
        if usual and not asked_by_name:
            comparison._beside.extend(refitted(fit, "parasitoid") for fit in usual)
            advice = "quote the parasitoid fit, which follows them, or ask for that model by name."
            comparison.warnings.append(_PARASITOID + advice)
        elif all(fit.model != "parasitoid" for fit in fits):
            comparison.warnings.append(f"{_PARASITOID}fit the model 'parasitoid'.")
    elif not asked_by_name:
        found, notes = individual_beside(fits)
        comparison._beside.extend(found)
        comparison.notes.extend(notes)


def _is_plain(fit: Fit) -> bool:
    form, trials = fit._found.form, fit._trials
    usual = fit.likelihood == "binomial" and not trials.clusters
    return usual and not (form.fixed or form.varying) and fit._found.size >= len(form.names)

"""A fit of the exact distribution of kills, in words."""

import math
from typing import Any

from analysis._display.blocks import Block, Paragraph, Table
from analysis._display.words import counted, decimals, digits_for, figures, span
from analysis._estimators.estimates import Estimates
from analysis._estimators.individual import SPREADS, Details
from analysis._reports import wording
from analysis._reports.accounts import Account


class IndividualAccount(Account):
    def method(self, fit: Estimates) -> str:
        if fit.curve is None:
            return wording.method(fit)
        prey = "were replaced" if fit.trials.replaced else "were not replaced"
        sentences = [
            f"We fitted the exact distribution of kills to {counted(fit.n, 'trial')} by maximum "
            "likelihood, for a predator that finds each prey at the rate a while it searches, and "
            "stops for the time h after each kill.",
            f"In that model, eaten prey {prey}, and each trial had new predators, whose a and h "
            "were independent and log-normal, with the reported means and coefficients of "
            "variation.",
        ]
        if fit.trials.predators.max() > 1:
            sentences.append("The predators in a cage were taken not to affect each other.")
        sentences += [
            *fit.form.remarks,
            wording.rates(fit),
            "Its 95% intervals are profile-likelihood intervals with Student's t, and its bands "
            "are pointwise, by the delta method.",
            f"It was compared by AIC with {_rival(fit)}.",
        ]
        return " ".join(sentences)

    def explain(self, fit: Estimates) -> list[str]:
        """A sentence to a parameter."""
        sentences = wording.explain(fit)[: len(fit.values)]
        for i, parameter in enumerate(fit.form.parameters):
            name = parameter.name
            if parameter.multiplier or name not in ("a", "h", *SPREADS):
                continue
            value, ends = fit.values[name], fit.interval[name]
            digits = digits_for(value, *ends)
            estimate, interval = figures(value, digits), f"95% interval {span(*ends, digits)}"
            if name in SPREADS:
                if name not in fit.unsupported or (value == 0 and ends[1] < math.inf):
                    trait = "attack rate" if name == "cv_a" else "handling time"
                    differs = "differs" if ends[0] > 0 else "does not clearly differ"
                    sentences[i] = (
                        f"The {trait} {differs} between trials ({name} = {estimate}, {interval})."
                    )
            elif name not in fit.unsupported:
                sentences[i] = (
                    f"The mean {parameter.meaning} of the predators is {estimate} "
                    f"{fit.units[name]} ({interval}).{_median(fit, name)}"
                )
        return sentences

    def blocks(self, fit: Estimates) -> list[Block]:
        if fit.details is None:
            return []
        blocks: list[Block] = [Paragraph(verdict(fit))]
        if fit.derived:
            note = (
                "The derived quantities are those of a predator with the mean a and h, and not "
                "of the curve of mean kills."
            )
            blocks.append(Paragraph(note))
        if expected := fit.details.expected:
            columns = {
                "Prey offered": [f"{e.offered:,g}" for e in expected],
                "Predators": [f"{e.predators:g}" for e in expected],
                f"Duration ({fit.trials.time_unit})": [f"{e.duration:.4g}" for e in expected],
            }
            columns = {k: v for i, (k, v) in enumerate(columns.items()) if not i or len({*v}) > 1}
            columns["Mean kills"] = [figures(e.mean) for e in expected]
            columns["Range"] = [f"{e.low:,.0f} to {e.high:,.0f}" for e in expected]
            caption = (
                "The counts to expect. If the estimates are right, at least 95% of cages fall in "
                "the range."
            )
            rows = [list(row) for row in zip(*columns.values(), strict=True)]
            blocks.append(Table(list(columns), rows, caption, numbers_from=0))
        return blocks

    def document(self, fit: Estimates) -> dict[str, Any]:
        found: Details | None = fit.details
        if found is None:
            return {}
        against = {"model": "holling2" if fit.trials.replaced else "rogers"}
        against |= {"likelihood": found.rival}
        scores = {"loglik": found.rival_loglik, "aic": found.rival_aic}
        return {
            "aic": found.aic,
            "compared_with": against | scores,
            "expected": [each._asdict() for each in found.expected],
        }


def _median(fit: Estimates, name: str) -> str:
    cv = {**fit.values, **fit.form.fixed}[f"cv_{name}"]
    if not 1 < cv < math.inf or f"cv_{name}" in fit.form.varying:
        return ""
    median = figures(fit.values[name] / math.hypot(1, cv))
    return f" A few of them raise that mean: the median is {median}."


def verdict(fit: Estimates) -> str:
    found: Details = fit.details
    scores = f"AIC {decimals(found.aic, 1)} against {decimals(found.rival_aic, 1)}"
    if found.winner is None:
        return f"The data do not tell the individual model from {_rival(fit)} ({scores})."
    how = "better" if found.winner == "individual" else "less well"
    return (
        f"The individual model describes these counts {how} than {_rival(fit)} ({scores}; lower "
        "is better)."
    )


def _rival(fit: Estimates) -> str:
    equation = "Holling's type II" if fit.trials.replaced else "Rogers' equation"
    return f"{equation} with {fit.details.rival} scatter"

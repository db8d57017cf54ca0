"""The posterior of a fit that was given priors."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis._display.blocks import Block, Caution, Plot, Table
from analysis._display.result import Editable, Report
from analysis._display.words import decimals, digits_for, figures, listed, span
from analysis._estimators.estimates import Estimates
from analysis._estimators.posterior import LEAST_ESS, MOST_RHAT, Draws
from analysis._models.priors import Prior

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NO_POSTERIOR = (
    "There is no posterior: this kind of fit has one only if the data bound every parameter, and "
    "if something was eaten."
)


class Posterior(Editable):
    """What the priors and the trials say together. It is the `posterior` of a fit with a `prior`.

    Args:
        model: The name of the form.
        fit: What the trials say alone.
        found: The draws, with their checks.
        seed: The seed of the draws.

    Attributes:
        draws: For each parameter, an array of chains by draws, as ArviZ's `from_dict` takes.
        median: Of each parameter.
        interval: Its central 95% credible interval.
        priors: Its prior's `family`, its 95% range as `low` and `high`, and whether it was `given`.
        rhat: Its rank-normalised split R-hat, which should be at most 1.01.
        ess: Its bulk effective sample size, which should be at least 400.
        converged: Whether every parameter passes both checks.
        seed: The seed of the draws.
        warnings: What the reader of the posterior must know.

    Example:
        >>> import analysis, pandas as pd
        >>> table = pd.DataFrame({"offered": [5, 10, 20, 40, 80] * 2})
        >>> table["eaten"] = [4, 7, 11, 15, 17, 3, 6, 9, 12, 19]
        >>> posterior = analysis.fit(table, "rogers", duration="24 h", prior="h=0.5..2").posterior
        >>> posterior.draws["h"].shape, posterior.priors["h"]["family"]
        ((16, 250), 'log-normal')
    """

    def __init__(self, model: str, fit: Estimates, found: Draws, seed: int) -> None:
        self._model, self._fit, self._found, self.seed = model, fit, found, int(seed)
        self.draws, self.rhat, self.ess = found.draws, found.rhat, found.ess
        self.median = {name: float(np.median(draws)) for name, draws in found.draws.items()}
        self.interval = {name: found.interval(name) for name in found.draws}
        self.priors = {name: prior._asdict() for name, prior in found.priors.items()}
        self.converged, self.warnings = not found.unsettled, list(_warnings(found))

    def method(self) -> str:
        """Say how the posterior was found.

        Returns:
            Sentences for a methods paragraph.
        """
        priors = listed(f"{name} {_prior(p)}" for name, p in self._found.priors.items())
        likelihood = (
            "a normal approximation to the likelihood, with the variance of the intervals"
            if self._found.approximate
            else "the likelihood, adjusted to the sandwich variance (Chandler and Bate 2007)"
        )
        sampler = "Metropolis chains", "started by sequential Monte Carlo"
        if self._fit.form.individual and not self._found.approximate:
            likelihood = "the exact likelihood"
            sampler = "Metropolis-Hastings chains", "with a proposal from importance sampling"
        chains, draws = next(iter(self.draws.values())).shape
        return (
            f"The priors for {self._model}, with the ranges that hold 95% of each, were {priors}. "
            f"The posterior used {likelihood}. It was sampled by {chains} {sampler[0]} of "
            f"{draws} kept draws, {sampler[1]} (seed {self.seed}). Rankings, "
            "tests and curves use no prior."
        )

    def plot(self) -> "Figure":
        """Draw a histogram of each parameter, with its median and credible interval.

        Returns:
            The Matplotlib figure.
        """
        from analysis._reports.plots import draw_posterior

        priors = self._found.priors
        return draw_posterior(self.draws, self.median, self.interval, self._fit.units, priors)

    def _blocks(self) -> list[Block]:
        rows = []
        for name, prior in self._found.priors.items():
            digits = digits_for(self.median[name], *self.interval[name])
            rows.append(
                [
                    *(name, figures(self.median[name], digits), span(*self.interval[name], digits)),
                    _prior(prior) + ("" if prior.given else ", by default"),
                    *(decimals(self.rhat[name], 3), figures(self.ess[name], 2)),
                ]
            )
        caption = f"The posterior of {self._model}. The other estimates use no prior."
        header = ["Parameter", "Median", "95% credible", "Prior (95%)", "R-hat", "ESS"]
        legend = "The posterior draws, with each median and credible interval."
        plot = Plot(self.plot, legend, "posterior")
        return [Table(header, rows, caption), plot]

    def _report(self) -> Report:
        blocks = [*self._blocks(), *map(Caution, self.warnings)]
        return Report(f"Posterior of {self._model}", f"Seed {self.seed}.", blocks)

    def _document(self) -> dict[str, Any]:
        found = self._attributes("median interval priors rhat ess converged seed warnings")
        return found | {"draws": {name: draws.tolist() for name, draws in self.draws.items()}}


def _prior(prior: Prior) -> str:
    return f"{prior.family} {prior.low:.4g} to {prior.high:.4g}"


def _warnings(found: Draws) -> Iterator[str]:
    if names := found.unsettled:
        yield (
            f"The chains have not converged for {listed(names)} (R-hat above {MOST_RHAT}, or an "
            f"effective sample under {LEAST_ESS}), so do not quote the posterior. Give narrower "
            "priors, or fit a simpler form."
        )
    if names := found.conflicts:
        yield (
            f"The prior range of {listed(names)} and the interval from the trials do not overlap, "
            "so the posterior is a compromise that neither supports. Check the prior's unit."
        )
    if names := found.undetermined:
        yield (
            f"The trials do not settle {listed(names)}, so the posterior depends on a default "
            "prior, which is arbitrary. Give your own with `prior`."
        )

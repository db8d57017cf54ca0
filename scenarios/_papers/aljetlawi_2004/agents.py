"""The aquarium experiment with agents, refitted with Eqs. 6, 11 and 4."""

import pandas as pd

import analysis

from ..._api.result import Result
from ..bench import fitted
from ..checks import Check, Claim, at_least, between

_ATTACK = (
    "The agents kill a little less than Eq. 6 where attacks limit them, since a search image "
    "gives a N² only at low density, and a little more where handling does, since a last meal can "
    "run past the end of the day. With three prey sizes, Ĉ, γ and k trade off, so small departures "
    "move all three. The surface itself moves less."
)
_HANDLING = (
    "A kill counts at once, and its handling can run on past the end of the day. That shortens the "
    "fitted handling time most where it is longest, for small predators with large prey."
)
# Tables 3 and 4: the fit's name, and the paper's name, estimate and 95% interval.
_PUBLISHED = {
    "a": ("Ĉ of the attack rate", 0.003, 0.002, 0.004),
    "gamma": ("γ of the attack rate", -0.158, -0.281, -0.034),
    "beta": ("β of the attack rate", 0.692, 0.458, 0.926),
    "k": ("k of the attack rate", 1.134, 0.889, 1.378),
    "h": ("h_h of the handling time", 0.022, 0.019, 0.024),
    "h_d": ("h_d of the handling time", 0.076, 0.059, 0.093),
    "eta_prey": ("η_N of the handling time", -0.101, -0.217, 0.014),
    "eta_predator": ("η_P of the handling time", -0.232, -0.330, -0.135),
}


class Aquaria:
    """The trials, with masses in the paper's units, and one fit to them all."""

    def __init__(self, result: Result) -> None:
        def grams(group: str) -> pd.Series:
            masses = {cage.label: cage.groups[group].mass for cage in result.scenario.treatments}
            return result.trials.treatment.map({k: m.mean for k, m in masses.items() if m})

        self.trials = pd.DataFrame(
            {
                "predator_g": grams("saduria"),
                "prey_mg": 1000 * grams("monoporeia"),
                "predators": result.trials.saduria_start,
                "offered": result.trials.monoporeia_start,
                "eaten": result.trials.monoporeia_eaten_by_saduria,
                "days": result.trials.duration_h / 24,
            }
        )
        scaling = {
            "a": analysis.Scaling.aljetlawi_attack("predator_g", "prey_mg"),
            "h": analysis.Scaling.aljetlawi_handling("predator_g", "prey_mg"),
        }
        self.fit = analysis.fit(
            self.trials,
            "holling3",
            offered="offered",
            eaten="eaten",
            predators="predators",
            duration="days",
            scaling=scaling,
        )


def _humps(trials: pd.DataFrame) -> int:
    """Among the two middle predator sizes with 0+ and 1+ prey, how many test as type III."""
    middle = trials[trials.predator_g.between(0.39, 1.85) & (trials.prey_mg < 1)]
    return sum(
        analysis.type_test(cages, offered="offered", eaten="eaten", duration="days").type == "III"
        for _, cages in middle.groupby(["predator_g", "prey_mg"])
    )


def checks(aquaria: Aquaria) -> list[Check]:
    sigmoid = Claim(
        "The risk to 0+ and 1+ prey from middle-sized predators is hump-shaped in density",
        "Type III (Fig. 1)",
        at_least(4),
        "Type III by the logistic test in {} of 4",
        cause="With the published parameters, some of these humps lie so near the lowest density "
        "that five densities show little or none of the rise.",
    )
    refitted = [
        Claim(
            f"The refit gives back {text}",
            f"{value:g}".replace("-", "−"),
            between(low, high, why="its published interval"),
            cause=_ATTACK if "attack" in text else _HANDLING,
            built_in=True,
        ).judge("agents", fitted(aquaria.fit, name))
        for name, (text, value, low, high) in _PUBLISHED.items()
    ]
    return [sigmoid.judge("agents", _humps(aquaria.trials)), *refitted]

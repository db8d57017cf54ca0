"""The claims about the surfaces and the field model."""

import numpy as np

import analysis
from analysis.internal import saduria_attack, saduria_handling

from ..checks import Check, Claim, above, at_least, below, between, near

GROWTH_Q = (0.001, 0.0025, 0.01)
PREY_MG = np.geomspace(0.01, 10, 601)

_GROWTH_CURVE = (
    "The prey's growth curve is printed ambiguously and Ĉ has one digit. More 2+ were found than "
    "any q near 0.0025 leaves, and the samples' errors are not given."
)


def kill_rate(prey_mg: np.ndarray, predator_g: float, count: float) -> np.ndarray:
    """Eq. 5: per predator per day, with so many prey in an aquarium."""
    pressure = saduria_attack(prey_mg, predator_g) * count**2
    return pressure / (1 + pressure * saduria_handling(prey_mg, predator_g))


def _gain_with_q(model: analysis.FieldModel, start_g: float) -> float:
    """How much more a year's growth is at the highest q than at the lowest."""
    growth = model.predator_growth(GROWTH_Q, start_g=start_g, years=1)
    slow, *_, fast = growth.groupby("q").mass_g.last() - start_g
    return fast / slow - 1


def checks(model: analysis.FieldModel) -> list[Check]:
    q = model.estimate_q().q
    classes = q.drop("all classes")
    listed = ", ".join(f"{value:.5f} for {name}" for name, value in classes.items())
    at_q, at_one = (model.survival(value).set_index("name") for value in (0.0025, 1))
    errors = (at_q.survivors_per_m2 / at_q.observed_per_m2 - 1).abs()
    fewer_eggs = model.replace(fecundity=20).survival().set_index("name").survivors_per_m2
    best = [PREY_MG[saduria_attack(PREY_MG, mass).argmax()] for mass in (0.06, 5.95)]
    peaks = [int(kill_rate(PREY_MG, mass, 260).argmax()) for mass in (0.2, 2.0)]
    gain = "A year's growth from {} g changes by {{}} from q = 0.001 to 0.01"
    return [
        Claim(
            "The best prey mass grows with predator mass",
            "To the power 2/3",
            near(2 / 3, 0.1),
            "To the power {}",
            ".2f",
        ).judge("equations", np.log(best[1] / best[0]) / np.log(5.95 / 0.06)),
        Claim(
            "The response is hump-shaped in prey size",
            "For 0.2 and 2 g (Fig. 6)",
            at_least(2),
            "For {} of the 2",
        ).judge("equations", sum(0 < peak < len(PREY_MG) - 1 for peak in peaks)),
        Claim(
            "The laboratory attack rate leaves far too few prey in the field",
            "Much lower (Fig. 4)",
            below(0.1, ".0%"),
            "At most {} of those observed",
            ".1%",
        ).judge("equations", (at_one.survivors_per_m2 / at_one.observed_per_m2).max()),
        Claim(
            "The laboratory overestimates the attack rate",
            "400-fold",
            near(400, 0.25),
            "{}-fold, over all classes",
            ".0f",
        ).judge("equations", 1 / q["all classes"]),
        Claim(
            "Each class needs a q from 0.001 to 0.003",
            "All three",
            at_least(3),
            f"{{}} of 3: {listed}",
            cause=_GROWTH_CURVE,
        ).judge("equations", classes.between(0.001, 0.003).sum()),
        Claim(
            "q = 0.0025 describes the 0+ and 2+ classes best",
            "Both better than 1+",
            at_least(2),
            "{} of the 2. Errors: " + ", ".join(f"{e:.0%} for {n}" for n, e in errors.items()),
            cause=_GROWTH_CURVE,
        ).judge("equations", (errors[["0+", "2+"]] < errors["1+"]).sum()),
        Claim(
            "Older prey survive alike with 20 or 30 eggs a female",
            "More or less unaffected",
            below(0.05, ".0%"),
            "A change of at most {}",
            ".2%",
        ).judge("equations", (fewer_eggs / at_q.survivors_per_m2 - 1)[["1+", "2+"]].abs().max()),
        Claim(
            "Predators above 0.4 g grow faster as q rises",
            "Faster (Fig. 5)",
            above(0, ".0%"),
            gain.format(1),
            "+.0%",
        ).judge("equations", _gain_with_q(model, 1.0)),
        Claim(
            "Predators below 0.4 g grow more slowly as q rises",
            "Slower (Fig. 5)",
            below(0, ".0%"),
            gain.format(0.066),
            "+.0%",
            "The paper explains it by the loss of small prey, which here does not outweigh the "
            "higher attack rate. The growth curve of the newborn, which are that prey, is printed "
            "ambiguously.",
        ).judge("equations", _gain_with_q(model, 0.066)),
        Claim(
            "A q from 0.001 to 0.01 gives a realistic life cycle", "3 to 7 years", between(3, 7)
        ).skip("equations", "The masses at maturity are only drawn in Fig. 5, and not printed."),
    ]

"""The models of Figs. 2 to 6, and the claims about them."""

import numpy as np
import pandas as pd

from analysis import StageModel

from ..checks import Check, Claim, above, at_least, below


def shared_prey(a_c: float, gamma: float, epsilon: float) -> StageModel:
    return StageModel(5, a_c=a_c, gamma=gamma, epsilon=epsilon)


FIG_2 = {
    "Neither": shared_prey(0, 0, 0),
    "Cannibalism": shared_prey(0.5, 0, 0),
    "Avoidance": shared_prey(0, 0.5, 0.3),
    "Both": shared_prey(0.5, 0.5, 0.3),
    "Both, ε = 1.5": shared_prey(0.5, 0.5, 1.5),
}
FIG_6 = {
    "Neither": FIG_2["Neither"],
    "Cannibalism": FIG_2["Cannibalism"],
    "Avoidance": shared_prey(0, 1.5, 1.5),
    "Both": shared_prey(0.5, 1.5, 1.5),
}
# Each panel's model, and the values of its parameter.
FIG_3 = {
    "a_c": (StageModel(1), (0, 0.25, 0.5)),
    "gamma": (shared_prey(0, 0, 0), (0, 0.5, 1.5)),
    "epsilon": (StageModel(5), (0, 0.5, 1.5)),
    "T_c": (StageModel(1), (0.4, 0.8, 1.2)),
    "T_n": (StageModel(1), (0.4, 0.8, 1.2)),
}
MORTALITIES = {"mu_A": (0.1, 0.25), "mu_J": (0.05, 0.2)}

_TWO_WAYS = (
    "Longer handling bends the response more, which unsteadies it, but also weakens the predator "
    "and so raises the prey's equilibrium, which steadies it. The paper does not give its range."
)

Maps = dict[str, dict[float, pd.DataFrame]]


def stability_maps(points: int) -> Maps:
    grid = {"K": np.linspace(1, 20, points), "a_n": np.linspace(0.05, 2, points)}
    return {
        name: {value: model.replace(**{name: value}).stability_map(**grid) for value in values}
        for name, (model, values) in FIG_3.items()
    }


def _state(model: StageModel, **values: float) -> np.ndarray:
    """The prey and all predators, at the first coexistence equilibrium."""
    found = model.replace(**values).equilibria().iloc[0]
    return np.array([found.prey, found.juveniles + found.adults])


def _change(model: StageModel, name: str, low: float, high: float) -> np.ndarray:
    return _state(model, **{name: high}) - _state(model, **{name: low})


def _enrichment() -> list[Check]:
    gains = {name: _change(model, "K", 6, 12) for name, model in FIG_2.items()}
    rising = sum(bool((gain > 1e-9).all()) for name, gain in gains.items() if name != "Neither")
    singles = ("Cannibalism", "Avoidance")
    at_12 = {name: _state(model, K=12) for name, model in FIG_2.items()}
    stronger = sum(gains["Both"][0] > gains[name][0] for name in singles)
    fewer = sum(at_12["Both"][1] < at_12[name][1] for name in singles)
    weaker = gains["Both, ε = 1.5"][0] < gains["Cannibalism"][0]
    more = at_12["Both, ε = 1.5"][1] > at_12["Cannibalism"][1]
    claims = [
        (
            Claim(
                "With neither interaction, enrichment does not raise the prey",
                "Flat (Fig. 2)",
                below(1e-9),
                "A change of {} from K = 6 to 12",
                ".4f",
            ),
            abs(gains["Neither"][0]),
        ),
        (
            Claim(
                "With cannibalism or avoidance, it raises both prey and predators",
                "Fig. 2",
                at_least(4),
                "In {} of 4 models",
            ),
            rising,
        ),
        (
            Claim(
                "With both, prey gain more and predators are fewer than with either alone",
                "Fig. 2",
                at_least(4),
                "In {} of 4 comparisons",
                cause="The predators' curves cross as K rises. At K = 12, where they are compared, "
                f"there are {at_12['Both'][1]:.2f} with both and {at_12['Cannibalism'][1]:.2f} "
                "with cannibalism alone. The paper says only that it holds generally.",
            ),
            stronger + fewer,
        ),
        (
            Claim(
                "With γ < ε, prey gain less and predators are more than with cannibalism alone",
                "Fig. 2",
                at_least(2),
                "In {} of 2 comparisons",
            ),
            int(weaker) + int(more),
        ),
    ]
    return [claim.judge("equations", found) for claim, found in claims]


def _stability(maps: Maps) -> list[Check]:
    claims = {
        "a_c": ("Cannibalism enlarges the stable region", "Fig. 3A", 1),
        "gamma": ("Avoidance that slows juveniles' feeding (γ) enlarges it", "Fig. 3B", 1),
        "epsilon": ("Avoidance that lowers cannibalism (ε) shrinks it", "Fig. 3C", -1),
        "T_c": ("Longer handling of juveniles enlarges it", "In the text", 1),
        "T_n": ("Longer handling of prey shrinks it", "In the text", -1),
    }
    checks = []
    for name, (text, where, sign) in claims.items():
        outcomes = [cells.outcome[cells.equilibria > 0] for cells in maps[name].values()]
        shares = [(outcome != "unstable").mean() for outcome in outcomes]
        listed = ", ".join(f"{s:.0%} at {v:g}" for v, s in zip(maps[name], shares, strict=True))
        measure = f"In {{}} of 2 steps. Stable: {listed}"
        claim = Claim(text, where, at_least(2), measure, cause=_TWO_WAYS * (name == "T_n"))
        checks.append(claim.judge("equations", (sign * np.diff(shares) > 0).sum()))
    printed = Claim(
        "The predator persists with the parameters printed under Fig. 3",
        "δ = 0.03",
        above(1),
        "Invasion number {} at K = 20 and a_n = 2",
        ".2f",
        "Probably a misprint for 0.3, the value in Figs. 4 to 6.",
    )
    invasion = StageModel(5, delta=0.03, K=20, a_n=2).invasion_number
    return [*checks, printed.judge("equations", invasion)]


def _interactions() -> list[Check]:
    def by_cannibalism(gamma: float, epsilon: float) -> float:
        return _change(shared_prey(0, gamma, epsilon), "a_c", 0, 0.5)[0]

    def by_mortality(model: StageModel, name: str) -> float:
        return _change(model, name, *MORTALITIES[name])[0]

    high = ", ".join(f"{_change(m, 'mu_A', 0.25, 0.3)[0]:.2f}" for m in FIG_6.values())
    only_when_high = (
        "The ranges compared, μ_A from 0.1 to 0.25 and μ_J from 0.05 to 0.2, are assumed. The "
        "claim is meant above all for high mortality: from μ_A = 0.25 to 0.3 the prey rise by "
        f"{high} with neither, cannibalism, avoidance and both."
    )

    damped = sum(
        by_mortality(FIG_6[model], name) < by_mortality(FIG_6["Neither"], name)
        for model in ("Cannibalism", "Avoidance")
        for name in MORTALITIES
    )
    *others, both = (by_mortality(model, "mu_A") for model in FIG_6.values())
    plain, prey = by_cannibalism(0, 0), "Prey change by {} "
    times = "{} times the effect with no avoidance"
    claims = [
        (
            Claim("Avoidance raises the prey", "Fig. 4", above(0), prey + "from γ = 0 to 1.5"),
            _change(StageModel(3), "gamma", 0, 1.5)[0],
        ),
        (
            Claim("Cannibalism raises the prey", "Fig. 5", above(0), prey + "from a_c = 0 to 0.5"),
            by_cannibalism(0.5, 0.5),
        ),
        (
            Claim(
                "With γ > ε, avoidance adds to that effect",
                "Fig. 5",
                above(1),
                times,
                cause="The rise from a_c = 0 is no steeper, but avoidance starts it higher. The "
                f"prey end at {_state(shared_prey(0.5, 0.5, 0.1))[0]:.2f}, against "
                f"{_state(FIG_2['Cannibalism'])[0]:.2f} with none, which may be what is meant.",
            ),
            by_cannibalism(0.5, 0.1) / plain,
        ),
        (
            Claim("With γ < ε, it takes from that effect", "Fig. 5", below(1), times),
            by_cannibalism(0.5, 0.9) / plain,
        ),
        (
            Claim(
                "Either interaction lessens the effect of predator mortality on the prey",
                "Fig. 6",
                at_least(4),
                "In {} of 4 comparisons",
                cause=only_when_high,
            ),
            damped,
        ),
        (
            Claim(
                "Adult mortality matters least with both",
                "By far (Fig. 6)",
                below(1),
                "{} times the next smallest effect",
                cause=only_when_high,
            ),
            both / min(others),
        ),
    ]
    return [claim.judge("equations", found) for claim, found in claims]


def checks(maps: Maps) -> list[Check]:
    return [*_enrichment(), *_stability(maps), *_interactions()]

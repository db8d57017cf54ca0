"""The models of Figs. 2 to 6, and the claims about them: by the equations, and with agents."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis import StageModel

from ..._runner.playing import Tables
from ..claims import Check, Claim, Estimate, above, at_least, below, inside, near, of_means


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

_CAUSES = {
    "T_n": "Longer handling bends the response more, which unsteadies it, but also weakens the "
    "predator and so raises the prey's equilibrium, which steadies it. The paper does not give its "
    "range."
}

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


def _in_all(total: int, what: str, text: str, source: str, held: int, cause: str = "") -> Check:
    """A claim that must hold in each of so many cases."""
    claim = Claim(text, "", source, at_least(total), f"In {{}} of {total} {what}", cause)
    return claim.judge("equations", held)


def _enrichment() -> list[Check]:
    gains = {name: _change(model, "K", 6, 12) for name, model in FIG_2.items()}
    rising = sum(bool((gain > 1e-9).all()) for name, gain in gains.items() if name != "Neither")
    singles = ("Cannibalism", "Avoidance")
    at_12 = {name: _state(model, K=12) for name, model in FIG_2.items()}
    stronger = sum(gains["Both"][0] > gains[name][0] for name in singles)
    fewer = sum(at_12["Both"][1] < at_12[name][1] for name in singles)
    weaker = gains["Both, ε = 1.5"][0] < gains["Cannibalism"][0]
    more = at_12["Both, ε = 1.5"][1] > at_12["Cannibalism"][1]
    flat = Claim(
        "With neither interaction, enrichment does not raise the prey",
        "Flat",
        "Fig. 2",
        below(1e-9),
        "A change of {:.4f} from K = 6 to 12",
    )
    either = "With cannibalism or avoidance, it raises both prey and predators"
    both = "With both, prey gain more and predators are fewer than with either alone"
    safer = "With γ < ε, prey gain less and predators are more than with cannibalism alone"
    crossing = (
        "The predators' curves cross as K rises. At K = 12, where they are compared, there are "
        f"{at_12['Both'][1]:.2f} with both and {at_12['Cannibalism'][1]:.2f} with cannibalism "
        "alone. The paper says only that it holds generally."
    )
    return [
        flat.judge("equations", abs(gains["Neither"][0])),
        _in_all(4, "models", either, "Fig. 2", rising),
        _in_all(4, "comparisons", both, "Fig. 2", stronger + fewer, crossing),
        _in_all(2, "comparisons", safer, "Fig. 2", int(weaker) + int(more)),
    ]


def _stability(maps: Maps) -> list[Check]:
    claims = {
        "a_c": ("Cannibalism enlarges the stable region", "Fig. 3A", 1),
        "gamma": ("Avoidance that slows juveniles' feeding (γ) enlarges it", "Fig. 3B", 1),
        "epsilon": ("Avoidance that lowers cannibalism (ε) shrinks it", "Fig. 3C", -1),
        "T_c": ("Longer handling of juveniles enlarges it", "Text on Fig. 3", 1),
        "T_n": ("Longer handling of prey shrinks it", "Text on Fig. 3", -1),
    }
    checks = []
    for name, (text, source, sign) in claims.items():
        outcomes = [cells.outcome[cells.equilibria > 0] for cells in maps[name].values()]
        shares = [(outcome != "unstable").mean() for outcome in outcomes]
        listed = ", ".join(f"{s:.0%} at {v:g}" for v, s in zip(maps[name], shares, strict=True))
        steps, cause = (sign * np.diff(shares) > 0).sum(), _CAUSES.get(name, "")
        checks.append(_in_all(2, f"steps. Stable: {listed}", text, source, steps, cause))
    printed = Claim(
        "The predator persists with the parameters printed under Fig. 3",
        "δ = 0.03",
        "Fig. 3",
        above(1),
        "Invasion number {:.2f} at K = 20 and a_n = 2",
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
    lessens = "Either interaction lessens the effect of predator mortality on the prey"
    times = "{} times the effect with no avoidance"
    return [
        Claim(
            "Avoidance raises the prey", "", "Fig. 4", above(0), prey + "from γ = 0 to 1.5"
        ).judge("equations", _change(StageModel(3), "gamma", 0, 1.5)[0]),
        Claim(
            "Cannibalism raises the prey", "", "Fig. 5", above(0), prey + "from a_c = 0 to 0.5"
        ).judge("equations", by_cannibalism(0.5, 0.5)),
        Claim(
            "With γ > ε, avoidance adds to that effect",
            "",
            "Fig. 5",
            above(1),
            times,
            cause="The rise from a_c = 0 is no steeper, but avoidance starts it higher. The "
            f"prey end at {_state(shared_prey(0.5, 0.5, 0.1))[0]:.2f}, against "
            f"{_state(FIG_2['Cannibalism'])[0]:.2f} with none, which may be what is meant.",
        ).judge("equations", by_cannibalism(0.5, 0.1) / plain),
        Claim("With γ < ε, it takes from that effect", "", "Fig. 5", below(1), times).judge(
            "equations", by_cannibalism(0.5, 0.9) / plain
        ),
        _in_all(4, "comparisons", lessens, "Fig. 6", damped, only_when_high),
        Claim(
            "Adult mortality matters least with both",
            "By far",
            "Fig. 6",
            below(1),
            "{} times the next smallest effect",
            cause=only_when_high,
        ).judge("equations", both / min(others)),
    ]


def by_equations(maps: Maps) -> list[Check]:
    return [*_enrichment(), *_stability(maps), *_interactions()]


# Enrichment and steadiness in simulated populations


SETTLING_DAYS = 100
MODELS = {
    "no cannibalism": StageModel(1, a_c=0),
    "cannibalism": StageModel(1),
    "no avoidance": FIG_2["Neither"],
    "avoidance": FIG_2["Avoidance"],
}

_CHANCE = (
    "With some tens of predators, chance keeps the populations cycling, even where the equations "
    "settle. That moves the mean, and can hide a small effect."
)
_FIRST_MEAL = (
    "An agent matures at a kill, and so begins adult life by handling that prey. About 15% die "
    "before they can hunt, and the rest need more prey to make up for it. The equations have no "
    "such delay. It raises the prey with and without avoidance alike."
)


def densities(runs: Sequence[Tables]) -> pd.DataFrame:
    """The census per m², with each trial's `case` and `K`."""
    tables = []
    for run in runs:
        census, area = run.census, run.scenario.treatments[0].arena.measure
        assert census is not None
        named = census.treatment.str.extract(r"([^,]+), .*capacity=(\d+)")
        columns = {"case": named[0], "K": named[1].astype(float) / area, "day": census.time_h / 24}
        counts = {"prey": census.prey, "predators": census.juveniles + census.adults}
        table = pd.DataFrame(counts) / area
        tables.append(table.assign(**columns, replicate=census.replicate))
    return pd.concat(tables, ignore_index=True)


def summarise(census: pd.DataFrame) -> pd.DataFrame:
    """A row per trial."""
    settled = census[census.day >= SETTLING_DAYS].groupby(["case", "K", "replicate"])
    persisted = (settled.prey.min() > 0) & (settled.predators.min() > 0)
    steadiness = (settled.prey.min() / settled.prey.max()).where(persisted, 0)
    means = settled[["prey", "predators"]].mean()
    return means.assign(steadiness=steadiness, persisted=persisted).reset_index()


def by_agents(trials: pd.DataFrame) -> list[Check]:
    def cage(case: str, capacity: float) -> pd.DataFrame:
        return trials[(trials.case == case) & (capacity == trials.K)]

    def gain(case: str, low: float, high: float) -> Estimate:
        return of_means(lambda a, b: b / a - 1, cage(case, low).prey, cage(case, high).prey)

    def steadier(case: str, capacity: float) -> Check:
        cages = cage(case, capacity), cage(f"no {case}", capacity)
        lost = [f"{(~c.persisted).sum()} of {len(c)}" for c in cages]
        return Claim(
            f"{case.capitalize()} steadies a rich system (K = {capacity})",
            "",
            "Fig. 3",
            above(0),
            "Steadiness rises by {:.2f}. " + "Extinctions: {} with, {} without".format(*lost),
            _CHANCE,
        ).judge("agents", of_means(lambda a, b: a - b, *(c.steadiness for c in cages)))

    def level(case: str, capacity: float, cause: str) -> Check:
        expected = MODELS[case].replace(K=capacity).equilibria().prey[0]
        text = f"With {case}, the prey settle at the equilibrium (K = {capacity})"
        source = "Eq. 1" if case == "cannibalism" else "Eq. 5"
        published = f"{expected:.2f}, computed"
        claim = Claim(text, published, source, near(expected, 0.05), "{:.2f}", cause)
        return claim.judge("agents", of_means(lambda prey: prey, cage(case, capacity).prey))

    # Cycles alone can raise the mean, so the gain with avoidance needs its control.
    control = {"avoidance": f". Without it, {gain('no avoidance', 6, 10).text('+.1%')}"}
    enriched = [
        ("no cannibalism", 4, 6, "does not raise", inside(-0.1, 0.1, ".0%")),
        ("cannibalism", 4, 6, "raises", above(0, ".0%")),
        ("avoidance", 6, 10, "raises", above(0, ".0%")),
    ]
    return [
        level("cannibalism", 10, _CHANCE),
        level("avoidance", 6, _FIRST_MEAL),
        *(
            Claim(
                f"With {case}, enrichment {effect} the prey",
                "",
                "Fig. 2",
                rule,
                f"{{:+.1%}} from K = {low} to {high}{control.get(case, '')}",
                _CHANCE,
            ).judge("agents", gain(case, low, high))
            for case, low, high, effect, rule in enriched
        ),
        steadier("cannibalism", 10),
        steadier("avoidance", 12),
    ]

"""The models of Figs. 2 to 6, and the claims about them: by the equations, and with agents."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis import StageModel

from ..._runner.playing import Tables
from ..claims import Check, Claim, Estimate, above, at_least, at_most, below, near, of_means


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
    "T_c": (StageModel(1), (0, 0.4, 0.8)),
    "T_n": (StageModel(1), (0, 0.4, 0.8)),
}
# From the paper's own value to near that at which the predator dies out, 0.31 or 0.32.
HIGH_MORTALITIES = {"mu_A": (0.2, 0.3), "mu_J": (0.1, 0.3)}

_DOUBTS = {
    "T_n": "It holds for short handling, and not for long. Longer handling bends the response "
    "more, which unsteadies it, but also weakens the predator, which steadies it. The paper does "
    "not give its range."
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


def _in_all(total: int, what: str, text: str, source: str) -> Claim:
    """A claim that must hold in each of so many cases."""
    doubt = "It holds in a part of the range, which is assumed."
    return Claim(text, "", source, at_least(total), f"In {{}} of {total} {what}", doubt=doubt)


def _over_range(claim: Claim, holds: Sequence[bool]) -> Check:
    """Along an axis whose range is assumed, a claim that holds in a part of it is undecided."""
    return claim.judge("equations", sum(holds), decisive=all(holds) or not any(holds))


def _enrichment() -> list[Check]:
    gains = {name: _change(model, "K", 6, 12) for name, model in FIG_2.items()}
    rising = sum(bool((gain > 1e-9).all()) for name, gain in gains.items() if name != "Neither")
    singles = ("Cannibalism", "Avoidance")
    capacities = (4, 6, 8, 10, 12)

    def beats(name: str, other: str, capacity: float, signs: tuple[int, int]) -> bool:
        """Whether the prey's gain from K = 3.8, and the predators, differ with these signs."""
        gain, rival = (_change(FIG_2[n], "K", 3.8, capacity)[0] for n in (name, other))
        predators, rivals = (_state(FIG_2[n], K=capacity)[1] for n in (name, other))
        return (np.sign(gain - rival), np.sign(predators - rivals)) == signs

    stronger = [all(beats("Both", n, k, (1, -1)) for n in singles) for k in capacities]
    weaker = [beats("Both, ε = 1.5", "Cannibalism", k, (-1, 1)) for k in capacities]
    flat = Claim(
        "With neither interaction, enrichment does not raise the prey",
        "Flat",
        "Fig. 2",
        below(1e-9, why="to allow for rounding"),
        "A change of {:.4f} from K = 6 to 12",
    )
    either = "With cannibalism or avoidance, it raises both prey and predators"
    both = "With both, prey gain more and predators are fewer than with either alone"
    safer = "With γ < ε, prey gain less and predators are more than with cannibalism alone"
    crossing = (
        "Prey gain more throughout, but the predators' curves cross as K rises. The paper says "
        'only that it holds "generally", and its text does not give the range of K.'
    )
    along = "values of K from 4 to 12"
    return [
        flat.judge("equations", abs(gains["Neither"][0])),
        _in_all(4, "models", either, "Fig. 2").judge("equations", rising),
        _over_range(
            replace(_in_all(5, along, both, "Fig. 2"), doubt=crossing, changed=True), stronger
        ),
        _over_range(replace(_in_all(5, along, safer, "Fig. 2"), changed=True), weaker),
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
        claim = _in_all(2, f"steps. Stable: {listed}", text, source)
        claim = replace(claim, doubt=_DOUBTS.get(name, claim.doubt), changed=name in ("T_c", "T_n"))
        checks.append(_over_range(claim, (sign * np.diff(shares) > 0).tolist()))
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


def outweighs(gamma: float, epsilon: float, sign: int) -> list[bool]:
    """At each a_c, whether prey are more (sign 1) or fewer than with γ = ε and with neither."""
    models = shared_prey(0, gamma, epsilon), shared_prey(0, 0.5, 0.5), FIG_2["Neither"]
    levels = [[_state(m, a_c=a_c)[0] for m in models] for a_c in (0.1, 0.25, 0.5, 0.75, 1)]
    return [all(sign * (prey - other) > 0 for other in others) for prey, *others in levels]


def _interactions() -> list[Check]:
    prey, along = "Prey change by {} ", "values of a_c from 0.1 to 1"
    adds = _in_all(5, along, "With γ > ε, avoidance adds to that effect", "Fig. 5")
    takes = _in_all(5, along, "With γ < ε, it takes from that effect", "Fig. 5")
    only_when_strong = (
        "The prey are always fewer than on Fig. 5's curve for γ = ε, but a larger ε does that at "
        "any γ. They are fewer than with no avoidance only where cannibalism is strong."
    )
    return [
        Claim(
            "Avoidance raises the prey", "", "Fig. 4", above(0), prey + "from γ = 0 to 1.5"
        ).judge("equations", _change(StageModel(3), "gamma", 0, 1.5)[0]),
        Claim(
            "Cannibalism raises the prey", "", "Fig. 5", above(0), prey + "from a_c = 0 to 0.5"
        ).judge("equations", _change(shared_prey(0, 0.5, 0.5), "a_c", 0, 0.5)[0]),
        _over_range(replace(adds, changed=True), outweighs(0.5, 0.1, 1)),
        _over_range(replace(takes, doubt=only_when_strong, changed=True), outweighs(0.5, 0.9, -1)),
    ]


def _mortality() -> list[Check]:
    def lessened(ranges: dict[str, tuple[float, float]]) -> tuple[int, float]:
        """The comparisons that hold, and μ_A's effect with both over the next smallest."""
        effects = {
            name: [_change(model, name, *ends)[0] for model in FIG_6.values()]
            for name, ends in ranges.items()
        }
        held = sum(one < neither for neither, *singles, _ in effects.values() for one in singles)
        return held, effects["mu_A"][-1] / min(effects["mu_A"][:-1])

    held, ratio = lessened(HIGH_MORTALITIES)
    held_low, ratio_low = lessened({"mu_A": (0.1, 0.2), "mu_J": (0.05, 0.1)})
    return [
        Claim(
            "At high predator mortality, either interaction lessens its effect on the prey",
            '"Especially at high predator mortalities"',
            "Text on Fig. 6",
            at_least(4),
            f"In {{}} of 4 comparisons. At low mortality, in {held_low}",
            changed=True,
        ).judge("equations", held),
        Claim(
            "There, adult mortality matters least with both",
            '"By far the smallest effect"',
            "Text on Fig. 6",
            below(1),
            f"{{:.2f}} times the next smallest effect. At low mortality, {ratio_low:.2f}",
            changed=True,
        ).judge("equations", ratio),
    ]


def by_equations(maps: Maps) -> list[Check]:
    return [*_enrichment(), *_stability(maps), *_interactions(), *_mortality()]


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

    def raises(case: str, low: float, high: float) -> Check:
        """Cycles alone can raise the mean, so the gain is set against its control's."""
        samples = [cage(name, k).prey for name in (case, f"no {case}") for k in (low, high)]
        found = of_means(lambda a, b, c, d: b / a - d / c, *samples)
        # Within 2.8 SEs of zero, over a fifth of repeats would get another verdict.
        repeatable = abs(found.value) > 2.8 / 1.96 * (found.ends[1] - found.value)
        return Claim(
            f"With {case}, enrichment raises the prey",
            "",
            "Fig. 2",
            above(0, ".0%"),
            f"{{:+.1%}} from K = {low} to {high}, beyond the gain without it",
            _CHANCE,
            doubt="The gain is so small beside its error that the verdict changes with the seed "
            "and the replicates.",
            changed=True,
        ).judge("agents", found, decisive=repeatable)

    return [
        level("cannibalism", 10, _CHANCE),
        level("avoidance", 6, _FIRST_MEAL),
        Claim(
            "With no cannibalism, enrichment does not raise the prey",
            '"Does not increase"',
            "Text on Eq. 2",
            at_most(0, ".0%"),
            "{:+.1%} from K = 4 to 6",
            _CHANCE,
            changed=True,
        ).judge("agents", gain("no cannibalism", 4, 6)),
        raises("cannibalism", 4, 6),
        raises("avoidance", 6, 10),
        steadier("cannibalism", 10),
        steadier("avoidance", 12),
    ]

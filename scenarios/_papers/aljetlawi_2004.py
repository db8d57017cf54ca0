"""Aljetlawi et al. (2004): a response that depends on both sizes, rescaled to the field."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import optimize, stats

import analysis
from analysis.internal import GREY, Plot, saduria_attack, saduria_handling

from .._format.scenario import Treatment
from .._runner.playing import Tables
from .bench import Bench, Study
from .claims import (
    ASSUMED,
    Check,
    Claim,
    Estimate,
    Rule,
    above,
    at_least,
    below,
    between,
    count_of,
    fitted,
    of_means,
)
from .drawing import COLOURS, MARKERS, legend, panels

CITATION = (
    "Aljetlawi, Sparrevik and Leonardsson (2004). Prey–predator size-dependent functional "
    "response: derivation and rescaling to the real world. Journal of Animal Ecology 73: 239–252."
)

_METHOD = (
    "The field model is Eqs. 8 to 10 with Tables 1 to 4, as analysis.FieldModel solves them. The "
    "observed densities have no published errors, so q has no interval.",
    "The agents' behaviour is derived from Tables 3 and 4, and nothing is calibrated. No response "
    "is given to them: the sigmoid comes from a search image. The refit asks whether the "
    "experiment gives back what went in. It is one fit of Eq. 6 to all the aquaria, with a by "
    "Eq. 11 and h by Eq. 4. The paper fits each aquarium series first, and then those estimates.",
    "The inputs of the refit are known, so a value is given back only if it is within one "
    "published SE of its input. Each SE is taken from its interval, since two are misprinted.",
)
_READING = (
    "The SE of Ĉ in Table 3, 0.00004, does not fit its interval, and Ĉ has only one digit. The "
    "attack rate is therefore uncertain by a sixth from rounding alone, and so is q.",
    "The hidden unit of N and the other misprints are listed in docs/equations.md.",
)


def study(bench: Bench) -> Study:
    tables = bench.run("aljetlawi-2004", 30, quick=2)
    aquaria = _aquaria(tables)
    fit, model = _refit(aquaria), analysis.FieldModel()
    refitted = fit.parameters_at({"prey_mg": _GRID[0].ravel(), "predator_g": _GRID[1].ravel()})
    plots = {
        "aquaria": Plot(
            partial(_draw_aquaria, aquaria),
            "After Fig. 1: the kills of five predators in an aquarium. Points are the agents' "
            "means, with the SD among aquaria. Lines are Eq. 6 with the published parameters.",
        ),
        "surfaces": Plot(
            partial(_draw_surfaces, aquaria, refitted),
            "After Figs. 2 and 3: the published surfaces, and those refitted to the agents. Dots "
            "are the sizes in the experiment.",
        ),
        "survival": Plot(model.plot_survival, "After Fig. 4: survival in the field against q."),
        "growth": Plot(
            partial(model.plot_predator_growth, GROWTH_Q),
            "After Fig. 5: the predator's growth, from 15 mm at one year.",
        ),
        "refuge": Plot(
            partial(_draw_refuge, model),
            "After Fig. 6: the response to one prey size at a time, at the laboratory attack rate.",
        ),
    }
    return Study([*_by_equations(model), *_by_agents(aquaria, fit)], _METHOD, _READING, plots)


# The surfaces, and the field model


GROWTH_Q = (0.001, 0.0025, 0.01)
PREY_MG = np.geomspace(0.01, 10, 601)

# Ĉ is printed as 0.003, and only its product with q matters. So the paper's q of 0.0025 is this.
_SAME_Q = (0.0025 * 2.5 / 3, 0.0025 * 3.5 / 3)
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


def _best_q(model: analysis.FieldModel, classes: list[str]) -> float:
    """By least squares on the log densities of these classes, as `estimate_q` does for all."""

    def squares(log_q: float) -> float:
        left = model.survival(np.exp(log_q)).set_index("name").loc[classes]
        return float((np.log(left.survivors_per_m2 / left.observed_per_m2) ** 2).sum())

    bounds, options = np.log([1e-4, 0.1]), {"xatol": 1e-3}
    return float(np.exp(optimize.minimize_scalar(squares, bounds=bounds, options=options).x))


def _by_equations(model: analysis.FieldModel) -> list[Check]:
    q = model.estimate_q().q
    classes = q.drop("all classes")
    listed = ", ".join(f"{value:.5f} for {name}" for name, value in classes.items())
    at_q, at_one = (model.survival(value).set_index("name") for value in (0.0025, 1))
    fewer_eggs = model.replace(fecundity=20).survival().set_index("name").survivors_per_m2
    best = [PREY_MG[saduria_attack(PREY_MG, mass).argmax()] for mass in (0.06, 5.95)]
    peaks = [int(kill_rate(PREY_MG, mass, 260).argmax()) for mass in (0.2, 2.0)]
    gain = "A year's growth from {} g changes by {{:+.0%}} from q = 0.001 to 0.01"
    return [
        Claim(
            "The best prey mass grows with predator mass",
            "To the power 2/3",
            "Results",
            between(0.458, 0.926, why="the interval of β in Table 3"),
            measure="To the power {:.2f}",
            changed=True,
        ).judge("equations", np.log(best[1] / best[0]) / np.log(5.95 / 0.06)),
        Claim(
            "The response is hump-shaped in prey size",
            "For 0.2 and 2 g",
            "Fig. 6",
            at_least(2),
            "For {} of the 2",
        ).judge("equations", sum(0 < peak < len(PREY_MG) - 1 for peak in peaks)),
        Claim(
            "The laboratory attack rate leaves far too few prey in the field",
            "Much lower",
            "Fig. 4",
            below(0.1, ".0%", ASSUMED),
            "At most {:.1%} of those observed",
        ).judge("equations", (at_one.survivors_per_m2 / at_one.observed_per_m2).max()),
        Claim(
            "The laboratory overestimates the attack rate",
            "400-fold",
            "Results",
            between(1 / _SAME_Q[1], 1 / _SAME_Q[0], ".0f", "for the one digit of Ĉ"),
            "{:.0f}-fold, for 0+ and 2+ together",
            _GROWTH_CURVE,
            changed=True,
        ).judge("equations", 1 / _best_q(model, ["0+", "2+"])),
        Claim(
            "Each class needs a q of the order of 0.001 to 0.003",
            '"In the order 0.001–0.003"',
            "Results",
            at_least(3),
            f"{{}} of 3 round to that range: {listed}",
            cause=_GROWTH_CURVE,
            changed=True,
        ).judge("equations", classes.round(3).between(0.001, 0.003).sum()),
        Claim(
            "q = 0.0025 best describes each of the 0+ and 2+ classes",
            "A factor of 400",
            "Results",
            at_least(2),
            "{{}} of the 2 from {:.4f} to {:.4f}, for the one digit of Ĉ".format(*_SAME_Q),
            cause=_GROWTH_CURVE,
            changed=True,
        ).judge("equations", classes[["0+", "2+"]].between(*_SAME_Q).sum()),
        Claim(
            "Older prey survive alike with 20 or 30 eggs a female",
            "More or less unaffected",
            "Results",
            below(0.05, ".0%", ASSUMED),
            "A change of at most {:.2%}",
        ).judge("equations", (fewer_eggs / at_q.survivors_per_m2 - 1)[["1+", "2+"]].abs().max()),
        Claim(
            "Predators above 0.4 g grow faster as q rises",
            "Faster",
            "Fig. 5",
            above(0, ".0%"),
            gain.format(1),
        ).judge("equations", _gain_with_q(model, 1.0)),
        Claim(
            "Predators below 0.4 g grow more slowly as q rises",
            "Slower",
            "Fig. 5",
            below(0, ".0%"),
            gain.format(0.066),
            "The paper explains it by the loss of small prey, which here does not outweigh the "
            "higher attack rate. The growth curve of the newborn, which are that prey, is printed "
            "ambiguously.",
        ).judge("equations", _gain_with_q(model, 0.066)),
        Claim(
            "A q from 0.001 to 0.01 gives a realistic life cycle",
            "3 to 7 years",
            "Fig. 5",
            between(3, 7),
        ).skip("equations", "The masses at maturity are only drawn in Fig. 5, and not printed."),
    ]


# The aquarium experiment, with agents


_ATTACK = (
    "The agents kill a little less than Eq. 6 where attacks limit them, since a search image "
    "gives the term aN² only at low density, and a little more where handling does, since a last "
    "meal can run past the end of the day. With three prey sizes, Ĉ, γ and k trade off, so small "
    "departures move all three. The surface itself moves less."
)
_HANDLING = (
    "A kill counts at once, and its handling can run on past the end of the day. That shortens the "
    "fitted handling time most where it is longest, for small predators with large prey."
)
# The fit's name, and the paper's name, estimate and 95% interval.
_TABLE_3 = {
    "a": ("Ĉ", 0.003, 0.002, 0.004),
    "gamma": ("γ", -0.158, -0.281, -0.034),
    "beta": ("β", 0.692, 0.458, 0.926),
    "k": ("k", 1.134, 0.889, 1.378),
}
_TABLE_4 = {
    "h": ("h_h", 0.022, 0.019, 0.024),
    "h_d": ("h_d", 0.076, 0.059, 0.093),
    "eta_prey": ("η_N", -0.101, -0.217, 0.014),
    "eta_predator": ("η_P", -0.232, -0.330, -0.135),
}


def _grams(cage: Treatment, group: str) -> float:
    mass = cage.groups[group].mass
    assert mass is not None
    return mass.mean


def _aquaria(tables: Tables) -> pd.DataFrame:
    """The trials, in the paper's units."""
    trials, cages = tables.trials, {cage.label: cage for cage in tables.scenario.treatments}
    columns = {
        "predator_g": [_grams(cages[label], "saduria") for label in trials.treatment],
        "prey_mg": [1000 * _grams(cages[label], "monoporeia") for label in trials.treatment],
        "predators": trials.saduria_start,
        "offered": trials.monoporeia_start,
        "eaten": trials.monoporeia_eaten_by_saduria,
        "days": trials.duration_h / 24,
    }
    return pd.DataFrame(columns)


def _refit(aquaria: pd.DataFrame) -> analysis.Fit:
    """One fit of Eqs. 6, 11 and 4 to them all."""
    scaling = {
        "a": analysis.Scaling.aljetlawi_attack("predator_g", "prey_mg"),
        "h": analysis.Scaling.aljetlawi_handling("predator_g", "prey_mg"),
    }
    columns: dict[str, Any] = {name: name for name in ("offered", "eaten", "predators")}
    return analysis.fit(aquaria, "holling3", duration="days", scaling=scaling, **columns)


def _humps(aquaria: pd.DataFrame) -> Estimate:
    """For the two middle predator sizes with 0+ and 1+ prey, how many risks peak in between."""
    margins = []
    chosen = aquaria[aquaria.predator_g.between(0.39, 1.85) & (aquaria.prey_mg < 1)]
    for _, rows in chosen.groupby(["predator_g", "prey_mg"]):
        risks = (rows.eaten / rows.offered).groupby(rows.offered)
        first, *middle, last = (risk for _, risk in risks)
        top, end = max(middle, key=pd.Series.mean), max(first, last, key=pd.Series.mean)
        margins.append(of_means(lambda a, b: a - b, top, end))
    return count_of((above(0), margin) for margin in margins)


def _by_agents(aquaria: pd.DataFrame, fit: analysis.Fit) -> list[Check]:
    def within_se(value: float, low: float, high: float) -> Rule:
        se = (high - low) / 2 / stats.norm.ppf(0.975)
        return between(value - se, value + se, ".3g", "one published SE")

    sigmoid = Claim(
        "The risk to 0+ and 1+ prey from middle-sized predators is hump-shaped in density",
        "Hump-shaped",
        "Results, Fig. 1",
        at_least(4),
        "Highest at a middle density in {} of 4",
        built_in=True,
        changed=True,
        doubt="Some humps are too low, or too near an end of the densities, to be sure of.",
        cause="With the published parameters, some of these humps lie so near the lowest density "
        "that five densities show little or none of the rise.",
    )
    refitted = [
        Claim(
            f"The refit gives back {symbol} of the {rate}",
            f"{value:g}".replace("-", "−"),
            source,
            within_se(value, low, high),
            cause=cause,
            built_in=True,
            changed=True,
        ).judge("agents", fitted(fit, name))
        for source, table, rate, cause in (
            ("Table 3", _TABLE_3, "attack rate", _ATTACK),
            ("Table 4", _TABLE_4, "handling time", _HANDLING),
        )
        for name, (symbol, value, low, high) in table.items()
    ]
    return [sigmoid.judge("agents", _humps(aquaria)), *refitted]


# Figs. 1, 2, 3 and 6


_PREY = "Prey mass (mg dry)"
_GRID = np.meshgrid(np.geomspace(0.04, 2.72, 60), np.geomspace(0.06, 5.95, 60))  # mg by g


def eaten(offered: np.ndarray, prey_mg: float, predator_g: float) -> np.ndarray:
    """Eq. 6 with the published parameters, for five predators and one day."""
    a, h = saduria_attack(prey_mg, predator_g), saduria_handling(prey_mg, predator_g)
    spare = 5 - h * offered + 1 / (a * offered)
    return offered - 2 / (a * (np.sqrt(4 * h / a + spare**2) + spare))


def _draw_aquaria(aquaria: pd.DataFrame) -> Figure:
    figure, axes = panels(2, 4, 4.8, sharex=True, sharey="row")
    offered = np.linspace(5, 480, 96)
    for j, (predator, rows) in enumerate(aquaria.groupby("predator_g")):
        for k, (prey, cages) in enumerate(rows.groupby("prey_mg")):
            kills, curve = cages.groupby("offered").eaten, eaten(offered, prey, predator)
            x, label = kills.mean().index.to_numpy(), f"{k}+ prey, {prey:g} mg"
            for ax, of_points, of_line in ((axes[j], 1, 1), (axes[4 + j], x, offered)):
                means, spreads = kills.mean() / of_points, kills.std() / of_points
                ax.errorbar(x, means, spreads, fmt=MARKERS[k], color=COLOURS[k], ms=4, label=label)
                ax.plot(offered, curve / of_line, color=COLOURS[k], lw=1)
        axes[j].set_title(f"Predators of {predator:g} g")
    axes[0].set_ylabel("Prey eaten in a day")
    axes[4].set_ylabel("Share eaten")
    figure.supxlabel("Prey offered (per 0.2 m² aquarium)", fontsize="medium")
    return legend(figure)


def _draw_surfaces(aquaria: pd.DataFrame, refitted: Any) -> Figure:
    figure, axes = panels(1, 2, 3.8, sharey=True)
    prey, predator = _GRID
    sizes = aquaria.drop_duplicates(["prey_mg", "predator_g"])
    attack_levels = (0.1, 0.3, 0.6, 0.9, 1.2, 1.5)
    drawn = (
        ("a", saduria_attack, 1000, attack_levels, "Attack rate × 1,000 (per day)"),
        ("h", saduria_handling, 1, (0.025, 0.05, 0.1, 0.3, 1), "Handling time (days)"),
    )
    for ax, (name, law, scale, levels, title) in zip(axes, drawn, strict=True):
        lines = ax.contour(prey, predator, scale * law(prey, predator), levels, colors=COLOURS[0])
        ax.clabel(lines, fmt="%g", fontsize="small")
        ours = scale * np.reshape(np.asarray(refitted[name]), prey.shape)
        ax.contour(prey, predator, ours, levels, colors=COLOURS[1], linestyles="--", linewidths=1)
        ax.plot(sizes.prey_mg, sizes.predator_g, ".", color=GREY)
        ax.set(xscale="log", yscale="log", xlabel=_PREY, title=title)
    axes[0].plot([], [], color=COLOURS[0], label="Published")
    axes[0].plot([], [], "--", color=COLOURS[1], label="Refitted to the agents")
    axes[0].set_ylabel("Predator mass (g wet)")
    return legend(figure)


def _draw_refuge(model: analysis.FieldModel) -> Figure:
    figure, axes = panels(1, 3, 3, sharey=True)
    field = model.predators
    mixes = {
        "Predator of 0.2 g": ([0.2], [1]),
        "Predator of 2 g": ([2.0], [1]),
        "Mean of those in the field": (field.mass_g, field.density_per_m2),
    }
    for ax, (title, (masses, weights)) in zip(axes, mixes.items(), strict=True):
        for k, count in enumerate((60, 260, 460)):
            rates = np.average([kill_rate(PREY_MG, m, count) for m in masses], 0, weights)
            style = ("-", "--", "-.")[k]
            ax.plot(PREY_MG, rates, style, color=COLOURS[k], label=f"{count} prey in 0.2 m²")
        ax.set(xscale="log", xlabel=_PREY, title=title)
    axes[0].set_ylabel("Kills (per predator per day)")
    return legend(figure)

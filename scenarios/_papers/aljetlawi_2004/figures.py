"""Figs. 1, 2, 3 and 6."""

import numpy as np
from matplotlib.figure import Figure

import analysis
from analysis.internal import saduria_attack, saduria_handling

from ..drawing import COLOURS, GREY, MARKERS, legend, panels
from .agents import Aquaria
from .equations import PREY_MG, kill_rate

_PREY = "Prey mass (mg dry)"


def eaten(offered: np.ndarray, prey_mg: float, predator_g: float) -> np.ndarray:
    """Eq. 6 with the published parameters, for five predators and one day."""
    a, h = saduria_attack(prey_mg, predator_g), saduria_handling(prey_mg, predator_g)
    spare = 5 - h * offered + 1 / (a * offered)
    return offered - 2 / (a * (np.sqrt(4 * h / a + spare**2) + spare))


def aquaria(found: Aquaria) -> Figure:
    figure, axes = panels(2, 4, 4.8, sharex=True, sharey="row")
    offered = np.linspace(5, 480, 96)
    for j, (predator, rows) in enumerate(found.trials.groupby("predator_g")):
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


def surfaces(found: Aquaria) -> Figure:
    figure, axes = panels(1, 2, 3.8, sharey=True)
    prey, predator = np.meshgrid(np.geomspace(0.04, 2.72, 60), np.geomspace(0.06, 5.95, 60))
    refitted = found.fit.parameters_at({"prey_mg": prey.ravel(), "predator_g": predator.ravel()})
    sizes = found.trials.drop_duplicates(["prey_mg", "predator_g"])
    drawn = (
        (
            "a",
            saduria_attack,
            1000,
            (0.1, 0.3, 0.6, 0.9, 1.2, 1.5),
            "Attack rate × 1,000 (per day)",
        ),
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


def refuge(model: analysis.FieldModel) -> Figure:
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

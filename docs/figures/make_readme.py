"""Draw the README's fitted curve and its animation: python docs/figures/make_readme.py"""

from pathlib import Path

import scenarios

HERE = Path(__file__).parent
LIVELIER = {
    "groups.predator.detection_radius": "15 mm",
    "feeding.predator.prey.handling": "3 min",
    "interference.predator.predator.time_lost": "3 min",
}

if __name__ == "__main__":
    scenarios.run("first-cage").plot().savefig(HERE / "first-cage.png", dpi=110)
    lively = scenarios.load("first-cage", LIVELIER)
    scenarios.draw(lively, HERE / "trial.gif", until="30 min", treatment=19, overwrite=True)

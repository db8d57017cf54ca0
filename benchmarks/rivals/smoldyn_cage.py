"""The nearest cage that Smoldyn can state.

Its particles diffuse, and cannot run, so each gets the diffusion coefficient of its runs. Handling
is a species that decays, and so lasts an exponential time. Steps are long beside the radius, so a
pair meets in a step with a chance of (the ball within the binding radius) / (the arena). Each
binding radius is set so that this gives kinetic theory's attack rate.
"""

import math
import subprocess
import sys
import tempfile
from pathlib import Path

from abm import Cage
from abm._theory.encounters import meeting_rate

from . import fixed_step

_ANIMALS_A_CALL = 2000

# Smoldyn prints from C, and is loaded in a process of its own. Only its run is timed.
_SCRIPT = """
import pathlib, sys, time, smoldyn
seconds = 0.0
for path in sys.argv[1:]:
    start = time.process_time()
    smoldyn.Simulation.fromFile(path, "q").runSim()
    seconds += time.process_time() - start
pathlib.Path("seconds").write_text(str(seconds))
"""


def timed_kills(cage: Cage, seed: int) -> tuple[float, list[int]]:
    """CPU seconds for all the cages, and their kills."""
    animals = sum(group.count for group in cage.groups.values())
    names = [f"cage{k}" for k in range(max(1, min(_ANIMALS_A_CALL // animals, 20)))]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for k, name in enumerate(names):
            (folder / f"{name}.txt").write_text(_model(cage, 1000 * seed + k + 1, f"{name}.out"))
        command = [sys.executable, "-c", _SCRIPT, *(f"{name}.txt" for name in names)]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        left = [sum(map(int, (folder / f"{n}.out").read_text().split()[1:])) for n in names]
        return float((folder / "seconds").read_text()), [animals - count for count in left]


def _model(cage: Cage, seed: int, output: str) -> str:
    dimensions, dt = cage.arena.dimensions, 3 * fixed_step(cage)
    links = list(cage.feeding_links())
    species = [*cage.groups, *(f"{eater}_with_{eaten}" for eater, eaten, _ in links)]
    lines = [f"dim {dimensions}", f"random_seed {seed}", f"species {' '.join(species)}"]
    lines += [f"boundaries {k} 0 {side} r" for k, side in enumerate(cage.arena.extent)]
    lines += ["time_start 0", f"time_stop {cage.duration}", f"time_step {dt}"]
    for name, group in cage.groups.items():
        lines.append(f"difc {name} {group.speed.value**2 * group.run_time.value / dimensions}")
        lines += [f"mol {group.count} {name}{' u' * dimensions}"] if group.count else []
    for k, (eater, eaten, rule) in enumerate(links):
        hunter = cage.groups[eater]
        ball = (
            meeting_rate(cage, hunter, cage.groups[eaten], hunter.radius) * cage.arena.measure * dt
        )
        radius = (ball / math.pi / (1 if dimensions == 2 else 4 / 3)) ** (1 / dimensions)
        busy = f"{eater}_with_{eaten}"
        for n, victim in enumerate(s for s in species if s.partition("_with_")[0] == eaten):
            lines.append(f"reaction kill{k}x{n} {eater} + {victim} -> {busy}")
            lines.append(f"binding_radius kill{k}x{n} {radius}")
        lines.append(f"reaction done{k} {busy} -> {eater} {1 / rule.handling.value}")
    return "\n".join([*lines, f"output_files {output}", f"cmd a molcount {output}", "end_file", ""])

"""`cagesim check`'s estimate against the time taken: python -m benchmarks.estimates [FILE ...]"""

import sys
import time

import scenarios
from abm import Cage
from abm._driver.engine import load_kernels, simulate
from abm._theory.cost import trial_seconds
from scenarios._catalogue import files

_TREATMENTS, _SECONDS = 4, 0.02  # sampled from each scenario, and spent on each of them


def _taken(cage: Cage) -> float:
    trials, start = 1 + int(_SECONDS / trial_seconds(cage)), time.process_time()
    simulate(cage, 1, range(trials))
    return (time.process_time() - start) / trials


def _ratio(name: str) -> float:
    cages = scenarios.load(name).treatments
    picks = {round(k * (len(cages) - 1) / (_TREATMENTS - 1)) for k in range(_TREATMENTS)}
    return sum(_taken(cages[k]) for k in picks) / sum(trial_seconds(cages[k]) for k in picks)


if __name__ == "__main__":
    load_kernels(lambda: None)
    ratios = sorted((_ratio(name), name) for name in [*files(), *sys.argv[1:]])
    print("| Scenario | Time taken, over the estimate |\n|---|--:|")
    for ratio, name in ratios:
        print(f"| {name} | {ratio:.2f} |")

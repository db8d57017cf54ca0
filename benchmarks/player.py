"""Plays cages for `headline`, with whichever version of cagesim is on the path.

Each line of input is JSON: a scenario, a seed and a number of trials. Each line of output is the
CPU seconds for one trial and every trial's kills, or null if this version refuses the scenario.
"""

import json
import sys
import time

import scenarios
from abm._driver.engine import simulate

if __name__ == "__main__":
    for line in sys.stdin:
        document, seed, trials = json.loads(line)
        try:
            (cage,) = scenarios.load(document).treatments
        except scenarios.ScenarioError:
            print("null", flush=True)
            continue
        start = time.process_time()
        outcome = simulate(cage, seed, range(1, trials + 1))
        seconds = (time.process_time() - start) / trials
        print(json.dumps([seconds, sum(outcome.kills.values()).tolist()]), flush=True)

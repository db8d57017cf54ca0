"""A mechanism of one's own: predators that learn, so that capture improves with every meal."""

import abm
import scenarios


@abm.mechanism("capture")
def learning(usual, situation):
    """A novice has a tenth of the usual success. `setting` meals close half the gap."""
    return usual * (1 - 0.9 * 0.5 ** (situation.meals / situation.setting))


plain = scenarios.load("first-cage", {"groups.predator.count": 1, "replicates": 100})
rule = {"name": "learning", "setting": 2}
learners = plain.changed({"feeding.predator.prey.capture_rule": rule})

for name, scenario in {"plain": plain, "learning": learners}.items():
    trials = scenarios.run(scenario).trials
    eaten = trials.groupby("prey_start")["prey_eaten_by_predator"].mean()
    print(f"{name}: share eaten, by prey offered:", (eaten / eaten.index).round(2).to_dict())

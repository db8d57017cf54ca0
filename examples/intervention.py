"""An intervention in mid-trial: after four hours, take out half the beetles and add prey."""

import abm
import scenarios

scenario = scenarios.load("first-cage", {"groups.prey.count": 80, "groups.predator.count": 4})


class Intervention(abm.CageModel):
    def step(self):
        super().step()
        if self.elapsed == 4:
            beetles = self.agents.select(lambda animal: animal.group == "predator")
            beetles.sort("mass").select(at_most=0.5).do("remove")  # the heavier half
            for _ in range(40):
                self.add_animal("prey", position=(0.25, 0.25))  # released in the middle


# With one seed, the two are the same trial until the intervention.
for kind in (abm.CageModel, Intervention):
    model = kind(scenario.treatments[0], rng=scenario.seed, step_hours=2)
    model.run_model()
    print(kind.__name__)
    print(model.datacollector.get_model_vars_dataframe().to_string(index=False))

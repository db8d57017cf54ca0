"""A sweep: how the attack rate that an experiment would report rises with the prey's speed."""

import scenarios

scenario = scenarios.load("first-cage").changed(
    {
        "groups.predator.count": 1,
        "interference": None,
        "vary.groups.prey.speed": ["0 m/h", "2 m/h", "4 m/h"],
        "replicates": 40,
    }
)
result = scenarios.run(scenario)

for fit in result.fits:  # one for each speed, over the scenario's prey densities
    low, high = fit.interval["a"]
    print(
        f"prey at {fit.group['groups.prey.speed']}: a = {fit.estimates['a']:.3f} "
        f"({low:.3f} to {high:.3f}) {fit.units['a']}"
    )

"""A plain walker in small fixed steps, which shares nothing with the engine. In mm and seconds."""

import numpy as np
import pandas as pd


def walk(
    seed,
    speed=12.0,
    persistence=4.0,
    *,
    animals=20,
    seconds=300,
    rate=5,
    noise=0.2,
    arena="box",
    width=300.0,
    dimensions=2,
    lost=0.0,
    rest=None,
    cv=0.0,
    smooth=False,
    maxwell=False,
):
    """`noise` is a share of a frame's step, and `rest` the mean spells of moving and resting.

    A `smooth` walker's heading diffuses. The table's attrs hold the animals' true speeds.
    """
    rng, parts = np.random.default_rng(seed), 5
    dt, shape = 1 / rate / parts, (animals, dimensions)

    def headings():
        drawn = rng.normal(size=shape)
        lengths = np.linalg.norm(drawn, axis=1, keepdims=True)
        return drawn / (np.sqrt(np.pi / 2) if maxwell else lengths)

    sigma = np.sqrt(np.log1p(cv**2))
    speeds = speed * rng.lognormal(-(sigma**2) / 2, sigma, animals)
    half, heading = width / 2, headings()
    place = rng.uniform(-half, half, shape) * (0.7 if arena == "disc" else 1)
    resting = rng.random(animals) < (rest[1] / sum(rest) if rest else 0)
    seen = []
    for step in range(int(seconds * rate) * parts):
        if step % parts == 0:
            seen.append(place.copy())
        place += heading * (speeds * dt * ~resting)[:, None]
        if arena == "box":
            out = np.abs(place) > half
            place[out], heading[out] = np.sign(place[out]) * width - place[out], -heading[out]
        elif arena == "disc" and (out := np.hypot(*place.T) > half).any():
            normal = place[out] / np.hypot(*place[out].T)[:, None]
            place[out] = width * normal - place[out]
            heading[out] -= 2 * normal * (heading[out] * normal).sum(axis=1, keepdims=True)
        if smooth:
            angle = np.arctan2(*heading.T[::-1]) + rng.normal(
                0, (2 * dt / persistence) ** 0.5, animals
            )
            heading = np.column_stack([np.cos(angle), np.sin(angle)])
        elif (turns := rng.random(animals) < -np.expm1(-dt / persistence)).any():
            heading[turns] = headings()[turns]
        if rest:
            resting ^= rng.random(animals) < dt / np.where(resting, rest[1], rest[0])
    table = filmed(np.array(seen), rate, noise * speed / rate, lost, rng)
    table.attrs["speeds"] = speeds.tolist()
    return table


def filmed(positions, rate, noise, lost, rng):
    """Positions by frame, animal and axis, as a tracker would give them."""
    frames, animals, dimensions = positions.shape
    blurred = (positions + rng.normal(0, noise, positions.shape)).reshape(-1, dimensions)
    table = pd.DataFrame(blurred, columns=["x_mm", "y_mm", "z_mm"][:dimensions])
    table.insert(0, "time_s", np.repeat(np.arange(frames) / rate, animals))
    table.insert(0, "id", np.tile(np.arange(1, animals + 1), frames))
    return table[rng.random(len(table)) >= lost]


def from_engine(seed, group, arena, *, animals=20, seconds=300, rate=5, noise=0.48, lost=0.0):
    """The same table from the engine, with `noise` in mm."""
    import scenarios
    from abm.internal import Trial

    groups = {"walker": {"count": animals, **group}}
    scenario = scenarios.load({"duration": f"{seconds + 1} s", "arena": arena, "groups": groups})
    cage = scenario.treatment(1)
    trial, seen = Trial(cage, seed, 0), []
    for _ in range(seconds * rate):
        trial.advance(1 / rate / 3600)
        seen.append(trial.scene().position[:, : cage.arena.dimensions] * 1000)
    return filmed(np.array(seen), rate, noise, lost, np.random.default_rng(seed))

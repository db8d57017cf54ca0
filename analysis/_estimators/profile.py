"""Profile-likelihood intervals, with all their ends sought in one batch."""

import numpy as np

from analysis._arrays import Flags, Floats
from analysis._estimators.optimise import climb, with_fallback
from analysis._estimators.sandwich import Spread
from analysis._models.problem import Problem

_MOST_ROUNDS = 60
_TOLERANCE = 2e-4  # relative to the distance from the estimate


def profile_ends(
    problem: Problem, summit: Floats, height: float, spread: Spread, wanted: Flags
) -> tuple[Floats, Floats]:
    """The points at which each parameter's interval ends, and their heights.

    They are shaped (side, parameter, coordinate) and (side, parameter). An end lies where twice
    the fall in log-likelihood is t² times the sandwich's inflation, or else at the search limit.
    """
    size = summit.size
    held = np.tile(np.eye(size, dtype=bool), (2, 1))
    origin, sign = np.tile(summit, 2), np.repeat([-1.0, 1.0], size)
    room = np.abs(problem.limits.ravel() - origin)
    target = np.tile(spread.quantile * np.sqrt(np.maximum(spread.inflation, 1e-6)), 2)
    wald = np.tile(spread.quantile * spread.se, 2)

    # The root of twice the fall is nearly linear in the distance; as a share of its target, it
    # is `reach`. Each end is bracketed between a near distance and a far one.
    near, near_reach = np.zeros(2 * size), np.zeros(2 * size)
    far, far_reach = np.full(2 * size, np.inf), np.full(2 * size, 2.0)
    inside = np.tile(summit, (2 * size, 1))
    ends, heights = inside.copy(), np.full(2 * size, height)
    distance = np.minimum(np.where(wald > 0, np.minimum(wald, 1), 1), room)
    seeking, before = (room > 0) & np.tile(wanted, 2), np.zeros(2 * size)

    for round_ in range(_MOST_ROUNDS):
        if not seeking.any():
            break
        position = np.where(distance < room, origin + sign * distance, problem.limits.ravel())
        # Close to the last point, the ridge runs on nearly straight from the summit through it.
        stretch = np.divide(distance, before, out=np.zeros(2 * size), where=before > 0)
        guesses = np.clip(summit + (ends - summit) * stretch[:, None], *problem.limits)
        starts = np.where((abs(stretch - 1) < 0.3)[:, None], guesses, inside)
        ends[seeking], heights[seeking] = _ridge(
            problem, starts[seeking], held[seeking], position[seeking]
        )
        before = distance
        reach = np.sqrt(2 * np.maximum(height - heights, 0)) / target
        short = reach < 1
        inside[short] = ends[short]
        near, near_reach = np.where(short, (distance, reach), (near, near_reach))
        far, far_reach = np.where(short, (far, far_reach), (distance, reach))
        seeking &= (np.abs(reach - 1) > _TOLERANCE) & (near < room) & (far - near > 1e-6 * near)

        # False position can crawl on a bent profile, so later rounds alternate with bisection.
        share = 0.5 if round_ > 3 and round_ % 2 else (1 - near_reach) / (far_reach - near_reach)
        outward = near * np.minimum(1.02 / np.maximum(near_reach, 0.1), 4)
        proposal = np.where(np.isfinite(far), near + share * (far - near), outward)
        distance = np.where(seeking, np.minimum(proposal, room), distance)
    return ends.reshape(2, size, size), heights.reshape(2, size)


def _ridge(
    problem: Problem, starts: Floats, held: Flags, positions: Floats
) -> tuple[Floats, Floats]:
    """For each row, the best point whose held coordinate is at the given position."""
    tries = np.where(held, positions[:, None], with_fallback(problem, starts))
    points, heights = climb(
        problem, np.concatenate(tries), np.tile(held, (len(tries), 1)), tolerance=1e-7
    )
    rows = np.arange(len(starts))
    best = heights.reshape(len(tries), -1).argmax(axis=0) * len(starts) + rows
    return points[best], heights[best]

"""What an animal can do: as its state allows, as its mass scales it, and as a user's rule has it.

A rule is compiled apart, and reached through its address. The engine's own compiled code is then
the same with or without one, and stays cached.
"""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .codes import BAD_RULE
from .jit import inlined, kernel
from .random import uniform
from .space.geometry import position
from .structs import State


@inlined
def allows(members: int, code: int) -> bool:
    """Whether a state, or a kind of meeting, is in a set of them such as `codes.ATTACKS`."""
    return (int(members) >> int(code)) & 1 != 0


@inlined
def scaled(coefficient: float, exponent: float, mass: float) -> float:
    """An animal may have no mass (NaN) if nothing scales with it."""
    return coefficient if exponent == 0.0 else coefficient * mass**exponent


@intrinsic  # type: ignore[untyped-decorator]
def _call(_: Any, address: Any, usual: Any, situation: Any) -> Any:
    """`double rule(double usual, void *situation)`"""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), arguments[2].type])
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])

    return types.float64(types.int64, types.float64, situation), build


@kernel
def ask_rule(
    cage: State, i: int, rule: int, setting: float, usual: float, prey_mass: float, most: float
) -> float:
    """The rule's answer for animal `i`. One that is not from 0 to `most` ends the trial."""
    world, animal, situation = cage.world[0], cage.animals[i], cage.situation[0]
    situation.time, situation.mass, situation.prey_mass = world.now, animal.mass, prey_mass
    situation.meals, situation.hours_since_meal = animal.meals, world.now - animal.fed_at
    situation.group_count = cage.ledgers[animal.group].alive
    situation.x, situation.y, situation.z = position(animal, world.now)
    situation.setting, situation.random = setting, uniform(world)
    answer = _call(rule, usual, situation)
    if 0.0 <= answer <= most:
        return answer
    world.trouble, world.bad_rule, world.bad_value = BAD_RULE, rule, answer
    world.calendar_at = -math.inf  # has the loop stop and look
    return usual

"""Users' own mechanisms: short Python functions, compiled to fill a slot in the engine."""

import ctypes
import hashlib
import inspect
import math
import pickle
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from ._spec.base import unknown_name
from ._spec.cage import Cage

F = TypeVar("F", bound=Callable[..., Any])

# Each slot's greatest answer, and what it must return.
SLOTS = {
    "capture": (1.0, "a probability from 0 to 1"),
    "handling": (1e300, "a finite time in hours, zero or more"),
    "speed": (1e7, "a speed in metres per hour, from 0 to 10 million"),
}


class MechanismError(ValueError):
    """A user's function cannot be used, or a scenario names one that is not registered."""


@dataclass(frozen=True)
class Registered:
    name: str
    slot: str
    function: Callable[..., Any]
    digest: str  # of its source and its answers, to tell versions of it apart
    compiled: Any


REGISTRY: dict[str, Registered] = {}
_EVER_COMPILED: dict[int, Registered] = {}  # a running model may hold the address of an old one


def mechanism(slot: str) -> Callable[[F], F]:
    """Register a function `f(usual, situation)`, under its own name, to fill a slot.

    Args:
        slot: "capture", "handling" or "speed". A scenario then names the function as a link's
            `capture_rule` or `handling_rule`, or as a group's `speed_rule`.

    `usual` is the value that the scenario would otherwise use, and the function returns the one
    to use in its place. It is compiled with numba and tried at once.

    Raises:
        MechanismError: if it cannot be compiled, or gives an answer that the slot cannot take.
    """
    if not isinstance(slot, str):
        raise MechanismError('Name the slot, as in @abm.mechanism("capture").')
    if slot not in SLOTS:
        raise MechanismError(unknown_name("slot", slot, SLOTS))

    def register(function: F) -> F:
        compiled, answers = _compile(function, slot)
        try:
            source = inspect.getsource(function)
        except OSError:  # typed at a prompt
            source = repr((function.__code__.co_code, function.__code__.co_consts))
        digest = hashlib.sha256(repr((source, answers, _constants(function))).encode()).hexdigest()
        _enter(Registered(function.__name__, slot, function, digest[:16], compiled))
        return function

    return register


class Parcel:
    """A rule on its way to wherever a job runs, which may be a machine that lacks its file."""

    def __init__(self, rule: Registered) -> None:
        self.name, self.slot, self.digest = rule.name, rule.slot, rule.digest
        self._function: Any = rule.function

    def __getstate__(self) -> dict[str, Any]:
        function = self._function
        return vars(self) | {"_function": _by_value(function) if callable(function) else function}

    def register(self) -> None:
        if self.name not in REGISTRY or REGISTRY[self.name].digest != self.digest:
            function = self._function if callable(self._function) else pickle.loads(self._function)
            compiled, _ = _compile(function, self.slot)
            _enter(Registered(self.name, self.slot, function, self.digest, compiled))


def _by_value(function: Callable[..., Any]) -> bytes:
    import cloudpickle  # comes with Dask

    if module := sys.modules.get(function.__module__):
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(function)
    finally:
        if module:
            cloudpickle.unregister_pickle_by_value(module)


def _enter(rule: Registered) -> None:
    REGISTRY[rule.name] = _EVER_COMPILED[rule.compiled.address] = rule


def rules_of(cage: Cage) -> list[Registered]:
    """The rules that a cage names."""
    named = [(group.speed_rule, "speed") for group in cage.groups.values()]
    for _, _, link in cage.feeding_links():
        named += [(link.capture_rule, "capture"), (link.handling_rule, "handling")]
    return [find(*each) for each in sorted({(rule.name, slot) for rule, slot in named if rule})]


def find(name: str, slot: str) -> Registered:
    if name not in REGISTRY:
        known = f" {unknown_name('rule', name, REGISTRY)}" if REGISTRY else ""
        raise MechanismError(
            f'The {slot}_rule "{name}" is not loaded. A scenario never loads code by itself: add '
            f"--plugin FILE.py, or in Python import the file that defines it.{known}"
        )
    if (rule := REGISTRY[name]).slot != slot:
        raise MechanismError(f'"{name}" is a rule for {rule.slot}, so it cannot be a {slot}_rule.')
    return rule


def address(name: str, slot: str) -> int:
    return find(name, slot).compiled.address


def describe_fault(at: int, answer: float) -> str:
    rule = _EVER_COMPILED[at]
    return _wrong_answer(rule.name, rule.slot, answer)


def _wrong_answer(name: str, slot: str, answer: float) -> str:
    gave = f"returned {answer:g}"
    if math.isnan(answer):
        gave = "raised an error or returned NaN (as a mass or temperature is, if none was given)"
    return f'the {slot} rule "{name}" {gave}. It must return {SLOTS[slot][1]}.'


def _constants(function: Callable[..., Any]) -> list[tuple[str, Any]]:
    """numba freezes the outer numbers that a function reads, so they are part of the rule."""
    outer = inspect.getclosurevars(function)
    named = {**outer.globals, **outer.nonlocals}
    plain = {k: v.tolist() if hasattr(v, "tolist") else v for k, v in named.items()}
    return sorted((k, v) for k, v in plain.items() if isinstance(v, int | float | tuple | list))


def _compile(function: Callable[..., Any], slot: str) -> tuple[Any, list[float]]:
    import numba
    import numpy as np

    from ._kernels.layout import Situation
    from ._kernels.machine.arrays import dtype_of

    if not inspect.isfunction(function) or function.__name__ == "<lambda>":
        raise MechanismError("A mechanism must be a plain function, written with def.")
    name, dtype = function.__name__, dtype_of(Situation)
    if len(inspect.signature(function).parameters) != 2:
        raise MechanismError(f'"{name}" must take two arguments: def {name}(usual, situation).')
    signature = numba.float64(numba.float64, numba.from_dtype(dtype))
    try:
        jitted = numba.njit(signature, error_model="numpy", boundscheck=True)(function)
    except KeyError as error:  # how numba reports a field that a record lacks
        unknown = unknown_name("field", str(error.args[0]), dtype.names or ())
        raise MechanismError(f'"{name}" asks the situation for an {unknown}') from None
    except (numba.core.errors.NumbaError, numba.core.errors.UnsupportedBytecodeError) as error:
        raise MechanismError(_compile_fault(name, str(error))) from None

    @numba.cfunc("float64(float64, voidptr)")  # type: ignore[untyped-decorator]
    def compiled(usual: float, pointer: Any) -> float:
        try:
            return jitted(usual, numba.carray(pointer, 1, dtype)[0])
        except Exception:
            return math.nan

    trial = np.ones(1, dtype)
    trial["prey_mass"], trial["temperature"], trial["random"] = 0.01, 20.0, 0.5
    answers = [compiled.ctypes(0.5, trial.ctypes.data_as(ctypes.c_void_p)) for _ in range(20)]
    if not 0 <= answers[0] <= SLOTS[slot][0]:
        raise MechanismError(
            "Tried with usual = 0.5, prey_mass = 0.01, temperature = 20 and the rest near 1, "
            + _wrong_answer(name, slot, answers[0])
        )
    if len(set(answers)) > 1:
        raise MechanismError(
            f'"{name}" gives different answers to the same question, so no run could be repeated. '
            "For chance, use situation.random, which is uniform between 0 and 1."
        )
    return compiled, answers[:1]


def _compile_fault(name: str, message: str) -> str:
    message = re.sub(r"\x1b\[\d*m", "", message)
    line = re.search(r'File "(.+)", line (\d+)', message)
    place = f" ({line[1]}, line {line[2]})" if line else ""
    lines = [text for text in message.splitlines() if text.strip() and "Failed in" not in text]
    cause = "it must return a number" if "No conversion from" in message else lines[0][:200]
    return (
        f'"{name}" cannot be compiled{place}: {cause.rstrip(".:")}. A mechanism may use '
        "arithmetic, if, for, and the functions of math and NumPy, but no other Python objects."
    )

"""Users' own mechanisms: short Python functions, compiled to fill a slot in the engine."""

import contextlib
import ctypes
import hashlib
import inspect
import math
import pickle
import re
import sys
import uuid
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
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
    packed: bytes | str  # when it was compiled, since the values that it reads may change later
    digest: str  # of its source and its answers, to tell versions of it apart
    compiled: Any
    # No digest sees all that a function can depend on, so a worker goes by this.
    token: str = field(default_factory=lambda: uuid.uuid4().hex)


REGISTRY: dict[str, Registered] = {}
_EVER_COMPILED: dict[int, Registered] = {}  # a running model may hold the address of an old one
_BY_TOKEN: dict[str, Registered] = {}
_IN_USE: ContextVar[tuple[Registered, ...]] = ContextVar("rules", default=())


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
        marks = _source(function), answers, _constants(function)
        name, digest = function.__name__, hashlib.sha256(repr(marks).encode()).hexdigest()
        REGISTRY[name] = _kept(Registered(name, slot, _pack(function), digest[:16], compiled))
        return function

    return register


class PortableRule:
    """A rule on its way to wherever a job runs, which may be a machine that lacks its file."""

    def __init__(self, rule: Registered) -> None:
        self.name, self.slot, self.digest = rule.name, rule.slot, rule.digest
        self._token, self._packed = rule.token, rule.packed

    def register(self) -> None:
        REGISTRY[self.name] = self._opened()

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """For this thread alone, as the next may be playing another rule of the same name."""
        before = _IN_USE.set((*_IN_USE.get(), self._opened()))
        try:
            yield
        finally:
            _IN_USE.reset(before)

    def _opened(self) -> Registered:
        if self._token in _BY_TOKEN:
            return _BY_TOKEN[self._token]
        if isinstance(self._packed, str):
            raise MechanismError(
                f'The rule "{self.name}" cannot be sent to another process: {self._packed}. Keep '
                "it, and the values that it reads, in a file with nothing else."
            )
        try:
            function = pickle.loads(self._packed)
        except ImportError as error:
            raise MechanismError(
                f'The rule "{self.name}" needs the module {error.name}, which a worker lacks. '
                "Install it on all."
            ) from None
        compiled, _ = _compile(function, self.slot)
        rule = Registered(self.name, self.slot, self._packed, self.digest, compiled, self._token)
        return _kept(rule)


def _pack(function: Callable[..., Any]) -> bytes | str:
    """The function with all of the user's that it reads, or else why it cannot be sent."""
    from numba import cloudpickle  # the copy that numba's helpers are pickled with

    names = {value.__name__ for _, value in _outer(function) if _is_users_module(value)}
    modules = {sys.modules[name] for name in (*names, function.__module__) if name in sys.modules}
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(function)
    except Exception as error:  # no reason to refuse it on this machine
        return str(error)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _kept(rule: Registered) -> Registered:
    _BY_TOKEN[rule.token] = _EVER_COMPILED[rule.compiled.address] = rule
    return rule


def rules_of(cage: Cage) -> list[Registered]:
    """The rules that a cage names."""
    named = [(group.speed_rule, "speed") for group in cage.groups.values()]
    for _, _, link in cage.feeding_links():
        named += [(link.capture_rule, "capture"), (link.handling_rule, "handling")]
    return [find(*each) for each in sorted({(rule.name, slot) for rule, slot in named if rule})]


def find(name: str, slot: str) -> Registered:
    rules = REGISTRY | {rule.name: rule for rule in _IN_USE.get()}
    if name not in rules:
        known = f" {unknown_name('rule', name, rules)}" if rules else ""
        raise MechanismError(
            f'The {slot}_rule "{name}" is not loaded. A scenario never loads code by itself: add '
            f"--plugin FILE.py, or in Python import the file that defines it.{known}"
        )
    if (rule := rules[name]).slot != slot:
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


def _source(function: Callable[..., Any]) -> str:
    try:
        return inspect.getsource(function)
    except OSError:  # typed at a prompt
        return repr((function.__code__.co_code, function.__code__.co_consts))


def _constants(function: Callable[..., Any]) -> list[tuple[str, Any]]:
    """numba freezes the numbers and helpers that a function reads, so they are part of the rule."""
    named = dict(_outer(function))
    plain = {k: v.tolist() if hasattr(v, "tolist") else v for k, v in named.items()}
    plain |= {k: [_source(v.py_func)] for k, v in named.items() if hasattr(v, "py_func")}
    return sorted((k, v) for k, v in plain.items() if isinstance(v, int | float | tuple | list))


def _outer(function: Any, callers: tuple[Any, ...] = ()) -> Iterator[tuple[str, Any]]:
    """What a function reads from outside itself, also by way of helpers and the user's modules."""
    outer, callers = inspect.getclosurevars(function), (*callers, function)
    named = {**outer.globals, **outer.nonlocals}
    for name, value in list(named.items()):
        if _is_users_module(value):
            read = vars(value).keys() & function.__code__.co_names
            named |= {f"{name}.{key}": vars(value)[key] for key in read}
    for name, value in named.items():
        yield name, value
        if (helper := getattr(value, "py_func", function)) not in callers:
            yield from ((f"{name}.{key}", inner) for key, inner in _outer(helper, callers))


def _is_users_module(value: Any) -> bool:
    if not inspect.ismodule(value) or value.__name__.split(".")[0] in sys.stdlib_module_names:
        return False
    file = getattr(value, "__file__", None)
    return file is not None and not {"site-packages", "dist-packages"} & set(Path(file).parts)


def _compile(function: Callable[..., Any], slot: str) -> tuple[Any, list[float]]:
    import numba
    import numpy as np

    from ._kernels.arrays import dtype_of
    from ._kernels.structs import Situation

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

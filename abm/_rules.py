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
from collections.abc import Callable, Iterable, Iterator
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
    """A user's function cannot be used, or a scenario names one that is not registered.

    Example:
        >>> import abm
        >>> try:
        ...     abm.mechanism("captures")
        ... except abm.MechanismError as error:
        ...     print(error)
        unknown slot "captures". Did you mean "capture"? The choices are: capture, handling, speed.
    """


@dataclass(frozen=True)
class PortableRule:
    """A registered rule. It pickles whole, as a job may run on a machine that lacks its file."""

    name: str
    slot: str
    packed: bytes | str  # when it was compiled, since the values that it reads may change later
    digest: str  # of its source and its answers, to tell versions of it apart
    # No digest sees all that a function can depend on, so a worker goes by this.
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def address(self) -> int:
        """Of its machine code in this process, where it is compiled if it has not been yet."""
        if self.token not in _COMPILED:
            _COMPILED.setdefault(self.token, _compile(self._unpacked(), self.slot)[0])
        return _COMPILED[self.token].address

    def register(self) -> None:
        REGISTRY[self.name] = self

    def stand_by(self) -> None:
        """Answer to its name in this process, unless a rule is registered under that name."""
        _STANDING_BY[self.name] = self

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """For this thread alone, as the next may be playing another rule of the same name."""
        _ = self.address  # so that a rule that cannot be used says so here
        before = _IN_USE.set((*_IN_USE.get(), self))
        try:
            yield
        finally:
            _IN_USE.reset(before)

    def describe_fault(self, answer: float) -> str:
        return _wrong_answer(self.name, self.slot, answer)

    def _unpacked(self) -> Callable[..., Any]:
        if isinstance(self.packed, str):
            raise MechanismError(
                f'The rule "{self.name}" cannot be sent to another process: {self.packed}. Keep '
                "it, and the values that it reads, in a file with nothing else."
            )
        try:
            return pickle.loads(self.packed)
        except ImportError as error:
            raise MechanismError(
                f'The rule "{self.name}" needs the module {error.name}, which a worker lacks. '
                "Install it on all."
            ) from None


REGISTRY: dict[str, PortableRule] = {}
_STANDING_BY: dict[str, PortableRule] = {}  # those that came inside a pickled scenario
_COMPILED: dict[str, Any] = {}  # by token, and for good: a running model may hold an old address
_IN_USE: ContextVar[tuple[PortableRule, ...]] = ContextVar("rules", default=())


def mechanism(slot: str) -> Callable[[F], F]:
    """Register a function `f(usual, situation)`, under its own name, to fill a slot.

    `usual` is the value that the scenario would otherwise use, and the function returns the one
    to use in its place: a probability, hours, or metres per hour. `situation` has the fields
    `time`, `mass`, `prey_mass`, `meals`, `hours_since_meal`, `group_count`, `x`, `y`, `z`,
    `temperature`, `setting` and `random`. The function is compiled with numba and tried at once.

    Args:
        slot: "capture", "handling" or "speed". A scenario then names the function as a link's
            `capture_rule` or `handling_rule`, or as a group's `speed_rule`.

    Returns:
        A decorator, which registers the function and gives it back unchanged.

    Raises:
        MechanismError: if it cannot be compiled, or gives an answer that the slot cannot take.

    Example:
        >>> import abm, scenarios
        >>> @abm.mechanism("capture")
        ... def three_meals(usual, situation):
        ...     return usual if situation.meals < 3 else 0.0
        >>> rule = {"feeding.predator.prey.capture_rule": "three_meals", "groups.prey.count": 50}
        >>> model = abm.CageModel(scenarios.load("first-cage", rule).treatments[0], rng=1)
        >>> model.run_model()
        >>> model.kills
        {('predator', 'prey'): 3}
    """
    if not isinstance(slot, str):
        raise MechanismError('Name the slot, as in @abm.mechanism("capture").')
    if slot not in SLOTS:
        raise MechanismError(unknown_name("slot", slot, SLOTS))

    def register(function: F) -> F:
        compiled, answers = _compile(function, slot)
        marks = _source(function), answers, _constants(function)
        name, digest = function.__name__, hashlib.sha256(repr(marks).encode()).hexdigest()
        rule = PortableRule(name, slot, _pack(function), digest[:16])
        _COMPILED[rule.token] = compiled
        rule.register()
        return function

    return register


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


def rules_of(cage: Cage) -> list[PortableRule]:
    """The rules that a cage names."""
    return [find(name, slot) for name, slot in sorted(_named_in(cage))]


def names_rules(cage: Cage) -> bool:
    """Whether it names any, loaded or not."""
    return bool(set(_named_in(cage)))


def loaded_rules(cages: Iterable[Cage]) -> list[PortableRule]:
    """Of the rules that some cages name, those that this process has."""
    names = {name for cage in cages for name, _ in _named_in(cage)}
    return [rule for name, rule in _loaded().items() if name in names]


def find(name: str, slot: str) -> PortableRule:
    if name not in (rules := _loaded()):
        known = f" {unknown_name('rule', name, rules)}" if rules else ""
        raise MechanismError(
            f'The {slot}_rule "{name}" is not loaded. A scenario never loads code by itself: load '
            f"the file that defines it, with `import`.{known}"
        )
    if (rule := rules[name]).slot != slot:
        raise MechanismError(f'"{name}" is a rule for {rule.slot}, so it cannot be a {slot}_rule.')
    return rule


def _named_in(cage: Cage) -> set[tuple[str, str]]:
    """Each rule's name, and its slot."""
    entries = [*cage.groups.values(), *(feeding for _, _, feeding in cage.feeding_links())]
    named = [(vars(entry).get(f"{slot}_rule"), slot) for entry in entries for slot in SLOTS]
    return {(rule.name, slot) for rule, slot in named if rule}


def _loaded() -> dict[str, PortableRule]:
    return _STANDING_BY | REGISTRY | {rule.name: rule for rule in _IN_USE.get()}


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

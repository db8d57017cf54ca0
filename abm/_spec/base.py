"""What all parts of a cage's description share: strict keys, and quantities with a dimension."""

import ast
import difflib
import functools
import inspect
import itertools
import numbers
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    WrapValidator,
    model_validator,
)

from .keys import Key

# Keeps squares and products of any quantities far from overflow and underflow.
SMALLEST, LARGEST = 1e-30, 1e30


class SpecError(ValueError):
    """A fault at `place`: a path of keys below the table that is being checked."""

    def __init__(self, message: str, *place: str) -> None:
        super().__init__(message)
        self.place = place


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is not one of `known`, and which was probably meant."""
    spellings = {each.lower(): each for each in known}
    message = f'unknown {kind} "{name[:60]}".'
    for near in difflib.get_close_matches(name[:60].lower(), spellings, n=1):
        message += f' Did you mean "{spellings[near]}"?'
    return f"{message} The choices are: {', '.join(spellings.values()) or 'none'}."


class Spec(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    # The key that a bare value stands for, as `mass = "1 g"` does for `mass = { mean = "1 g" }`.
    shorthand: ClassVar[str | None] = None
    # Pairs of keys that say the same thing in two ways.
    alternatives: ClassVar[tuple[tuple[str, str], ...]] = ()
    written_defaults: ClassVar[Mapping[str, str]] = {}
    _declared: ClassVar[dict[str, Key]] = {}

    def __init_subclass__(cls, **options: Any) -> None:
        """Keep each `key(...)`, and leave its default for pydantic to find."""
        super().__init_subclass__(**options)
        own = {name: value for name, value in vars(cls).items() if isinstance(value, Key)}
        cls._declared = cls._declared | own
        cls.written_defaults = {n: key.written for n, key in cls._declared.items() if key.written}
        for name, declared in own.items():
            if declared.required:
                delattr(cls, name)
            else:
                setattr(cls, name, declared.default)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        if isinstance(given, Spec):
            return given
        if not isinstance(given, Mapping):
            if cls.shorthand is None:
                raise SpecError(
                    f"must be a table, with keys such as {next(iter(cls.model_fields))}"
                )
            return {cls.shorthand: given}
        for key in given:
            if key not in cls.model_fields:
                raise SpecError(unknown_name("key", str(key), cls.model_fields), str(key))
        for one, other in cls.alternatives:
            if given.get(one) is not None and given.get(other) is not None:
                raise SpecError(f"give {one} or {other}, not both", other)
        return given


@functools.cache
def keys_of(spec: type[Spec]) -> dict[str, Key]:
    """What each of a table's keys declares, in the order of the schema."""
    return {
        name: replace(spec._declared.get(name, Key()), default=field.default)
        for name, field in spec.model_fields.items()
    }


@functools.cache
def meanings(spec: type[Spec]) -> dict[str, str]:
    """The docstring beneath each key. Pydantic can read these too, but at every start-up."""
    found = {} if spec is Spec else dict(meanings(spec.__mro__[1]))
    definition: Any = ast.parse(textwrap.dedent(inspect.getsource(spec))).body[0]
    for pair in itertools.pairwise(definition.body):
        match pair:
            case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                found[name] = " ".join(text.split())
    return found


@dataclass(frozen=True)
class Dimension:
    """Marks a number as a quantity.

    Whoever reads a file passes, as pydantic's context, a function from what was written and the
    dimension to a number of `unit`. Python callers pass numbers.
    """

    name: str
    unit: str
    example: str

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return WrapValidator(self._read).__get_pydantic_core_schema__(source, handler)

    def _read(self, value: Any, check: Any, info: ValidationInfo) -> Any:
        if info.context:
            value = info.context(value, self)
        if isinstance(value, float) and value != 0 and not SMALLEST <= abs(value) <= LARGEST:
            raise SpecError(f"must lie between {SMALLEST:g} and {LARGEST:g} {self.unit}")
        checked = check(value)
        return value if info.context else checked  # the reader's number may remember its unit


def _whole(value: Any) -> Any:
    """Accept 20.0 and NumPy's integers, but neither true nor "20"."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def check_text(value: Any) -> str:
    if not isinstance(value, str):
        raise SpecError("must be text, in quotes")
    if len(value) > 500 or re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", value):
        raise SpecError("must be one line of up to 500 characters, with no control characters")
    return value


Text = Annotated[str, BeforeValidator(check_text)]
Number = Annotated[float, Field(strict=True)]
Whole = Annotated[int, Field(strict=True), BeforeValidator(_whole)]
Flag = Annotated[bool, Field(strict=True)]
Count = Annotated[Whole, Field(ge=0)]
Probability = Annotated[Number, Field(ge=0, le=1)]

_Amount = Annotated[Number, Field(ge=0)]
_Positive = Annotated[Number, Field(gt=0)]
_LENGTH = Dimension("length", "m", "cm")
_AREA = Dimension("area", "m^2", "cm^2")
_TIME = Dimension("time", "h", "h")
_MASS = Dimension("mass", "g", "mg")

Length = Annotated[_Amount, _LENGTH]
PositiveLength = Annotated[_Positive, _LENGTH]
Area = Annotated[_Amount, _AREA]
PositiveArea = Annotated[_Positive, _AREA]
PositiveVolume = Annotated[_Positive, Dimension("volume", "m^3", "L")]
Time = Annotated[_Amount, _TIME]
PositiveTime = Annotated[_Positive, _TIME]
Speed = Annotated[_Amount, Dimension("speed", "m/h", "cm/s")]
Mass = Annotated[_Amount, _MASS]
PositiveMass = Annotated[_Positive, _MASS]
Rate = Annotated[_Amount, Dimension("rate", "1/h", "/ d")]
MassRate = Annotated[_Amount, Dimension("mass per time", "g/h", "mg/d")]
Angle = Annotated[Number, Field(gt=0, le=360), Dimension("angle", "deg", "°")]
Temperature = Annotated[Number, Field(ge=-50, le=100), Dimension("temperature", "degC", "°C")]


def flatten(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads `a.b = 1` as nested tables and `"a.b" = 1` as one key. Users mean the same."""
    for key, value in table.items():
        if isinstance(value, dict) and value and "." not in key:
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value

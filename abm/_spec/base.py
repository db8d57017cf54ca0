"""What all parts of a cage's description share: strict keys, and quantities with a dimension."""

import difflib
import numbers
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, model_validator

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
    # Defaults that are quantities, as a scenario would write them.
    written_defaults: ClassVar[Mapping[str, str]] = {}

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


@dataclass(frozen=True)
class Dimension:
    name: str
    unit: str
    example: str


Converter = Callable[[Any, Dimension], float]


def _quantity(name: str, unit: str, example: str) -> BeforeValidator:
    """Whoever reads a file passes a `Converter` as the context. Python callers pass numbers."""
    dimension = Dimension(name, unit, example)

    def read(value: Any, info: ValidationInfo) -> Any:
        if info.context:
            value = info.context(value, dimension)
        if isinstance(value, float) and value != 0 and not SMALLEST <= abs(value) <= LARGEST:
            raise SpecError(f"must lie between {SMALLEST:g} and {LARGEST:g} {unit}")
        return value

    return BeforeValidator(read)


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
_LENGTH = _quantity("length", "m", "cm")
_TIME = _quantity("time", "h", "h")
_MASS = _quantity("mass", "g", "mg")

Length = Annotated[_Amount, _LENGTH]
PositiveLength = Annotated[_Positive, _LENGTH]
Area = Annotated[_Amount, _quantity("area", "m^2", "cm^2")]
Time = Annotated[_Amount, _TIME]
PositiveTime = Annotated[_Positive, _TIME]
Speed = Annotated[_Amount, _quantity("speed", "m/h", "cm/s")]
Mass = Annotated[_Amount, _MASS]
PositiveMass = Annotated[_Positive, _MASS]
Rate = Annotated[_Amount, _quantity("rate", "1/h", "/ d")]
MassRate = Annotated[_Amount, _quantity("mass per time", "g/h", "mg/d")]
Temperature = Annotated[Number, Field(ge=-50, le=100), _quantity("temperature", "degC", "°C")]


def flatten(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads `a.b = 1` as nested tables and `"a.b" = 1` as one key. Users mean the same."""
    for key, value in table.items():
        if isinstance(value, dict) and value and "." not in key:
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value

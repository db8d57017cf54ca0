"""A scenario's keys in words, from the phrases that the schema gives them."""

import string
from collections import defaultdict
from collections.abc import Iterator, Sequence, Set

from abm.internal import Feeding, HandlingTrait, Spec, Trait, Whose, keys_of
from analysis.internal import Written, amount, listed

from .._format.keys import dimension_of

SOME = " (in some treatments)"


def told(specs: Sequence[Spec]) -> str:
    """What one table says over all the treatments. Those that share a phrase are told together."""
    fillings = defaultdict(list)
    for spec in specs:
        for template, values in _phrases(spec, set()):
            fillings[template].append(values)
    return "; ".join(
        template.format(*(listed(slot, "or") for slot in zip(*values, strict=True)))
        + (SOME if len(values) < len(specs) else "")
        for template, values in fillings.items()
    )


def values_of(specs: Sequence[Spec]) -> dict[str, str]:
    """By dotted key, what one table sets over all the treatments."""
    texts = defaultdict(list)
    for spec in specs:
        for path in _paths(spec):
            texts[path].append(_value(spec, path))
    return {
        path: listed(own, "or") + (SOME if len(own) < len(specs) else "")
        for path, own in texts.items()
    }


def _paths(spec: Spec) -> Iterator[str]:
    for name, key in keys_of(type(spec)).items():
        if (value := getattr(spec, name)) == key.default:
            continue
        if isinstance(value, Spec) and not isinstance(value, Trait):
            yield from (f"{name}.{path}" for path in _paths(value))
        else:
            yield name


def _phrases(spec: Spec, mentioned: Set[str]) -> Iterator[tuple[str, list[str]]]:
    """A template and its values for each key in use. A key that no phrase mentions is quoted."""
    mentioned = set(mentioned)
    keys = {
        name: key for name, key in keys_of(type(spec)).items() if getattr(spec, name) != key.default
    }
    for key in keys.values():
        says = key.says(spec) if callable(key.says) else key.says
        for phrase in (says,) if isinstance(says, str) else says or ():
            parts = list(string.Formatter().parse(phrase))
            values = [_value(spec, path, form or "") for _, path, form, _ in parts if path]
            if phrase and all(values):
                mentioned.update(path for _, path, _, _ in parts if path)
                yield "".join(text + ("{}" if path else "") for text, path, _, _ in parts), values
                break
    for name, key in keys.items():
        value, prefix = getattr(spec, name), f"{name}."
        if isinstance(value, Spec) and not isinstance(value, Trait) and key.says is not None:
            inside = {path.removeprefix(prefix) for path in mentioned if path.startswith(prefix)}
            yield from _phrases(value, inside)
        elif key.says is None and name not in mentioned:
            yield f"{name} = {{}}", [_value(spec, name)]


def _value(spec: Spec, path: str, form: str = "") -> str:
    """The value at a dotted path, with its unit; or "" if it is not given."""
    *tables, name = path.split(".")
    for table in tables:
        spec = getattr(spec, table)
    if (value := getattr(spec, name)) is None:
        return ""
    if isinstance(value, Trait):
        if keys_of(type(spec))[name].scales_with is Whose.OTHER:
            return trait(value, "prey mass")
        return trait(value, "eater's mass" if isinstance(spec, Feeding) else "mass")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    dimension = dimension_of(type(spec), name)
    if dimension and dimension.unit == "deg" and not isinstance(value, Written):
        return f"{value:g}°"
    if dimension:
        return amount(value, dimension.unit)
    return format(value, form or ("," if isinstance(value, int) else "g"))


def trait(value: Trait, whose: str = "mass") -> str:
    text = _value(value, "value")
    if value.exponent and value.at:
        text += f" × ({whose} / {amount(value.at, 'g')})^{value.exponent:g}"
    if isinstance(value, HandlingTrait) and value.prey_at:
        text += f" × (prey mass / {amount(value.prey_at, 'g')})^{value.prey_exponent:g}"
    if cv := getattr(value, "cv", 0):
        text += f" (log-normal between individuals, CV {cv:g})"
    if value.cage_cv:
        text += f" (gamma between cages, CV {value.cage_cv:g})"
    return text

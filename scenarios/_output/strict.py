"""JSON that any parser accepts."""

import json
import math
from collections.abc import Mapping
from typing import Any


def to_json(document: Any) -> str:
    """With null for NaN and infinity, and in ASCII, so that no console can garble it."""
    return json.dumps(plain(document), indent=2, allow_nan=False) + "\n"


def plain(value: Any) -> Any:
    """Only dicts, lists, text, finite numbers, booleans and None."""
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)

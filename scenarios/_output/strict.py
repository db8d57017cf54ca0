"""JSON that any parser accepts."""

import json
from typing import Any


def to_json(document: Any) -> str:
    """With null for NaN and infinity, and in ASCII, so that no console can garble it."""
    return json.dumps(plain(document), indent=2, allow_nan=False) + "\n"


def plain(value: Any) -> Any:
    """Only dicts, lists, text, finite numbers, booleans and None."""
    from analysis._output.text import strict  # here, since `--help` must not wait for pandas

    return strict(value)

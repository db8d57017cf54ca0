"""Messages name a Python argument as `header_row`. At the command line it is --header-row."""

import re

_SAME = (
    "offered eaten survivors predators duration replaced by only pool model likelihood "
    "background scaling fixed bootstrap seed drop_impossible sheet encoding separator decimal "
    "header_row column"
)
_FLAGS = {name: f"--{name.replace('_', '-')}" for name in _SAME.split()} | {"models": "--model"}


def with_flags(text: str) -> str:
    return re.sub(r"`(\w+)`", lambda found: _FLAGS.get(found[1], found[0]), text)

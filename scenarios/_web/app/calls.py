"""A public call as plain data: to be made, and to be shown as the command that repeats it."""

import importlib
import json
import re
import shlex
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

SHELL = "PowerShell" if sys.platform == "win32" else "a terminal"

_NEGATED = {"replaced": "not-replaced", "growth": "no-growth", "background": "no-background"}
_SHELLS_READ = re.compile(r"""["$`\\!%“”„]|[^\S ]""")  # even between double quotes


@dataclass(frozen=True)
class Call:
    """Its files are named as they lie in the working folder, for the call as for the command.

    Attributes:
        name: Of the function in `scenarios`, and of the command.
        subject: The spreadsheet or the scenario, if there is one.
        options: Its keyword arguments.
        values: Keys of the scenario to change first.
    """

    name: str
    subject: str | None
    options: Mapping[str, Any]
    values: Mapping[str, Any] = field(default_factory=dict)

    def make(self, workers: int | None) -> Any:
        scenarios = importlib.import_module("scenarios")
        subject = scenarios.load(self.subject, self.values) if self.values else self.subject
        how = {} if self.name == "fit" else {"workers": workers, "progress": True}
        return getattr(scenarios, self.name)(subject, **self.options, **how)

    def words(self) -> Iterator[str]:
        """The command's arguments, as it must receive them."""
        yield from filter(None, (self.name, self.subject))
        for key, value in self.values.items():
            yield from ("--set", f"{key}={json.dumps(value)}")
        for name, value in self.options.items():
            flag = "--model" if name == "models" else f"--{name.replace('_', '-')}"
            if value is True:
                yield flag
            elif value is False:
                yield from [f"--{_NEGATED[name]}"] if name in _NEGATED else []
            elif name == "densities":
                yield from (flag, ",".join(map(str, value)))
            else:
                for each in value if isinstance(value, list) else [value]:
                    yield from (flag, str(each))

    def command(self, shell: str = SHELL) -> str:
        return " ".join(["cagesim", *(quoted(word, shell) for word in self.words())])


def quoted(word: str, shell: str) -> str:
    """Double quotes serve every shell, so they are used unless one would read what they hold."""
    if re.fullmatch(r"\d+|(--)?[A-Za-z][A-Za-z0-9_./-]*", word):
        return word
    if not _SHELLS_READ.search(word):
        return f'"{word}"'
    if shell != "PowerShell":
        return shlex.quote(word)
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"  # it ends a text at any of these

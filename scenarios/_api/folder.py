"""The folder of a command that gives a report and a JSON document."""

import json
import os
import platform
from collections.abc import Callable, Iterable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

from analysis.internal import Report, Reported, strict, to_json

from .._errors import ScenarioError
from .files import digest, other_files, refusal, require_folder, writing

FORMAT = 1
REPORT, RECORD = "report.html", "cagesim.json"

_PACKAGES = ("cagesim", "numpy", "pandas", "scipy")


Result = TypeVar("Result", bound=Reported)


def into_folder(
    out: str | os.PathLike[str] | None,
    work: Callable[[], Result],
    command: str,
    document: str,
    request: Mapping[str, Any],
    *,
    inputs: Iterable[Path] = (),
    overwrite: bool = False,
    extras: Mapping[str, Callable[[Result], str]] = {},
) -> Result:
    """Claim the folder, do the work, and write its results. With no `out`, only do the work.

    `extras` gives the text of each further file. The other arguments are as for `ReportFolder`.
    """
    if out is None:
        return work()
    folder = ReportFolder(
        Path(out), command, document, request, inputs=inputs, overwrite=overwrite, extras=extras
    )
    result = work()
    folder.write(result.report, result.to_dict(), {n: text(result) for n, text in extras.items()})
    return result


class ReportFolder:
    """Make it before the work, so that a refusal comes at once, and `write` to it afterwards.

    Args:
        path: The folder. Nothing is made or changed before `write`.
        command: Such as "fit".
        document: The name of the JSON file, such as "fits.json".
        request: Everything but the input files that decides the results, as JSON values.
        inputs: The files that were read. They are never replaced.
        overwrite: Whether to write beside other files, or over other results.
        extras: The names of further files, whose texts `write` is given.
    """

    def __init__(
        self,
        path: Path,
        command: str,
        document: str,
        request: Mapping[str, Any],
        *,
        inputs: Iterable[Path] = (),
        overwrite: bool = False,
        extras: Iterable[str] = (),
    ) -> None:
        self.path, self._document, self._overwrite = path, document, overwrite
        self._own = (document, REPORT, RECORD, *extras)
        inputs = list(inputs)
        self._asked = {
            "command": command,
            "request": strict(request),
            "inputs": [{"name": file.name, "sha256": digest(file)} for file in inputs],
        }
        for folder in (path, *path.parents):
            require_folder(folder)
        for own in (path / name for name in self._own if (path / name).exists()):
            if own.is_dir() or any(file.exists() and own.samefile(file) for file in inputs):
                raise ScenarioError(
                    f"The results would replace your own {own}. Choose another folder with --out."
                )
        self._refuse_if_other()

    def write(
        self, report: Report, document: Mapping[str, Any], extras: Mapping[str, str] = {}
    ) -> None:
        texts = {self._document: to_json(document), REPORT: report.to_html(), **extras}
        self._refuse_if_other()  # the work may have taken hours
        self.path.mkdir(parents=True, exist_ok=True)
        for name in texts:  # so that an interruption never leaves old results under a new record
            (self.path / name).unlink(missing_ok=True)
        self._record({})
        for name, text in texts.items():
            with writing(self.path / name) as file:
                file.write(text)
        self._record({name: digest(self.path / name) for name in texts})

    def _record(self, files: Mapping[str, str | None]) -> None:
        versions = {name: metadata.version(name) for name in _PACKAGES}
        record = {"format": FORMAT, **self._asked, "finished": bool(files), "files": files}
        with writing(self.path / RECORD) as file:
            file.write(
                to_json(record | {"python": platform.python_version(), "packages": versions})
            )

    def _refuse_if_other(self) -> None:
        if not self._overwrite and (reason := self._obstacle()):
            raise refusal(self.path, reason)

    def _obstacle(self) -> str:
        try:
            held = json.loads((self.path / RECORD).read_text(encoding="utf-8"))
            asked = {key: held[key] for key in self._asked}
            files, version = dict(held["files"]), held["packages"]["cagesim"]
        except (OSError, ValueError, LookupError, TypeError):
            return other_files(self.path, self._own)
        if asked != self._asked:
            return "holds the results of another command, other options or other input"
        if version != metadata.version("cagesim"):
            return "holds results made by another version of cagesim"
        for name in self._own:
            if name in files and digest(self.path / name) not in (None, files[name]):
                return f"holds these results, but {name} has been edited"
        return ""

"""A result folder: what may be written into one, and how nothing in it is lost."""

import contextlib
import hashlib
import json
import platform
from importlib import metadata
from pathlib import Path
from typing import Any, TextIO

from abm._kernels.jit import source_hash

from .._errors import ScenarioError
from .._format.scenario import Scenario
from .._output.files import digest, other_files, refusal, require_folder, writing

FORMAT = 1
JOURNAL = "unfinished.sqlite"

_DATA = ("scenario.toml", "trials.csv", "census.csv")  # everything else can be made from these
_OWN = (*_DATA, "fits.json", "report.html", JOURNAL, f"{JOURNAL}-journal", "run.json")
_PACKAGES = ("cagesim", "numba", "numpy", "pandas", "scipy")


class Folder:
    """The folder of one run. Making this object claims it, or refuses and changes nothing."""

    def __init__(self, path: Path, scenario: Scenario, overwrite: bool) -> None:
        self.path = path
        self._record = {
            "format": FORMAT,
            "finished": False,
            "seed": scenario.seed,
            "scenario": hashlib.sha256(scenario.to_toml().encode()).hexdigest(),
            "engine": source_hash(),
            "python": platform.python_version(),
            "packages": {name: metadata.version(name) for name in _PACKAGES},
            "plugins": [],
        }
        require_folder(path)
        held = _read_record(path)
        if held is None and scenario._file == (path / "scenario.toml").resolve():
            raise ScenarioError(
                f"The results would replace your own {path / 'scenario.toml'}. "
                "Choose another folder with --out."
            )
        if not overwrite:
            self._refuse_if_other(held)
        self.finished = bool(held and held.get("finished") and not overwrite)
        if held is None or overwrite:
            path.mkdir(parents=True, exist_ok=True)
            for name in _OWN:
                (path / name).unlink(missing_ok=True)
            self._write_record()
        if not self.finished:
            with self.writing("scenario.toml") as file:
                file.write(scenario.to_toml())

    def writing(self, name: str) -> contextlib.AbstractContextManager[TextIO]:
        return writing(self.path / name)

    def finish(self) -> None:
        files = {name: digest(self.path / name) for name in _DATA if (self.path / name).exists()}
        self._record |= {"finished": True, "files": files}
        self._write_record()
        (self.path / JOURNAL).unlink(missing_ok=True)

    def _write_record(self) -> None:
        with self.writing("run.json") as file:
            file.write(json.dumps(self._record, indent=2) + "\n")

    def _refuse_if_other(self, held: dict[str, Any] | None) -> None:
        if held is None:
            reason = other_files(self.path, _OWN)
        elif held.get("scenario") != self._record["scenario"]:
            reason = "holds a run of another scenario, seed or number of replicates"
        elif (held["format"], held.get("engine")) != (FORMAT, self._record["engine"]):
            reason = "holds a run made by another version of cagesim"
        else:
            changed = _changed_files(self.path, held)
            reason = f"holds this run, but {changed[0]} was changed or removed" if changed else ""
        if reason:
            raise refusal(self.path, reason)


def finished_run(path: Path) -> dict[str, Any]:
    """The run.json of a folder whose tables are whole."""
    record = _read_record(path)
    if record is None:
        raise ScenarioError(f"{path} is not a result folder: it has no run.json from cagesim.")
    if record["format"] > FORMAT:
        raise ScenarioError(f"{path} was written by a newer cagesim. Upgrade to open it.")
    if not record.get("finished"):
        raise ScenarioError(f"The run in {path} did not finish. Run it again to resume it.")
    if changed := _changed_files(path, record):
        raise ScenarioError(
            f"{path / changed[0]} was changed or removed after the run, so it may no longer match "
            "the rest. To analyse an edited table, give it to cagesim fit."
        )
    return record


def _read_record(path: Path) -> dict[str, Any] | None:
    try:
        record = json.loads((path / "run.json").read_text(encoding="utf-8"))
        ours = isinstance(record["format"], int) and "cagesim" in record["packages"]
    except (OSError, ValueError, LookupError, TypeError):
        return None
    return record if ours else None


def _changed_files(path: Path, record: dict[str, Any]) -> list[str]:
    files = record.get("files", {})
    return [name for name in _DATA if name in files and digest(path / name) != files[name]]

"""A result folder: what may be written into one, and how nothing in it is lost."""

import contextlib
import hashlib
import json
import platform
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any, TextIO

import filelock

from abm.internal import source_hash

from .._errors import ScenarioError
from .._format.scenario import Scenario
from .._runner.rules import portable_rules
from .._runner.tables import TABLES
from .files import digest, other_files, refusal, require_folder, writing

FORMAT = 1
JOURNAL, _LOCK = "unfinished.sqlite", ".lock"

# Fits and the report can be made again from these.
_DATA = ("scenario.toml", *(f"{name}.csv" for name in TABLES))
_ALWAYS = (JOURNAL, f"{JOURNAL}-journal", "scenario.toml", "trials.csv", "fits.json", "report.html")
_PACKAGES = ("cagesim", "numba", "numpy", "pandas", "scipy")


@contextlib.contextmanager
def claim(path: Path, scenario: Scenario, overwrite: bool) -> Iterator["Folder"]:
    """Take the folder for one run, or refuse and change nothing."""
    folder = Folder(path, scenario, overwrite)
    if not (path / _LOCK).exists():
        folder.inspect()
    path.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(path / _LOCK, timeout=0)  # the system frees it if we are killed
    try:
        lock.acquire()
    except filelock.Timeout:
        raise ScenarioError(
            f"Another run is writing to {path}. Wait for it, or choose another folder with --out."
        ) from None
    try:
        folder.begin()
        yield folder
    finally:
        with contextlib.suppress(OSError):  # Windows removes it on release
            (path / _LOCK).unlink()
        lock.release()


class Folder:
    def __init__(self, path: Path, scenario: Scenario, overwrite: bool) -> None:
        self.path, self._scenario, self._overwrite = path, scenario, overwrite
        self._written: set[str] = set()
        rules = {
            (r.name, r.slot, r.digest) for cage in scenario.treatments for r in portable_rules(cage)
        }
        self._record: dict[str, Any] = {
            "format": FORMAT,
            "finished": False,
            "seed": scenario.seed,
            "scenario": hashlib.sha256(scenario.to_toml().encode()).hexdigest(),
            "engine": source_hash(),
            "python": platform.python_version(),
            "packages": {name: metadata.version(name) for name in _PACKAGES},
            "plugins": [{"name": n, "slot": s, "digest": d} for n, s, d in sorted(rules)],
        }

    @property
    def finished(self) -> bool:
        return self._record["finished"]

    def inspect(self) -> dict[str, Any] | None:
        """The record that the folder holds, if this run may write there."""
        require_folder(self.path)
        held = _read_record(self.path)
        if held is None and self._scenario._file == (self.path / "scenario.toml").resolve():
            raise ScenarioError(
                f"The results would replace your own {self.path / 'scenario.toml'}. "
                "Choose another folder with --out."
            )
        if not self._overwrite and (reason := self._obstacle(held)):
            raise refusal(self.path, reason)
        return held

    def begin(self) -> None:
        held = self.inspect()
        if held is None or self._overwrite:
            earlier = [name for name in _DATA if name in (held or {}).get("files", ())]
            for name in (*_ALWAYS, *earlier):
                (self.path / name).unlink(missing_ok=True)
            self._write_record()
        elif held.get("finished"):
            self._record = held
            return
        with self.writing("scenario.toml") as file:
            file.write(self._scenario.to_toml())

    def writing(self, name: str) -> contextlib.AbstractContextManager[TextIO]:
        self._written.add(name)
        return writing(self.path / name)

    def finish(self) -> dict[str, Any]:
        """Declare the tables whole. Gives the record."""
        if not self.finished:
            files = {name: digest(self.path / name) for name in _DATA if name in self._written}
            self._record |= {"finished": True, "files": files}
            self._write_record()
        (self.path / JOURNAL).unlink(missing_ok=True)
        return self._record

    def _write_record(self) -> None:
        with self.writing("run.json") as file:
            file.write(json.dumps(self._record, indent=2) + "\n")

    def _obstacle(self, held: dict[str, Any] | None) -> str:
        def differs(*keys: str) -> bool:
            return any((held or {}).get(key) != self._record[key] for key in keys)

        if held is None:
            return other_files(self.path, (*_DATA, *_ALWAYS, "run.json"), ignored=[_LOCK])
        if differs("scenario"):
            return "holds a run of another scenario, seed or number of replicates"
        if differs("plugins"):
            return "holds a run made with another version of your own mechanisms"
        if differs("format", "engine") or held["packages"]["cagesim"] != metadata.version(
            "cagesim"
        ):
            return "holds a run made by another version of cagesim"
        changed = _changed_files(self.path, held, _DATA)
        return f"holds this run, but {changed[0]} was changed or removed" if changed else ""


def finished_run(path: Path) -> dict[str, Any]:
    """The run.json of a folder whose tables are whole."""
    record = _read_record(path)
    if record is None:
        raise ScenarioError(f"{path} is not a result folder: it has no run.json from cagesim.")
    if record["format"] > FORMAT:
        raise ScenarioError(f"{path} was written by a newer cagesim. Upgrade to open it.")
    if not record.get("finished"):
        raise ScenarioError(f"The run in {path} did not finish. Run it again to resume it.")
    require_unchanged(path, record, ["scenario.toml"])
    return record


def require_unchanged(path: Path, record: dict[str, Any], names: Iterable[str]) -> None:
    if changed := _changed_files(path, record, names):
        raise ScenarioError(
            f"{path / changed[0]} was changed or removed after the run, so it may no longer match "
            "the rest. To analyse an edited table, give it to cagesim fit."
        )


def _read_record(path: Path) -> dict[str, Any] | None:
    try:
        record = json.loads((path / "run.json").read_text(encoding="utf-8"))
        ours = isinstance(record["format"], int) and "cagesim" in record["packages"]
    except (OSError, ValueError, LookupError, TypeError):
        return None
    return record if ours else None


def _changed_files(path: Path, record: dict[str, Any], names: Iterable[str]) -> list[str]:
    files = record.get("files", {})
    return [name for name in names if name in files and digest(path / name) != files[name]]

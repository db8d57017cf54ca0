"""The place in a result folder for unfinished work, such as a journal, and whose work it is."""

import shutil
from collections.abc import Mapping
from pathlib import Path

from analysis.internal import to_json

from .._format.files import writing
from .record import Record, difference, read_record

WORKSHOP = ".unfinished"
_OWNER = "owner.json"


class Workshop:
    """It keeps what the same request left there, unless `overwrite` asks to start afresh."""

    def __init__(
        self, folder: Path, record: Record, otherwise: Mapping[str, str], overwrite: bool
    ) -> None:
        self._path, self._record, self._otherwise = folder / WORKSHOP, record, otherwise
        self._afresh = overwrite
        # Leave to overwrite lasts until the work that it was given for is done.
        self.overwrite = overwrite or bool((self.begun() or {}).get("overwrite"))

    def begun(self) -> Record | None:
        """Its record, if it holds this request's work."""
        return None if self.other_work() else read_record(self._path / _OWNER)

    def other_work(self) -> str:
        """What it holds, if that is the work of another request."""
        owner = read_record(self._path / _OWNER)
        other = difference(owner, self._record, self._otherwise) if owner else ""
        return other and f"{other} (not yet finished)"

    def open(self) -> Path:
        if self._afresh or not self.begun():
            if self._path.exists():
                shutil.rmtree(self._path)
            with writing(self._path / _OWNER) as file:
                file.write(to_json(self._record | {"overwrite": self.overwrite}))
            self._afresh = False
        return self._path

    def close(self) -> None:
        if self._afresh or self.begun():
            shutil.rmtree(self._path, ignore_errors=True)

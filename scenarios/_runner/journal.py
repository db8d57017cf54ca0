"""Finished batches, saved as they come so that an interrupted run can resume."""

import contextlib
import errno
import io
import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .batches import Batch, Played

_KEY = "treatment, start, stop"


class Journal:
    """Works as a dict of batches. SQLite makes each save all or nothing, even after kill -9."""

    def __init__(self, db: sqlite3.Connection) -> None:
        db.execute(f"CREATE TABLE IF NOT EXISTS batch ({_KEY}, arrays, UNIQUE ({_KEY}))")
        self._db, self._saved_at = db, time.monotonic()

    def __iter__(self) -> Iterator[Batch]:
        for t, start, stop in self._db.execute(f"SELECT {_KEY} FROM batch").fetchall():
            yield Batch(t, range(start, stop))

    def __getitem__(self, batch: Batch) -> Played:
        query = f"SELECT arrays FROM batch WHERE ({_KEY}) = (?, ?, ?)"
        (packed,) = self._db.execute(query, _key(batch)).fetchone()
        file = io.BytesIO(packed)
        return {name: np.load(file) for name in np.load(file).tolist()}

    def __setitem__(self, batch: Batch, played: Played) -> None:
        file = io.BytesIO()
        for array in (list(played), *played.values()):
            np.save(file, array, allow_pickle=False)
        self._db.execute("INSERT INTO batch VALUES (?, ?, ?, ?)", (*_key(batch), file.getvalue()))
        self.save_if_due()

    def save_if_due(self) -> None:
        """A commit waits for the disk, so batches that come thick and fast share one."""
        if time.monotonic() > self._saved_at + 0.25:
            self._db.commit()
            self._saved_at = time.monotonic()


@contextlib.contextmanager
def open_journal(path: Path) -> Iterator[Journal]:
    try:
        with contextlib.closing(sqlite3.connect(path)) as db:
            try:
                yield Journal(db)
            finally:
                db.commit()
    except sqlite3.OperationalError as error:
        cause = f"{error}. Make room, and run the same command again to resume"
        raise OSError(errno.EIO, cause, str(path)) from None
    except sqlite3.DatabaseError as error:
        cause = f"{error}. Delete this file, and run the same command again"
        raise OSError(errno.EIO, cause, str(path)) from None


def _key(batch: Batch) -> tuple[int, int, int]:
    return batch.treatment, batch.replicates.start, batch.replicates.stop

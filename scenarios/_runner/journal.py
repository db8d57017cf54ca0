"""Finished work, saved as it comes so that an interrupted run or study can resume."""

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
    """Works as a dict of batches. SQLite makes each save all or nothing, even after kill -9.

    A study's jobs are kept beside them, each under a text of its own.
    """

    def __init__(self, db: sqlite3.Connection) -> None:
        db.execute(f"CREATE TABLE IF NOT EXISTS batch ({_KEY}, arrays, UNIQUE ({_KEY}))")
        db.execute("CREATE TABLE IF NOT EXISTS job (key PRIMARY KEY, arrays)")
        self._db, self._saved_at = db, time.monotonic()

    def __iter__(self) -> Iterator[Batch]:
        for t, start, stop in self._db.execute(f"SELECT {_KEY} FROM batch").fetchall():
            yield Batch(t, range(start, stop))

    def __getitem__(self, batch: Batch) -> Played:
        query = f"SELECT arrays FROM batch WHERE ({_KEY}) = (?, ?, ?)"
        return _unpack(*self._db.execute(query, _key(batch)).fetchone())

    def __setitem__(self, batch: Batch, played: Played) -> None:
        self._db.execute("INSERT INTO batch VALUES (?, ?, ?, ?)", (*_key(batch), _pack(played)))
        self.save_if_due()

    @property
    def jobs(self) -> int:
        return int(self._db.execute("SELECT count(*) FROM job").fetchone()[0])

    def holds(self, key: str) -> bool:
        return bool(self._db.execute("SELECT 1 FROM job WHERE key = ?", (key,)).fetchone())

    def recall(self, key: str) -> Played:
        return _unpack(*self._db.execute("SELECT arrays FROM job WHERE key = ?", (key,)).fetchone())

    def keep(self, key: str, arrays: Played) -> None:
        self._db.execute("INSERT OR IGNORE INTO job VALUES (?, ?)", (key, _pack(arrays)))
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


def _pack(arrays: Played) -> bytes:
    file = io.BytesIO()
    for array in (list(arrays), *arrays.values()):
        np.save(file, array, allow_pickle=False)
    return file.getvalue()


def _unpack(packed: bytes) -> Played:
    file = io.BytesIO(packed)
    return {name: np.load(file) for name in np.load(file).tolist()}


def _key(batch: Batch) -> tuple[int, int, int]:
    return batch.treatment, batch.replicates.start, batch.replicates.stop

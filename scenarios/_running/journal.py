"""Finished batches, saved as they come so that an interrupted run can resume."""

import sqlite3
import time
from pathlib import Path

import numpy as np

from abm._driver.outcome import Counts

from .batches import Batch


class Journal:
    """SQLite makes each save all or nothing, even if the process is killed."""

    def __init__(self, path: Path) -> None:
        self._db = sqlite3.connect(path)
        self._db.execute("CREATE TABLE IF NOT EXISTS batch (treatment, start, stop, counts)")
        self._saved_at = time.monotonic()

    def played(self) -> dict[Batch, Counts]:
        return {
            Batch(t, range(start, stop)): np.frombuffer(counts, "<i8").reshape(stop - start, -1)
            for t, start, stop, counts in self._db.execute("SELECT * FROM batch")
        }

    def add(self, batch: Batch, counts: Counts) -> None:
        span = batch.replicates
        row = (batch.treatment, span.start, span.stop, counts.astype("<i8").tobytes())
        self._db.execute("INSERT INTO batch VALUES (?, ?, ?, ?)", row)
        if time.monotonic() > self._saved_at + 0.5:  # a commit waits for the disk
            self._db.commit()
            self._saved_at = time.monotonic()

    def close(self) -> None:
        self._db.commit()
        self._db.close()

"""The compiled engine on disk, in the folder where numba would keep it.

numba's own files do not notice an edit to a helper in another file, and are trusted even if they
are damaged. These are named for all the kernels' source, and begin with a checksum.
"""

import contextlib
import hashlib
import pickle
import sys
import uuid
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps


def source_hash() -> str:
    """A digest of every kernel's source. It changes whenever the engine might."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:16]


class CheckedCache(FunctionCache):
    """A file that cannot be read or written costs a compilation, and never a run."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._name, self._source = function.__name__, source_hash()

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            stored = self._path(signature, context).read_bytes()
        except OSError:
            return None
        if stored[:32] != hashlib.sha256(stored[32:]).digest():
            return None
        rtsys.initialize(context)  # numba would load its whole compiler here, which takes a second
        return self._impl.rebuild(context, pickle.loads(stored[32:]))

    def save_overload(self, signature: Any, result: Any) -> None:
        if not self._impl.check_cachable(result):
            return
        data, path = dumps(self._impl.reduce(result)), self._path(signature, result.target_context)
        draft = path.with_suffix(f".{uuid.uuid4().hex[:8]}")
        with contextlib.suppress(OSError):
            try:
                draft.write_bytes(hashlib.sha256(data).digest() + data)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
            for other in path.parent.glob(f"{self._name}-*.nbc"):
                if self._source not in other.name:
                    other.unlink()

    def _path(self, signature: Any, context: Any) -> Path:
        """Machines of several kinds may share one folder."""
        setting = signature, context.codegen().magic_tuple(), numba.__version__, sys.version
        digest = hashlib.sha256(repr(setting).encode()).hexdigest()[:16]
        return Path(self.cache_path) / f"{self._name}-{self._source}-{digest}.nbc"

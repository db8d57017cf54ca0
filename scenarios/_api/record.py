"""The file that says what a result folder holds, and the checksums in it."""

import hashlib
import json
import platform
from collections.abc import Iterable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

FORMAT = 1
_PACKAGES = ("cagesim", "numba", "numpy", "pandas", "scipy")

Record = dict[str, Any]


def new_record(identity: Mapping[str, Any]) -> Record:
    """Of unfinished work. `identity` is all that decides the results."""
    return {
        "format": FORMAT,
        **identity,
        "finished": False,
        "files": {},
        "python": platform.python_version(),
        "packages": {name: metadata.version(name) for name in _PACKAGES},
    }


def difference(held: Record, wanted: Record, otherwise: Mapping[str, str]) -> str:
    """What a folder holds, if that is not what is wanted. `otherwise` words it for each key."""
    for key, content in otherwise.items():
        if held.get(key) != wanted[key]:
            return f"holds {content}"
    if (held["format"], held["packages"]["cagesim"]) != (FORMAT, metadata.version("cagesim")):
        return "holds results made by another version of cagesim"
    return ""


def read_record(file: Path) -> Record | None:
    """None unless it is there, and is one of ours."""
    try:
        record = json.loads(file.read_text(encoding="utf-8"))
        ours = isinstance(record["format"], int) and record["packages"]["cagesim"]
    except (OSError, ValueError, LookupError, TypeError):
        return None
    return record if ours and isinstance(record.get("files", {}), dict) else None


def changed_files(path: Path, record: Record, names: Iterable[str]) -> list[str]:
    files = record.get("files", {})
    return [name for name in names if name in files and digest(path / name) != files[name]]


def digest(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return checksum(iter(lambda: file.read(1 << 20), b""))


def checksum(chunks: Iterable[bytes]) -> str:
    """Line ends do not count, since Git on Windows changes them."""
    found = hashlib.sha256()
    for chunk in chunks:
        found.update(chunk.replace(b"\r", b""))
    return found.hexdigest()

"""Keep finished results that their own folder would not take."""

import itertools
import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path


def keep_elsewhere(refused: Path, files: Mapping[str, Path | bytes]) -> Path:
    """Write a whole result folder beside `refused`, or failing that among temporary files."""
    try:
        return _fill(_new_folder_by(refused), files)
    except OSError:
        return _fill(Path(tempfile.mkdtemp(prefix="cagesim-results-")), files)


def _fill(folder: Path, files: Mapping[str, Path | bytes]) -> Path:
    try:
        for name, source in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            if isinstance(source, bytes):
                (folder / name).write_bytes(source)
            else:
                shutil.copyfile(source, folder / name)
    except OSError:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return folder


def _new_folder_by(path: Path) -> Path:
    """As results-2 beside results. Nothing is made above the working folder."""
    stem = path / "results" if Path.cwd().is_relative_to(path.resolve()) else path
    names = (stem.with_name(f"{stem.name}-{k}") for k in itertools.count(2))
    folder = next(name for name in names if not os.path.lexists(name))
    folder.mkdir()
    return folder

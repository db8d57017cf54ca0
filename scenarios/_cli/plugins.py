"""Running a user's Python file, which only --plugin ever asks for."""

import runpy
import traceback
from pathlib import Path

from .._errors import ScenarioError


def run_plugin(path: Path) -> None:
    if not path.is_file():
        raise ScenarioError(f"--plugin {path}: there is no such file.")
    try:
        runpy.run_path(str(path), run_name="cagesim_plugin")
    except Exception as error:
        from abm import MechanismError

        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        place = f"{path}, line {lines[-1]}" if lines else path
        cause = error if isinstance(error, MechanismError) else f"{type(error).__name__}: {error}"
        raise ScenarioError(f"{place}: {cause}") from None

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

# Shrinking a failed cage takes many minutes, so it is left to --hypothesis-profile=default.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
    database=None,
    max_examples=60,
    phases=[Phase.explicit, Phase.generate],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of example scenarios and public data that may lie beside the clone."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if (folder / "examples").is_dir():
        return folder
    if os.environ.get("CAGESIM_REQUIRE_SHARED"):
        pytest.fail(f"{folder} is missing")
    pytest.skip("needs the examples and public data in ../shared")


@pytest.fixture(scope="session", autouse=True)
def _blank_figure_files():
    """Hundreds of folders are written, and a PDF and an SVG of each figure would add minutes."""
    from analysis._display import printing

    real = printing._printed
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(printing, "_printed", lambda _: [("svg", b"blank"), ("pdf", b"blank")])
        yield real


@pytest.fixture
def figure_files(_blank_figure_files, monkeypatch):
    """For a test that reads the figures' files, or compares them with another process's."""
    monkeypatch.setattr("analysis._display.printing._printed", _blank_figure_files)

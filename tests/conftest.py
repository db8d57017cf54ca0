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

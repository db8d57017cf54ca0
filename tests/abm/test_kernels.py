"""The generator, and the cache of compiled code."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from scipy import stats

import abm
from abm._kernels import layout, random


def test_the_generator_is_numpys_sfc64():
    theirs = np.random.SFC64(5)
    worlds = layout.records(layout.World, 1)
    world = worlds[0]
    world.rng_a, world.rng_b, world.rng_c, world.rng_count = theirs.state["state"]["state"]
    draw = numba.njit(lambda worlds: random.bits(worlds[0]))
    assert [draw(worlds) for _ in range(100)] == theirs.random_raw(100).tolist()


def test_the_ziggurat_is_exponential_far_into_its_tail():
    @numba.njit
    def draw(worlds, count):
        random.seed(worlds[0], 1)
        return np.array([random.exponential(worlds[0]) for _ in range(count)])

    draws = draw(layout.records(layout.World, 1), 4_000_000)
    edges = np.append(np.arange(0, 11, 0.02), np.inf)
    expected = -np.diff(np.exp(-edges)) * len(draws)
    assert stats.chisquare(np.histogram(draws, edges)[0], expected).pvalue > 1e-4


@pytest.mark.slow
def test_kernels_give_the_same_trials_as_plain_python():
    scenario = "s.load('first-cage', {'groups.prey.count': 10, 'replicates': 1})"
    script = f"import scenarios as s; print(s.run({scenario}).trials.to_csv())"
    assert python(script, Path.cwd(), NUMBA_DISABLE_JIT="1") == python(script, Path.cwd())


def test_a_second_process_does_not_compile():
    script = "import abm._driver.engine as e; e.load_kernels(lambda: print('compiling'))"
    outputs = [python(script, Path.cwd()) for _ in range(2)]
    assert outputs[1] == ""


def test_the_cache_notices_an_edited_helper_even_in_a_read_only_install(tmp_path):
    """The engine's own decorators and entry point, around a stand-in that compiles quickly."""
    kernels = tmp_path / "kernels"
    kernels.mkdir()
    real = Path(abm.__file__).parent / "_kernels"
    shutil.copy(real / "jit.py", kernels)
    (kernels / "__pycache__").write_text("")  # a file, so that not even root can cache here
    entry_point = (real / "loop.py").read_text().partition("def _cached")[2]
    (kernels / "loop.py").write_text(
        "from collections.abc import Callable\n"
        "from .jit import entry, source_hash\n"
        "from .helper import _run_trials, by_reference\n"
        f"State = Observations = int\ndef _cached{entry_point}"
    )
    script = (
        "from kernels.loop import run_trials as f; print(f(0, 0), sum(f.stats.cache_hits.values()))"
    )
    helper = "from .jit import kernel\n@kernel\ndef _run_trials(a: int, b: int):\n    return {}\n"
    helper += "@kernel\ndef by_reference(a: int):\n    return a\n"
    home = {"XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
    outputs = []
    for answer in (1, 1, 2):
        (kernels / "helper.py").write_text(helper.format(answer))
        outputs.append(python(script, tmp_path, **home))
    assert outputs == ["1 0", "1 1", "2 0"]


def python(script, folder, **environment):
    return subprocess.run(
        [sys.executable, "-c", script],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=True,
    ).stdout.strip()

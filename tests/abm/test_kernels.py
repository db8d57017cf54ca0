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
from abm._kernels import random, structs
from abm._kernels.arrays import records
from abm._kernels.jit import entry


def test_the_generator_is_numpys_sfc64():
    theirs = np.random.SFC64(5)
    worlds = records(structs.World, 1)
    world = worlds[0]
    world.rng_a, world.rng_b, world.rng_c, world.rng_count = theirs.state["state"]["state"]
    draw = numba.njit(lambda worlds: random.bits(worlds[0]))
    assert [draw(worlds) for _ in range(100)] == theirs.random_raw(100).tolist()


def test_an_animals_generator_is_splitmix64():
    """The reference implementation's first words from the seed 1234567."""
    words = _words(np.uint64(1234567), 3).tolist()
    assert words == [6457827717110365317, 3203168211198807973, 9817491932198370423]


@numba.njit
def _words(seed, count):
    return np.array([random.word_of(random.advanced(seed, k + 1)) for k in range(count)])


@numba.njit
def _runs(words, flat):
    drawn = np.empty((len(words), 4))
    for k, word in enumerate(words):
        drawn[k, 0], drawn[k, 1], drawn[k, 2] = random.heading(word, flat)
        drawn[k, 3] = random.run_length(word)
    return drawn.T


def test_the_series_agree_with_the_library_to_better_than_one_bit_of_a_draw():
    ends = [0, 1, 2**31 - 1, 2**31, 2**32 - 2, 2**32 - 1]
    halves = np.array([*ends, *np.random.default_rng(1).integers(0, 2**32, 100_000)], np.uint64)
    x, y, z, length = _runs(halves << np.uint64(32) | halves, True)
    fraction = (halves + 0.5) / 2**32
    assert abs(np.arctan2(y, x) / (2 * np.pi) + 0.5 - fraction).max() < 2**-32
    assert abs(x * x + y * y + z * z - 1).max() < 1e-14
    assert abs(np.exp(-length) - fraction).max() < 2**-32
    assert length.min() > 0


def test_runs_in_a_row_are_independent_and_uniform_over_the_sphere():
    x, y, z, length = _runs(_words(np.uint64(1), 1_000_001), False)
    shares = np.array([np.arctan2(y, x) / (2 * np.pi) + 0.5, (z + 1) / 2, np.exp(-length)])
    counts, _ = np.histogramdd([*shares[:, 1:], *shares[:, :-1]], 5, [(0, 1)] * 6)
    assert stats.chisquare(counts.ravel()).pvalue > 1e-4
    assert abs(x * x + y * y + z * z - 1).max() < 1e-14


@pytest.mark.slow
def test_kernels_give_the_same_trials_as_plain_python():
    scenario = "s.load('first-cage', {'groups.prey.count': 30, 'replicates': 1})"
    script = f"import scenarios as s; print(s.run({scenario}).trials.to_csv())"
    assert python(script, Path.cwd(), NUMBA_DISABLE_JIT="1") == python(script, Path.cwd())


@pytest.mark.slow
def test_lanes_give_the_same_trials_as_plain_python_in_every_arena():
    script = """
from tests.support.cages import ARENAS, cage, history, plan
moves = {"speed": 2, "run_time": 0.5}
for arena in ARENAS:
    hunter, prey = moves | {"detection_radius": 0.1}, moves | {"count": 30}
    design = cage(hunter, prey, {"handling": 0.1}, arena, log_events=True)
    print(history(design, 1, plan(design, swept=True)))
"""
    assert python(script, Path.cwd(), NUMBA_DISABLE_JIT="1") == python(script, Path.cwd())


@pytest.mark.slow
def test_a_second_process_does_not_compile():
    script = "import abm._driver.engine as e; e.load_kernels(lambda: print('compiling'))"
    outputs = [python(script, Path.cwd()) for _ in range(2)]
    assert outputs[1] == ""


@pytest.mark.slow
def test_the_cache_notices_an_edited_helper_even_in_a_read_only_install(tmp_path):
    """The engine's own decorators and entry point, around a stand-in that compiles quickly."""
    kernels = tmp_path / "kernels"
    kernels.mkdir()
    real = Path(abm.__file__).parent / "_kernels"
    for name in "jit.py", "cache.py", "pipeline.py":
        shutil.copy(real / name, kernels)
    (kernels / "__pycache__").write_text("")  # a file, so that not even root can cache here
    entry_point = (real / "loop.py").read_text().partition("@entry")[2]
    (kernels / "loop.py").write_text(
        "from .jit import entry\n"
        "from .helper import _run_trials, by_reference\n"
        f"State = Observations = int\n@entry{entry_point}"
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
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


def _twice(x):
    return 2 * x


@pytest.mark.parametrize(
    "damage",
    [
        lambda stored: b"",
        lambda stored: stored[: len(stored) // 2],
        lambda stored: bytes(len(stored)),
        lambda stored: stored.replace(b"_twice", b"_twicf"),
    ],
    ids=["empty", "cut short", "zeros", "a few bits"],
)
def test_a_damaged_cache_is_rebuilt(damage, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert _answer_and_hits() == (6, 0)
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert [_answer_and_hits(), _answer_and_hits()] == [(6, 0), (6, 1)]


def test_a_cache_that_cannot_be_written_stops_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    _answer_and_hits()
    (file,) = tmp_path.rglob("*.nbc")
    file.unlink(), file.mkdir()
    assert _answer_and_hits() == (6, 0)
    assert list(file.parent.iterdir()) == [file]


def _answer_and_hits():
    compiled = entry(_twice)
    return compiled(3), sum(compiled.stats.cache_hits.values())


def python(script, folder, **environment):
    return subprocess.run(
        [sys.executable, "-c", script],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=True,
    ).stdout.strip()

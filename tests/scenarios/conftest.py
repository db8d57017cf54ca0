import sys
import tomllib
from pathlib import Path
from typing import NamedTuple

import pytest

from scenarios._cli import main

SMALL = Path(__file__).parents[1] / "support" / "scenario.toml"


@pytest.fixture
def text():
    return SMALL.read_text()


@pytest.fixture
def small(text):
    return tomllib.loads(text)


class Call(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cagesim(tmp_path, monkeypatch, capsys, text):
    """The command line, in a folder that holds only small.toml."""
    monkeypatch.chdir(tmp_path)
    Path("small.toml").write_text(text)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["cagesim", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Call(stop.value.code or 0, *capsys.readouterr())

    return call

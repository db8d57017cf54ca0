"""Damaged scenario files: each gives a report or a clear error."""

import random
import re

import pytest

import scenarios
from scenarios import _catalogue

VALUES = [
    *("0", "-1", "1e308", "nan", "inf", "true", "[]", "{}", "[[1]]", '""', "1979-05-27", "0x7f"),
    *('"0 h"', '"0 m"', '"0 g"', '"1e-30 h"', '"1e29 m"', '"1e29 g"', '"1e29 / d"', '"1 m/h^2"'),
    *('"prey"', '"5 %"', '"1 °C"', '"1 degC/h"', '"1 dB"', "99999999999999999999", "5000000"),
    *('{ value = "1 h", at = "1e-30 g", exponent = 5 }', '{ mean = "1 g", sd = "10 g" }'),
]


def damaged(text, others, rng):
    lines = [line for line in text.splitlines() if line and not line.startswith("#")]
    for _ in range(rng.choice([1, 1, 2, 4])):
        k = rng.randrange(len(lines))
        cut = rng.randrange(len(lines[k]) + 1)
        lines[k] = rng.choice(
            [
                "",
                rng.choice(others),
                f"{lines[k]}\n{rng.choice(others)}",
                re.sub(r"=.*", lambda _: f"= {rng.choice(VALUES)}", lines[k], count=1),
                re.sub(r'(?<== )("[^"]*"|[\d.]+)', lambda _: rng.choice(VALUES), lines[k], count=1),
                re.sub(r"\d+", lambda _: rng.choice(["0", "1e12", "1e-12"]), lines[k], count=1),
                lines[k][:cut] + rng.choice("\0\"'[]{}.=,\\µ\u202e") + lines[k][cut + 1 :],
            ]
        )
    data = "\n".join(lines).encode(rng.choice(["utf-8"] * 8 + ["utf-16", "utf-32"]))
    return data[: rng.randrange(len(data))] if rng.random() < 0.05 else data


def fuzz(path, seed, cases):
    rng = random.Random(seed)
    texts = [file.read_text("utf-8") for file in _catalogue.files().values()]
    others = [line for text in texts for line in text.splitlines() if line[:1] not in "#"]
    valid = 0
    for _ in range(cases):
        path.write_bytes(damaged(rng.choice(texts), others, rng))
        try:
            message = scenarios.check(path).subtitle
        except scenarios.ScenarioError as error:
            message = str(error)
        valid += message.startswith("The scenario is valid")
        assert message.startswith((str(path), "The scenario is valid")) or "not loaded" in message
    return valid


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_a_damaged_file_never_gives_a_traceback(tmp_path, seed):
    assert 0 < fuzz(tmp_path / "damaged.toml", seed, 150) < 150

"""Record what the cagesim on the path offers, once, as it is released.

    python -m tests.released.record tests/released/VERSION [PART ...]

First copy the folder `inputs` from the last release. A recorded part is never written again.
"""

import contextlib
import json
import shutil
import sys
import tempfile
from pathlib import Path

from . import cases, surface

WHOLE = {
    "names": surface.names,
    "commands": surface.commands,
    "scenario-keys": surface.scenario_keys,
    "lists": cases.lists,
}
PARTS = [
    *WHOLE,
    *(f"objects-{name}" for name in cases.OBJECTS),
    *(f"output-{name}" for name in cases.COMMANDS),
]
LARGEST_STORED = 8_000  # bytes; a folder is still ours when some of its files are missing


def describe(part, release):
    if part in WHOLE:
        return WHOLE[part]()
    kind, _, name = part.partition("-")
    if kind == "objects":
        return surface.walk(cases.OBJECTS[name]())
    code, out, err = surface.cagesim(*cases.arguments(cases.COMMANDS[name]))
    if code:
        sys.exit(err)
    if Path("out/cagesim.json").exists():
        (stored := release / "fixtures" / name).mkdir(parents=True)
        for path in Path("out").iterdir():
            if path.is_file() and path.suffix != ".html" and path.stat().st_size <= LARGEST_STORED:
                shutil.copy(path, stored)
    return {"command": cases.COMMANDS[name], **cases.outputs(out)}


def main(folder, *parts):
    release = Path(folder).resolve()
    for part in parts or PARTS:
        if (file := release / f"{part}.json").exists():
            continue
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            shutil.copytree(release / "inputs", scratch, dirs_exist_ok=True)
            found = describe(part, release)
        lines = [json.dumps({k: v}, separators=(",", ":"))[1:-1] for k, v in found.items()]
        file.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
        print(file.name, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Every figure of docs/speed.md, in one run: python -m benchmarks [--c-stepper FILE.c]"""

import argparse
import subprocess
import sys
from pathlib import Path

from .cages import beside_rivals
from .whole_runs import whole_runs

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--c-stepper", type=Path, help="C source of a fixed-step standard cage")
    beside_rivals(parser.parse_args().c_stepper)
    print()
    whole_runs()
    for name in ("field", "groups", "fitting", "design", "calibration", "prediction"):
        print(flush=True)
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)

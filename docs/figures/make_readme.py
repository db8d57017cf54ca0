"""Draw the README's fitted curve: python docs/figures/make_readme.py"""

from pathlib import Path

import scenarios

if __name__ == "__main__":
    scenarios.run("first-cage").plot().savefig(Path(__file__).with_name("first-cage.png"), dpi=110)

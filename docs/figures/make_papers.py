"""Write docs/papers.md and its figures from what `cagesim reproduce` gives.

python docs/figures/make_papers.py FILE_OF_CUTHBERT'S_TRIALS
"""

import argparse
import base64
import io
import re
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from PIL import Image

import scenarios
from scenarios._reports.reproduction import KEY, KINDS, VERDICTS

HERE = Path(__file__).parent
FIGURES = {
    "rudolf-2008": ("mortality", "composite"),
    "rudolf-2007": ("enrichment", "agents"),
    "cuthbert-2020": ("scaling", "depletion"),
    "aljetlawi-2004": ("aquaria", "survival"),
    "delong-2014": ("equations", "agents"),
}
LINKS = {
    "rudolf-2007": "equations.md#reading-the-paper",
    "aljetlawi-2004": "equations.md#reading-the-paper-1",
}
OPENING = """\
<!-- Written by docs/figures/make_papers.py. Change that or the command, and not this page. -->
# Five papers, reproduced

`cagesim reproduce` tries each claim of a paper by its equations, on its data or with agents, and
judges it by a stated rule, taken from the paper's own words and errors where it gives any. This
page is the command's output with seed 1.

```sh
cagesim reproduce rudolf-2008 --out rudolf
cagesim reproduce cuthbert-2020 --data cuthbert.csv
```

| Option | Effect |
|---|---|
| `--out DIR` | Write `report.html`, with every figure and table, and `checks.json` |
| `--json` | Print that JSON. Each of its `checks` has `claim`, `by`, `published`, `obtained`, \
`estimate`, `interval`, `rule`, `rule_changed`, `verdict`, `built_in` and `note`. \
`totals` counts the verdicts for `predictions`, `built_in` and `recomputed` |
| `--data FILE` | Cuthbert's trials (doi:10.5061/dryad.7m0cfxppt), with the columns `N0`, `NE`, \
`Predator`, `PredSize` and `PreySize`, as in the R package BayesFR. Without it, the checks that \
need them are not run |
| `--quick` | The same checks on few trials |
| `--seed` and others | The [shared options](running.md#shared-options) |

In Python, `scenarios.reproduce("rudolf-2008")` takes the same options. Its `checks` is a
DataFrame, and it has a `report` and `to_dict()`.

Each experiment is a catalogue scenario that says of each value whether it is published, derived,
calibrated or assumed. To change one, copy it with `cagesim new`. These commands find the calibrated
values again, and print each with its key. The search is on simulated means, so it gives nearby
values and not the same digits; the bluegill's capture moves by about a tenth:

```sh
python -m scenarios._papers.calibration               # rudolf-2008, from the paper's fitted curves
python -m scenarios._papers.calibration cuthbert.csv  # cuthbert-2020, from the published trials
```
"""


def wrapped(text: str, bullet: str = "") -> str:
    indent = " " * len(bullet)
    return textwrap.fill(
        text, 100, initial_indent=bullet, subsequent_indent=indent, break_on_hyphens=False
    )


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [f"| {' | '.join(map(str, row))} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def reproduce(paper: str, data: Path, workers: int | None) -> dict[str, Any]:
    """Repeat the paper, and save the chosen figures of its report."""
    trials = data if paper == "cuthbert-2020" else None
    result = scenarios.reproduce(paper, data=trials, workers=workers)
    document, page = result.to_dict(), result.report.to_html()
    pictures = re.findall(r'src="data:image/png;base64,([^"]+)"', page)
    for name, picture in zip(document["figures"], pictures, strict=True):
        if name in FIGURES[paper]:
            image = Image.open(io.BytesIO(base64.b64decode(picture))).convert("RGB")
            image.quantize(64, Image.Quantize.FASTOCTREE).save(
                HERE / f"{paper}-{name}.png", optimize=True
            )
    return document


def section(document: dict[str, Any]) -> list[str]:
    paper, rows, notes = document["paper"], [], dict[str, list[str]]()
    for k, check in enumerate(document["checks"], 1):
        by = f"{check['by']}, built in" if check["built_in"] else check["by"]
        verdict = "**differs**" if check["verdict"] == "differs" else check["verdict"]
        rule = f"{check['rule']} †" if check["rule_changed"] else check["rule"]
        found = [check["published"], check["obtained"] or "", rule, verdict]
        rows.append([k, check["claim"], by, *found])
        if check["note"]:
            notes.setdefault(check["note"], []).append(str(k))
    runs = {run["scenario"]: run["replicates"] for run in document["runs"]}
    used = ", ".join(f"`{name}` ({count:,} replicates)" for name, count in runs.items())
    link = f"[the page on the equations]({LINKS.get(paper)})"
    reading = [text.replace("in docs/equations.md", f"on {link}") for text in document["reading"]]
    parts = [
        f"## {paper}",
        wrapped(document["citation"]),
        table(["", "Claim", "By", "Published", "Obtained", "Agrees if", "Verdict"], rows),
        "\n".join(wrapped(f"**{', '.join(ks)}:** {note}", "- ") for note, ks in notes.items()),
    ]
    for name in FIGURES[paper]:
        caption = document["figures"][name]
        parts += [f"![{paper}: {name}](figures/{paper}-{name}.png)", wrapped(caption)]
    return [
        *parts,
        "### Method",
        *map(wrapped, [*document["method"], f"Scenarios: {used}."]),
        "### Reading the paper",
        "\n".join(wrapped(text, "- ") for text in reading),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the file of Cuthbert's trials")
    parser.add_argument("--workers", type=int, help="how many cores to use")
    given = parser.parse_args()
    if not given.data.is_file():
        parser.error(f"there is no file {given.data}")
    documents = [reproduce(paper, given.data, given.workers) for paper in FIGURES]
    totals = [
        [name, f"[{document['paper']}](#{document['paper']})", *document["totals"][kind].values()]
        for kind, name in KINDS.items()
        for document in documents
        if any(document["totals"][kind].values())
    ]
    parts = [
        OPENING.rstrip(),
        table(["Checks", "Paper", *map(str.capitalize, VERDICTS)], totals),
        wrapped(KEY),
    ]
    parts += [part for document in documents for part in section(document)]
    HERE.with_name("papers.md").write_text("\n\n".join(parts) + "\n", "utf-8", newline="\n")


if __name__ == "__main__":
    main()

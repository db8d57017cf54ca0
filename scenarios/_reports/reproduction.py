"""A paper's claims in words, each beside what was obtained."""

import math
import re
from collections import Counter, defaultdict
from typing import Any

from analysis.internal import Block, Bullets, Caution, Heading, Paragraph, Report, Table

from .._papers.bench import Reproduction, Run
from .._papers.claims import Check, Claim, Estimate, shown

KEY = (
    'Estimates have 95% intervals, and "above" or "below" applies to the whole interval. "Built '
    'in" marks what the agents were calibrated on or given, where agreement is no prediction.'
)
_RULES = {
    "between": "From {} to {}",
    "near": "Within {1}",
    "at least": "At least {}",
    "overlaps": "Interval overlaps {} to {}",
    "inside": "Interval within {} to {}",
    "above": "Above {}",
    "below": "Below {}",
}


def reproduction_report(found: Reproduction) -> Report:
    study = found.study
    counts = Counter(check.verdict for check in study.checks)
    summary = f"Agrees: {counts['agrees']}. Differs: {counts['differs']}."
    blocks: list[Block] = [
        Paragraph(f"{summary} Not run: {counts['not run']}."),
        *map(Caution, found.warnings),
        *_claims([check_row(check) for check in study.checks]),
        Heading("Figures", page_only=True),
        *study.figures.values(),
        *([Heading("Tables", page_only=True)] if study.tables else []),
        *study.tables.values(),
        Heading("Method"),
        *map(Paragraph, study.method),
        Bullets(f"Scenarios, with seed {found.seed}:", [*map(_run_text, found.runs)]),
        Heading("Reading the paper", page_only=True),
        Bullets("Misprints, and what it leaves unsaid:", study.reading, page_only=True),
    ]
    return Report(f"Reproduction of {found.paper}", found.citation, blocks)


def check_row(check: Check) -> dict[str, Any]:
    """A check as the report, the JSON and the DataFrame all give it."""
    claim, rule, found = check.claim, check.claim.rule, check.found
    limits = _RULES[rule.kind].format(*(shown(limit, rule.form) for limit in rule.limits))
    return {
        "claim": claim.text,
        "by": check.by,
        "published": f"{claim.published} ({claim.source})" if claim.published else claim.source,
        "obtained": found and _obtained(claim, found),
        "estimate": found and found.value,
        "interval": found and found.interval,
        "rule": f"{limits}, {rule.why}" if rule.why else limits,
        "verdict": check.verdict,
        "built_in": claim.built_in,
        "note": check.note,
    }


def _obtained(claim: Claim, found: Estimate) -> str:
    """With more digits if, as rounded, the result would seem to earn the other verdict."""
    before, given, after = re.split(r"\{:?(.*?)\}", claim.measure)
    form = given or ".3g"
    for _ in range(3):
        value, low, high = (_rounded(x, form) for x in (found.value, *found.ends))
        if claim.rule.holds(Estimate(value, (low, high))) == claim.rule.holds(found):
            break
        form = re.sub(r"(?<=\.)\d+", lambda digits: str(int(digits[0]) + 1), form)
    return before + found.text(form) + after


def _rounded(number: float, form: str) -> float:
    return float(format(number, form).replace("%", "e-2")) if math.isfinite(number) else number


def _claims(checks: list[dict[str, Any]]) -> list[Block]:
    rows, notes = [], defaultdict(list)
    for k, check in enumerate(checks, 1):
        by = f"{check['by']}, built in" if check["built_in"] else check["by"]
        published = f"{check['published']} [{check['rule'][0].lower()}{check['rule'][1:]}]"
        claim = f"{k}. {check['claim']} ({by})"
        rows.append([claim, published, check["obtained"] or "", check["verdict"]])
        if check["note"]:
            notes[check["note"]].append(str(k))
    header = ["Claim (tried by)", "Published [agrees if]", "Obtained", "Verdict"]
    reasons = [f"{', '.join(numbers)}: {note}" for note, numbers in notes.items()]
    lead = "Likely causes of the differences, and why a check was not run:"
    return [Table(header, rows, KEY), *([Bullets(lead, reasons)] if reasons else [])]


def _run_text(run: Run) -> str:
    changes = "".join(f", {key} = {value}" for key, value in run.set.items())
    return f"{run.scenario}{changes}: {run.replicates:,} replicates, {run.trials:,} trials"

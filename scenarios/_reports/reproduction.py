"""A paper's claims in words, each beside what was obtained."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_args

from analysis.internal import (
    Answer,
    Block,
    Bullets,
    Caution,
    Heading,
    Paragraph,
    Report,
    Table,
    counted,
    listed,
)

from .._papers.bench import QUICK, Reproduction, Run
from .._papers.claims import Check, Claim, Estimate, Verdict, shown

KEY = (
    "Estimates have 95% intervals. A result agrees if its whole interval meets the rule, and "
    "differs if none of it does. It is inconclusive if the interval spans a limit, or if the "
    'verdict turns on the seed or on a choice that the paper leaves open. "Built in" marks what '
    "the agents were calibrated on or given, where agreement is no prediction. † marks a rule "
    "that was set or changed with the result known."
)
KINDS = {
    "predictions": "Predictions by agents",
    "built_in": "Built into the agents",
    "recomputed": "The paper's equations and data",
}
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
_MOST_NAMED = 3  # claims of each kind that differ, in the short answer
_NOT_RECOMPUTED = "As recomputed here, the paper's equations or data do not give"
_NOT_BY_AGENTS = "The agents, whose rules are partly assumed, do not give"
_SAID = {  # of one check, and of several
    "agrees": ("agrees", "agree"),
    "differs": ("differs", "differ"),
    "inconclusive": ("is inconclusive", "are inconclusive"),
    "not run": ("was not run", "were not run"),
}
_RULES = {
    "between": "From {} to {}",
    "near": "Within {1}",
    "at least": "At least {}",
    "at most": "At most {}",
    "above": "Above {}",
    "below": "Below {}",
}


def reproduction_report(found: Reproduction) -> Report:
    study = found.study
    rows = {KINDS[kind]: row.values() for kind, row in totals(study.checks).items()}
    counts = [[kind, *map(str, row)] for kind, row in rows.items() if any(row)]
    blocks: list[Block] = [
        *map(Answer, _answer(study.checks)),
        *([Answer(QUICK)] if found.quick else []),
        Table(["Checks", *map(str.capitalize, VERDICTS)], counts, numbers_from=1, brief=True),
        *(Caution(text) for text in found.warnings if text != QUICK),
        Heading("Claims"),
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


def _answer(checks: Sequence[Check]) -> Iterator[str]:
    def tally(counts: Mapping[Any, int]) -> str:
        return listed(f"{n:,} {_SAID[verdict][n > 1]}" for verdict, n in counts.items() if n)

    kinds = totals(checks)
    every = {verdict: sum(own[verdict] for own in kinds.values()) for verdict in VERDICTS}
    text = f"Of {counted(len(checks), 'check')} of the paper's claims, {tally(every)}."
    if predicted := sum(kinds["predictions"].values()):
        verdicts = tally(kinds["predictions"])
        text += (
            f" Of the {predicted:,} in which agents predict the result, {verdicts}."
            if predicted > 1
            else f" The one in which agents predict the result{verdicts.removeprefix('1')}."
        )
    yield text
    # Agents that differ may be the ones at fault, so that says less of the paper.
    for agents, lead in ((False, _NOT_RECOMPUTED), (True, _NOT_BY_AGENTS)):
        differing = [c for c in checks if c.verdict == "differs" and (c.by == "agents") == agents]
        if named := [f'"{check.claim.text}"' for check in differing]:
            more = len(named[_MOST_NAMED:])
            yield f"{lead}: {'; '.join(named[:_MOST_NAMED])}{f'; and {more} more' if more else ''}."


def totals(checks: Sequence[Check]) -> dict[str, dict[str, int]]:
    """The number of each verdict, for each of the `KINDS` of check."""

    def kind(check: Check) -> str:
        if check.claim.built_in:
            return "built_in"
        return "predictions" if check.by == "agents" else "recomputed"

    counts = Counter((kind(check), check.verdict) for check in checks)
    return {name: {verdict: counts[name, verdict] for verdict in VERDICTS} for name in KINDS}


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
        "rule_changed": claim.changed,
    }


def _obtained(claim: Claim, found: Estimate) -> str:
    """With more digits if, as rounded, the result would seem to earn another verdict."""
    before, given, after = re.split(r"\{:?(.*?)\}", claim.measure)
    form = given or ".3g"
    for _ in range(3):
        value, low, high = (_rounded(x, form) for x in (found.value, *found.ends))
        if claim.rule.verdict(Estimate(value, (low, high))) == claim.rule.verdict(found):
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
        if check["rule_changed"]:
            published += " †"
        claim = f"{k}. {check['claim']} ({by})"
        rows.append([claim, published, check["obtained"] or "", check["verdict"]])
        if check["note"]:
            notes[check["note"]].append(str(k))
    header = ["Claim (tried by)", "Published [agrees if]", "Obtained", "Verdict"]
    reasons = [f"{', '.join(numbers)}: {note}" for note, numbers in notes.items()]
    lead = "Likely causes of the differences, and why a check is inconclusive or was not run:"
    return [Table(header, rows, KEY), *([Bullets(lead, reasons)] if reasons else [])]


def _run_text(run: Run) -> str:
    changes = "".join(f", {key} = {value}" for key, value in run.set.items())
    return f"{run.scenario}{changes}: {run.replicates:,} replicates, {run.trials:,} trials"

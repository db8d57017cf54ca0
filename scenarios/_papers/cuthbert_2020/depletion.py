"""Does running out of prey bias the estimates? By the paper's equation, and with agents."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

import analysis
from analysis.internal import Table

from ..._api.result import Result
from ..checks import Check, Claim, Estimate, at_least, overlaps

LONG_HANDLING = 0.3

_DENSITIES = np.array([2, 4, 8, 16, 32, 64])
_LAST_MEAL = (
    "A kill counts at once, and its handling can run on past the end of the trial. Rogers' "
    "equation charges all of that time, so it puts h too low when h is a large part of the trial."
)


def by_equation(a: float, h: float, hours: float) -> pd.DataFrame:
    """Eq. 2, rounded, with three trials at each density."""
    left = solve_ivp(lambda _, n: -a * n / (1 + a * h * n), (0, hours), _DENSITIES, rtol=1e-9).y
    eaten = np.round(_DENSITIES - left[:, -1])
    return pd.DataFrame({"offered": _DENSITIES.repeat(3), "eaten": eaten.repeat(3)})


def fits(result: Result) -> pd.DataFrame:
    """A row for each source, pair of true values, duration and parameter."""
    trials = result.trials
    truth = trials.treatment.str.extract(r"a = ([\d.]+), h = ([\d.]+)").astype(float)
    counts = pd.DataFrame({"offered": trials.tilapia_start, "eaten": trials.tilapia_eaten_by_fish})
    rows: list[dict[str, Any]] = []
    for (a, h, hours), cages in counts.groupby([truth[0], truth[1], trials.duration_h]):
        for by, table in (("equations", by_equation(a, h, hours)), ("agents", cages)):
            fit = analysis.fit(table, "rogers", offered="offered", eaten="eaten", duration=hours)
            for name, true in (("a", a), ("h", h)):
                value, (low, high) = fit.estimates[name], fit.interval[name]
                case = {"by": by, "a": a, "h": h, "hours": hours, "name": name}
                ratios = {"ratio": value / true, "low": low / true, "high": high / true}
                rows.append(
                    case | ratios | {"within_se": abs(value - true) <= fit.nominal_se[name]}
                )
    return pd.DataFrame(rows)


def _error(row: Any) -> Estimate:
    return Estimate(row.ratio - 1, (row.low - 1, row.high - 1))


def checks(found: pd.DataFrame) -> list[Check]:
    equation, agents = (found[found.by == by] for by in ("equations", "agents"))
    recovered = equation.groupby(["a", "h", "hours"]).within_se.all()
    missed = "; ".join(
        f"a = {a:g} and h = {h:g} at {hours:g} h" for a, h, hours in recovered.index[~recovered]
    )
    quick = agents[(agents.h < LONG_HANDLING) & (agents.name == "a")]
    slow = agents[(agents.h == LONG_HANDLING) & (agents.name == "h")].set_index("hours")
    return [
        Claim(
            "Depletion does not bias a or h",
            "Within one SE of the truth in all cases but one",
            at_least(len(recovered) - 1),
            f"In {{}} of {len(recovered)} cases",
            cause=f"Missed: {missed}. Kills are rounded to whole prey, which matters most where "
            "few, or nearly all, are eaten.",
        ).judge("equations", recovered.sum()),
        Claim(
            "Depletion does not bias a, with handling times up to 0.01 h",
            "No bias",
            at_least(len(quick)),
            f"The interval reaches within 10% of the truth in {{}} of {len(quick)} cases",
            cause=_LAST_MEAL,
        ).judge("agents", ((quick.low <= 1.1) & (quick.high >= 0.9)).sum()),
        *(
            Claim(
                f"A handling time of {LONG_HANDLING} h is not biased in a trial of {hours:g} h",
                "No bias",
                overlaps(-0.1, 0.1, ".0%"),
                "Error in h, {}",
                ".0%",
                _LAST_MEAL,
            ).judge("agents", _error(slow.loc[hours]))
            for hours in (1.0, 0.5)
        ),
    ]


def table(found: pd.DataFrame) -> Table:
    def cell(row: Any) -> str:
        return (_error(row) if row.by == "agents" else Estimate(row.ratio - 1)).text("+.0%")

    return Table(
        ["a", "h", "Duration (h)", "a, equation", "h, equation", "a, agents", "h, agents"],
        [
            [*(f"{x:g}" for x in case), *map(cell, rows.itertuples())]
            for case, rows in found.groupby(["a", "h", "hours"])
        ],
        "The depletion check: errors of the estimates, with 95% intervals for the agents.",
        numbers_from=0,
        page_only=True,
    )

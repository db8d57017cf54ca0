"""DeLong (2014): whether mutual interference depends on body size."""

from functools import partial

from analysis.internal import Plot

from ..bench import Bench, Study
from . import agents, equations, figures

CITATION = (
    "DeLong (2014). The body-size dependence of mutual interference. Biology Letters 10: 20140261."
)

_METHOD = (
    "By the equations, m is the slope of log ã on log C in Eq. 2.3, for C = 1 to 10 consumers. "
    "Negative m is interference.",
    "With agents, m comes from a fit of the HVH form to the kills at each of four masses. Only the "
    "speeds and the times between turns change with mass. Nothing is calibrated. The intervals "
    "include the form's lack of fit. Independence of "
    "size means a slope within ±0.04 for each tenfold mass, the wider end of the interval that the "
    "paper gives for its measured values.",
)
_READING = (
    "The range of C is not given, and m depends on it.",
    "The text regresses ã on C. Only a regression of their logarithms gives an exponent.",
    "The base of the logarithm of mass in the published slope is not given. It is taken as 10.",
    "Dividing speed by C² is a rule that the model imposes. It does not follow from meetings.",
)


def study(bench: Bench) -> Study:
    drawn = equations.drawn_curves(bench.seed)
    fewer = {"vary.groups.consumer.count": [1, 3, 10]} if bench.quick else {}
    by_rule, by_contest = (
        agents.exponents(bench.run(name, 8, quick=2, **fewer).trials)
        for name in ("delong-2014", "delong-2014-contests")
    )
    plots = {
        "equations": Plot(
            partial(figures.curves, drawn),
            "After Fig. 1: interference against mass by Eq. 2.3, for three values of ψ and for "
            "500 drawn sets of parameters.",
        ),
        "agents": Plot(
            partial(figures.fits, by_rule, by_contest),
            "Interference fitted to the agents' kills, with 95% intervals. Lines are Eq. 2.3.",
        ),
    }
    checks = [*equations.checks(drawn), *agents.checks(by_rule, by_contest)]
    return Study(checks, _METHOD, _READING, plots)

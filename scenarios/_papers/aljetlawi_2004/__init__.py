"""Aljetlawi et al. (2004): a response that depends on both sizes, rescaled to the field."""

from functools import partial

import analysis
from analysis.internal import Plot

from ..bench import Bench, Study
from . import agents, equations, figures

CITATION = (
    "Aljetlawi, Sparrevik and Leonardsson (2004). Prey–predator size-dependent functional "
    "response: derivation and rescaling to the real world. Journal of Animal Ecology 73: 239–252."
)

_METHOD = (
    "The field model is Eqs. 8 to 10 with Tables 1 to 4, as `analysis.FieldModel` solves them. The "
    "observed densities have no published errors, so q has no interval.",
    "The agents' behaviour is derived from Tables 3 and 4, and nothing is calibrated. No response "
    "is given to them: the sigmoid comes from a search image. The refit asks whether the "
    "experiment gives back what went in. It is one fit of Eq. 6 to all the aquaria, with a by "
    "Eq. 11 and h by Eq. 4. The paper fits each aquarium series first, and then those estimates.",
)
_READING = (
    "The SE of Ĉ in Table 3, 0.00004, does not fit its interval, and Ĉ has only one digit. The "
    "attack rate is therefore uncertain by a sixth from rounding alone, and so is q.",
    "The hidden unit of N and the other misprints are listed in docs/equations.md.",
)


def study(bench: Bench) -> Study:
    aquaria = agents.Aquaria(bench.run("aljetlawi-2004", 30, quick=2))
    model = analysis.FieldModel()
    plots = {
        "aquaria": Plot(
            partial(figures.aquaria, aquaria),
            "After Fig. 1: points are the agents' means, with the SD among aquaria. Lines are "
            "Eq. 6 with the published parameters.",
        ),
        "surfaces": Plot(
            partial(figures.surfaces, aquaria),
            "After Figs. 2 and 3: the published surfaces, and those refitted to the agents. Dots "
            "are the sizes in the experiment.",
        ),
        "survival": Plot(model.plot_survival, "After Fig. 4: survival in the field against q."),
        "growth": Plot(
            partial(model.plot_predator_growth, equations.GROWTH_Q),
            "After Fig. 5: the predator's growth, from 15 mm at one year.",
        ),
        "refuge": Plot(
            partial(figures.refuge, model),
            "After Fig. 6: the response to one prey size at a time, at the laboratory attack rate.",
        ),
    }
    return Study([*equations.checks(model), *agents.checks(aquaria)], _METHOD, _READING, plots)

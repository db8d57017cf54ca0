"""The factorial analyses of Table 2, repeated on many experiments of the paper's size."""

import itertools
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import stats

from analysis.internal import Table

from ..claims import Check, Claim, above, at_least, at_most, count_of, share_of

_REPLICATES = 3
_TERMS = ("density", "anax", "density × anax")
_TERMS_WITH_LARGE = (
    *("density", "anax", "large"),
    *("density × anax", "density × large", "anax × large", "density × anax × large"),
)
# Each analysis: its column of density, the densities, and the published P of each term.
_TABLE_2 = {
    "total": ("total_start", [30, 50, 70], [0.8834, 0, 0.0013, 0.6716, 0.0161, 0.0118, 0.1555]),
    "small": ("small_start", [10, 30, 50], [0, 0, 0.565, 0.0752, 0.0074, 0.359, 0.006]),
    "large": ("small_start", [0, 10, 30, 50], [0.5267, 0, 0.4461]),
}


def p_values(values: np.ndarray, factors: list[str]) -> Mapping[str, np.ndarray]:
    """Balanced analysis of variance. The axes are each factor, the experiment and the replicate."""
    axes = range(len(factors))
    cells, replicates = values.mean(axis=-1), values.shape[-1]
    error = values.var(axis=-1, ddof=1).mean(axis=tuple(axes))
    count = np.prod(values.shape[:-2])
    found = {}
    for size in range(1, len(factors) + 1):
        for term in itertools.combinations(axes, size):
            effect = cells
            for axis in axes:
                mean = effect.mean(axis=axis, keepdims=True)
                effect = effect - mean if axis in term else mean
            squares = count * replicates * (effect**2).mean(axis=tuple(axes))
            freedom = np.prod([values.shape[axis] - 1 for axis in term])
            name = " × ".join(factors[axis] for axis in term)
            found[name] = stats.f.sf(squares / freedom / error, freedom, count * (replicates - 1))
    return found


def effects(trials: pd.DataFrame) -> pd.DataFrame:
    """For each term, the share of experiments in which it is significant."""
    rows = []
    for prey, (density, levels, ps) in _TABLE_2.items():
        published = dict(zip(_TERMS if prey == "large" else _TERMS_WITH_LARGE, ps, strict=True))
        used = trials[trials[density].isin(levels)].dropna(subset=f"{prey}_rate")
        factors = {"density": density, "anax": "anax_start", "large": "large_start"}
        factors = {name: column for name, column in factors.items() if name in published}
        ordered = used.sort_values([*factors.values(), "replicate"])[f"{prey}_rate"].to_numpy()
        shape = [used[column].nunique() for column in factors.values()]
        found = p_values(ordered.reshape(*shape, -1, _REPLICATES), list(factors))
        rows += [
            (prey, term, p < 0.05, share_of((found[term] < 0.05).sum(), len(found[term])))
            for term, p in published.items()
        ]
    table = pd.DataFrame(rows, columns=["prey", "term", "published", "found"])
    share = np.array([estimate.value for estimate in table.found])
    rules = [above(0.5) if significant else at_most(0.5) for significant in table.published]
    return table.assign(share=share, rule=rules, same=table.published == (share > 0.5))


def checks(found: pd.DataFrame) -> list[Check]:
    return [
        Claim(
            f"The same terms are significant in the analysis of {prey} prey mortality",
            f"P < 0.05 for {terms.published.sum()} of its {len(terms)} terms",
            "Table 2",
            at_least(len(terms), "each term as published"),
            f"{{}} of {len(terms)} terms as published, in most experiments",
            cause=f"Not as published: {', '.join(terms.term[~terms.same])}. Agents' cages differ "
            "only by chance, so the tests have another power than in a pond. The means differ "
            "too, most of all with few small prey.",
            doubt="A term is significant in about half of the experiments.",
            changed=True,
        ).judge("agents", count_of(zip(terms.rule, terms.found, strict=True)))
        for prey, terms in found.groupby("prey", sort=False)
    ]


def table(found: pd.DataFrame) -> Table:
    rows = [
        [f"{row.prey} prey", row.term, "P < 0.05" if row.published else "n.s.", f"{row.share:.0%}"]
        for row in found.itertuples()
    ]
    return Table(
        ["Mortality of", "Term", "Published", "Significant with agents"],
        rows,
        "After Table 2: the share of simulated experiments in which each term has P < 0.05.",
        numbers_from=3,
        page_only=True,
    )

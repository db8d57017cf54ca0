"""The result of a test of the type of a functional response."""

from typing import TYPE_CHECKING, Any

from analysis._comparison.shape import judge_shape
from analysis._data.tables.trials import Trials
from analysis._display.blocks import Block, Paragraph, Plot, table_of
from analysis._display.numbers import figures, p_clause, p_value
from analysis._display.result import Editable, Report
from analysis._display.words import counted, labelled
from analysis._reports.fits import remarks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TERMS = "The type test: each prey's risk regressed on the prey offered, N."
_CURVES = {1: "straight line", 2: "quadratic", 3: "cubic"}
_OBSTACLES = {
    "no kills": "Nothing was eaten.",
    "all eaten": "Every prey was eaten.",
    "too few": "There are too few trials or prey densities.",
    "separation": "At most densities, none or all of the prey were eaten.",
    "unclear trend": "The risk changes with density, but its first trend is unclear.",
    "low power": "Each prey's risk shows no clear change with density ({}), but the trials are "
    "too few or too scattered to rule one out.",
}


class TypeTest(Editable):
    """The type of a functional response, as `type_test` judges it.

    Attributes:
        type: "II", "III", "I" if the risk is shown to change little, or "undetermined".
        p: The P-value of a risk that does not change with density.
        degree: Of the polynomial that was kept, or 0 if none could be fitted.
        terms: By degree, each term's estimate, se, nominal_se and p. `nominal_se` takes the
            counts to be binomial or Poisson, as frair does. `se` and `p` do not.
        dispersion: Of the polynomial that was kept.
        group: The label that was given.
        n: The number of trials used.
        replaced: Whether eaten prey were taken to be replaced.
        notes: What was taken from the table, or assumed, in place of an argument.
        warnings: What the reader of the verdict must know.

    Example:
        >>> import analysis, pandas as pd
        >>> table = pd.DataFrame({"offered": [5, 10, 20, 40, 80] * 2})
        >>> table["eaten"] = [4, 7, 11, 15, 17, 3, 6, 9, 12, 19]
        >>> test = analysis.type_test(table, duration="24 h")
        >>> test.type, test.p < 0.05
        ('II', True)
    """

    def __init__(self, trials: Trials, group: dict[str, Any]) -> None:
        self._found = found = judge_shape(trials)
        self.group, self.n, self.replaced = group, found.trials.size, trials.replaced
        self.type, self.p, self.degree, self.terms = found.type, found.p, found.degree, found.terms
        self.dispersion = float(found.kept.dispersion if found.kept else "nan")
        self.notes, self.warnings = list(trials.notes), found.warnings

    def rows(self) -> list[dict[str, str]]:
        """Give the terms of each polynomial, ready to print.

        Returns:
            For each term, its `degree`, `term`, `estimate`, `SE` and `P`.
        """
        return [
            {
                "degree": f"{degree} (kept)" if degree == self.degree else str(degree),
                "term": term["term"],
                "estimate": figures(term["estimate"], 4),
                "SE": figures(term["se"]),
                "P": p_value(term["p"]),
            }
            for degree, terms in self.terms.items()
            for term in terms
        ]

    def explain(self) -> list[str]:
        """Give the verdict.

        Returns:
            Sentences in plain words.
        """
        if self._found.obstacle:
            reason = _OBSTACLES[self._found.obstacle].format(p_clause(self.p))
            return [f"The type of the response cannot be told. {reason}"]
        if self.type == "I":
            return [
                "The response is close to type I over these densities: each prey's risk shows no "
                f"clear change ({p_clause(self.p)}), and any trend is small."
            ]
        # frair_test judges type II by the straight line, and type III by the quadratic.
        frairs = 1 if self.type == "II" else 2
        degree = self._found.deciding_degree
        trend = "falls as prey become" if self.type == "II" else "at first rises as prey become"
        response = "log kills per prey" if self.replaced else "log odds of being eaten"
        sentences = [
            f"The response is of type {self.type}: each prey's risk {trend} more plentiful.",
            f"Regressing the {response} on the prey offered, the {self._quote(degree, frairs)}.",
        ]
        if degree != frairs and frairs in self.terms:
            sentences.append(f"The {self._quote(frairs, frairs)}.")
        return [" ".join(sentences)]

    def _quote(self, degree: int, frairs: int) -> str:
        same = degree == frairs and not (self.replaced or self._found.adjusted)
        curve = f"{_CURVES[degree]}, which frair_test fits," if same else _CURVES[degree]
        first = self.terms[degree][0]
        term = "slope" if degree == 1 else "linear term"
        return f"{curve} has a {term} of {figures(first['estimate'])} ({p_clause(first['p'])})"

    def method(self) -> str:
        """Say how the test was made.

        Returns:
            Sentences for a methods paragraph.
        """
        regression = (
            "log-linear regression of the kills per prey present, as prey were replaced,"
            if self.replaced
            else "logistic regression of the proportion eaten"
        )
        covariates = ", with the logarithms of predator number and duration as covariates"
        return (
            f"The type of the response was judged by {regression} on a polynomial in the number "
            "of prey (after Juliano 2001), of degree 3 or as high as the design allowed"
            f"{covariates if self._found.adjusted else ''}. "
            "Top terms were dropped while P > 0.05. A positive linear term indicates type III "
            "and a negative one type II, provided that some top term is significant after Šidák's "
            "correction; failing that, a negative slope of the straight line indicates type II. "
            "Tests used a sandwich variance, to allow for over- or underdispersion."
        )

    def plot(self) -> "Figure":
        """Draw each prey's risk against the prey offered, with the polynomial that was kept.

        Returns:
            The Matplotlib figure.
        """
        from analysis._reports.check_plots import draw_risk

        kept = self._found.kept
        fitted = [(f"Fit of degree {self.degree}", kept.fitted)] if kept else []
        return draw_risk(self._found.trials, fitted)

    def _report(self) -> Report:
        blocks: list[Block] = [*map(Paragraph, self.explain())]
        if self.terms:
            caption = "Each prey's risk, with the polynomial's mean at each density."
            blocks += [table_of(self.rows(), TERMS), Plot(self.plot, caption)]
        blocks += remarks(self.notes, self.warnings)
        return Report(labelled("Type test", self.group), f"{counted(self.n, 'trial')}.", blocks)

    def _document(self) -> dict[str, Any]:
        return self._attributes("group n replaced type p degree terms dispersion notes warnings")

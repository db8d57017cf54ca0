"""The result of testing a response's type."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from analysis._comparison.shape import judge_shape
from analysis._data.tables.trials import Trials
from analysis._display.blocks import Block, Paragraph, Plot, table_of
from analysis._display.result import Editable, Report
from analysis._display.words import counted, figures, labelled, listed, p_clause, p_value
from analysis._reports.fits import remarks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TERMS = "Juliano's polynomials: each prey's risk regressed on the prey offered, N."
_CURVES = {1: "straight line", 2: "quadratic", 3: "cubic"}
_VERDICTS = {
    "I": "The response is close to type I over these densities: each prey's risk shows no clear "
    "change ({flat}), and any trend is small.",
    "II": "The response is of type II: each prey's risk falls as prey become more plentiful, and "
    "the attack rate shows no clear rise with them ({q}; {one}, Holling's type III).",
    "III": "The response is of type III: the attack rate rises as prey become more plentiful "
    "({q}; {zero}).",
}
_OBSTACLES = {
    "no kills": "Nothing was eaten.",
    "all eaten": "Every prey was eaten.",
    "too few": "There are too few trials or prey densities.",
    "separation": "At most densities, none or all of the prey were eaten.",
    "unclear trend": "The risk changes with density, but its first trend is unclear.",
    "low power": "Each prey's risk shows no clear change with density ({flat}), but the trials "
    "are too few or too scattered to rule one out.",
    "short trials": "The curve bends like a sigmoid one ({q}; {zero}), but the risk shows no clear "
    "rise, and trials with time for so few kills can bend any curve that much. Add lower "
    "densities, or run longer trials.",
    "rise not ruled out": "Each prey's risk falls over these densities, as in type II. But it "
    "falls past the hump of a type III curve too, which is not ruled out ({q}; {one}). Add "
    "replicates at low densities, in trials short enough to leave some prey.",
}


class TypeTest(Editable):
    """The type of a functional response, as `type_test` judges it.

    Attributes:
        type: "II", "III", "I" if the risk is shown to change little, or "undetermined".
        exponent: The evidence on the shape: `q`, the power of the prey present that the attack
            rate follows, the P-value of q = 0 (`p_zero`, type II), and the one-sided P-value of
            q ≥ 1 (`p_one`, Holling's type III). Empty if there were too few trials.
        polynomial_type: The type by Juliano's (2001) polynomials alone, which miss an early rise
            on a wide range of densities.
        p: The P-value, from those polynomials, of a risk that does not change with density.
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
        self.exponent, self.polynomial_type = found.exponent, found.polynomial_type
        self.notes, self.warnings = list(trials.notes), list(found.warnings)
        if self.type == "III" and not found.rise_seen:
            self.warnings.append(
                "The counts alone show no clear rise in risk, so type III rests on the form of the "
                "curve. Predators that stop feeding when full can give the same form. Add lower "
                "densities."
            )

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
        return [" ".join([self._verdict(), *self._polynomials()])]

    def _verdict(self) -> str:
        found = self._found
        evidence = {"flat": p_clause(self.p)}
        if self.exponent:
            q = figures(self.exponent["q"])
            evidence["q"] = f"q = {q}, where its search stops" if found.at_limit else f"q = {q}"
            evidence["zero"] = f"{p_clause(self.exponent['p_zero'])} against q = 0"
            evidence["one"] = f"one-sided {p_clause(self.exponent['p_one'])} against q = 1"
        if found.obstacle:
            reason = _OBSTACLES[found.obstacle].format(**evidence)
            return f"The type of the response cannot be told. {reason}"
        return _VERDICTS[self.type].format(**evidence)

    def _polynomials(self) -> Iterator[str]:
        """The numbers that papers cite, and a word where they point another way."""
        theirs = self.polynomial_type
        if not self.exponent or not {self.type, theirs} & {"II", "III"}:
            return
        # frair_test judges type II by the straight line, and type III by the quadratic.
        frairs = 2 if theirs == "III" else 1
        first = self.terms[self.degree][0]
        decides = first["p"] < 0.05 and (first["estimate"] > 0) == (theirs == "III")
        degree = self.degree if decides else 1
        response = "log kills per prey" if self.replaced else "log odds of being eaten"
        yield f"Regressing the {response} on the prey offered, the {self._quote(degree, frairs)}."
        if degree != frairs and frairs in self.terms:
            yield f"The {self._quote(frairs, frairs)}."
        if self.type == "III" and theirs != "III":
            reading = "no clear type" if theirs == "undetermined" else f"type {theirs}"
            yield (
                f"Juliano's test would read that as {reading}, but a polynomial in the prey "
                "offered can miss an early rise."
            )
        elif self.type != theirs:
            yield f"Juliano's test alone would read that as type {theirs}."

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
        found = self._found
        if not self.terms:
            return "The type of the response could not be tested."
        regression = (
            "log-linear regression of the kills per prey present, as prey were replaced,"
            if self.replaced
            else "logistic regression of the proportion eaten"
        )
        covariates = ", with the logarithms of predator number and duration, where they varied"
        sentences = [
            f"The trend of each prey's risk was tested by {regression} on polynomials in the "
            f"number of prey (after Juliano 2001), up to degree {max(self.terms)}"
            f"{covariates if found.adjusted else ''}."
        ]
        if self.exponent:
            terms = [] if self.replaced else ["depletion"]
            if found.background:
                terms.append("background deaths")
            if len(set(found.trials.predators.tolist())) > 1:
                terms.append("a power of the predator number in each of a and h")
            allowing = f", allowing for {listed(terms)}" if terms else ""
            sentences.append(
                "The type was judged by one-sided likelihood-ratio tests of q in "
                f"f = aN^(1+q) / (1 + ahN^(1+q)){allowing}. Type III required q above 0 at the "
                "2.5% level (5% if the polynomials showed a hump), and more than short trials "
                "could cause. Type II required a falling risk, and q not above 0 but below 1 at "
                "the 5% level (10% if as few as two prey were offered)."
            )
        sentences.append("Tests used a sandwich variance, to allow for over- or underdispersion.")
        return " ".join(sentences)

    def plot(self) -> "Figure":
        """Draw each prey's risk against the prey offered, with the curves that were tested.

        Returns:
            The Matplotlib figure.
        """
        from analysis._reports.plots import draw_risk

        found = self._found
        fitted = [] if found.fitted is None else [("Flexible form", found.fitted)]
        if found.kept:
            fitted.append((f"Polynomial of degree {self.degree}", found.kept.fitted))
        return draw_risk(found.trials, fitted)

    def _report(self) -> Report:
        blocks: list[Block] = [*map(Paragraph, self.explain())]
        if self.terms:
            caption = "Each prey's risk, with each curve's mean at each density."
            blocks += [table_of(self.rows(), TERMS), Plot(self.plot, caption)]
        blocks += remarks(self.notes, self.warnings)
        return Report(labelled("Type test", self.group), f"{counted(self.n, 'trial')}.", blocks)

    def _document(self) -> dict[str, Any]:
        return self._attributes(
            "group n replaced type exponent polynomial_type p degree terms dispersion notes "
            "warnings"
        )

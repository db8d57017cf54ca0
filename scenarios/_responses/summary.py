"""All that the fits and the kills need of trials.csv, from one pass in which it is never whole."""

from collections import Counter, defaultdict
from collections.abc import Iterable

import pandas as pd

from analysis.internal import Tally

from .._format.scenario import Scenario
from .._runner.columns import kills_column, ran_to_the_end
from .._runner.tables import Rows
from .series import Series, find_series


class Summary:
    """Trials that stopped early are left out of these.

    Attributes:
        finished: The number of trials, by label.
        kills: By label and feeding link.
        series: Those that can be fitted.
    """

    def __init__(self, scenario: Scenario, trials: Iterable[tuple[str, Rows]]) -> None:
        self.finished: Counter[str] = Counter()
        self.kills: dict[tuple[str, tuple[str, str]], Tally] = defaultdict(Tally)
        self.series = [s for s in find_series(scenario) if not s.renewed]
        self._outcomes = {_key(s): Tally(len(s.fitted_columns)) for s in self.series}

        cages, wanted = {cage.label: cage for cage in scenario.treatments}, defaultdict(list)
        for series in self.series:
            for label in series.labels:
                wanted[label].append((self._outcomes[_key(series)], series.fitted_columns))
        for label, rows in trials:
            whole = ran_to_the_end(rows)
            self.finished[label] += int(whole.sum())
            for eater, eaten, _ in cages[label].feeding_links():
                self.kills[label, (eater, eaten)].add(rows[kills_column(eater, eaten)][whole])
            for tally, names in wanted[label]:
                tally.add(*(rows[name][whole] for name in names))

    def table(self, series: Series) -> pd.DataFrame:
        """The distinct outcomes of one of `series`, which are fitted as all its trials would be."""
        return self._outcomes[_key(series)].table(series.fitted_columns)


def _key(series: Series) -> tuple[str, str, str]:
    return series.eater, series.eaten, series.first.label

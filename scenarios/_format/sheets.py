"""Tables as CSV that a spreadsheet can open safely."""

import re
from typing import TextIO

import pandas as pd

# A spreadsheet would run such text as a formula. A leading apostrophe keeps it text.
_FORMULA = re.compile(r"'*\s*[=+\-@]")


def write_rows(table: pd.DataFrame, file: TextIO, header: bool) -> None:
    guarded = table.copy(deep=False)
    for column in _text_columns(table):
        if risky := {text: f"'{text}" for text in table[column].unique() if _FORMULA.match(text)}:
            guarded[column] = table[column].replace(risky)
    names = [f"'{name}" if _FORMULA.match(name) else name for name in table.columns]
    guarded.to_csv(file, index=False, header=header and names, lineterminator="\n")


def unguarded(table: pd.DataFrame) -> pd.DataFrame:
    for column in _text_columns(table):
        texts = table[column].fillna("")
        guarded = {t: t[1:] for t in texts.unique() if t.startswith("'") and _FORMULA.match(t)}
        table[column] = texts.replace(guarded) if guarded else texts
    return table


def _text_columns(table: pd.DataFrame) -> list[str]:
    return [name for name, kind in table.dtypes.items() if not pd.api.types.is_numeric_dtype(kind)]

"""A run's tables as CSV files, and back."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import pandas as pd

from .._format.scenario import Scenario
from . import tables

# A spreadsheet would run such text as a formula. A leading apostrophe keeps it text.
_FORMULA = re.compile(r"'*\s*[=+\-@]")


def write_rows(table: pd.DataFrame, file: TextIO, header: bool) -> None:
    guarded = table.copy(deep=False)
    for column in _text_columns(table):
        if risky := {text: f"'{text}" for text in table[column].unique() if _FORMULA.match(text)}:
            guarded[column] = table[column].replace(risky)
    guarded.to_csv(file, index=False, header=header, lineterminator="\n")


def read_csv(path: Path, scenario: Scenario) -> Iterator[pd.DataFrame]:
    """The table that `write_rows` was given, a chunk at a time."""
    design = tables.design_table(scenario)
    types = {key: str if v.dtype == object else v.dtype for key, v in design.items()}
    if path.stem != "census":  # whose other columns are named by the user
        types |= dict.fromkeys(tables.TEXT_COLUMNS, str)
    options = {"dtype": types | {"time_h": float}, "keep_default_na": False, "na_values": [""]}
    with pd.read_csv(path, chunksize=tables.CHUNK, **options) as chunks:
        yield from map(_unguarded, chunks)


def _unguarded(table: pd.DataFrame) -> pd.DataFrame:
    for column in _text_columns(table):
        texts = table[column].fillna("")
        guarded = {t: t[1:] for t in texts.unique() if t.startswith("'") and _FORMULA.match(t)}
        table[column] = texts.replace(guarded) if guarded else texts
    return table


def _text_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table.columns if not pd.api.types.is_numeric_dtype(table[name])]

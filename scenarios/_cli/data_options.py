"""Arguments of the commands that read a file of trials."""

from pathlib import Path
from typing import Annotated

import typer

from .options import Text, Texts, option, switch

Data = Annotated[
    Path, typer.Argument(metavar="DATA", help="CSV, TSV or a workbook, with a row per cage.")
]
Offered = Annotated[
    Texts, option("COL", "Prey at the start. Repeat it, and --eaten, for each prey class.")
]
Eaten = Annotated[Texts, option("COL", "Prey killed.")]
Survivors = Annotated[Text, option("COL", "Prey left alive, in place of --eaten.")]
Predators = Annotated[Text, option("COL_OR_NUMBER", "Predators in a cage.")]
Replaced = Annotated[
    bool | None, switch("--replaced/--not-replaced", "Whether eaten prey were replaced.")
]
Only = Annotated[Texts, option("COL=VALUE", "Keep only these rows. May be repeated.")]
Pool = Annotated[Texts, option("COL", "Ignore this column's groups. May be repeated.")]
DropImpossible = Annotated[
    bool, switch("--drop-impossible", "Leave out rows with more eaten than offered.")
]
Sheet = Annotated[Text, option("NAME", "A workbook's sheet, by name or number.")]
HeaderRow = Annotated[int | None, option("N", "The row that holds the column names.")]
Separator = Annotated[Text, option("CHARACTER", "One character, tab or space.")]
Decimal = Annotated[Text, option("MARK", "point or comma.")]
Encoding = Annotated[Text, option("NAME", "Of a text file, such as cp1250.")]

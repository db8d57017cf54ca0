"""The flags of every command that reads a file of trials."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from .options import Text, Texts, option, pairs, switch

Command = TypeVar("Command", bound=Callable[..., None])

Data = Annotated[
    Path, typer.Argument(metavar="DATA", help="CSV, TSV or a workbook, with a row per cage.")
]


def _flags(
    *,
    offered: Annotated[
        Texts, option("COL", "Prey at the start. Repeat it, and --eaten, for each prey class.")
    ] = None,
    eaten: Annotated[Texts, option("COL", "Prey killed.")] = None,
    survivors: Annotated[Texts, option("COL", "Prey left alive, in place of --eaten.")] = None,
    predators: Annotated[Text, option("COL_OR_NUMBER", "Predators in a cage.")] = None,
    duration: Annotated[Text, option("COL_OR_TIME", 'A column, or a time such as "40 h".')] = None,
    replaced: Annotated[
        bool | None, switch("--replaced/--not-replaced", "Whether eaten prey were replaced.")
    ] = None,
    only: Annotated[Texts, option("COL=VALUE", "Keep only these rows. May be repeated.")] = None,
    pool: Annotated[Texts, option("COL", "Ignore this column's groups. May be repeated.")] = None,
    drop_impossible: Annotated[
        bool, switch("--drop-impossible", "Leave out rows with more eaten than offered.")
    ] = False,
    sheet: Annotated[Text, option("NAME", "A workbook's sheet, by name or number.")] = None,
    header_row: Annotated[int | None, option("N", "The row that holds the column names.")] = None,
    separator: Annotated[Text, option("CHARACTER", "One character, tab or space.")] = None,
    decimal: Annotated[Text, option("MARK", "point or comma.")] = None,
    encoding: Annotated[Text, option("NAME", "Of a text file, such as cp1250.")] = None,
) -> None:
    """A flag for each field of `ReadingOptions`, which is not imported, to keep --help quick."""


def with_data_flags(command: Command) -> Command:
    """Give a command the flags, ahead of its keyword-only ones. It takes them as `**reading`."""
    own = inspect.signature(command).parameters.values()
    merged = [*inspect.signature(_flags).parameters.values()]
    merged += [parameter for parameter in own if parameter.kind != parameter.VAR_KEYWORD]
    vars(command)["__signature__"] = inspect.Signature(sorted(merged, key=lambda p: p.kind))
    return command


def arguments(context: typer.Context, *, without: tuple[str, ...]) -> dict[str, Any]:
    """A command's flags as the arguments of its Python call, which has the same names."""
    given = {name: value for name, value in context.params.items() if name not in without}
    return given | {"only": pairs("--only", given["only"], "spp=G.pulex")}

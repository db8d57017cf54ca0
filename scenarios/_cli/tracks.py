"""The command that reads tracks."""

from pathlib import Path
from typing import Annotated, Any

import typer

import scenarios

from . import console, options
from .options import Text, Texts, argument, arguments, option, takes


@takes(options.result_flags)
def tracks(
    context: typer.Context,
    data: Annotated[
        list[Path],
        argument("FILE...", "A table of id, time and position, or DeepLabCut's or TrackMate's."),
    ],
    write: Annotated[Path | None, option("SCENARIO", "Write the groups to this new file.")] = None,
    scale: Annotated[Text, option("LENGTH", 'Of one pixel or unit, as "0.25 mm".')] = None,
    frame_rate: Annotated[
        float | None, option("N", "Frames a second.", "--frame-rate", "--fps")
    ] = None,
    time_unit: Annotated[Text, option("UNIT", "ms, s, min or h.")] = None,
    id: Annotated[Text, option("COL", "Names the animal.")] = None,
    time: Annotated[Text, option("COL", "Times, or frames.")] = None,
    x: Annotated[Text, option("COL", "Positions on one level axis.", "--x")] = None,
    y: Annotated[Text, option("COL", "On the other.", "--y")] = None,
    z: Annotated[Text, option("COL", "On the upright axis.", "--z")] = None,
    by: Annotated[Texts, option("COL", "Estimate each group apart. May be repeated.")] = None,
    only: Annotated[Texts, option("COL=VALUE", 'Keep only these rows, as "time_s>60".')] = None,
    arena: Annotated[Text, option("SHAPE", "box, disc or none. By default it is found.")] = None,
    body_part: Annotated[Text, option("NAME", "Which of DeepLabCut's points to follow.")] = None,
    likelihood: Annotated[
        float | None, option("P", "DeepLabCut's points are lost under this. By default 0.6.")
    ] = None,
    sheet: Annotated[Text, option("NAME", "A workbook's sheet, by name or number.")] = None,
    header_row: Annotated[int | None, option("N", "The row that holds the column names.")] = None,
    missing: Annotated[Texts, option("WORD", "Stands for no value. May be repeated.")] = None,
    separator: Annotated[Text, option("CHARACTER", "One character, tab or space.")] = None,
    decimal: Annotated[Text, option("MARK", "point or comma.")] = None,
    encoding: Annotated[Text, option("NAME", "Of a text file, such as cp1250.")] = None,
    seed: Annotated[int, option("N", "Of the simulated animals in the plot. By default 1.")] = 1,
    **flags: Any,
) -> None:
    """Measure speed, persistence and rest from video tracks, and write a scenario.

    Units come from the columns' names, as time_s and x_mm, or from flags. They are never guessed.
    """
    given = arguments(context.params) | {"missing": missing or None}
    result = console.asking(lambda **chosen: scenarios.tracks(data, **chosen), given)
    console.present(result, flags)
    if write is not None:
        console.remark(f"\nScenario: {write}\nNext: cagesim check {console.quoted(write)}", flags)

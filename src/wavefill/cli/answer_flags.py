"""What the commands that answer from a saved field share."""

import os
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wavefill import output
from wavefill.cli import terminal
from wavefill.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from wavefill.field import Field


def text_flag(name: str, value: str, about: str, *short: str) -> Any:
    """An option whose value is handed on as text."""
    return typer.Option(name, *short, metavar=value, help=about, show_default=False)


FieldFile = Annotated[
    str,
    typer.Argument(
        metavar="FIELD", help="A speed field saved by `wavefill estimate`.", show_default=False
    ),
]
Outputs = Annotated[
    list[str] | None,
    text_flag(
        "--output",
        "FILE",
        "A table (.csv, .parquet), a picture (.png, .svg, .pdf) or the report (.html). "
        "May be repeated.",
        "-o",
    ),
]
FreeFlow = Annotated[
    str | None,
    text_flag("--free-flow", "SPEED", "Like 100km/h or 65mph. Read from the field unless given."),
]
Title = Annotated[str | None, text_flag("--title", "TEXT", "The heading of the report.")]


def check(field_file: str, *groups: tuple[Sequence[str], Collection[str]]) -> list[str]:
    """All the outputs, if each has one of its group's formats and none would overwrite another."""
    seen: dict[str, str] = {}
    for paths, formats in groups:
        output.check_outputs(paths, [field_file], formats)
        for path in paths:
            if os.path.realpath(path) in seen:
                raise InputError(f"{path} is named for two outputs. Give each a file of its own.")
            seen[os.path.realpath(path)] = path
    return list(seen.values())


def tell(
    field: "Field", table: "pd.DataFrame", facts: list[tuple[str, str]], written: Sequence[str]
) -> None:
    """Print the facts of an answer, then what it assumed, the doubts about it, and its files."""
    from wavefill.output.answer_text import FREE_FLOW, forecast_note

    guessed = table.attrs["free_flow_speed"] and not table.attrs["free_flow_given"]
    lines = [
        *facts,
        ("Assumed", f"Free flow is {FREE_FLOW}; see --free-flow." if guessed else ""),
        ("Forecast", forecast_note(field)),
        *(("Caution", doubt) for doubt in field.doubts),
        *(("Wrote", path) for path in written),
    ]
    terminal.facts((label, text) for label, text in lines if text)

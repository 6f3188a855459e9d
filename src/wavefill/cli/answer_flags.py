"""What the commands that answer from a saved field share."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wavefill.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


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


def assumed(table: "pd.DataFrame") -> str:
    """What was assumed of the free-flow speed; empty if it was given, or not needed."""
    from wavefill.output.answer_text import FREE_FLOW

    guessed = table.attrs["free_flow_speed"] and not table.attrs["free_flow_given"]
    return f"Free flow is {FREE_FLOW}; see --free-flow." if guessed else ""


def check_distinct(paths: Sequence[str]) -> None:
    """Raise if one output would overwrite another."""
    seen = set()
    for path in paths:
        if os.path.realpath(path) in seen:
            raise InputError(f"{path} is named for two outputs. Give each a file of its own.")
        seen.add(os.path.realpath(path))

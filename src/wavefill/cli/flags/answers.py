"""What the commands that answer from a saved field share."""

import os
from collections.abc import Collection, Sequence
from typing import Annotated, Any

import typer

from wavefill import output
from wavefill.cli import terminal
from wavefill.core.errors import InputError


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
        "A table (.csv, .parquet, .xlsx), a picture (.png, .svg, .pdf) or the report (.html). "
        "May be repeated.",
        "-o",
    ),
]
FreeFlow = Annotated[
    str | None,
    text_flag("--free-flow", "SPEED", "Like 100km/h or 65mph. Read from the field unless given."),
]
Title = Annotated[str | None, text_flag("--title", "TEXT", "The heading of the report.")]
Colours = Annotated[
    str | None,
    text_flag("--scale", "LOW..HIGH", "The ends of the colour scale, like 0..70 or 0..110km/h."),
]
_AT = "Like 1.5km, or a number in the field's unit. The {} end unless given."
Origin = Annotated[str | None, text_flag("--from", "POSITION", _AT.format("upstream"))]
Destination = Annotated[str | None, text_flag("--to", "POSITION", _AT.format("downstream"))]


def check(inputs: list[str], *groups: tuple[Sequence[str], Collection[str]]) -> list[str]:
    """All the outputs, if each has one of its group's formats and none would overwrite another."""
    seen: dict[str, str] = {}
    for paths, formats in groups:
        output.check_outputs(paths, inputs, formats)
        for path in paths:
            if os.path.realpath(path) in seen:
                raise InputError(f"{path} is named for two outputs. Give each a file of its own.")
            seen[os.path.realpath(path)] = path
    return list(seen.values())


def tell(facts: list[tuple[str, str]], written: Sequence[str]) -> None:
    """Print the facts of an answer, and its files."""
    terminal.facts([*facts, *(("Wrote", path) for path in written)])

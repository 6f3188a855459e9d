"""`wavefill methods`."""

import dataclasses
from typing import Annotated

import typer

from wavefill.cli import terminal


def command(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="METHOD", help="All if none is named.")
    ] = None,
) -> None:
    """List the methods and their settings."""
    from wavefill import methods

    for name, method in [(name, methods.load(name)) for name in names or methods.METHODS]:
        about = (method.__doc__ or "").strip().split("\n\n")[0]
        terminal.say(f"{name}: {' '.join(about.split())}")
        terminal.table(
            ["  setting", "default", "meaning"],
            [
                [f"  {field.name}", _default(field.default), field.metadata["about"]]
                for field in dataclasses.fields(method.Settings)
            ],
        )
        terminal.say()
    terminal.say("Change one with --set NAME=VALUE. Defaults are in metres and seconds.")


def _default(value: object) -> str:
    from wavefill.cli.summary import setting_text

    return "chosen" if value is None else setting_text(value)

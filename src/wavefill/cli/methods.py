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
    from wavefill.output.phrases import setting_text

    def default(setting: dataclasses.Field) -> str:
        return "chosen" if setting.default is None else setting_text(setting, setting.default)

    for name, method in [(name, methods.load(name)) for name in names or methods.METHODS]:
        about = (method.__doc__ or "").strip().split("\n\n")[0]
        terminal.say(f"{name}: {' '.join(about.split())}")
        terminal.table(
            ["  setting", "default", "meaning"],
            [
                [f"  {field.name}", default(field), field.metadata["about"]]
                for field in dataclasses.fields(method.Settings)
            ],
        )
        terminal.say()
    terminal.say("Change one with --set NAME=VALUE. `chosen` means chosen from the data.")

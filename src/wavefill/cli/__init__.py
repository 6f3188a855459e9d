"""The command: it parses, calls and prints, and computes nothing."""

import gc
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from wavefill._version import __version__
from wavefill.cli import terminal
from wavefill.cli.flags import GroupedHelp
from wavefill.core import memory
from wavefill.core.errors import InputError

#: The name of each command, and the module in this package whose `command` function it runs.
COMMANDS = {
    "app": "app",
    "demo": "demo",
    "estimate": "estimate",
    "inspect": "inspect",
    "compare": "compare",
    "travel-times": "travel_times",
    "congestion": "congestion",
    "study": "study",
    "batch": "batch",
    "follow": "follow",
    "methods": "methods",
}

#: The exit status after a user's mistake.
MISTAKE = 2


def main() -> None:
    """The entry point of the `wavefill` program."""
    # Importing makes many objects and no garbage; collecting as usual would slow start and exit.
    gc.set_threshold(100_000)
    memory.reuse_freed()
    status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    words = list(arguments) or ["--help"]
    program = typer.main.get_command(_application(words[0]))
    try:
        with terminal.tidy_warnings():
            status = program.main(words, prog_name="wavefill", standalone_mode=False)
    except InputError as error:
        terminal.fail(str(error))
    except MemoryError:
        terminal.fail(
            "There is not enough memory. Use larger cells (--dx, --dt), "
            "or less of the data (--start, --end)."
        )
    except typer.TyperException as error:
        topic = f"wavefill {words[0]}" if words[0] in COMMANDS else "wavefill"
        message = error.format_message()
        stop = "" if message.endswith((".", "?")) else "."
        terminal.fail(f"{message}{stop} See `{topic} --help`.")
    else:
        return status if isinstance(status, int) else 0
    return MISTAKE


def _application(wanted: str) -> typer.Typer:
    """The program. Where the command is known, the others are not even imported."""
    application = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    application.callback()(_program)
    for name in [wanted] if wanted in COMMANDS else COMMANDS:
        command = import_module(f"{__name__}.{COMMANDS[name]}").command
        summary = command.__doc__.splitlines()[0]
        application.command(name, cls=GroupedHelp, short_help=summary)(command)
    return application


def _show_version(asked: bool) -> None:
    if asked:
        terminal.say(f"wavefill {__version__}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """The full space-time traffic state of a road, from whatever was measured on it.

    Start with `wavefill app`, `wavefill demo`, or `wavefill estimate probes.csv -o field.png`.
    """

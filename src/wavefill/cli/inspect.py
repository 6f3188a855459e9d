"""`wavefill inspect`."""

import warnings
from typing import Any

from wavefill.cli import terminal
from wavefill.cli.flags import Inputs, takes
from wavefill.cli.flags.method import CELL_FLAGS
from wavefill.cli.flags.reading import READ_FLAGS
from wavefill.core.errors import InputError


@takes(CELL_FLAGS.without("units"), READ_FLAGS)
def command(inputs: Inputs, *, options: dict[str, Any]) -> None:
    """Show what is understood of the input, and what to pass if that is wrong.

    Example: wavefill inspect probes.csv
    """
    from wavefill.estimation.inspection import inspect

    with terminal.progress(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Each is among the assumptions that are shown.
        found = inspect(inputs, **options)
    if found.lines:
        terminal.facts(found.lines)
    if found.problem:
        raise InputError(found.problem)

"""The names of output files that the user did not spell out."""

import itertools
import os
from collections.abc import Sequence
from pathlib import Path

from wavefill.core.errors import InputError
from wavefill.output import Name, labelled


def files_for(outputs: Sequence[Name], labels: Sequence[str]) -> list[list[Path]]:
    """For each field, its files."""
    unique = list(dict.fromkeys(map(Path, outputs)))
    files = [[labelled(path, label) for path in unique] for label in labels]
    # Some file systems do not tell `a` from `A`.
    if len({str(paths[0]).casefold() for paths in files}) < len(files):
        raise InputError(
            f"The fields {', '.join(labels)} would share a file name. "
            "Estimate them one at a time, with --lane or --where."
        )
    return files


def unused_outputs(source: Name, labels: Sequence[str]) -> list[str]:
    """A field and a picture in the current folder, named after the input, that replace nothing."""
    name = "".join(sign for sign in Path(os.path.abspath(source)).name if sign not in "*?")
    stem = f"{name.split('.')[0][:100]}-field".lstrip("-")
    numbers = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    return next(
        outputs
        for outputs in ([f"{stem}{number}.nc", f"{stem}{number}.png"] for number in numbers)
        if not any(os.path.lexists(path) for paths in files_for(outputs, labels) for path in paths)
    )

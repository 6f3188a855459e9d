"""What the page may order, and the command line that does the same."""

import dataclasses
import json
import os
import shlex
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wavefill.core.errors import InputError
from wavefill.estimation.plan import FILE_OPTIONS
from wavefill.readers.options import ReadOptions

TASKS = ("demo-probes", "demo-detectors", "inspect", "estimate", "estimate-days", "study")
#: The keywords that decide what is read; all of `estimate`'s that the page has; and `study`'s.
READING = ("dx", "dt", *(field.name for field in dataclasses.fields(ReadOptions)))
ESTIMATING = (*READING, "units", "method", "history", "keep_outliers", "workers")
KEYWORDS = (*ESTIMATING, "threshold", "free_flow", "weekdays", "before", "after")
#: Those that may be given several times, and those that take no value.
REPEATED = ("where", "per_file", "history")
SWITCHES = ("matrix", "transpose", "keep_outliers", "weekdays")
#: With more inputs than this, their folder is named in their place.
MOST_NAMED = 8


def checked(body: bytes, inputs: Path) -> tuple[str, dict[str, Any]]:
    """The task and the options of an order. They can name no file but one that was dropped."""
    try:
        order = json.loads(body)
        task, options = order["task"], as_flags(order.get("options", {}))
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        raise InputError("The page sent something that is not an order. Reload it.") from None
    if task not in TASKS or not set(options) <= set(KEYWORDS):
        raise InputError("The page asked for a task or an option that there is not. Reload it.")
    dropped = {path.relative_to(inputs).as_posix() for path in inputs.rglob("*")}
    for keyword, name in _files(options):
        if name not in dropped and not (keyword == "route" and name.isdigit()):
            raise InputError(f"{keyword} must name a file that you dropped, and {name!r} is none.")
    return task, options


def as_flags(options: Mapping[str, Any]) -> dict[str, Any]:
    """Keywords with values that flags can carry: text, a list of texts, or True for a switch.

    >>> as_flags({"where": {"site": ["a", "b"]}, "route": 2, "road": None})
    {'where': ['site=a', 'site=b'], 'route': '2'}
    """

    def texts(value: Any, joint: str = "=") -> list[str]:
        if isinstance(value, Mapping):
            return [f"{key}{joint}{text}" for key, held in value.items() for text in texts(held)]
        return list(map(str, value)) if isinstance(value, list | tuple) else [str(value)]

    flags: dict[str, Any] = {}
    for name, value in options.items():
        if name in REPEATED and value:
            flags[name] = texts(value, ":" if name == "per_file" else "=")
        elif value is not None and value is not False and value != "":
            flags[name] = value if value is True else ",".join(texts(value))
    return flags


def inputs_in(folder: Path, options: Mapping[str, Any]) -> list[str]:
    """The names of what was dropped, less the files that options give another use."""
    taken = {name for _, name in _files(options)}
    names = sorted(path.name for path in folder.iterdir() if path.name not in taken)
    return names if len(names) <= MOST_NAMED or taken else ["."]


def command_line(task: str, inputs: list[str], options: Mapping[str, Any], out: list[str]) -> str:
    """What to type, in the folder of the files, to repeat a run.

    >>> command_line("estimate", ["a.csv"], {"lane": "-1", "transpose": True}, ["a.nc"])
    'wavefill estimate a.csv --lane -1 --transpose -o a.nc'
    """
    words = ["wavefill", task, *inputs]
    for name, value in options.items():
        for one in value if isinstance(value, list) else [value]:
            words += ["--" + name.replace("_", "-"), *[one] * (one is not True)]
    words += [word for path in out for word in ("-o", path)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _files(options: Mapping[str, Any]) -> list[tuple[str, str]]:
    given = ((name, options[name]) for name in FILE_OPTIONS if name in options)
    return [(key, str(one)) for key, v in given for one in (v if isinstance(v, list) else [v])]

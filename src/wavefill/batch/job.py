"""What a job of a batch is."""

from dataclasses import dataclass, field
from typing import Any

#: The options whose value is a file.
FILE_OPTIONS = ("route", "stations")


@dataclass(frozen=True)
class Job:
    """One run of `estimate`. Its paths are absolute."""

    name: str
    inputs: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    options: dict[str, Any] = field(default_factory=dict)
    #: Why it cannot run, if that is plain from the job file.
    mistake: str = ""

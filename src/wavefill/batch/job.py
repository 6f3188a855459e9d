"""What a job of a batch is."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from wavefill.core.errors import InputError
from wavefill.estimation.plan import FILE_OPTIONS

#: What a job may run, and the keys that only that command takes.
COMMANDS = {
    "estimate": ("scale",),
    "study": ("scale", "title", "threshold", "free_flow", "weekdays", "before", "after"),
}


@dataclass(frozen=True)
class Job:
    """One run of `estimate` or `study`. Its paths are absolute."""

    name: str
    inputs: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    options: dict[str, Any] = field(default_factory=dict)
    #: Why it cannot run, if that is plain from the job file.
    mistake: str = ""

    @property
    def command(self) -> str:
        """What it runs."""
        return str(self.options.get("command", "estimate"))

    def split_options(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Those of its command alone, and those that say how to read and estimate."""
        if self.command not in COMMANDS:
            raise InputError(f"A job cannot run {self.command!r}. Use {' or '.join(COMMANDS)}.")
        rest = {name: value for name, value in self.options.items() if name != "command"}
        return {name: rest.pop(name) for name in COMMANDS[self.command] if name in rest}, rest


def with_files(options: dict[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    """The options, with a change made to each path among them."""

    def changed(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(changed, value))
        return change(value) if isinstance(value, str) else value

    return options | {name: changed(options[name]) for name in FILE_OPTIONS if name in options}

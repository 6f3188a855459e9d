"""Printing. Text from files and users passes through here, so it stays text."""

import os
import re
import shutil
import sys
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TextIO

from wavefill.core.errors import WavefillWarning

if TYPE_CHECKING:
    from wavefill.methods.base import Progress

# Control codes, line separators, overrides of the writing direction, and undecodable bytes.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_NUMBER = re.compile(r"[-+]?[\d.,]+\s*\S*|-|")
_PLAINER = {"×": "x", "±": "+/-", "–": "-", "→": "->", "ρ": "rho", "β": "beta", "ε": "epsilon"}
_warned: set[str] = set()


def printable(text: object) -> str:
    r"""The text on one line, with control codes spelt out.

    >>> printable("a\x1b[2Jb")
    'a\\x1b[2Jb'
    """
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def say(line: object = "") -> None:
    """Print one line of results."""
    _write(sys.stdout, printable(line))


def note(line: object) -> None:
    """Print one line that is not a result, on stderr."""
    _write(sys.stderr, printable(line))


def warn(message: object) -> None:
    """Print a warning."""
    _complain("Warning:", "33", message)


def fail(message: object) -> None:
    """Print the one message that explains a mistake."""
    _complain("Error:", "31", message)


def facts(pairs: Iterable[tuple[str, object]]) -> None:
    """Print a summary: labels on the left, each only once in a row, and their text beside them.

    A sentence that the reader has just seen as a warning is left out.
    """
    shown = _warned if _one_screen() else set()
    rows = [(printable(label), printable(text)) for label, text in pairs if text not in shown]
    margin = max((len(label) for label, _ in rows), default=0) + 2
    width = max(shutil.get_terminal_size().columns - margin, 30)
    previous = None
    for label, text in rows:
        lines = [text]
        if sys.stdout.isatty():
            lines = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
        start = _styled(sys.stdout, "1", (label if label != previous else "").ljust(margin))
        _write(sys.stdout, start + ("\n" + " " * margin).join(lines))
        previous = label


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table of formatted cells. Columns of numbers are aligned on the right."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    columns = []
    for column in zip(*cells, strict=True):
        width = max(map(len, column))
        numbers = all(_NUMBER.fullmatch(cell) for cell in column[1:])
        columns.append([cell.rjust(width) if numbers else cell.ljust(width) for cell in column])
    heading, *lines = ("  ".join(row).rstrip() for row in zip(*columns, strict=True))
    _write(sys.stdout, "\n".join([_styled(sys.stdout, "1", heading), *lines]))


@contextmanager
def progress() -> Iterator["Progress"]:
    """Give a function to report progress to. It draws a bar only if stderr is a terminal."""
    if not sys.stderr.isatty():
        yield lambda stage, done, total: None
        return
    from rich import progress as bars
    from rich.console import Console

    bar = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("time left"),
        bars.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=5,
        redirect_stdout=sys.stdout.isatty(),
    )
    task = bar.add_task("Reading", total=None)
    showing: tuple[str, bool] | None = None

    def report(stage: str, done: int, total: int | None) -> None:
        nonlocal task, showing
        if (stage, total is None) != showing:
            showing = stage, total is None
            bar.remove_task(task)
            task = bar.add_task(printable(stage), total=total)
        bar.update(task, completed=done, total=total)

    with bar:
        yield report


@contextmanager
def tidy_warnings() -> Iterator[None]:
    """Show each warning once, as a sentence with no file name or line of source."""

    def show(message: Warning | str, *where: Any, **more: Any) -> None:
        if str(message) not in _warned:
            _warned.add(str(message))
            warn(message)

    with warnings.catch_warnings():
        warnings.simplefilter("always", WavefillWarning)
        warnings.showwarning = show
        try:
            yield
        finally:
            _warned.clear()


def _one_screen() -> bool:
    """Whether results and warnings go to the same terminal, pipe or file."""
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (OSError, ValueError):
        return sys.stdout is sys.stderr


def _complain(label: str, colour: str, message: object) -> None:
    text = "\n  ".join(printable(line) for line in str(message).split("\n"))
    _write(sys.stderr, f"{_styled(sys.stderr, f'1;{colour}', label)} {text}")


def _styled(stream: TextIO, code: str, text: str) -> str:
    wanted = stream.isatty() and os.name != "nt" and not os.environ.get("NO_COLOR")
    return f"\x1b[{code}m{text}\x1b[0m" if wanted and os.environ.get("TERM") != "dumb" else text


def _write(stream: TextIO, text: str) -> None:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    for sign, plainer in _PLAINER.items():
        if not sign.encode(encoding, "ignore"):
            text = text.replace(sign, plainer)
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)

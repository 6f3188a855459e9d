"""`wavefill follow`."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wavefill import output
from wavefill.cli import terminal
from wavefill.cli.flags import takes
from wavefill.cli.flags.method import CELL_FLAGS, METHOD_FLAGS
from wavefill.cli.flags.reading import READ_FLAGS
from wavefill.core.errors import InputError

if TYPE_CHECKING:
    from wavefill.field import Field
    from wavefill.live.watch import Watch


def _duration(about: str) -> Any:
    return typer.Option(metavar="DURATION", help=about)


@takes(CELL_FLAGS, READ_FLAGS, METHOD_FLAGS)
def command(
    source: Annotated[
        str, typer.Argument(metavar="INPUT", help="A text file that gains a line for each record.")
    ],
    outputs: Annotated[
        list[str],
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help=f"A file to keep up to date: {', '.join(output.WRITERS)}. May be repeated.",
        ),
    ],
    span: Annotated[
        str | None, _duration("How much of the past to cover. 30min, or more for detectors.")
    ] = None,
    ahead: Annotated[
        str, _duration("How far to forecast; 0 for none. Try 30min with --history.")
    ] = "3min",
    every: Annotated[str, _duration("How often to look for new records.")] = "5s",
    once: Annotated[bool, typer.Option("--once", help="Catch up, write, and stop.")] = False,
    state: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Where to save progress. Hidden beside the output."),
    ] = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Discard the saved progress.")] = False,
    *,
    options: dict[str, Any],
) -> None:
    """Keep the field of a growing file up to date, with a short forecast. Ctrl-C stops it.

    Example: wavefill follow feed.csv -o live.nc -o live.png
    """
    from wavefill.core import units
    from wavefill.live.engine import Engine
    from wavefill.live.watch import state_beside, watching

    pause = units.parse_positive(every, "duration")
    output.check_outputs(outputs, [source])
    saved = Path(state) if state else state_beside(outputs[0])
    if os.path.realpath(saved) in map(os.path.realpath, [source, *outputs]):
        raise InputError(f"The state {saved} is also the input or an output. Give it its own file.")
    if not os.path.exists(source) and not saved.exists():
        if once or not Path(source).parent.is_dir():
            raise InputError(f"There is no file {source}. Check the path.")
        terminal.warn(f"There is no file {source} yet. Waiting for it.")
    engine = Engine(options, span, ahead, source)
    with watching(engine, source, outputs, saved, fresh) as watch:
        if not once:
            _keep_up(watch, pause, options)
            return
        if not (files := watch.turn()):
            raise engine.intake.trouble or InputError(f"{source} has no records yet. Try later.")
        _describe(files, options)
        if watch.tail.mid_line:
            terminal.warn(
                f"The last line of {source} has no line break yet, and is left for later."
            )


def _keep_up(watch: "Watch", pause: float, options: dict[str, Any]) -> None:
    described = silent = False
    with _stop_signals() as stop:
        while not stop:
            began = time.monotonic()
            files = watch.turn(patient=True)
            if bool(watch.silence) != silent:
                silent = not silent
                terminal.note(
                    f"No new record for {watch.silence:.0f} s. Still waiting."
                    if silent
                    else "Records are coming again."
                )
            if files and not described:
                _describe(files, options)
                described = True
            elif files and not silent:
                terminal.note(f"{_progress(files)}, in {time.monotonic() - began:.2f} s")
            while not stop and (left := began + pause - time.monotonic()) > 0:
                time.sleep(min(left, 0.1))


def _describe(files: dict[Path, "Field"], options: dict[str, Any]) -> None:
    from wavefill.cli.summary import describe

    about, wrote = describe(next(iter(files.values())), options), ", ".join(map(str, files))
    terminal.facts([*about, ("Live", _progress(files)), ("Wrote", wrote)])


def _progress(files: dict[Path, "Field"]) -> str:
    field = next(iter(files.values()))
    log, now = field.log, field.extra["newest_record"]
    zone = " UTC" if field.frame.timezone else ""
    moment = f"{now}{zone}" if isinstance(now, str) else f"{now:,.0f} s"
    return f"Up to {moment}: {log.rows:,} rows read, {sum(log.dropped.values()):,} left out"


@contextmanager
def _stop_signals() -> Iterator[list[int]]:
    """A list that receives Ctrl-C or a service manager's request, so that the update can end.

    A second one interrupts it.
    """
    heard: list[int] = []

    def hear(number: int, _: object) -> None:
        if heard:
            raise KeyboardInterrupt
        heard.append(number)

    main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if main else ()
    usual = {number: signal.signal(number, hear) for number in numbers}
    try:
        yield heard
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)

"""One job of a batch, as a worker runs it."""

import os
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wavefill.batch import receipts
from wavefill.batch.job import Job
from wavefill.core import cores
from wavefill.core.errors import InputError, WavefillWarning
from wavefill.estimation.plan import Plan
from wavefill.output import WRITERS, check_outputs
from wavefill.output import study as studies
from wavefill.output.run import WRITING, estimate_files
from wavefill.output.scale import Scale

#: What each command can write.
FORMATS = {"estimate": tuple(WRITERS), "study": studies.FORMATS}


@dataclass(frozen=True)
class Outcome:
    """What became of a job."""

    job: Job
    #: done, skipped, failed, or (on a dry run) due.
    status: str
    #: Why it failed.
    reason: str = ""
    seconds: float | None = None
    written: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def run(job: Job, workers: int) -> Outcome:
    """Run a job on so many cores. Whatever goes wrong is in the outcome."""
    began = time.perf_counter()
    written: tuple[str, ...] = ()
    with _hearing_warnings() as heard, cores.threads_at_most(1):
        try:
            written, reason = _make(job, workers), ""
        except InputError as error:
            reason = str(error)
        except MemoryError:
            reason = "There is not enough memory. Use larger cells, or fewer --workers."
        except Exception as error:
            reason = f"{type(error).__name__}: {error}"
    status, seconds = "failed" if reason else "done", time.perf_counter() - began
    return Outcome(job, status, reason, seconds, written, tuple(dict.fromkeys(heard)))


def _make(job: Job, workers: int) -> tuple[str, ...]:
    if missing := [path for path in job.inputs if not os.path.exists(path)]:
        raise InputError(
            f"The worker cannot see {missing[0]}. Every worker needs the files at the same paths."
        )
    try:
        for path in job.outputs:
            Path(path).parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = f"Cannot make the folder {error.filename}: {error.strerror}."
        raise InputError(f"{cause} Choose another output.") from None
    # Before reading, so that a file which changes meanwhile makes the job due again.
    named = receipts.named_files(job)
    check_outputs(job.outputs, named, FORMATS[job.command])
    inputs, (own, options) = receipts.fingerprints(job, named), job.split_options()
    command = _study if job.command == "study" else _estimate
    read, written = command(job, options | {"workers": workers}, **own)
    inputs |= receipts.fingerprints(job, sorted(set(filter(os.path.isfile, read)) - set(named)))
    receipts.write(job, inputs, receipts.fingerprints(job, written))
    return tuple(written)


def _estimate(job: Job, options: dict[str, Any], scale: Any = None) -> tuple[set[str], list[str]]:
    """Write the fields. Gives the files that were read, and those that were written."""
    read: set[str] = set()
    written: list[str] = []
    for field, paths in estimate_files(job.inputs, job.outputs, Plan.of(options), scale=scale):
        read.update(field.log.sources)
        written += map(str, paths)
    return read, written


def _study(
    job: Job, options: dict[str, Any], scale: Any = None, title: str | None = None, **asked: Any
) -> tuple[set[str], list[str]]:
    """The same for a study."""
    from wavefill.analysis.study.api import study

    colours, result = Scale.of(scale), study(list(job.inputs), **asked, **options)
    with WRITING:
        written = studies.save_study(result, job.outputs, title, colours)
    return set(result.log.sources), list(map(str, written))


# A worker may run several jobs in threads, which share the machinery of warnings.
_LOCK = threading.Lock()
_HEARD: dict[int, list[str]] = {}
_RESTORE = ExitStack()


@contextmanager
def _hearing_warnings() -> Iterator[list[str]]:
    """Give a list that receives this thread's warnings."""
    with _LOCK:
        if not _HEARD:
            _RESTORE.enter_context(_warnings_to_their_threads())
        heard = _HEARD[threading.get_ident()] = []
    try:
        yield heard
    finally:
        with _LOCK:
            del _HEARD[threading.get_ident()]
            if not _HEARD:
                _RESTORE.close()


@contextmanager
def _warnings_to_their_threads() -> Iterator[None]:
    usual = warnings.showwarning

    def show(message: Warning | str, *where: Any, **more: Any) -> None:
        if threading.get_ident() in _HEARD:
            _HEARD[threading.get_ident()].append(str(message))
        else:
            usual(message, *where, **more)

    with warnings.catch_warnings():
        warnings.simplefilter("always", WavefillWarning)
        warnings.showwarning = show
        yield

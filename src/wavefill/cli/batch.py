"""`wavefill batch`."""

import os
from collections import Counter
from typing import TYPE_CHECKING, Annotated

import typer

from wavefill.cli import terminal
from wavefill.core.errors import InputError

if TYPE_CHECKING:
    from wavefill.batch.task import Outcome

#: The exit status when the batch ran, and some of its jobs failed.
SOME_FAILED = 1


def command(
    jobs: Annotated[str, typer.Argument(metavar="JOBS.toml", help="The job file.")],
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler, like tcp://HOST:8786."),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="How many cores to use here. All if not given."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Run finished jobs again too.")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="List the jobs that are due, and run none.")
    ] = False,
) -> int:
    """Estimate or study many corridors, skipping those that are finished.

    In the job file, each job has an input, an output, and any options of `wavefill estimate`,
    or `command = "study"` and the options of `wavefill study`.
    The exit status is 1 if any job failed.
    """
    from wavefill.batch import running
    from wavefill.batch.jobs import read_jobs

    if scheduler is not None and not scheduler.strip():
        raise InputError("--scheduler is empty. Give an address, or leave the flag out.")
    if scheduler and workers:
        raise InputError("--workers is for this machine, and --scheduler has its own. Keep one.")
    outcomes = [running.triage(job, force) for job in read_jobs(jobs)]
    due = [] if dry_run else [n for n, outcome in enumerate(outcomes) if outcome.status == "due"]
    ended = running.run([outcomes[n].job for n in due], scheduler, workers)
    for done, (index, outcome) in enumerate(ended, 1):
        outcomes[due[index]] = outcome
        terminal.note(f"[{done}/{len(due)}] {outcome.job.name}: {outcome.status}")
        for warning in outcome.warnings:
            terminal.warn(f"{outcome.job.name}: {warning}")
    terminal.table(("Job", "Status", "Time", "Result"), map(_row, outcomes))
    tally = Counter(outcome.status for outcome in outcomes)
    terminal.say(", ".join(f"{count} {status}" for status, count in sorted(tally.items())) + ".")
    return SOME_FAILED if tally["failed"] else 0


def _row(outcome: "Outcome") -> tuple[str, ...]:
    files = outcome.written or outcome.job.outputs
    result = ", ".join(file.removeprefix(os.getcwd() + os.sep) for file in files[:3])
    if len(files) > 3:
        result += f" and {len(files) - 3} more"
    if outcome.status == "skipped":
        result = "Its input, options and output are unchanged."
    seconds = "-" if outcome.seconds is None else f"{outcome.seconds:.1f} s"
    return outcome.job.name, outcome.status, seconds, " ".join(outcome.reason.split()) or result

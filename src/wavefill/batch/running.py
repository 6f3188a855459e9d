"""Running the jobs that are due on Dask."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from wavefill.batch import receipts, task
from wavefill.batch.job import Job
from wavefill.batch.task import Outcome
from wavefill.core import cores
from wavefill.core.errors import InputError, WavefillWarning
from wavefill.estimation.plan import Plan
from wavefill.output import extension

if TYPE_CHECKING:
    from distributed import Client

LOOPBACK = "127.0.0.1"
#: Run by each local worker. Ctrl-C is for the command to handle, which then closes the cluster.
_IGNORE_CTRL_C = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"


def triage(job: Job, force: bool = False) -> Outcome:
    """`failed` if the job is plainly wrong, `skipped` if it is finished, and otherwise `due`."""
    if job.mistake:
        return Outcome(job, "failed", job.mistake)
    if not force and receipts.is_current(job):
        return Outcome(job, "skipped")
    try:
        Plan.of(job.split_options()[1])
        for path in job.outputs:
            extension(path, task.FORMATS[job.command])
    except (ValueError, TypeError) as error:
        return Outcome(job, "failed", str(error))
    return Outcome(job, "due")


def run(
    jobs: Sequence[Job], scheduler: str | None = None, workers: int | None = None
) -> Iterator[tuple[int, Outcome]]:
    """Run jobs, and give the index and the outcome of each as it ends.

    Args:
        jobs: Those that are due.
        scheduler: The address of a Dask scheduler. Without one, a cluster is started on loopback.
        workers: The cores for that cluster; all if not given.
    """
    if not jobs:
        return
    try:
        import distributed
    except ImportError:
        raise InputError("batch needs Dask. Run: pip install 'wavefill[batch]'") from None
    # A job has one core, unless there are cores to spare for its tiles.
    available = 1 if scheduler else workers or cores.all_cores()
    each = max(available // len(jobs), 1)
    with _connect(scheduler) if scheduler else _local(min(available, len(jobs))) as client:

        def submit(index: int) -> Any:
            return client.submit(task.run, jobs[index], each, pure=False, priority=-index)

        futures, suspects = {submit(index): index for index in range(len(jobs))}, []
        for future in distributed.as_completed(futures, loop=client.loop):
            outcome, killed = _outcome(jobs[futures[future]], future)
            if killed and len(jobs) > 1:
                suspects.append(futures[future])
            else:
                yield futures[future], outcome
        # Dask blames every job that was queued on a worker that died. Alone, only the culprit is.
        for index in suspects:
            yield index, _outcome(jobs[index], submit(index))[0]


def _outcome(job: Job, future: Any) -> tuple[Outcome, bool]:
    """What became of a job, and whether Dask gave it up for killing workers."""
    from distributed import KilledWorker

    try:
        return future.result(), False
    except KilledWorker:
        reason = (
            "Each worker that ran it died, most likely for lack of memory. "
            "Use larger cells, or fewer --workers."
        )
        return Outcome(job, "failed", reason), True
    except Exception as error:
        reason = (
            f"The cluster could not run it ({type(error).__name__}: {error}). Check that the "
            "scheduler is up, and that every worker has this version of wavefill."
        )
        return Outcome(job, "failed", reason), False


@contextmanager
def _local(processes: int) -> Iterator["Client"]:
    """A cluster of one-thread workers that nothing beyond this machine can reach."""
    import dask
    from distributed import Client, LocalCluster

    # A daemon may not start processes, and so could not spread its tiles over spare cores.
    with (
        dask.config.set({"distributed.worker.daemon": False}),
        LocalCluster(
            n_workers=processes,
            threads_per_worker=1,
            processes=True,
            host=LOOPBACK,
            dashboard_address=f"{LOOPBACK}:0",
            worker_dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            preload=[_IGNORE_CTRL_C],
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextmanager
def _connect(address: str) -> Iterator["Client"]:
    from distributed import Client

    with ExitStack() as stack:
        # It would print a traceback for a lost scheduler, which the jobs' outcomes report.
        logger = logging.getLogger("distributed.client")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
        try:
            client = stack.enter_context(Client(address, set_as_default=False))
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {address} ({error}). Check the address, which "
                "looks like tcp://HOST:8786, or leave --scheduler out to run on this machine."
            ) from None
        if not client.nthreads():
            warnings.warn(
                f"The scheduler at {address} has no workers yet. The jobs wait for one.",
                WavefillWarning,
                stacklevel=2,
            )
        yield client

"""Using the cores once over: worker processes with one thread each."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any, TypeVar

from wavefill.core.errors import InputError

T = TypeVar("T")

#: Read by the numerical libraries when they load.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def all_cores() -> int:
    """The cores that this process may use, within its affinity and its container's quota."""
    import loky

    return int(loky.cpu_count())


def worker_count(asked: int | None) -> int:
    """How many processes to start. Inside someone else's pool, the cores are already taken."""
    if multiprocessing.current_process().daemon:
        return 1
    if asked is not None:
        return asked
    return 1 if multiprocessing.parent_process() or _in_dask_worker() else all_cores()


def _in_dask_worker() -> bool:
    if "distributed" not in sys.modules:
        return False
    try:
        sys.modules["distributed"].get_worker()
    except ValueError:
        return False
    return True


class Shared:
    """A change to the whole process that lasts for as long as any thread is inside."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._undo = ExitStack()

    @contextmanager
    def holding(self, change: Callable[[], Any]) -> Iterator[None]:
        """The first thread to come enters the context `change()`, and the last to go leaves it."""
        with self._lock:
            if not self._users:
                self._undo.enter_context(change())
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._undo.close()


_THREAD_LIMIT = Shared()


@contextmanager
def threads_at_most(threads: int) -> Iterator[None]:
    """Lower the threads of the numerical libraries. A limit that is lower already stays."""

    def limit() -> Any:
        from threadpoolctl import ThreadpoolController

        import_module("scipy.linalg")  # Its own BLAS can be limited only once it is loaded.
        pools = ThreadpoolController()
        above = [pool["filepath"] for pool in pools.info() if pool["num_threads"] > threads]
        return pools.select(filepath=above).limit(limits=threads)

    with _THREAD_LIMIT.holding(limit):
        yield


class Pool:
    """Runs calls in order: in worker processes, or in this one if there is to be one worker.

    The workers come from loky, which does not import the user's script again, so they can be
    started from a script with no `__main__` guard and from a notebook.
    """

    def __init__(self, workers: int, preload: str) -> None:
        self._workers = workers
        self._executor: Any = None
        if workers > 1:
            import loky

            self._executor = loky.ProcessPoolExecutor(
                workers, initializer=_serve, initargs=(os.getpid(), preload), env=ONE_THREAD
            )
            self._executor.submit(int)  # They start now, while this process has other work.

    def __enter__(self) -> "Pool":
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=kind is not None)

    def map(self, function: Callable[..., T], calls: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        """The result of each call. Only a few are under way at once, so memory stays flat."""
        if self._executor is None:
            yield from (function(*arguments) for arguments in calls)
            return
        waiting: deque[Future[T]] = deque()
        try:
            for arguments in calls:
                waiting.append(self._executor.submit(function, *arguments))
                if len(waiting) >= 4 * self._workers:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        except BrokenExecutor as error:
            raise InputError(
                "A worker process died, most likely for lack of memory. "
                "Use fewer --workers, or a smaller --tile."
            ) from error


def _serve(parent: int, preload: str) -> None:
    """Set a worker up. Ctrl-C is for the parent to handle, and the worker ends when it does."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
    import_module(preload)

"""Using the cores once over: worker processes with one thread each."""

import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, TypeVar

from wavefill.core import memory
from wavefill.core.errors import InputError, WavefillWarning

T = TypeVar("T")

#: Read by the numerical libraries when they load.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
#: Workers take about a second to start, so fewer seconds of work than this are not shared.
WORTH_SHARING = 2.0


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
    if multiprocessing.parent_process():
        return 1
    with suppress(KeyError, ValueError):
        sys.modules["distributed"].get_worker()  # This fails anywhere but in a worker of Dask.
        return 1
    return all_cores()


_lock = threading.Lock()
#: The limits of the calls that are under way, and each library's own threads from before them.
_limits: list[int] = []
_usual: dict[str, int] = {}


@contextmanager
def threads_at_most(threads: int) -> Iterator[None]:
    """Lower the threads of the numerical libraries, which all of a process's threads share.

    While calls overlap the lowest limit holds, and the last to end restores what the first found.
    """
    import_module("scipy.linalg")  # Its own BLAS can be limited only once it is loaded.
    _change_limits(_limits.append, threads)
    try:
        yield
    finally:
        _change_limits(_limits.remove, threads)


def _change_limits(change: Callable[[int], None], threads: int) -> None:
    from threadpoolctl import ThreadpoolController

    with _lock:
        before = min(_limits, default=None)
        change(threads)
        if min(_limits, default=None) != before:
            for library in ThreadpoolController().lib_controllers:
                usual = _usual.setdefault(library.filepath, library.num_threads)
                library.set_num_threads(min([usual, *_limits]))
        if not _limits:
            _usual.clear()


class Pool:
    """Runs calls in order: in worker processes once they are started, and until then in this one.

    The workers come from loky, which does not import the user's script again, so they can be
    started from a script with no `__main__` guard and from a notebook.
    """

    def __init__(self, workers: int, preload: str) -> None:
        self._workers, self._preload = workers, preload
        self._executor: Any = None

    def start(self) -> None:
        """Start the workers, if there is to be more than one. They load in the background."""
        if self._workers > 1 and self._executor is None:
            import loky

            setup = os.getpid(), self._preload
            self._executor = loky.ProcessPoolExecutor(
                self._workers, initializer=_serve, initargs=setup, env=ONE_THREAD
            )
            self._executor.submit(int)

    def __enter__(self) -> "Pool":
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=kind is not None)

    def map(
        self, function: Callable[..., T], calls: Iterable[tuple[Any, ...]], count: int = 0
    ) -> Iterator[T]:
        """The result of each call. Only a few are under way at once, so memory stays flat.

        Given the `count` of calls, it starts the workers as soon as the rest look worth sharing.
        """
        calls = iter(calls)
        while self._executor is None:
            if (arguments := next(calls, None)) is None:
                return
            began = time.perf_counter()
            result, count = function(*arguments), count - 1
            if count > 1 and count * (time.perf_counter() - began) > WORTH_SHARING:
                self.start()
            yield result
        waiting: deque[Future[tuple[T, list[Warning]]]] = deque()
        try:
            for arguments in calls:
                waiting.append(self._executor.submit(_call, function, arguments))
                if len(waiting) >= 4 * self._workers:
                    yield _heard(*waiting.popleft().result())
            while waiting:
                yield _heard(*waiting.popleft().result())
        except BrokenExecutor as error:
            raise InputError(
                "A worker process died, most likely for lack of memory. "
                "Use fewer --workers, or a smaller --tile."
            ) from error


def _call(function: Callable[..., T], arguments: tuple[Any, ...]) -> tuple[T, list[Any]]:
    """In a worker: the result, and the warnings that the user would otherwise never hear."""
    with warnings.catch_warnings(record=True, action="always", category=WavefillWarning) as given:
        return function(*arguments), [warning.message for warning in given]


def _heard(result: T, given: list[Warning]) -> T:
    for warning in given:
        warnings.warn(warning, stacklevel=2)
    return result


def _serve(parent: int, preload: str) -> None:
    """Set a worker up. Ctrl-C is for the parent to handle, and the worker ends when it does."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
    memory.reuse_freed()
    import_module(preload)

"""Working ahead on a second core, for long runs of NumPy or Arrow calls."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

A = TypeVar("A")
T = TypeVar("T")
THREADS = 2


def ahead(work: Callable[[A], T], items: Iterable[A], large: Callable[[A], bool]) -> Iterator[T]:
    """The work on each item, in order. Threads do the large ones, a few ahead of their use."""
    waiting: deque[Future[T]] = deque()
    with ThreadPoolExecutor(THREADS) as pool:
        for item in items:
            if not waiting and not large(item):
                yield work(item)
                continue
            waiting.append(pool.submit(work, item))
            if len(waiting) > 2 * THREADS:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()

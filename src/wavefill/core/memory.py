"""How much memory this process may hope to have, and how it is reused."""

from functools import cache
from pathlib import Path

import numpy as np

#: What is asked for without looking at the machine.
_SURELY_THERE = 2e9


def fits(size: float) -> bool:
    """Whether so many bytes could be held at once."""
    return size <= _SURELY_THERE or size <= total()


def reuse_freed() -> None:
    """Stop glibc from handing arrays of a few MB back to the system, to be zeroed again.

    It keeps freed blocks up to the size of the largest it has seen freed, to at most 32 MiB. This
    one is never touched, so it costs nothing.
    """
    np.empty(31_000_000, np.uint8)


@cache
def total() -> int:
    """The bytes of the machine, or of its container if that has fewer."""
    import psutil

    size = int(psutil.virtual_memory().total)
    try:
        return min(size, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return size

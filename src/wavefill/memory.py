"""How much memory this process may hope to have."""

from functools import cache
from pathlib import Path

#: What is asked for without looking at the machine.
_SURELY_THERE = 2e9


def fits(size: float) -> bool:
    """Whether so many bytes could be held at once."""
    return size <= _SURELY_THERE or size <= total()


@cache
def total() -> int:
    """The bytes of the machine, or of its container if that has fewer."""
    import psutil

    size = int(psutil.virtual_memory().total)
    try:
        return min(size, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return size

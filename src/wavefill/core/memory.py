"""How much memory this process may hope to have."""

from contextlib import suppress
from functools import cache
from pathlib import Path

#: What is asked for without looking at the machine.
_SURELY_THERE = 5e8
#: Where Linux states the limit of a container: in version 2 of its control groups, and in 1.
LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def fits(size: float) -> bool:
    """Whether so many bytes could be held at once."""
    return size <= _SURELY_THERE or size <= total()


@cache
def total() -> int:
    """The bytes of the machine, or of its container if that has fewer."""
    import psutil

    size = int(psutil.virtual_memory().total)
    for limit in LIMITS:
        with suppress(OSError, ValueError):
            size = min(size, int(Path(limit).read_text()))
    return size


def reuse_freed() -> None:
    """Stop glibc from handing arrays of a few MB back to the system, to be zeroed again.

    It keeps freed blocks up to the size of the largest that it has seen freed, to at most 32 MiB.
    The change is for good, so it is only for wavefill's own processes, never for a host program.
    """
    bytes(31_000_000)

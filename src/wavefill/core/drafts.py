"""The hidden drafts that files are written to, and clearing away those of killed processes."""

import os
import platform
import re
import time
import zlib
from contextlib import suppress
from pathlib import Path

#: A draft that nobody has written to for so many seconds is abandoned, whoever began it.
ABANDONED = 24 * 3600.0

_MACHINE = f"{zlib.crc32(platform.node().encode()):08x}"
_NAME = re.compile(r"\.(.+?)\.(?:([0-9a-f]{8})-(\d{1,9})-)?[0-9a-f]{8}\.part")


def draft_of(target: Path) -> Path:
    """A new name beside the target, which says what machine and process is writing."""
    return target.with_name(f".{target.name}.{_MACHINE}-{os.getpid()}-{os.urandom(4).hex()}.part")


def sweep(*targets: str | os.PathLike[str]) -> None:
    """Delete the drafts beside these files that will never be finished."""
    for target in map(Path, targets):
        for draft in target.parent.glob(".*.part"):
            with suppress(OSError):
                if _is_abandoned(draft, target):
                    draft.unlink()


def _is_abandoned(draft: Path, target: Path) -> bool:
    if not (match := _NAME.fullmatch(draft.name)):
        return False
    name, machine, process = match.groups()
    if machine is None:  # It does not say who wrote it, so only its own target may claim it.
        return name == target.name
    import psutil

    killed = machine == _MACHINE and not psutil.pid_exists(int(process))
    return killed or time.time() - draft.stat().st_mtime > ABANDONED

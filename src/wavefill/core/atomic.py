"""Writing a file so that readers see the old one or the whole new one, never a part."""

import os
import platform
import re
import stat
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from wavefill.core.errors import InputError

#: The seconds to wait before each further try at replacing a file.
PAUSES = (0.02, 0.1, 0.3, 0.6, 1.0)
#: A draft that nobody has written to for so many seconds is abandoned, whoever began it.
ABANDONED = 24 * 3600.0
_MACHINE = f"{zlib.crc32(platform.node().encode()):08x}"
_NAME = re.compile(r"\.(.+?)\.(?:([0-9a-f]{8})-(\d{1,9})-)?[0-9a-f]{8}\.part")


class Locked(InputError):
    """Another program holds the file open, which on Windows keeps it from being replaced."""


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a hidden path beside `path` to write to; it takes the place of `path` on success.

    A link is followed, and a file that is replaced keeps its permissions. Drafts that killed
    processes left in the folder are deleted.
    """
    target = _destination(path)
    for left in target.parent.glob(".*.part"):
        with suppress(OSError):
            if _is_abandoned(left, target):
                left.unlink()
    draft = draft_of(target)
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        _replace(draft, target)
    except OSError as error:
        raise _unwritable(target, error) from None
    finally:
        if os.path.exists(draft):
            draft.unlink()


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise now if the file could not be written later."""
    target = _destination(path)
    draft = draft_of(target)
    try:
        draft.touch(exist_ok=False)
        draft.unlink()
    except OSError as error:
        raise _unwritable(target, error) from None


def _destination(path: str | os.PathLike[str]) -> Path:
    """The ordinary file that the path stands for. A rename would replace anything else too."""
    target = Path(os.path.realpath(path) if os.path.islink(path) else path)
    try:
        mode = target.stat().st_mode
    except FileNotFoundError:
        return target
    except OSError as error:
        raise _unwritable(target, error) from None
    if not stat.S_ISREG(mode):
        kind = "a folder" if stat.S_ISDIR(mode) else "not an ordinary file"
        raise InputError(f"Cannot write {path}: it is {kind}. Give the name of a file.")
    if not (mode & 0o222 and os.access(target, os.W_OK)):
        raise InputError(f"Cannot write {path}: it is read-only. Choose another output.")
    return target


def draft_of(target: Path) -> Path:
    """A new name beside the target, which says what machine and process is writing."""
    return target.with_name(f".{target.name}.{_MACHINE}-{os.getpid()}-{os.urandom(4).hex()}.part")


def _is_abandoned(draft: Path, target: Path) -> bool:
    if not (match := _NAME.fullmatch(draft.name)):
        return False
    name, machine, process = match.groups()
    if machine is None:  # It does not say who wrote it, so only its own target may claim it.
        return name == target.name
    import psutil

    killed = machine == _MACHINE and not psutil.pid_exists(int(process))
    return killed or time.time() - draft.stat().st_mtime > ABANDONED


def _replace(draft: Path, target: Path) -> None:
    for pause in (0, *PAUSES):
        time.sleep(pause)
        with suppress(PermissionError):  # A viewer or a virus scanner often lets go in a moment.
            return os.replace(draft, target)
    raise Locked(f"Cannot replace {target}: another program may have it open. Close it there.")


def _unwritable(target: Path, error: OSError) -> InputError:
    if not os.path.isdir(target.parent):
        return InputError(
            f"Cannot write {target}: there is no folder {target.parent}. "
            "Create it, or choose another output."
        )
    return InputError(f"Cannot write {target}: {error.strerror or error}. Choose another output.")

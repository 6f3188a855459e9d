"""Writing a file so that readers see the old one or the whole new one, never a part."""

import os
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from wavefill.core.drafts import draft_of, sweep
from wavefill.core.errors import InputError

#: The seconds to wait before each further try at replacing a file.
PAUSES = (0.02, 0.1, 0.3, 0.6, 1.0)


class Locked(InputError):
    """Another program holds the file open, which on Windows keeps it from being replaced."""


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a hidden path beside `path` to write to; it takes the place of `path` on success.

    A link is followed, and a file that is replaced keeps its permissions.
    """
    target = _destination(path)
    sweep(target)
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

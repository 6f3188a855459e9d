"""Writing a file so that readers see the old one or the whole new one, never a part."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wavefill.core.errors import InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a hidden path beside `path` to write to; it takes the place of `path` on success.

    A link is followed, and a file that is replaced keeps its permissions.
    """
    target = _destination(path)
    draft = _draft_of(target)
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        os.replace(draft, target)
    except OSError as error:
        raise _unwritable(target, error) from None
    finally:
        if os.path.exists(draft):
            draft.unlink()


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise now if the file could not be written later."""
    target = _destination(path)
    draft = _draft_of(target)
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


def _draft_of(target: Path) -> Path:
    return target.with_name(f".{target.name}.{os.urandom(4).hex()}.part")


def _unwritable(target: Path, error: OSError) -> InputError:
    if not os.path.isdir(target.parent):
        return InputError(
            f"Cannot write {target}: there is no folder {target.parent}. "
            "Create it, or choose another output."
        )
    return InputError(f"Cannot write {target}: {error.strerror or error}. Choose another output.")

"""Writing a file so that readers see the old one or the whole new one, never a part."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wavefill.errors import InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a hidden path beside `path` to write to; it takes the place of `path` on success."""
    target = Path(path)
    draft = _draft_of(target)
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise _unwritable(target, error) from None
    finally:
        if os.path.exists(draft):
            draft.unlink()


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise now if the file could not be written later."""
    target = Path(path)
    if os.path.isdir(target):
        raise InputError(f"Cannot write {target}: it is a folder. Give the name of a file.")
    draft = _draft_of(target)
    try:
        draft.touch(exist_ok=False)
        draft.unlink()
    except OSError as error:
        raise _unwritable(target, error) from None


def _draft_of(target: Path) -> Path:
    return target.with_name(f".{target.name}.{secrets.token_hex(4)}.part")


def _unwritable(target: Path, error: OSError) -> InputError:
    if not os.path.isdir(target.parent):
        return InputError(
            f"Cannot write {target}: there is no folder {target.parent}. "
            "Create it, or choose another output."
        )
    return InputError(f"Cannot write {target}: {error.strerror or error}. Choose another output.")

"""The files of one drop, in a private folder, and the job that works on them."""

import os
import shutil
import tempfile
from collections.abc import AsyncIterable
from pathlib import Path, PureWindowsPath

from wavefill.core.errors import InputError
from wavefill.web.jobs import Job

MOST_FILES = 20_000


class TooLarge(InputError):
    """An upload is past a limit."""


class Drop:
    """What the user dropped at one time."""

    def __init__(self, parent: Path, limit: int) -> None:
        self.folder = Path(tempfile.mkdtemp(dir=parent))
        self.inputs = self.folder / "inputs"
        self.inputs.mkdir()
        self.job: Job | None = None
        self._limit, self._bytes, self._files = limit, 0, 0

    async def receive(self, name: str, size: int, body: AsyncIterable[bytes]) -> str:
        """Store a file of the stated size as it arrives, whole or not at all, and give its name."""
        path = self.inputs / safe_name(name)
        self._check_room(size)
        written, whole = 0, False
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                self._files += 1
                try:
                    async for piece in body:
                        self._check_room(len(piece))
                        self._bytes, written = self._bytes + len(piece), written + len(piece)
                        file.write(piece)
                    file.flush()
                    whole = True
                finally:
                    if not whole:
                        self._bytes -= written
                        file.close()
                        path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"Cannot store {name}: {error.strerror}. Drop it again.") from None
        return path.relative_to(self.inputs).as_posix()

    def _check_room(self, size: int) -> None:
        if self._bytes + size > self._limit or self._files > MOST_FILES:
            raise TooLarge(
                f"One drop may hold {self._limit / 1e6:,.6g} MB in {MOST_FILES:,} files. Use the "
                "command line for more, or start wavefill app with a larger --max-upload."
            )

    def start(self, task: str, options: dict[str, object]) -> None:
        """Begin a job in place of the last one, whose results go."""
        self.stop()
        if self.job:
            shutil.rmtree(self.job.folder, ignore_errors=True)
        self.job = Job(task, options, self.inputs, Path(tempfile.mkdtemp(dir=self.folder)))

    def stop(self) -> None:
        """End the job, if one is running."""
        if self.job:
            self.job.cancel()

    def delete(self) -> None:
        """Remove every trace."""
        self.stop()
        shutil.rmtree(self.folder, ignore_errors=True)


def safe_name(name: str) -> str:
    """A relative path that stays inside its folder, and that a command takes for a path.

    >>> safe_name("runs/a.csv"), safe_name("~a.csv")
    ('runs/a.csv', '_~a.csv')
    """
    parts = name.split("/")
    odd = any(not part.strip(". ") for part in parts) or any(sign in name for sign in "\\\0")
    if odd or PureWindowsPath(name).drive or (os.name == "nt" and ":" in name):
        raise InputError(f"{name!r} cannot be the name of a file here. Rename it.")
    return "_" * name.startswith(("~", "-")) + name

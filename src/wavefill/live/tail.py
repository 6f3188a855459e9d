"""Reading the lines that a file gains, through half-written lines, rotation and restarts."""

import codecs
import gzip
import os
import re
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from wavefill.core.errors import InputError

#: The most bytes that one read returns, and so the longest line.
CHUNK = 8 << 20
#: How many bytes before the bookmark are kept, to know the file by.
MARK = 512

_WIDE = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
_UNREADABLE = (OSError, EOFError, zlib.error)


@dataclass(frozen=True)
class Bookmark:
    """How far a file has been read. It finds its file by content, under any name."""

    offset: int = 0
    #: The bytes just before the offset, in hexadecimal.
    before: str = ""
    inode: int = 0

    def fits(self, stream: IO[bytes]) -> bool:
        """Whether this is the file, or a copy of it."""
        before = bytes.fromhex(self.before)
        try:
            stream.seek(self.offset - len(before))
            return stream.read(len(before)) == before
        except _UNREADABLE:
            return False


@dataclass(frozen=True)
class Lines:
    """Whole lines, and what happened on the way to them."""

    data: bytes = b""
    #: Whether they are the first of their file, and so may hold a header.
    top: bool = False
    #: How many files were rotated away with a last line that was never finished.
    unfinished: int = 0
    #: Whether a file was replaced and could not be found to read its end.
    vanished: bool = False


class Tail:
    """The file at a path, and the files that it was rotated to."""

    def __init__(self, path: str | os.PathLike[str], bookmark: Bookmark | None = None) -> None:
        self.path = Path(path)
        self.bookmark = bookmark or Bookmark()
        #: Whether the file ends in the middle of a line, as of the last read.
        self.mid_line = False
        self._stream: IO[bytes] | None = None

    def read(self) -> Lines:
        """The next whole lines; none if there are none yet."""
        try:
            return self._read()
        except FileNotFoundError:  # Caught in the middle of a rotation.
            return Lines()
        except _UNREADABLE as error:
            raise InputError(
                f"Cannot read {self.path}: {getattr(error, 'strerror', None) or error}. "
                "Give a text file that grows."
            ) from None
        finally:
            if os.name == "nt":  # There, an open file cannot be rotated.
                self.close()

    def close(self) -> None:
        """Let go of the file."""
        if self._stream is not None:
            self._stream.close()
            self._stream = None

    def _read(self) -> Lines:
        unfinished, vanished = 0, False
        if self._stream is None or not self.bookmark.fits(self._stream):
            self.close()
            self._stream = self._find()
        while True:
            top = self.bookmark.offset == 0
            # Asked first, so that whatever the old file got before the new one began is read.
            following = self._following()
            if self._stream is not None and (data := self._whole_lines(self._stream)):
                return Lines(data, top, unfinished, vanished)
            if following is None:
                return Lines(b"", top, unfinished, vanished)
            stream = _open(following)
            if not self.bookmark.fits(stream):
                unfinished, vanished = unfinished + self.mid_line, self._stream is None
                self.bookmark = Bookmark()
            self.close()
            self._stream, self.mid_line = stream, False

    def _whole_lines(self, stream: IO[bytes]) -> bytes:
        stream.seek(0)
        wide = _WIDE.get(stream.read(2))
        newline = "\n".encode(wide or "ascii")
        stream.seek(self.bookmark.offset)
        data = stream.read(CHUNK)
        lines = data[: data.rfind(newline) + len(newline)] if newline in data else b""
        if not lines and len(data) == CHUNK:
            raise InputError(f"{self.path} has a line of over 8 MB. Give a record on each line.")
        self.mid_line = len(lines) < len(data)
        if lines:
            before = (bytes.fromhex(self.bookmark.before) + lines[-MARK:])[-MARK:]
            self.bookmark = Bookmark(self.bookmark.offset + len(lines), before.hex(), _id(stream))
        return lines.decode(wide, "replace").encode() if wide else lines

    def _find(self) -> IO[bytes] | None:
        """The file of the bookmark: at the path, or beside it under a rotated name."""
        if not self.bookmark.offset:
            return _open(self.path)
        beside = self._beside()
        renamed = [path for path, status in beside.items() if status.st_ino == self.bookmark.inode]
        copies = [path for path in beside if path.name.startswith(self.path.stem)]
        for path in (*renamed, self.path, *copies):
            with suppress(OSError):
                if self.bookmark.fits(stream := _open(path)):
                    return stream
                stream.close()
        return None

    def _following(self) -> Path | None:
        """The file that was written after the open one, if it has begun."""
        try:
            current = self.path.stat()
        except FileNotFoundError:
            return None
        if self._stream is not None and _id(self._stream) == current.st_ino:
            return None
        beside = {} if self._stream is None else self._beside()
        for path, status in beside.items():
            if self._stream is not None and status.st_ino == _id(self._stream):
                later = [
                    other
                    for other in beside
                    if _series(other) == _series(path)
                    and other.name != self.path.name
                    and beside[other].st_mtime_ns > status.st_mtime_ns
                ]
                if later:
                    return later[0]
        return self.path if current.st_size else None

    def _beside(self) -> dict[Path, os.stat_result]:
        """The files in the folder, the oldest first."""
        found = {}
        for path in self.path.parent.iterdir():
            with suppress(OSError):
                if path.is_file():
                    found[path] = path.stat()
        return dict(sorted(found.items(), key=lambda item: item[1].st_mtime_ns))


def _series(path: Path) -> str:
    """What `feed.csv.2.gz` and `feed.csv.1` have in common."""
    return re.sub(r"\d+", "#", path.name.removesuffix(".gz"))


def _open(path: Path) -> IO[bytes]:
    return cast(IO[bytes], gzip.open(path)) if path.suffix == ".gz" else path.open("rb", 0)


def _id(stream: IO[bytes]) -> int:
    return os.fstat(stream.fileno()).st_ino

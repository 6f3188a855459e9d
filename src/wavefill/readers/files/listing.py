"""A file on disk, in an archive or in memory, read as a stream of plain bytes."""

import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import IO

from wavefill.core.errors import InputError
from wavefill.readers.files import limits

HEAD_BYTES = 2**16
_CODECS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9](1AY&SY|\x17rE8)": "bz2", rb"\xfd7zXZ|\]\0\0": "lzma"}
_PACKED = (".gz", ".gzip", ".bz2", ".bzip2", ".xz", ".lzma")
#: What is read in a folder or an archive; and what is tried, as it may be data or anything else.
_DATA = {
    *(".csv", ".tsv", ".tab", ".txt", ".dat", ".parquet", ".pq", ".xlsx", ".xlsm", ".xls"),
    *(".json", ".jsonl", ".ndjson", ".geojson", ".xml", ".gpx", ".nmea", ".nma", ".fzp", ".zip"),
    *(".npy", ".npz", ".mat", ".nc"),
}
_MAYBE_DATA = {"", ".log", ".out", ".asc", ".prn", ".psv", ".data", ".parq", ".geojsonl", ".nc4"}
_DAMAGE = (EOFError, OSError, zlib.error, zipfile.BadZipFile, lzma.LZMAError, NotImplementedError)


class NotRecords(InputError):
    """A file holds something other than records, as one in a folder well may."""


@dataclass
class File:
    """A file on disk or in an archive."""

    name: str
    #: Opens the bytes as they are stored.
    opener: Callable[[], IO[bytes]]
    size: int
    #: The files in the same folder.
    neighbours: Callable[[], list["File"]] = field(default=list)
    #: Whether it came with a folder or an archive, and was not asked for by name.
    incidental: bool = False

    @classmethod
    def of(cls, name: str, content: bytes) -> "File":
        """A file held in memory."""
        return cls(name, partial(io.BytesIO, content), len(content))

    @property
    def basename(self) -> str:
        """The name in lower case, without folders or the suffix of compression."""
        path = PurePosixPath(self.name.replace("\\", "/").lower())
        return path.stem if path.suffix in _PACKED else path.name

    @property
    def suffix(self) -> str:
        """The extension in lower case, under any compression."""
        return PurePosixPath(self.basename).suffix

    @property
    def doubtful(self) -> bool:
        """Whether its name does not show it to be data."""
        return self.suffix not in _DATA

    @cached_property
    def _codec(self) -> str | None:
        with self.opener() as stream:
            start = stream.read(10)
        return next((name for magic, name in _CODECS.items() if re.match(magic, start)), None)

    def head(self, size: int = HEAD_BYTES) -> bytes:
        """The first bytes."""
        with self._open() as stream:
            return stream.read(size)

    def blocks(self, size: int = 2**22) -> Iterator[bytes]:
        """All the bytes, a block at a time."""
        done = 0
        with self._open() as stream:
            while block := stream.read(size):
                done += len(block)
                limits.check_expansion(self.name, self.size, done)
                yield block

    def seekable(self) -> IO[bytes]:
        """The bytes, for a library that jumps about in them. The caller closes the stream."""
        if self._codec is None:
            stream = self.opener()
            if not isinstance(stream, zipfile.ZipExtFile):
                return stream
            stream.close()
        return io.BytesIO(b"".join(self.blocks()))

    @contextmanager
    def _open(self) -> Iterator[IO[bytes]]:
        try:
            with ExitStack() as stack:
                stream = stack.enter_context(self.opener())
                if self._codec:
                    stream = stack.enter_context(import_module(self._codec).open(stream))
                yield stream
        except PermissionError:
            raise InputError(f"{self.name} cannot be read. Check its permissions.") from None
        except _DAMAGE as error:
            raise damaged(self.name, error) from None


def short(name: str) -> str:
    """A file's name without its folders, which have no place in a field or a report."""
    return name.replace("\\", "/").rpartition("/")[2]


def damaged(name: str, cause: object) -> InputError:
    """The error for a file that starts as its format should, and then does not go on so."""
    detail = str(cause).strip().partition("\n")[0][:160].rstrip(".")
    return InputError(f"{name} is cut short or damaged ({detail}). Save or fetch it again.")


@contextmanager
def parsing(name: str) -> Iterator[None]:
    """Blame the file for whatever a library raises on it; binary parsers raise every kind."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise damaged(name, error) from None


def on_disk(path: Path) -> File:
    """An ordinary file."""
    if not os.path.exists(path):
        raise InputError(f"{path} does not exist. Check the path.")
    if not path.is_file():
        raise InputError(f"{path} is not an ordinary file. Save the data to a file first.")
    beside = partial(_beside, path)
    return File(str(path), lambda: path.open("rb"), path.stat().st_size, beside)


def check_archive(name: str, archive: zipfile.ZipFile) -> None:
    """Refuse an archive that is locked or too large. `zipfile` holds members to their sizes."""
    members = archive.infolist()
    limits.check_files(name, len(members))
    if any(member.flag_bits & 1 for member in members):
        raise InputError(f"{name} is protected by a password. Unpack it first.")
    packed = archive.fp.seek(0, os.SEEK_END) if archive.fp else 0
    limits.check_expansion(name, packed, sum(member.file_size for member in members))


def is_data(name: str) -> bool:
    """Whether a file in a folder or an archive is worth opening."""
    own = File.of(name, b"")
    return not own.basename.startswith((".", "~$")) and own.suffix in _DATA | _MAYBE_DATA


def _beside(path: Path) -> list[File]:
    names = sorted(next(os.walk(path.parent), ("", [], []))[2])
    found = (path.parent / name for name in names if is_data(name))
    return [file for file in map(on_disk, filter(Path.is_file, found)) if not file.doubtful]

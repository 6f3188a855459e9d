"""Paths, folders and archives to a flat list of files, each read as a stream of plain bytes."""

import glob
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import IO

from wavefill.core.errors import InputError
from wavefill.readers.files import limits

HEAD_BYTES = 2**16
_CODECS = {b"\x1f\x8b": "gzip", b"BZh9": "bz2", b"\xfd7zXZ": "lzma"}
_PACKED = (".gz", ".bz2", ".xz")
#: What is looked at in a folder or an archive.
_DATA = {
    *(".csv", ".tsv", ".tab", ".txt", ".dat", ".parquet", ".pq", ".xlsx", ".xlsm", ".xls"),
    *(".json", ".jsonl", ".ndjson", ".xml", ".gpx", ".fzp", ".zip", ".npy", ".npz", ".mat", ".nc"),
}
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

    @cached_property
    def _codec(self) -> str | None:
        with self.opener() as stream:
            start = stream.read(8)
        return next((name for magic, name in _CODECS.items() if start.startswith(magic)), None)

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


def find_files(given: str | os.PathLike[str], stack: ExitStack) -> list[File]:
    """The files that a path stands for. Archives stay open as long as the stack."""
    path = Path(given).expanduser()
    if os.path.isdir(path):
        found = [replace(file, incidental=True) for file in _in_folder(path, deep=True)]
    elif os.path.exists(path):
        found = [on_disk(path)]
    else:
        found = [on_disk(Path(name)) for name in sorted(glob.glob(str(path))) or [str(path)]]
    files = [member for file in found for member in _unpacked(file, stack)]
    if not files:
        raise InputError(f"{given} holds no data files. Give a table, a matrix or their folder.")
    return files


def on_disk(path: Path) -> File:
    """An ordinary file."""
    if not os.path.exists(path):
        raise InputError(f"{path} does not exist. Check the path.")
    if not path.is_file():
        raise InputError(f"{path} is not an ordinary file. Save the data to a file first.")
    beside = partial(_in_folder, path.parent, deep=False)
    return File(str(path), lambda: path.open("rb"), path.stat().st_size, beside)


def check_archive(name: str, archive: zipfile.ZipFile) -> None:
    """Refuse an archive that is locked or too large. `zipfile` holds members to their sizes."""
    members = archive.infolist()
    limits.check_files(name, len(members))
    if any(member.flag_bits & 1 for member in members):
        raise InputError(f"{name} is protected by a password. Unpack it first.")
    packed = archive.fp.seek(0, os.SEEK_END) if archive.fp else 0
    limits.check_expansion(name, packed, sum(member.file_size for member in members))


def _in_folder(folder: Path, deep: bool) -> list[File]:
    found = []
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if deep and not _is_hidden(name))
        paths = (Path(parent, name) for name in sorted(names) if _is_data(name))
        found += [on_disk(path) for path in paths if path.is_file()]
        limits.check_files(str(folder), len(found))
    return found


def _unpacked(file: File, stack: ExitStack) -> list[File]:
    if file.head(4) not in (b"PK\x03\x04", b"PK\x05\x06") or file.suffix == ".npz":
        return [file]
    with parsing(file.name):
        archive = stack.enter_context(zipfile.ZipFile(stack.enter_context(file.seekable())))
    check_archive(file.name, archive)
    if "xl/workbook.xml" in archive.namelist():
        return [file]
    inside = [info for info in archive.infolist() if not info.is_dir()]
    members: list[File] = []
    for info in sorted(inside, key=lambda info: info.filename):
        if len(inside) == 1 or _is_data(info.filename):
            name, opener = f"{file.name}/{info.filename}", partial(archive.open, info)
            members.append(File(name, opener, info.file_size, members.copy, len(inside) > 1))
    if any(member.suffix == ".zip" for member in members):
        raise InputError(f"{file.name} holds another zip archive. Unpack the outer one first.")
    return members


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "~$", "__MACOSX"))


def _is_data(name: str) -> bool:
    hidden = any(map(_is_hidden, PurePosixPath(name).parts))
    return not hidden and File.of(name, b"").suffix in _DATA

"""Paths, patterns, folders and archives to a flat list of files."""

import glob
import os
import zipfile
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath

from wavefill.core.errors import InputError
from wavefill.readers.files import limits
from wavefill.readers.files.listing import File, check_archive, is_data, on_disk, parsing

#: What systems and programs keep beside data for themselves.
_HOUSEKEEPING = (
    *("~$", "._", "__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini", "_SUCCESS", "_metadata"),
    *("_common_metadata", "_committed_", "_started_", "_temporary", "_delta_log"),
)


def find_files(given: str | os.PathLike[str], stack: ExitStack) -> tuple[list[File], list[str]]:
    """The files that a path stands for, and the names of those in it that are not looked at.

    Archives stay open as long as the stack.
    """
    path = Path(given).expanduser()
    others: list[str] = []
    if os.path.isdir(path):
        found = _in_folder(path, others)
    else:
        names = [str(path)] if os.path.exists(path) else sorted(glob.glob(str(path)))
        found = []
        for name in map(Path, names or [str(path)]):
            found += _in_folder(name, others) if os.path.isdir(name) else [on_disk(name)]
    files = [member for file in found for member in _unpacked(file, stack, others)]
    if not files:
        beside = f" To read one like {others[0]}, give it by name." if others else ""
        raise InputError(
            f"{given} holds no data files. Give a table, a matrix or their folder.{beside}"
        )
    return files, others


def _in_folder(folder: Path, others: list[str]) -> list[File]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename} cannot be read. Check its permissions.")

    found, visited = [], set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if (real := os.path.realpath(parent)) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", *_HOUSEKEEPING)))
        for path in (Path(parent, name) for name in sorted(names) if not _is_housekeeping(name)):
            if is_data(path.name) and path.is_file():
                found.append(replace(on_disk(path), incidental=True))
            else:
                others.append(str(path))
        limits.check_files(str(folder), len(found) + len(others))
    return found


def _unpacked(file: File, stack: ExitStack, others: list[str]) -> list[File]:
    if file.head(4) not in (b"PK\x03\x04", b"PK\x05\x06") or file.suffix == ".npz":
        return [file]
    with parsing(file.name):
        archive = stack.enter_context(zipfile.ZipFile(stack.enter_context(file.seekable())))
    check_archive(file.name, archive)
    if "xl/workbook.xml" in archive.namelist():
        return [file]
    inside = [info for info in archive.infolist() if not info.is_dir()]
    inside = [info for info in inside if not _is_housekeeping(info.filename)]
    members: list[File] = []
    for info in sorted(inside, key=lambda info: info.filename):
        name, incidental = f"{file.name}/{info.filename}", len(inside) > 1 or file.incidental
        if is_data(info.filename) or not incidental:
            opener = partial(archive.open, info)
            members.append(File(name, opener, info.file_size, members.copy, incidental))
        else:
            others.append(name)
    if any(member.suffix == ".zip" for member in members):
        raise InputError(f"{file.name} holds another zip archive. Unpack the outer one first.")
    if not inside and file.incidental:
        others.append(file.name)
    return members


def _is_housekeeping(name: str) -> bool:
    """Whether a file is no user's. A hidden one that is named like data may be."""
    *folders, own = PurePosixPath(name).parts or ("",)
    if any(folder.startswith((".", *_HOUSEKEEPING)) for folder in folders):
        return True
    return own.startswith(_HOUSEKEEPING) or (own[:1] == "." and File.of(own, b"").doubtful)

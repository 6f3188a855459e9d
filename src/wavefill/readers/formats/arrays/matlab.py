"""MATLAB files of any version. A struct is a group of arrays, like the file itself."""

import math
import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import IO, Any, NamedTuple

import numpy as np

from wavefill.core.errors import InputError
from wavefill.core.records import ReadLog
from wavefill.readers.files import limits
from wavefill.readers.files.listing import File, parsing
from wavefill.readers.formats.arrays import named
from wavefill.readers.formats.arrays.cells import Cells
from wavefill.readers.options import ReadOptions

_COMPRESSED = 15


class _Group(NamedTuple):
    shapes: named.Shapes
    load: Callable[[str], Any]


def open_file(file: File, options: ReadOptions, log: ReadLog) -> Cells:
    """A file from before version 7.3."""
    from scipy import io

    def load(key: str) -> Any:
        stream.seek(0)
        return io.loadmat(stream, variable_names=[key])[key]

    def structs() -> dict[str, _Group]:
        _check_expansion(stream, file)
        found: dict[str, _Group] = {}
        for key, shape, kind in listed:
            if kind == "struct":
                limits.check_cells(file.name, math.prod(shape))
                found |= _structs(key, load(key))
        return found

    with parsing(file.name), file.seekable() as stream:
        listed = io.whosmat(stream)
        nested = ("cell", "struct", "object", "opaque")
        shapes = {key: shape for key, shape, kind in listed if kind not in nested}
        shapes.pop("__function_workspace__", None)
        return _chosen(_Group(shapes, lambda key: _dense(load(key))), structs, file.name, options)


def open_hdf(file: File, options: ReadOptions, log: ReadLog) -> Cells:
    """A file of version 7.3, which is HDF5."""
    import h5py

    def members(held: Any, kind: type) -> dict[str, Any]:
        own = [key for key in held if isinstance(held.get(key, getlink=True), h5py.HardLink)]
        return {key: held[key] for key in own if isinstance(held[key], kind) and key[0] != "#"}

    def group(held: Any) -> _Group:
        def load(key: str) -> Any:
            value = held[key][()].T  # MATLAB writes column by column.
            is_text = held[key].attrs.get("MATLAB_class") in (b"char", "char")
            return "".join(map(chr, value.ravel())) if is_text else value

        sets = members(held, h5py.Dataset).items()
        usable = [(key, one) for key, one in sets if not one.external and one.dtype.kind != "O"]
        return _Group({key: one.shape[::-1] for key, one in usable}, load)

    def structs(held: Any, path: str = "") -> dict[str, _Group]:
        limits.check_nesting(file.name, path.count("."))
        found: dict[str, _Group] = {}
        for key, inner in members(held, h5py.Group).items():
            found |= {path + key: group(inner)} | structs(inner, f"{path}{key}.")
        return found

    with parsing(file.name), file.seekable() as stream, h5py.File(stream, "r") as whole:
        return _chosen(group(whole), lambda: structs(whole), file.name, options)


def _chosen(
    top: _Group, structs: Callable[[], dict[str, _Group]], name: str, options: ReadOptions
) -> Cells:
    """The data at the top of the file, or else in the one struct that has any."""

    def has_data(group: _Group) -> bool:
        return bool(named.matrices(group.shapes) or named.columns(group.shapes, name))

    wanted = options.variable
    if wanted in top.shapes or (wanted is None and has_data(top)):
        return named.cells_of(*top, name, options)
    groups = {key: group for key, group in structs().items() if has_data(group)}
    path, _, field = (wanted or "").rpartition(".")
    if wanted in groups:
        return named.cells_of(*groups[wanted], name, replace(options, variable=None))
    if path in groups:
        return named.cells_of(*groups[path], name, replace(options, variable=field))
    if len(groups) == 1 or has_data(top):
        return named.cells_of(*(top if has_data(top) else groups.popitem()[1]), name, options)
    if groups:
        raise named.which_variable(f"{name} has several structs", {key: key for key in groups})
    raise InputError(
        f"{name} holds no matrix, and no vectors of one length. If it holds a table or a "
        "timetable, which only MATLAB can open, save that as CSV."
    )


def _structs(path: str, struct: np.ndarray) -> dict[str, _Group]:
    """The fields of a struct, and those of each struct within it."""
    found: dict[str, _Group] = {}
    fields = {}
    for key in struct.dtype.names or () if struct.size else ():
        parts = [_dense(part) for part in struct[key].ravel()]
        if not parts[0].dtype.names:
            fields[key] = parts
        elif struct.size == 1:
            found |= _structs(f"{path}.{key}", parts[0])
    arrays = {key: parts[0] for key, parts in fields.items()}
    arrays = _end_to_end(fields) if struct.size > 1 and fields else arrays
    return {path: _Group({key: one.shape for key, one in arrays.items()}, arrays.get)} | found


def _end_to_end(fields: dict[str, list[np.ndarray]]) -> dict[str, np.ndarray]:
    """The columns in an array of structs, each of which is a record or the trace of a vehicle."""
    sizes = np.array([[part.size for part in parts] for parts in fields.values()])
    rows = sizes.max(axis=0)
    columns = {
        key: np.concatenate([np.resize(part, size) for part, size in zip(parts, rows, strict=True)])
        for (key, parts), own in zip(fields.items(), sizes, strict=True)
        if ((own == rows) | (own == 1)).all()
    }
    return {"id": np.repeat(np.arange(len(rows)), rows)} | columns if rows.max() > 1 else columns


def _dense(value: Any) -> np.ndarray:
    """An ordinary array, from a sparse one or from cells that each hold a word or a number."""
    if hasattr(value, "toarray"):
        limits.check_cells("The sparse matrix", math.prod(value.shape))
        return value.toarray()
    if value.dtype == object and all(np.size(cell) == 1 for cell in value.flat):
        return np.array([np.ravel(cell)[0] for cell in value.flat])
    return value


def _check_expansion(stream: IO[bytes], file: File) -> None:
    """Refuse structs that are too large, which their shapes do not show."""
    stream.seek(126)
    order: Any = {b"IM": "little", b"MI": "big"}.get(stream.read(2))
    total = 0
    while order and len(tag := stream.read(8)) == 8:
        kind, size = int.from_bytes(tag[:4], order), int.from_bytes(tag[4:], order)
        end = stream.tell() + size
        if kind == _COMPRESSED:
            inner = zlib.decompressobj().decompress(stream.read(min(size, 1024)), 8)
            total += int.from_bytes(inner[4:], order)
        stream.seek(end)
    limits.check_expansion(file.name, file.size, total)

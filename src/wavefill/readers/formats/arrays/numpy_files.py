"""The `.npy` and `.npz` files of NumPy. Nothing in them is ever unpickled."""

import math
import zipfile
from typing import IO

import numpy as np
from numpy.lib import format as npy

from wavefill.core.errors import InputError
from wavefill.core.records import ReadLog
from wavefill.readers.files import limits
from wavefill.readers.files.listing import File, check_archive, parsing
from wavefill.readers.formats.arrays import named
from wavefill.readers.formats.arrays.cells import Cells
from wavefill.readers.options import ReadOptions


def open_npy(file: File, options: ReadOptions, log: ReadLog) -> Cells:
    """The one array."""
    with parsing(file.name), file.seekable() as stream:
        return Cells(_array(stream, file.name))


def open_npz(file: File, options: ReadOptions, log: ReadLog) -> Cells:
    """The matrix or the columns. Arrays that cannot be loaded matter only if there is no other."""
    with parsing(file.name), file.seekable() as stream, zipfile.ZipFile(stream) as archive:
        check_archive(file.name, archive)
        shapes, refusal = {}, None
        for member in archive.namelist():
            try:
                shapes[member.removesuffix(".npy")] = _shape(archive.open(member), file.name)
            except InputError as error:
                refusal = error
        if refusal and not named.matrices(shapes):
            raise refusal
        return named.cells_of(
            shapes, lambda key: _array(archive.open(f"{key}.npy"), file.name), file.name, options
        )


def _shape(stream: IO[bytes], name: str) -> tuple[int, ...]:
    """The shape in the header of a `.npy`, after which the stream is at its start again."""
    old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    stream.seek(0)
    limits.check_cells(name, math.prod(shape) * max(1, dtype.itemsize // 8))
    if dtype.hasobject:
        raise InputError(
            f"{name} holds pickled Python objects, which are never loaded. Save plain numbers."
        )
    return shape


def _array(stream: IO[bytes], name: str) -> np.ndarray:
    _shape(stream, name)
    return npy.read_array(stream, allow_pickle=False)

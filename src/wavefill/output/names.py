"""Output files: their formats and names. A new format is a function and a line in `WRITERS`."""

import itertools
import os
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import TypeAlias

from wavefill.core.atomic import check_writable
from wavefill.core.errors import InputError

Name: TypeAlias = str | os.PathLike[str]

#: For each extension, the module in wavefill and its function of `(field, path)`. The path
#: is a draft, whose name says nothing of the format.
WRITERS = {
    ".nc": ("field.netcdf", "write"),
    ".csv": ("field.cells", "write_csv"),
    ".parquet": ("field.cells", "write_parquet"),
    ".npy": ("field.matrix", "write"),
}
#: The same for what is looked at, whose functions take `(fields, path, scale)`.
VIEWS = {
    ".png": ("output.pictures.picture", "write_png"),
    ".svg": ("output.pictures.picture", "write_svg"),
    ".pdf": ("output.pictures.picture", "write_pdf"),
    ".html": ("output.report", "write"),
}
WRITERS |= VIEWS


def extension(path: Name, known: Collection[str] = WRITERS.keys()) -> str:
    """The extension of an output, in lower case. It must be one of those known."""
    suffix = Path(path).suffix.lower()
    if suffix not in known:
        raise InputError(
            f"Cannot write {path}: its extension must name a format. Use {', '.join(known)}."
        )
    return suffix


def check_outputs(
    paths: Iterable[Name], inputs: Collection[Name] = (), known: Collection[str] = WRITERS.keys()
) -> None:
    """Raise now if an output has no known format, cannot be written, or is one of the inputs."""
    for path in paths:
        if not os.path.isdir(path):
            extension(path, known)
        check_writable(path)
        if os.path.exists(path) and any(
            os.path.exists(source) and os.path.samefile(source, path) for source in inputs
        ):
            raise InputError(f"Cannot write {path}: it is an input. Choose another output.")


def views(paths: Iterable[Name]) -> list[Name]:
    """The outputs that are pictures or reports."""
    return [path for path in paths if extension(path) in VIEWS]


def labelled(path: Name, label: str) -> Path:
    """The file for one of several fields.

    >>> labelled("field.nc", "lane2").name
    'field-lane2.nc'
    """
    path = Path(path)
    safe = "".join(sign if sign.isalnum() or sign in "-_." else "_" for sign in label)
    return path.with_name(f"{path.stem}-{safe}{path.suffix}") if label else path


def files_for(outputs: Sequence[Name], labels: Sequence[str]) -> list[list[Path]]:
    """For each field, its files."""
    unique = list(dict.fromkeys(map(Path, outputs)))
    files = [[labelled(path, label) for path in unique] for label in labels]
    # Some file systems do not tell `a` from `A`.
    if len({str(paths[0]).casefold() for paths in files}) < len(files):
        raise InputError(
            f"The fields {', '.join(labels)} would share a file name. "
            "Estimate them one at a time, with --lane or --where."
        )
    return files


def unused_outputs(
    source: Name,
    labels: Sequence[str],
    kind: str = "field",
    formats: Sequence[str] = (".nc", ".png"),
) -> list[str]:
    """A file of each format in the current folder, named after the input, that replace nothing."""
    name = "".join(sign for sign in Path(os.path.abspath(source)).name if sign not in "*?")
    stem = f"{name.split('.')[0][:100]}-{kind}".lstrip("-")
    numbers = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    return next(
        outputs
        for outputs in ([f"{stem}{number}{end}" for end in formats] for number in numbers)
        if not any(os.path.lexists(path) for paths in files_for(outputs, labels) for path in paths)
    )

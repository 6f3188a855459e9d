"""The record of a finished job, by which a rerun knows that it can be skipped."""

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

from wavefill._version import __version__
from wavefill.batch.job import Job, with_files
from wavefill.core.atomic import replacing
from wavefill.estimation.plan import FILE_OPTIONS

FORMAT_VERSION = 1

#: For each file, by its path from the receipt's folder: its digest, and its size and times then.
Prints: TypeAlias = dict[str, dict[str, Any]]


def path_of(job: Job) -> Path:
    """A hidden file beside the job's first output."""
    first = Path(job.outputs[0])
    return first.with_name(f".{first.name}.done")


def named_files(job: Job) -> list[str]:
    """The files that the job names, with those in its folders."""
    given = (job.options.get(key) for key in FILE_OPTIONS)
    named = [name for one in given for name in (one if isinstance(one, list) else [one])]
    files = []
    for path in (Path(name) for name in (*job.inputs, *named) if isinstance(name, str)):
        inside = (file for file in path.rglob("*") if not file.name.startswith("."))
        files += [str(file) for file in (inside if path.is_dir() else [path]) if file.is_file()]
    return files


def fingerprints(job: Job, files: Iterable[str | Path]) -> Prints:
    """What the files hold now."""
    return {_key(job, file): {"stat": _stat(file), "sha256": _digest(file)} for file in files}


def write(job: Job, inputs: Prints, outputs: Prints) -> None:
    """Record a job, once all its outputs are in place."""
    receipt = {**_request(job), "inputs": inputs, "outputs": outputs}
    with replacing(path_of(job)) as draft:
        draft.write_text(json.dumps(receipt, indent=1) + "\n", encoding="utf-8")


def is_current(job: Job) -> bool:
    """Whether the job was finished with these options and inputs, and its outputs are intact."""
    try:
        receipt = json.loads(path_of(job).read_text(encoding="utf-8"))
        folder, prints = path_of(job).parent, receipt["inputs"] | receipt["outputs"]
        return (
            all(receipt[name] == value for name, value in _request(job).items())
            and all(_key(job, file) in receipt["inputs"] for file in named_files(job))
            and all(_unchanged(os.path.normpath(folder / key), prints[key]) for key in prints)
        )
    except (OSError, ValueError, KeyError, TypeError):
        return False


def intact_outputs(job: Job) -> list[str]:
    """The files that the job wrote when it last finished, and that still hold what it wrote."""
    try:
        prints = json.loads(path_of(job).read_text(encoding="utf-8"))["outputs"]
        files = {os.path.normpath(path_of(job).parent / key): prints[key] for key in prints}
        return [file for file in files if os.path.isfile(file) and _unchanged(file, files[file])]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _request(job: Job) -> dict[str, Any]:
    """All that decides the result, bar what the files hold. A moved project asks the same."""
    options = with_files(job.options, lambda path: _key(job, path))
    options.pop("workers", None)
    return {
        "format_version": FORMAT_VERSION,
        "wavefill_version": __version__,
        "input": [_key(job, path) for path in job.inputs],
        "output": [_key(job, path) for path in job.outputs],
        "options": options,
    }


def _key(job: Job, file: str | Path) -> str:
    try:
        return Path(os.path.relpath(file, path_of(job).parent)).as_posix()
    except ValueError:  # On another Windows drive.
        return str(file)


def _unchanged(file: str, then: dict[str, Any]) -> bool:
    """A file that was not touched is not read again; one that was is judged by what it holds."""
    return _stat(file) == then["stat"] or _digest(file) == then["sha256"]


def _stat(file: str | Path) -> list[int]:
    status = os.stat(file)
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _digest(file: str | Path) -> str:
    with open(file, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()

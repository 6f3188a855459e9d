"""Reading a job file: defaults, placeholders and paths."""

import dataclasses
import datetime
import glob
import itertools
import os
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wavefill.errors import InputError

FORMAT_VERSION = 1
#: The options whose value is a file.
FILE_OPTIONS = ("route", "stations")

_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")


@dataclass(frozen=True)
class Job:
    """One run of `estimate`. Its paths are absolute."""

    name: str
    inputs: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    options: dict[str, Any] = dataclasses.field(default_factory=dict)
    #: Why it cannot run, if that is plain from the job file.
    mistake: str = ""


def read_jobs(path: str | os.PathLike[str]) -> list[Job]:
    """The jobs of a file. A mistake in one job is recorded in it, and does not stop the others."""
    document = _load(Path(path))
    folder = Path(path).absolute().parent
    jobs: list[Job] = []
    for number, own in enumerate(document["job"], 1):
        entry = _spelt(document.get("defaults", {})) | _spelt(own)
        try:
            jobs += list(_expand(entry, f"job{number}", folder))
        except InputError as error:
            jobs.append(Job(str(entry.get("name", f"job{number}")), mistake=str(error)))
    return list(_without_clashes(jobs))


def _load(path: Path) -> dict[str, Any]:
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give a job file.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save the job file as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in quotes, and Windows paths in "
            "'single' quotes."
        ) from None
    if document.get("version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(
            f"{path} is a job file of version {document['version']!r}, and this wavefill reads "
            f"version {FORMAT_VERSION}. Upgrade wavefill."
        )
    if unknown := sorted(document.keys() - {"version", "defaults", "job"}):
        raise InputError(
            f"{path} has {unknown[0]!r} at its top level. Put shared options under [defaults], "
            "and start each job with [[job]]."
        )
    jobs = document.get("job")
    if not (jobs and isinstance(jobs, list) and all(isinstance(job, dict) for job in jobs)):
        raise InputError(f"{path} has no jobs. Start each with [[job]], in double brackets.")
    if not isinstance(document.get("defaults", {}), dict):
        raise InputError(f"{path} must have one table of defaults. Start it with [defaults].")
    return document


def _spelt(table: dict[str, Any]) -> dict[str, Any]:
    return {name.replace("-", "_"): value for name, value in table.items()}


def _expand(entry: dict[str, Any], fallback: str, folder: Path) -> Iterator[Job]:
    """A job for each combination of the values under `each`."""
    each, title = entry.pop("each", {}), str(entry.pop("name", fallback))
    if not isinstance(each, dict):
        raise InputError("each must be a table. Write it like each.lane = [1, 2].")
    choices = [_choices(key, values, folder) for key, values in each.items()]
    for combination in itertools.product(*choices):
        words = {key: text for choice in combination for key, text in choice.items()}
        name = _filled(title, words)
        if name == title:
            name = "-".join([title, *(words.get(f"{key}.stem", words[key]) for key in each)])
        options = _filled(entry, {"name": name} | words)
        yield _job(name, options, folder)


def _choices(key: str, values: Any, folder: Path) -> list[dict[str, str]]:
    """What each of a placeholder's values sets. Text is a pattern of files."""
    if isinstance(values, str):
        files = _matches(values, folder)
        return [{key: file, f"{key}.stem": Path(file.removesuffix(".gz")).stem} for file in files]
    if not (values and isinstance(values, list)):
        raise InputError(f'each.{key} must be a list of values, or a pattern like "data/*.csv".')
    return [{key: str(_filled(value, {}))} for value in values]


def _filled(value: Any, words: dict[str, str]) -> Any:
    """The value with its placeholders replaced, and TOML's dates as text."""

    def word(match: re.Match[str]) -> str:
        if match[1] not in words:
            known = ", ".join(f"{{{key}}}" for key in words) or "none"
            raise InputError(
                f"The placeholder {match[0]} has no value. Define it under each. "
                f"Known here: {known}."
            )
        return words[match[1]]

    if isinstance(value, str):
        return _PLACEHOLDER.sub(word, value)
    if isinstance(value, list):
        return [_filled(item, words) for item in value]
    if isinstance(value, dict):
        return {key: _filled(item, words) for key, item in value.items()}
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else value


def _job(name: str, options: dict[str, Any], folder: Path) -> Job:
    try:
        patterns, targets = _paths(options, "input"), _paths(options, "output")
        inputs = [file for pattern in patterns for file in _matches(pattern, folder)]
    except InputError as error:
        return Job(name, mistake=str(error))
    for key in FILE_OPTIONS:
        if isinstance(options.get(key), str):
            options[key] = _located(options[key], folder)
    outputs = [_located(target, folder) for target in targets]
    return Job(name, tuple(dict.fromkeys(inputs)), tuple(dict.fromkeys(outputs)), options)


def _paths(options: dict[str, Any], key: str) -> list[str]:
    given = options.pop(key, [])
    paths = given if isinstance(given, list) else [given]
    if not paths or not all(isinstance(path, str) and path and "\0" not in path for path in paths):
        raise InputError(f'The job needs an {key}. Write {key} = "PATH", or a list of paths.')
    return paths


def _located(path: str, folder: Path) -> str:
    return os.path.abspath(folder / os.path.expanduser(path))


def _matches(pattern: str, folder: Path) -> list[str]:
    if os.path.exists(_located(pattern, folder)):
        return [_located(pattern, folder)]
    found = glob.glob(os.path.expanduser(pattern), root_dir=folder, recursive=True)
    if not found:
        raise InputError(f"No file matches {pattern}. Paths count from {folder}.")
    return sorted(_located(file, folder) for file in found)


def _without_clashes(jobs: list[Job]) -> Iterator[Job]:
    """The jobs, with a mistake noted in each that would overwrite an input or another's output."""
    taken = {
        os.path.realpath(file): f"an input of {job.name}" for job in jobs for file in job.inputs
    }
    for job in jobs:
        if clash := next((path for path in job.outputs if os.path.realpath(path) in taken), None):
            yield Job(
                job.name,
                mistake=f"Its output {clash} is also {taken[os.path.realpath(clash)]}. "
                "Give it its own, as with {name} in the path.",
            )
        else:
            taken |= {os.path.realpath(path): f"an output of {job.name}" for path in job.outputs}
            yield job

"""Reading a job file: defaults, placeholders and paths."""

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

from wavefill.batch.job import Job, with_files
from wavefill.batch.leftovers import own_outputs
from wavefill.core.errors import InputError

FORMAT_VERSION = 1

_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")


@dataclass(frozen=True)
class _Files:
    """Finds the files that a job file names."""

    folder: Path
    #: The real paths that no pattern matches, because the batch wrote them.
    own: frozenset[str] = frozenset()

    def matching(self, pattern: str) -> list[str]:
        if os.path.exists(_located(pattern, self.folder)):
            return [_located(pattern, self.folder)]
        names = glob.glob(os.path.expanduser(pattern), root_dir=self.folder, recursive=True)
        found = sorted(_located(name, self.folder) for name in names)
        if kept := [file for file in found if os.path.realpath(file) not in self.own]:
            return kept
        but = ", but for outputs of these jobs" if found else ""
        raise InputError(f"No file matches {pattern}{but}. Paths count from {self.folder}.")


def read_jobs(path: str | os.PathLike[str]) -> list[Job]:
    """The jobs of a file. A mistake in one job is recorded in it, and does not stop the others."""
    document = _load(Path(path))
    folder = Path(path).absolute().parent
    jobs = _jobs(document, _Files(folder))
    # Only now are the outputs known, which the patterns may have matched.
    if own := own_outputs(jobs):
        jobs = _jobs(document, _Files(folder, own))
    return list(_without_clashes(jobs))


def _jobs(document: dict[str, Any], files: _Files) -> list[Job]:
    jobs: list[Job] = []
    for number, own in enumerate(document["job"], 1):
        entry = _spelt(document.get("defaults", {})) | _spelt(own)
        title = str(entry.pop("name", f"job{number}"))
        try:
            jobs += list(_expand(entry, title, files))
        except InputError as error:
            jobs.append(Job(title, mistake=str(error)))
    return jobs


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


def _expand(entry: dict[str, Any], title: str, files: _Files) -> Iterator[Job]:
    """A job for each combination of the values under `each`."""
    each = entry.pop("each", {})
    if not isinstance(each, dict):
        raise InputError("each must be a table. Write it like each.lane = [1, 2].")
    choices = [_choices(key, values, files) for key, values in each.items()]
    for combination in itertools.product(*choices):
        words = {key: text for choice in combination for key, text in choice.items()}
        name = _filled(title, words)
        if name == title:
            name = "-".join([title, *(words.get(f"{key}.stem", words[key]) for key in each)])
        options = _filled(entry, {"name": name} | words)
        yield _job(name, options, files)


def _choices(key: str, values: Any, files: _Files) -> list[dict[str, str]]:
    """What each of a placeholder's values sets. Text is a pattern of files."""
    if isinstance(values, str):
        found = files.matching(values)
        return [{key: file, f"{key}.stem": Path(file.removesuffix(".gz")).stem} for file in found]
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


def _job(name: str, options: dict[str, Any], files: _Files) -> Job:
    if "set" in options:
        return Job(name, mistake='A job has no set. Make each setting a key, like tau = "20s".')
    try:
        patterns, targets = _paths(options, "input"), _paths(options, "output")
        inputs = [file for pattern in patterns for file in files.matching(pattern)]
    except InputError as error:
        return Job(name, mistake=str(error))
    options = with_files(options, lambda path: _located(path, files.folder))
    outputs = [_located(target, files.folder) for target in targets]
    return Job(name, tuple(dict.fromkeys(inputs)), tuple(dict.fromkeys(outputs)), options)


def _paths(options: dict[str, Any], key: str) -> list[str]:
    given = options.pop(key, [])
    paths = given if isinstance(given, list) else [given]
    if not paths or not all(isinstance(path, str) and path and "\0" not in path for path in paths):
        raise InputError(f'The job needs an {key}. Write {key} = "PATH", or a list of paths.')
    return paths


def _located(path: str, folder: Path) -> str:
    return os.path.abspath(folder / os.path.expanduser(path))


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

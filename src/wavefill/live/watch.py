"""Following a file: each turn reads what is new, and replaces the outputs and the state."""

import codecs
import dataclasses
import json
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from time import monotonic
from typing import Any

import filelock
import pandas as pd

from wavefill.core.atomic import check_writable
from wavefill.core.errors import InputError
from wavefill.field import Field
from wavefill.live import state as storage
from wavefill.live.engine import Engine
from wavefill.live.tail import Bookmark, Lines, Tail
from wavefill.output import labelled, save_all, save_lanes

UNFINISHED = "cut short when the file was rotated"
#: A feed is silent after so many seconds with no new record; with detectors, after two periods.
SILENT = 60.0
#: How many lines at the top of a file may be its title and header.
HEADER_LINES = 50
#: The most keys of JSON Lines that become columns.
MOST_KEYS = 500
#: Formats that cannot be read while they are being written.
CLOSED = [".gz", ".zip", ".parquet", ".xlsx", ".xls", ".xml", ".gpx", ".npy", ".npz", ".mat", ".nc"]

_NUMBER = re.compile(rb"""(^|[\s,;|:])["']?[-+]?\.?\d""")
_FRESH = "--fresh discards it, and reads the input from its top."


def state_beside(output: str) -> Path:
    """Where the state is kept unless the user says."""
    return Path(output).with_name(f".{Path(output).name}.state")


@contextmanager
def watching(
    engine: Engine, source: str, outputs: Sequence[str], state: Path, fresh: bool
) -> Iterator["Watch"]:
    """A watch that has the outputs to itself, and goes on from the saved state."""
    if os.path.isdir(source) or Path(source).suffix.lower() in CLOSED:
        raise InputError(
            f"Cannot follow {source}. Give one text file that gains a line for each record, "
            "such as CSV or JSON Lines."
        )
    check_writable(state)
    lock = filelock.FileLock(f"{state}.lock")
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(
            f"Another wavefill follow is using {state}. Stop it, or choose another output."
        ) from None
    try:
        if fresh:
            state.unlink(missing_ok=True)
        watch = Watch(engine, source, outputs, state)
        with closing(watch.tail):
            yield watch
    finally:
        lock.release()


class Watch:
    """A file, its engine and its outputs."""

    def __init__(self, engine: Engine, source: str, outputs: Sequence[str], state: Path) -> None:
        self._engine, self._outputs, self._state = engine, outputs, state
        try:
            self._source = Path(os.path.relpath(source, state.absolute().parent)).as_posix()
        except ValueError:  # No relative path leads to another drive.
            self._source = Path(source).absolute().as_posix()
        place = storage.resume(engine, state, _FRESH)
        if place.get("source", self._source) != self._source:
            raise InputError(f"{state} is the state of another input, {place['source']}. {_FRESH}")
        self.tail = Tail(source, Bookmark(**place.get("bookmark", {})))
        #: The line that names the columns, once the top of the first file is read; "" if none.
        self._header: str | None = place.get("header")
        #: The keys so far, if the file is JSON Lines.
        self._keys: list[str] = place.get("keys", [])
        self._published: Bookmark | None = None
        self._heard = monotonic()

    @property
    def silence(self) -> float:
        """The seconds since the last new record, if the feed counts as silent; else 0."""
        waited = monotonic() - self._heard
        return waited if waited > max(SILENT, 2 * self._engine.window.period) else 0.0

    def turn(self, patient: bool = False) -> dict[Path, Field]:
        """Read to the end of the file. Returns each output's field, if there was cause to write.

        If `patient`, a file that cannot be replaced is warned of, and tried again in the next turn.
        """
        engine = self._engine
        end = monotonic() + SILENT  # A feed that outruns the reader is still published.
        while self._take(self.tail.read()) and monotonic() < end:
            pass
        if self.tail.bookmark == self._published and not self.silence:
            return {}
        if engine.admit():
            self._heard = monotonic()
        fields = engine.update(silence=self.silence)
        files = {labelled(path, field.label): field for field in fields for path in self._outputs}
        self._published = self.tail.bookmark
        place = {"source": self._source, "header": self._header, "keys": self._keys}
        bookmark = {"bookmark": dataclasses.asdict(self._published)}
        writes = {path: partial(save_all, field, [path]) for path, field in files.items()}
        if len(fields) > 1:
            writes |= {Path(p): partial(save_lanes, fields, [p]) for p in self._outputs}
        # The state is last, so a kill before it only means that the same lines are read again.
        writes[self._state] = partial(storage.save, engine, self._state, place | bookmark)
        for path, write in writes.items():
            try:
                write()
            except InputError as error:
                self._published = None
                if not patient:
                    raise
                engine.tell(f"{error} Every update tries again.", topic=path)
        return files

    def _take(self, lines: Lines) -> bool:
        engine = self._engine
        engine.skip(UNFINISHED, lines.unfinished)
        if lines.vanished:
            engine.tell(
                f"{self.tail.path} was replaced, and the old file is not beside it. "
                "Any lines that it gained after it was last read are missed."
            )
        data = lines.data
        if self._keys or (lines.top and data.removeprefix(codecs.BOM_UTF8).lstrip()[:1] == b"{"):
            engine.add(self._table_of(data))
        elif data:
            engine.add(self._without_repeated_header(data) if lines.top else data)
        return bool(data)

    def _table_of(self, data: bytes) -> pd.DataFrame:
        """JSON Lines as a table that has every key so far."""
        rows = [_json_object(line) for line in data.split(b"\n") if line.strip()]
        table = pd.DataFrame([row for row in rows if row], dtype=object)
        self._keys = list(dict.fromkeys([*self._keys, *table.columns]))[:MOST_KEYS]
        self._engine.skip("not a JSON object", len(rows) - len(table))
        return table.reindex(columns=self._keys).infer_objects()

    def _without_repeated_header(self, data: bytes) -> bytes:
        """The top of a file. That of a later file loses its header, which must be the same."""
        lines = data.removeprefix(codecs.BOM_UTF8).split(b"\n", HEADER_LINES)[:-1]
        named = [n for n, line in enumerate(lines) if _names_columns(line)]
        headers = [lines[n].strip().decode("latin-1") for n in named]
        if self._header is None:
            self._header = max(headers, key=len, default="")
            return data
        if self._header in headers:
            return data.split(b"\n", named[headers.index(self._header)] + 1)[-1]
        if self._header and 0 in named:
            raise InputError(
                f"The new {self.tail.path} starts with {headers[0][:200]!r}, but the feed had the "
                f"columns {self._header[:200]!r}. Pass --fresh to start again with the new file."
            )
        return data


def _names_columns(line: bytes) -> bool:
    return bool(re.search(rb"[A-Za-z]", line)) and not _NUMBER.search(line)


def _json_object(line: bytes) -> dict[str, Any]:
    try:
        found = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return found if isinstance(found, dict) else {}

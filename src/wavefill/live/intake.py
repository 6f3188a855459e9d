"""From pieces of a feed to records, read in one way from its start and across restarts.

A few rows cannot show a feed's units or direction. So its opening is read again, whole, with each
piece that arrives, until it is long enough. After a restart, the opening and the latest pieces are
read once more, which puts the reader back in the state that it had.
"""

import datetime
import hashlib
import io
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from wavefill.core import times
from wavefill.core.errors import InputError
from wavefill.core.records import Frame, Places, ReadLog, Records, Site
from wavefill.field.clock import zone_of
from wavefill.live.window import packed
from wavefill.readers import ReadOptions
from wavefill.readers.chunks import ChunkReader
from wavefill.readers.columns.naming import MissingColumn
from wavefill.readers.lanes import renumber
from wavefill.readers.tables.rows import NothingLeft

#: Whole lines of text, or a table.
Piece: TypeAlias = bytes | pd.DataFrame

#: The opening is long enough once it has so many records over so many seconds, or so many rows.
OPENING_RECORDS, OPENING_SECONDS, MOST_ROWS = 200, 600.0, 30_000
#: The latest pieces cover so many seconds, for each vehicle's last fix, and are at most so many.
LATEST_SECONDS, MOST_PIECES = 180.0, 200
#: The numbers that can be seconds since 1970: from 1973 to 2255.
UNIX_TIMES = 1e8, 9e9


@dataclass(frozen=True)
class Arrivals:
    """Records, and the account of the rows that they came from."""

    records: np.ndarray
    log: ReadLog
    #: Whether they replace all earlier ones, because the opening was read again.
    anew: bool = False


class Intake:
    """A feed's reader, and the rows that made it what it is."""

    def __init__(self, options: ReadOptions, name: str) -> None:
        self._options, self._name = options, name
        self._reader = ChunkReader(options, name)
        #: A state that does not say so was read without the waves, and must keep its direction.
        self._by_waves = True
        self._opening: Piece | None = None
        #: Pieces, each with the time of its middle record.
        self._latest: list[tuple[Piece, float]] = []
        #: Days that a restarted reader cannot know have passed, if times are of the day only.
        self._shift = 0.0
        self.frame = Frame()
        #: The names of the lanes, in the order that they turned up; and the road, with its sites
        #: under the numbers that their records carry.
        self.lanes: list[str] = []
        self.places = Places()
        #: Whether the way of reading is there to stay.
        self.settled = False
        #: Why the rows so far could not be used, if they could not.
        self.trouble: InputError | None = None

    def read(self, piece: Piece) -> Iterator[Arrivals]:
        """The records of a piece. If it is refused, nothing has changed."""
        if not self.settled and len(piece):
            head, piece = _split(piece, MOST_ROWS)
            yield from self._open(head)
        if len(piece):
            records, ids = _records(self._reader, piece)
            self._remember(piece, records)
            yield Arrivals(self._packed(records, ids), records.log)

    def seconds(self, moment: Any) -> float:
        """A time that the user gave, in the seconds of the records."""
        try:
            seconds, kind, zone = times.parse(moment, "now", self._options.date_order)
        except InputError:
            raise InputError(f"now cannot be {moment!r}. Give a datetime, or seconds.") from None
        if kind in ("elapsed", "clock"):
            if self.frame.datetimes and not UNIX_TIMES[0] <= seconds < UNIX_TIMES[1]:
                raise InputError(
                    f"The records' times have dates, so now cannot be {moment}. "
                    "Give a datetime, or seconds since 1970."
                )
            return seconds
        if not self.frame.datetimes and self._opening is not None and self.trouble is None:
            raise InputError("The records' times have no dates, so give now in seconds.")
        if zone and self.frame.timezone:
            return seconds
        wall = datetime.datetime.fromtimestamp(seconds, zone_of(zone))
        return wall.replace(tzinfo=zone_of(self.frame.timezone)).timestamp()

    def dump(self, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
        """Add the rows to the arrays of a saved state, and return the notes that go with them."""
        pieces = [] if self._opening is None else [self._opening]
        if self._latest:
            pieces += [_joined([piece for piece, _ in self._latest[:-1]]), self._latest[-1][0]]
        for number, piece in enumerate(pieces):
            arrays[f"rows{number}"] = np.frombuffer(_stored(piece), np.uint8)
        return {
            "tables": [not isinstance(piece, bytes) for piece in pieces],
            "settled": self.settled,
            "by_waves": self._by_waves,
            "lanes": self.lanes,
            "sites": {who: vars(site) for who, site in self.places.sites.items()},
            "time": self._latest[-1][1] if self._latest else None,
        }

    def load(self, notes: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
        """Undo `dump`."""
        self.lanes = notes.get("lanes", [])
        self._by_waves = notes.get("by_waves", not notes["tables"])
        for number, table in enumerate(notes["tables"]):
            data = arrays[f"rows{number}"].tobytes()
            piece = pd.read_parquet(io.BytesIO(data)) if table else data
            if not number:
                list(self._open(piece))
                self.settled = notes["settled"]
            elif len(piece):
                self._remember(piece, _records(self._reader, piece)[0])
        sites = {int(who): Site(**site) for who, site in notes.get("sites", {}).items()}
        self.places = replace(self.places, sites={**self.places.sites, **sites})
        if self._latest and not self.frame.datetimes:
            self._shift = 86400.0 * round((notes["time"] - self._latest[-1][1]) / 86400)
            self._latest = [(piece, time + self._shift) for piece, time in self._latest]

    def _open(self, piece: Piece) -> Iterator[Arrivals]:
        opening = piece if self._opening is None else _joined([self._opening, piece])
        reader, rows = ChunkReader(self._options, self._name, self._by_waves), _rows(opening)
        try:
            records, ids = _records(reader, opening)
        except InputError as error:
            # More rows may settle a doubt or bring the first that is wanted, but add no column.
            patience = MOST_ROWS if isinstance(error, NothingLeft) else OPENING_RECORDS
            if rows >= patience or (isinstance(error, MissingColumn) and rows >= 20):
                raise
            self._opening, self.trouble = opening, error
            return
        self._reader, self._opening, self.frame, self.trouble = reader, opening, records.frame, None
        self.places = Places()
        self.settled = rows >= MOST_ROWS or (
            len(records) >= OPENING_RECORDS and float(np.ptp(records.time)) >= OPENING_SECONDS
        )
        yield Arrivals(self._packed(records, ids), records.log, anew=True)

    def _remember(self, piece: Piece, records: Records) -> None:
        if len(records):
            time = float(np.median(records.time)) + self._shift
            # A piece is old once the one after it is, since its own end is not known.
            while len(self._latest) > 1 and abs(time - self._latest[1][1]) > LATEST_SECONDS:
                del self._latest[0]
            self._latest.append((_ending(piece, MOST_ROWS), time))
            if _rows(piece) > MOST_ROWS:
                self._latest = self._latest[-1:]
            if len(self._latest) > MOST_PIECES:
                merged = _ending(_joined([old for old, _ in self._latest[:-1]]), MOST_ROWS)
                self._latest[:-1] = [(merged, self._latest[-2][1])]

    def _packed(self, records: Records, ids: list[str]) -> np.ndarray:
        columns, sites = (
            records.columns | {"time": records.time + self._shift},
            records.places.sites,
        )
        names = {n: site.name for n, site in sites.items()} or dict(enumerate(ids))
        numbers = np.full(max(names, default=0) + 2, -1)
        numbers[list(names)] = [_number_of(name) for name in names.values()]
        columns["who"] = -1 if records.source is None else numbers[records.source]
        self.lanes += [name for name in records.lanes if name not in self.lanes]
        if records.lane is not None:
            columns["lane"] = renumber(records.lane, list(records.lanes), self.lanes)
        if len(records):
            known = {**self.places.sites, **{int(numbers[n]): site for n, site in sites.items()}}
            self.places = replace(records.places, sites=known)
        return packed(columns)


def _number_of(label: str) -> int:
    """A number for an id that needs no table to be kept, and is the same after a restart."""
    return int.from_bytes(hashlib.blake2b(label.encode(errors="replace"), digest_size=7).digest())


def _records(reader: ChunkReader, piece: Piece) -> tuple[Records, list[str]]:
    try:
        records = reader.read(piece)
    except KeyError as error:
        raise InputError(
            f"The new records lack the column {error}. Keep the columns of the first ones."
        ) from None
    return records, reader.ids


def _rows(piece: Piece) -> int:
    return piece.count(b"\n") if isinstance(piece, bytes) else len(piece)


def _split(piece: Piece, rows: int) -> tuple[Piece, Piece]:
    if not isinstance(piece, bytes):
        return piece.iloc[:rows], piece.iloc[rows:]
    rest = piece.split(b"\n", rows)[-1]
    return piece[: len(piece) - len(rest)], rest


def _ending(piece: Piece, rows: int) -> Piece:
    return _split(piece, max(_rows(piece) - rows, 0))[1]


def _joined(pieces: list[Any]) -> Piece:
    return b"".join(pieces) if not pieces or isinstance(pieces[0], bytes) else pd.concat(pieces)


def _stored(piece: Piece) -> bytes:
    if isinstance(piece, bytes):
        return piece
    table = piece.rename(columns=str)
    mixed = table.columns[table.dtypes.map(pd.api.types.is_object_dtype)]
    return table.astype(dict.fromkeys(mixed, "string")).to_parquet()

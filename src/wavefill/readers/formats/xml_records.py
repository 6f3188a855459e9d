"""XML, streamed: the floating car data of SUMO, and GPX. No entity is ever expanded."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from xml.parsers import expat

from wavefill.core.errors import InputError
from wavefill.core.records import ReadLog
from wavefill.readers.files import limits
from wavefill.readers.files.encoding import decoded
from wavefill.readers.files.listing import File, NotRecords, damaged
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables.table import Table, of_rows

Row = dict[str, Any]


class Handler:
    """Turns the elements of one format into rows, which it appends to `rows`."""

    def __init__(self) -> None:
        self.rows: list[Row] = []

    def start(self, tag: str, attributes: Row) -> None:
        self.rows.append({"root": tag})

    def end(self, tag: str, text: str) -> None:
        """Most formats have nothing in their text."""


class _Sumo(Handler):
    time = None

    def start(self, tag: str, attributes: Row) -> None:
        if tag == "vehicle":
            named = {"vehicle_" + name: value for name, value in attributes.items()}
            self.rows.append(named | {"timestep_time": self.time})
        elif tag == "timestep":
            self.time = attributes.get("time")
        elif tag in ("person", "container"):
            self.rows.append({"timestep_time": self.time})


class _Gpx(Handler):
    """Points of tracks; of routes, where the file has no track. Each segment is a vehicle."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name, self.segments = name, 0
        self.point: Row | None = None

    def start(self, tag: str, attributes: Row) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("trkseg", "rte"):
            self.segments += 1
        elif tag in ("trkpt", "rtept"):
            self.point = {name: attributes.get(name) for name in ("lat", "lon")}
            self.point = {"track": f"{self.name} {self.segments}"} | self.point

    def end(self, tag: str, text: str) -> None:
        tag = tag.rpartition(":")[2]
        if self.point is not None and tag in ("time", "speed"):
            self.point[tag] = text.strip()
        elif self.point is not None and tag in ("trkpt", "rtept"):
            self.rows.append(self.point | {"kind": tag})
            self.point = None


def root_of(file: File, options: ReadOptions, log: ReadLog) -> str:
    """The name of the root element."""
    return next(stream(file, Handler(), options, log))["root"].rpartition(":")[2]


def refuse(file: File, options: ReadOptions, log: ReadLog) -> Table:
    """XML of no known format."""
    raise NotRecords(
        f"{file.name} is XML with the root <{root_of(file, options, log)[:40]}>, which wavefill "
        "does not read. It reads GPX, and the --fcd-output of SUMO."
    )


def open_sumo(file: File, options: ReadOptions, log: ReadLog) -> Table:
    """The floating car data of SUMO, with the names that SUMO gives the columns of its CSV."""
    table = of_rows(file.name, "XML", lambda: stream(file, _Sumo(), options, log))
    if "vehicle_id" not in table.names:
        raise InputError(f"{file.name} has no observations: no vehicle is in it. Check the run.")
    return replace(table, decimal=".")


def open_gpx(file: File, options: ReadOptions, log: ReadLog) -> Table:
    """The points of a GPX file."""
    kind = "trkpt" if any(b"trkpt" in block for block in file.blocks(2**20)) else None

    def points() -> Iterator[Row]:
        rows = stream(file, _Gpx(file.name), options, log)
        return (row for row in rows if kind in (None, row["kind"]))

    table = of_rows(file.name, "GPX", points)
    if not table.names:
        raise NotRecords(f"{file.name} has no observations: it holds no track. Check the export.")
    roles = {"vehicle": "track", "latitude": "lat", "longitude": "lon"}
    roles |= {name: name for name in ("time", "speed") if name in table.names}
    return replace(table, roles=roles, units={"speed": "m/s"}, decimal=".")


def stream(file: File, handler: Handler, options: ReadOptions, log: ReadLog) -> Iterator[Row]:
    """The rows that a handler makes of a file."""
    depth, unbroken, fed = 0, 0, 0
    text: list[str] = []

    def start(tag: str, attributes: Row) -> None:
        nonlocal depth, unbroken
        depth, unbroken = depth + 1, 0
        limits.check_nesting(file.name, depth)
        text.clear()
        handler.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        handler.end(tag, "".join(text))

    def forbid(*_: object) -> None:
        raise InputError(
            f"{file.name} declares XML entities, which are never expanded. Remove its DOCTYPE."
        )

    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.EntityDeclHandler = parser.AttlistDeclHandler = forbid
    if isinstance(handler, _Gpx):
        parser.CharacterDataHandler = text.append
    try:
        for number, block in enumerate(decoded(file, options.encoding, log, 2**17)):
            unbroken += len(block)
            limits.check_record(file.name, unbroken)
            parser.Parse(block := block if number else block.lstrip())
            fed += len(block)  # What is not yet parsed is a tag that is still open.
            limits.check_record(file.name, fed - parser.CurrentByteIndex, limits.TAG_BYTES)
            yield from handler.rows
            handler.rows.clear()
        parser.Parse(b"", True)
        yield from handler.rows
    except expat.ExpatError as error:
        raise damaged(file.name, error) from None

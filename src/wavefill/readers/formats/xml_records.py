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


class _Handler:
    """Turns the elements of one format into rows."""

    def __init__(self) -> None:
        self.rows: list[Row] = []

    def start(self, tag: str, attributes: Row) -> None:
        self.rows.append({"root": tag})

    def end(self, tag: str, text: str) -> None:
        """Most formats have nothing in their text."""


class _Sumo(_Handler):
    time = None

    def start(self, tag: str, attributes: Row) -> None:
        if tag == "vehicle":
            attributes["timestep_time"] = self.time
            self.rows.append(attributes)
        elif tag == "timestep":
            self.time = attributes.get("time")
        elif tag in ("person", "container"):
            self.rows.append({"timestep_time": self.time})


class _Gpx(_Handler):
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
            track = f"{self.name} {self.segments}"
            self.point = {
                "track": track,
                "lat": attributes.get("lat"),
                "lon": attributes.get("lon"),
            }

    def end(self, tag: str, text: str) -> None:
        tag = tag.rpartition(":")[2]
        if self.point is not None and tag in ("time", "speed"):
            self.point[tag] = text.strip()
        elif self.point is not None and tag in ("trkpt", "rtept"):
            self.rows.append(self.point | {"kind": tag})
            self.point = None


def open_file(file: File, options: ReadOptions, log: ReadLog) -> Table:
    """The table of a file whose root element is one that is known."""

    def rows(handler: _Handler) -> Iterator[Row]:
        return _stream(file, decoded(file, options.encoding, log, 2**17), handler)

    root = next(rows(_Handler()))["root"].rpartition(":")[2]
    if root == "fcd-export":
        table = of_rows(file.name, "XML", lambda: rows(_Sumo()))
        if "id" not in table.names:
            raise InputError(
                f"{file.name} has no observations: no vehicle is in it. Check the run."
            )
        return _prefixed(table)
    if root != "gpx":
        raise NotRecords(
            f"{file.name} is XML with the root <{root[:40]}>, which wavefill does not read. "
            "It reads GPX, and the --fcd-output of SUMO."
        )
    kind = "trkpt" if any(b"trkpt" in block for block in file.blocks(2**20)) else None

    def points() -> Iterator[Row]:
        return (row for row in rows(_Gpx(file.name)) if kind in (None, row["kind"]))

    table = of_rows(file.name, "GPX", points)
    if not table.names:
        raise NotRecords(f"{file.name} has no observations: it holds no track. Check the export.")
    roles = {"vehicle": "track", "latitude": "lat", "longitude": "lon"}
    roles |= {name: name for name in ("time", "speed") if name in table.names}
    return replace(table, roles=roles, units={"speed": "m/s"}, decimal=".")


def _prefixed(table: Table) -> Table:
    """With the names that SUMO gives the columns of its CSV."""
    own = {name if name == "timestep_time" else f"vehicle_{name}": name for name in table.names}

    def batches(wanted: Any) -> Iterator[Any]:
        for batch in table.batches({own[name]: kind for name, kind in wanted.items()}):
            yield {name: batch[own[name]] for name in wanted}

    sample = {name: table.sample[inner] for name, inner in own.items()}
    return replace(table, sample=sample, batches=batches, decimal=".")


def _stream(file: File, blocks: Iterator[bytes], handler: _Handler) -> Iterator[Row]:
    depth, unbroken = 0, 0
    text: list[str] = []

    def start(tag: str, attributes: Row) -> None:
        nonlocal depth, unbroken
        depth, unbroken = depth + 1, 0
        if depth > limits.NESTING:
            limits.check_nesting(file.name, depth)
        text.clear()
        handler.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        handler.end(tag, "".join(text))

    def refuse(*_: object) -> None:
        raise InputError(
            f"{file.name} declares XML entities, which are never expanded. Remove its DOCTYPE."
        )

    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
    if isinstance(handler, _Gpx):
        parser.CharacterDataHandler = text.append
    try:
        for number, block in enumerate(blocks):
            unbroken += len(block)
            limits.check_record(file.name, unbroken)
            parser.Parse(block if number else block.lstrip())
            yield from handler.rows
            handler.rows.clear()
        parser.Parse(b"", True)
        yield from handler.rows
    except expat.ExpatError as error:
        raise damaged(file.name, error) from None

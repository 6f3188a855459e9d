"""SUMO's edge data and induction loops, and the network and additional files that place them."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from wavefill.core.errors import InputError
from wavefill.core.records import ReadLog
from wavefill.readers.detectors import chains
from wavefill.readers.files.listing import File, NotRecords, short
from wavefill.readers.formats.xml_records import Handler, Row, stream
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables.table import Table, of_frame, of_rows

_UNITS = {"begin": "s", "end": "s", "speed": "m/s", "flow": "veh/h", "occupancy": "%"}
_ROLES = {name: name for name in ("end", "speed", "flow", "occupancy", "lane")}
_ROLES |= {"time": "begin", "station": "id", "feed": "interval"}


def _number(attributes: Row, name: str) -> float:
    try:
        return float(attributes.get(name, "nan"))
    except ValueError:
        return math.nan


class _MeanData(Handler):
    """A row for each edge and interval; or for each of its lanes, if they are asked for."""

    def __init__(self, by_lane: bool) -> None:
        super().__init__()
        self.by_lane = by_lane
        self.interval: Row = {}
        self.edge: Row = {}
        self.lanes: list[Row] = []

    def start(self, tag: str, attributes: Row) -> None:
        if tag == "interval":
            self.interval = {name: attributes.get(name) for name in ("begin", "end")}
            self.interval["interval"] = attributes.get("id")
        elif tag == "edge":
            self.edge, self.lanes = attributes, []
        elif tag == "lane":
            self.lanes.append(attributes)

    def end(self, tag: str, text: str) -> None:
        if tag != "edge":
            return
        row = self.interval | {"id": self.edge.get("id")}
        if self.by_lane and self.lanes:
            for lane in self.lanes:
                self.rows.append(row | _state([lane]) | {"lane": lane.get("id", "").split("_")[-1]})
        else:
            self.rows.append(row | _state(self.lanes or [self.edge]))


def _state(lanes: list[Row]) -> Row:
    """The traffic of some lanes together. An empty lane's speed is a limit, and counts for none."""
    seconds = metres = flow = 0.0
    for lane in lanes:
        spent, speed = (
            _number({"sampledSeconds": 1} | lane, "sampledSeconds"),
            _number(lane, "speed"),
        )
        if spent > 0 and speed >= 0:
            seconds, metres = seconds + spent, metres + spent * speed
            flow += 3.6 * _number(lane, "density") * speed
    occupancy = sum(_number(lane, "occupancy") for lane in lanes) / len(lanes)
    return {
        "speed": metres / seconds if seconds else math.nan,
        "flow": flow,
        "occupancy": occupancy,
    }


class _Loops(Handler):
    """A row for each loop and interval. The harmonic mean is the speed of the space around it."""

    def start(self, tag: str, attributes: Row) -> None:
        if tag == "interval" and "nVehContrib" in attributes:
            row = {
                name: attributes.get(name) for name in ("begin", "end", "id", "flow", "occupancy")
            }
            self.rows.append(
                row | {"speed": attributes.get("harmonicMeanSpeed", attributes.get("speed"))}
            )


def open_mean_data(file: File, options: ReadOptions, log: ReadLog) -> Table:
    """The output of `edgeData` or `laneData`."""
    return _readings(file, "edge data", lambda: _MeanData(options.lane is not None), options, log)


def open_loops(file: File, options: ReadOptions, log: ReadLog) -> Table:
    """The output of induction loops, which SUMO calls E1 detectors."""
    return _readings(file, "induction loops", _Loops, options, log)


def _readings(
    file: File, kind: str, handler: Callable[[], Handler], options: ReadOptions, log: ReadLog
) -> Table:
    table = of_rows(file.name, f"SUMO {kind}", lambda: stream(file, handler(), options, log))
    if not table.names:
        raise NotRecords(f"{file.name} has no observations: no intervals of {kind}. Check the run.")
    roles = {role: name for role, name in _ROLES.items() if name in table.names}
    return replace(table, roles=roles, units=_UNITS, exact=True, decimal=".")


class _Network(Handler):
    """A row for each edge between junctions, with the length and the corners of its first lane."""

    def __init__(self) -> None:
        super().__init__()
        self.edge: Row = {}
        self.lanes: list[Row] = []

    def start(self, tag: str, attributes: Row) -> None:
        if tag == "edge":
            self.edge, self.lanes = attributes, []
        elif tag == "lane":
            self.lanes.append(attributes)

    def end(self, tag: str, text: str) -> None:
        if tag != "edge" or not self.lanes or self.edge.get("function", "normal") != "normal":
            return
        names = {"id": "id", "from node": "from", "to node": "to", "road": "name"}
        row: Row = {column: self.edge.get(name, "") for column, name in names.items()}
        row |= {"length": _number(self.lanes[0], "length"), "lanes": len(self.lanes)}
        points = self.lanes[0].get("shape", "").split() or [""]
        for side, point in (("start", points[0]), ("end", points[-1])):
            place = dict(zip("xy", point.split(","), strict=False))
            row |= {f"{side} {axis}": _number(place, axis) for axis in "xy"}
        self.rows.append(row)


def _edges(file: File, options: ReadOptions, log: ReadLog) -> pd.DataFrame:
    edges = pd.DataFrame(stream(file, _Network(), options, log))
    if edges.empty:
        raise NotRecords(f"{file.name} is a network without edges. Check the file.")
    return edges


def open_network(file: File, options: ReadOptions, log: ReadLog) -> Table:
    """The edges of a `.net.xml`, as a table of segments."""
    table = of_frame(_edges(file, options, log), file.name)
    return replace(table, format="SUMO network", units={"length": "m"})


class _Additional(Handler):
    def start(self, tag: str, attributes: Row) -> None:
        if tag in ("inductionLoop", "e1Detector"):
            edge, _, lane = attributes.get("lane", "").rpartition("_")
            row = {"id": attributes.get("id"), "edge": edge, "lane": lane}
            self.rows.append(row | {"position": _number(attributes, "pos")})


def open_additional(file: File, options: ReadOptions, log: ReadLog) -> Table:
    """The loops of an additional file, as a table of stations. Their network is beside it."""
    loops = pd.DataFrame(stream(file, _Additional(), options, log))
    if loops.empty:
        raise NotRecords(f"{file.name} holds no records, and places no induction loop.")
    if loops["edge"].nunique() > 1 or (loops["position"] < 0).any():
        edges = _network_of(file, set(loops["edge"]), options, log).loc[loops["edge"]]
        loops["position"] += np.where(loops["position"] < 0, edges["length"], 0)
        loops["position"] += edges["offset"].to_numpy()
        loops["road"] = edges["route"].to_numpy()
    return replace(
        of_frame(loops.drop(columns="edge"), file.name),
        format="SUMO loops",
        units={"position": "m"},
    )


def _network_of(file: File, wanted: set[str], options: ReadOptions, log: ReadLog) -> pd.DataFrame:
    """The edges of the network that has these, each with its `route` and its `offset` on that."""
    for near in file.neighbours():
        if near.basename.endswith(".net.xml"):
            edges = _edges(near, options, log).set_index("id")
            if wanted <= set(edges.index):
                break
    else:
        raise InputError(
            f"The loops of {short(file.name)} are on several edges, or measured from an edge's "
            "end, so only their network can place them. Put its .net.xml in the same folder."
        )
    roads = (edges.iloc[road] for road in chains.find(edges))
    return pd.concat(
        road.assign(
            route=road.index[0],
            offset=np.cumsum(road["length"] + chains.gaps(road)) - road["length"],
        )
        for road in roads
        if wanted & set(road.index)
    )
